//! Progress and warnings, on stderr.

use std::io::{IsTerminal, Write};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use crate::pipeline::Listener;

/// Shorter tasks never show a bar.
const BAR_DELAY: Duration = Duration::from_millis(200);
/// The time between plain lines, when stderr is not a terminal.
const LINE_INTERVAL: Duration = Duration::from_secs(5);

pub struct Console {
    quiet: bool,
    terminal: bool,
    state: Mutex<State>,
}

struct State {
    task: String,
    started: Instant,
    last_line: Instant,
    bar: Option<ProgressBar>,
}

impl Console {
    pub fn new(quiet: bool) -> Self {
        let state =
            State { task: String::new(), started: Instant::now(), last_line: Instant::now(), bar: None };
        Self { quiet, terminal: std::io::stderr().is_terminal(), state: Mutex::new(state) }
    }
}

impl Listener for Console {
    fn note(&self, message: &str) {
        if let (false, Ok(mut state)) = (self.quiet, self.state.lock()) {
            state.end_task();
            state.last_line = Instant::now();
            let _ = writeln!(std::io::stderr(), "{message}");
        }
    }

    fn warn(&self, message: &str) {
        self.note(&format!("warning: {message}"));
    }

    fn progress(&self, task: &str, done: u64, total: u64) {
        let (false, Ok(mut state)) = (self.quiet, self.state.lock()) else { return };
        if done >= total || state.task != task {
            state.end_task();
        }
        if done >= total {
            return;
        }
        if state.task.is_empty() {
            (state.task, state.started) = (task.to_owned(), Instant::now());
        }
        let elapsed = state.started.elapsed();
        if self.terminal && elapsed > BAR_DELAY {
            let style = || {
                ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}%, {eta} left")
                    .unwrap_or_else(|_| ProgressStyle::default_bar())
            };
            let bar = state.bar.get_or_insert_with(|| {
                ProgressBar::new(total).with_style(style()).with_message(task.to_owned())
            });
            bar.set_length(total);
            bar.set_position(done);
        } else if !self.terminal && elapsed > BAR_DELAY && state.last_line.elapsed() > LINE_INTERVAL {
            let left = elapsed.mul_f64((total - done) as f64 / done.max(1) as f64);
            let _ = writeln!(
                std::io::stderr(),
                "{task}: {}%, about {} left",
                100 * done / total,
                HumanDuration(left)
            );
            state.last_line = Instant::now();
        }
    }
}

impl State {
    fn end_task(&mut self) {
        self.task.clear();
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }
}
