//! This process among the others of an MPI job, or alone.

use std::process::ExitCode;

use anyhow::Result;
use oim_core::Cluster;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub struct Job {
    rank: usize,
    size: usize,
    #[cfg(feature = "mpi")]
    universe: Option<mpi::environment::Universe>,
}

/// The first of these environment variables that holds a number.
fn launcher_number(names: &[&str]) -> Option<usize> {
    names.iter().find_map(|name| std::env::var(name).ok()?.parse().ok())
}

impl Job {
    #[cfg(feature = "mpi")]
    pub fn join() -> Self {
        use mpi::traits::Communicator;
        // Starting MPI takes a good part of a second, so it is left alone outside a launcher.
        let launched = launcher_number(&["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"]).is_some();
        let universe = launched
            .then(|| mpi::initialize_with_threading(mpi::Threading::Funneled))
            .flatten()
            .map(|found| found.0);
        let (rank, size) =
            universe.as_ref().map_or((0, 1), |universe| (universe.world().rank(), universe.world().size()));
        Self { rank: rank as usize, size: size as usize, universe }
    }

    #[cfg(not(feature = "mpi"))]
    pub fn join() -> Self {
        Self { rank: 0, size: 1 }
    }

    /// Refuses to be one of several processes that cannot talk to each other.
    pub fn check(&self) -> Result<()> {
        if launcher_number(&["OMPI_COMM_WORLD_SIZE"]).is_some_and(|size| size > self.size) {
            return Err(crate::failure::bad_input!(
                "this build cannot run under mpirun; build it with `--features mpi`"
            ));
        }
        Ok(())
    }

    /// The one process that prints and writes.
    pub fn is_leader(&self) -> bool {
        self.rank == 0
    }

    /// How many of the job's processes share this machine's memory.
    pub fn neighbours(&self) -> usize {
        launcher_number(&["OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS", "SLURM_NTASKS_PER_NODE"])
            .unwrap_or(1)
            .clamp(1, self.size)
    }

    /// Every process's value, in order of rank. It waits for them all.
    pub fn gather<T: Serialize + DeserializeOwned>(&self, value: &T) -> Result<Vec<T>> {
        let mine = serde_json::to_vec(value)?;
        let mut lengths = vec![0; self.size];
        lengths[self.rank] = mine.len() as i64;
        self.sum(&mut lengths);
        let start = |rank: usize| lengths[..rank].iter().sum::<i64>() as usize;
        let mut all = vec![0; start(self.size)];
        all[start(self.rank)..].iter_mut().zip(mine).for_each(|(slot, byte)| *slot = byte.into());
        self.sum(&mut all);
        let bytes: Vec<u8> = all.into_iter().map(|byte| byte as u8).collect();
        (0..self.size).map(|rank| Ok(serde_json::from_slice(&bytes[start(rank)..start(rank + 1)])?)).collect()
    }

    /// Reports a failure and ends the whole job, since the other processes may be waiting for this one.
    pub fn fail(&self, report: impl FnOnce() -> u8) -> ExitCode {
        if !self.is_leader() {
            // If all fail alike, the leader's report and abort come first, and the message shows once.
            std::thread::sleep(std::time::Duration::from_secs(2));
        }
        let code = report();
        #[cfg(feature = "mpi")]
        if let Some(universe) = self.universe.as_ref().filter(|_| self.size > 1) {
            mpi::traits::Communicator::abort(&universe.world(), code.into());
        }
        code.into()
    }
}

impl Cluster for Job {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    #[cfg(feature = "mpi")]
    fn sum(&self, values: &mut [i64]) {
        use mpi::traits::CommunicatorCollectives;
        if let Some(universe) = self.universe.as_ref().filter(|_| self.size > 1) {
            // MPI counts in 32 bits.
            for part in values.chunks_mut(1 << 26) {
                universe.world().all_reduce_into(
                    part.to_vec().as_slice(),
                    part,
                    mpi::collective::SystemOperation::sum(),
                );
            }
        }
    }

    #[cfg(not(feature = "mpi"))]
    fn sum(&self, _: &mut [i64]) {}
}
