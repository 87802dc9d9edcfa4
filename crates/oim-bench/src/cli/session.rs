//! One run of the command: its threads, its console and its output.

use std::io::{ErrorKind, Write};
use std::sync::Arc;

use anyhow::{Context as _, Result};
use serde_json::Value;

use super::console::Console;
use super::job::Job;
use crate::options::GlobalOptions;
use crate::pipeline::{Context, Plan};
use crate::report::{Checksums, Reader, caveats, json_of};

pub struct Session<'a> {
    pub context: Context<'a>,
    pub json: bool,
}

impl<'a> Session<'a> {
    /// Starts the thread pool. On Ctrl-C the process prints `how_to_go_on` and exits at once, which
    /// is safe because it waits for any files that are changing places.
    pub fn start(options: &GlobalOptions, job: &'a Job, how_to_go_on: &'static str) -> Result<Self> {
        let threads = options.threads()?.unwrap_or_else(|| job.threads());
        // With this thread in the pool, a short parallel step needs no sleep and no wake-up.
        rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build_global()?;
        ctrlc::set_handler(move || {
            let _ = writeln!(std::io::stderr(), "\nInterrupted. {how_to_go_on}");
            let _no_commit = crate::output::RENAMING.write();
            std::process::exit(130);
        })?;
        let context = Context::new(options.seed.unwrap_or(0))
            .with_memory(options.memory(job.neighbours())?)
            .with_cluster(job)
            .with_listener(Arc::new(Console::new(options.quiet || !job.is_leader())));
        Ok(Self { context, json: options.json })
    }

    /// Prints a result: `json` with the warnings if that was asked for, and otherwise `text`.
    pub fn print(&self, json: &Value, text: &str) -> Result<()> {
        match (self.context.is_leader(), self.json) {
            (false, _) => Ok(()),
            (true, true) => {
                let mut json = json.clone();
                json["warnings"] = self.context.warnings().into();
                print(format!("{json:#}\n").as_bytes())
            }
            (true, false) => print(text.as_bytes()),
        }
    }

    pub fn print_plans(&self, plans: &[Plan], inputs: &Checksums) -> Result<()> {
        if self.json {
            plans
                .iter()
                .flat_map(|plan| caveats(plan, Reader::Analyst))
                .for_each(|caveat| self.context.note(caveat));
        }
        self.print(&json_of(plans, inputs), &plans.iter().map(Plan::to_string).collect::<Vec<_>>().join("\n"))
    }
}

/// Writes to stdout. A reader that has left, as `head` does, is no error.
pub fn print(bytes: &[u8]) -> Result<()> {
    let mut stdout = std::io::stdout().lock();
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.context("cannot write to standard output"),
    }
}
