//! Every call's way into Rust: without the GIL, open to Ctrl-C, and safe from panics and forks.
//!
//! The work runs in a pool of threads, while the caller's thread waits and passes on what it says.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::Result;
use oim_data::Reading;
use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::failure::{catching_panics, is_bad_input};
use crate::options::GlobalOptions;
use crate::pipeline::{Context, Listener};

/// How often the caller's thread looks for signals and shows progress.
const TICK: Duration = Duration::from_millis(50);

enum Event<T> {
    Note(String),
    Warning(String),
    Read(Reading),
    Done(Result<T>),
}

struct Relay<T> {
    events: Sender<Event<T>>,
    progress: Mutex<Option<(String, u64, u64)>>,
    abandoned: AtomicBool,
}

impl<T: Send> Listener for Relay<T> {
    fn progress(&self, task: &str, done: u64, total: u64) {
        if self.is_cancelled() {
            // Reading and training end only in this way. Unlike a panic, it passes the hook by.
            std::panic::resume_unwind(Box::new(()));
        }
        *lock(&self.progress) = Some((task.to_owned(), done, total));
    }

    fn is_cancelled(&self) -> bool {
        self.abandoned.load(Relaxed)
    }

    fn read(&self, reading: &Reading) {
        let _ = self.events.send(Event::Read(reading.clone()));
    }

    fn note(&self, message: &str) {
        let _ = self.events.send(Event::Note(message.to_owned()));
    }

    fn warn(&self, message: &str) {
        let _ = self.events.send(Event::Warning(message.to_owned()));
    }
}

/// Does `work`, and tells `listener`, a `pyoim._console.Console`, how it goes.
///
/// On an exception the caller leaves at once, and the work ends at its next report of progress.
pub fn run<T: Send + 'static>(
    listener: &Bound<PyAny>,
    global: &GlobalOptions,
    work: impl FnOnce(&Context) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let (seed, memory) = (global.seed.unwrap_or(0), global.memory(1).map_err(exception)?);
    let (pool, (events, inbox)) = (Pool::take(global.threads().map_err(exception)?.unwrap_or(0))?, channel());
    let relay = Arc::new(Relay { events, progress: Mutex::default(), abandoned: AtomicBool::new(false) });
    let shared = Arc::clone(&relay);
    pool.threads.spawn(move || {
        let context = Context::new(seed).with_memory(memory).with_listener(shared.clone());
        let _ = shared.events.send(Event::Done(catching_panics(|| work(&context))));
    });
    let outcome = wait(listener, &relay, inbox).inspect_err(|_| relay.abandoned.store(true, Relaxed))?;
    lock(&IDLE_POOLS).push(pool);
    outcome.map_err(exception)
}

fn wait<T: Send>(
    listener: &Bound<PyAny>,
    relay: &Relay<T>,
    mut inbox: Receiver<Event<T>>,
) -> PyResult<Result<T>> {
    loop {
        let borrowed = &mut inbox;
        match listener.py().detach(move || borrowed.recv_timeout(TICK)) {
            Ok(Event::Done(outcome)) => return Ok(outcome),
            Ok(Event::Note(message)) => drop(listener.call_method1("note", (message,))?),
            Ok(Event::Warning(message)) => drop(listener.call_method1("warn", (message,))?),
            Ok(Event::Read(Reading { file, columns, positions, .. })) => {
                let fields: Vec<(String, usize)> =
                    columns.into_iter().map(|column| column.0).zip(positions).collect();
                listener.call_method1("read", (file, fields))?;
            }
            Err(_) => {
                let progress = lock(&relay.progress).take();
                progress.map(|progress| listener.call_method1("progress", progress)).transpose()?;
            }
        }
        listener.py().check_signals()?;
    }
}

pub fn exception(error: anyhow::Error) -> PyErr {
    let is_of_system = |cause: &(dyn std::error::Error + 'static)| {
        cause.is::<std::io::Error>()
            || cause.is::<oim_data::Error>()
            || matches!(cause.downcast_ref(), Some(oim_gnn::Error::Data(_)))
    };
    match format!("{error:#}") {
        message if is_bad_input(&error) => PyValueError::new_err(message),
        message if error.chain().any(is_of_system) => PyOSError::new_err(message),
        message => PyRuntimeError::new_err(message),
    }
}

/// Calls never share a pool, since a thread that waits inside one call could start on the other.
struct Pool {
    process: u32,
    size: usize,
    threads: ThreadPool,
}

/// It is locked only under the GIL, and so never during a fork.
static IDLE_POOLS: Mutex<Vec<Pool>> = Mutex::new(Vec::new());

impl Pool {
    fn take(size: usize) -> PyResult<Self> {
        let (process, mut idle) = (std::process::id(), lock(&IDLE_POOLS));
        // A fork copies the pools without their threads, so they can be neither used nor ended.
        idle.extract_if(.., |pool| pool.process != process).for_each(std::mem::forget);
        if let Some(found) = idle.iter().position(|pool| pool.size == size) {
            return Ok(idle.swap_remove(found));
        }
        let threads = ThreadPoolBuilder::new().num_threads(size).stack_size(8 << 20).build();
        Ok(Self { process, size, threads: threads.map_err(|error| PyOSError::new_err(error.to_string()))? })
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
