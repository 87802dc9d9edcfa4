//! What every command needs: the seed, the threads, the memory budget and the console.

use std::io::Write;
use std::sync::Arc;

use anyhow::Result;
use oim_core::Run;
use oim_data::{Dataset, Progress, Reading, Sources};
use oim_gnn::Device;
use sysinfo::{MemoryRefreshKind, ProcessRefreshKind, ProcessesToUpdate, RefreshKind, System};

use crate::console::Console;
use crate::failure::bad_input;
use crate::job::Job;
use crate::options::GlobalOptions;

/// The default budget for samples, as a share of the machine's or the cgroup's memory.
const MEMORY_SHARE: f64 = 0.5;
const MAX_THREADS: usize = 4096;

type Reporter = Box<dyn Fn(&str, u64, u64) + Send + Sync>;

pub struct Session<'a> {
    pub seed: u64,
    pub json: bool,
    pub job: &'a Job,
    pub console: Arc<Console>,
    memory: u64,
    reporter: Reporter,
}

impl<'a> Session<'a> {
    /// Starts the thread pool. On Ctrl-C the process prints `how_to_go_on` and exits at once, which
    /// is safe because every file is replaced atomically.
    pub fn start(options: &GlobalOptions, job: &'a Job, how_to_go_on: &'static str) -> Result<Self> {
        let threads = options.threads.unwrap_or_else(|| job.threads());
        if threads > MAX_THREADS {
            return Err(bad_input!("threads must be at most {MAX_THREADS}, but is {threads}"));
        }
        // With this thread in the pool, a short parallel step needs no sleep and no wake-up.
        rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build_global()?;
        ctrlc::set_handler(move || {
            let _ = writeln!(std::io::stderr(), "\nInterrupted. {how_to_go_on}");
            std::process::exit(130);
        })?;
        let memory = match &options.memory {
            Some(text) => {
                text.parse::<bytesize::ByteSize>()
                    .map_err(|_| bad_input!("memory must be a size such as 4GB, but is {text:?}"))?
                    .0
            }
            None => {
                (MEMORY_SHARE * allowed_memory().unwrap_or(u64::MAX) as f64) as u64 / job.neighbours() as u64
            }
        };
        let console = Arc::new(Console::new(options.quiet || !job.is_leader()));
        let reporter = Box::new({
            let console = Arc::clone(&console);
            move |task: &str, done, total| console.progress(task, done, total)
        });
        Ok(Self { seed: options.seed.unwrap_or(0), json: options.json, job, console, memory, reporter })
    }

    pub fn progress(&self) -> Progress<'_> {
        &*self.reporter
    }

    /// A run that this process does alone.
    pub fn local_run(&self) -> Run<'_> {
        Run::new(self.seed).with_memory(self.memory).with_progress(self.progress())
    }

    /// A run that all processes share.
    pub fn run(&self) -> Run<'_> {
        self.local_run().with_cluster(self.job)
    }

    /// Says which device was opened, and why others were not.
    pub fn announce(&self, device: Device) -> Device {
        device.refusals().iter().for_each(|refusal| self.console.warn(format_args!("{refusal}; moving on")));
        self.console.note(format_args!("Device: {device}"));
        device
    }

    /// Says how a file was read, and warns of what was left out of it or looks wrong.
    pub fn report(&self, Reading { file, format, columns, rows, dropped, warnings, .. }: &Reading) {
        let noun = if *rows == 1 { "row" } else { "rows" };
        let columns: Vec<String> =
            columns.iter().map(|(field, column)| format!("{field} from {column}")).collect();
        self.console.note(format_args!(
            "{file}: {rows} {noun}; {}; {}",
            format.join(", "),
            columns.join(", ")
        ));
        dropped
            .iter()
            .for_each(|(reason, rows)| self.console.warn(format_args!("{file}: dropped {rows} {reason}")));
        warnings.iter().for_each(|warning| self.console.warn(format_args!("{file}: {warning}")));
    }

    /// Reads a dataset, and says how.
    pub fn load(&self, sources: &Sources) -> Result<Dataset> {
        let data = Dataset::load(sources, self.progress())?;
        data.readings.iter().for_each(|reading| self.report(reading));
        Ok(data)
    }

    /// Prints a result: `json` with the warnings if that was asked for, and otherwise `text`.
    pub fn print(&self, json: &serde_json::Value, text: &str) -> Result<()> {
        match (self.job.is_leader(), self.json) {
            (false, _) => Ok(()),
            (true, true) => {
                let mut json = json.clone();
                json["warnings"] = self.console.warnings().into();
                crate::output::print(format!("{json:#}\n").as_bytes())
            }
            (true, false) => crate::output::print(text.as_bytes()),
        }
    }
}

/// The least of the machine's memory and the limits of the cgroups, as set by a container or by Slurm.
fn allowed_memory() -> Option<u64> {
    let mut system = System::new_with_specifics(
        RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram()),
    )
    .ok()?;
    let own_group = sysinfo::get_current_pid().ok().and_then(|pid| {
        system.refresh_processes_specifics(
            ProcessesToUpdate::Some(&[pid]),
            false,
            ProcessRefreshKind::nothing(),
        );
        system.process(pid)?.cgroup_limits()
    });
    let groups = [own_group, system.cgroup_limits()].into_iter().flatten().map(|limits| limits.total_memory);
    groups.chain([system.total_memory()]).filter(|&bytes| bytes > 0).min()
}
