//! The seed, and how much of the machine to use.

use anyhow::Result;
use clap::Args;

use crate::failure::bad_input;

/// The default budget for samples, as a share of the machine's or the cgroup's memory.
const MEMORY_SHARE: f64 = 0.5;
const MAX_THREADS: usize = 4096;

/// The flags of every command, and the top-level keys of a config.
#[derive(Debug, Clone, Default, Args)]
#[command(next_help_heading = "Every command")]
pub struct GlobalOptions {
    /// The seed of all randomness [default: 0]
    #[arg(long, global = true, hide_short_help = true)]
    pub seed: Option<u64>,
    /// The number of threads [default: all cores]
    #[arg(long, global = true, hide_short_help = true)]
    pub threads: Option<usize>,
    /// The most memory for samples, such as 4GB [default: half of the machine's or the cgroup's]
    #[arg(long, global = true, value_name = "SIZE", hide_short_help = true)]
    pub memory: Option<String>,
    /// Print no progress and no warnings
    #[arg(long, global = true, hide_short_help = true)]
    pub quiet: bool,
    /// Print the result as JSON
    #[arg(long, global = true)]
    pub json: bool,
}

impl GlobalOptions {
    /// The number of threads that was asked for, if any was.
    pub fn threads(&self) -> Result<Option<usize>> {
        match self.threads {
            Some(threads) if threads > MAX_THREADS => {
                Err(bad_input!("threads must be at most {MAX_THREADS}, but is {threads}"))
            }
            threads => Ok(threads),
        }
    }

    /// The budget for samples in bytes, for one of the `processes` that share this machine.
    pub fn memory(&self, processes: usize) -> Result<u64> {
        let Some(text) = &self.memory else {
            return Ok((MEMORY_SHARE * oim_data::internal::allowed_memory() as f64) as u64 / processes as u64);
        };
        let size = text.parse::<bytesize::ByteSize>();
        Ok(size.map_err(|_| bad_input!("memory must be a size such as 4GB, but is {text:?}"))?.0)
    }
}
