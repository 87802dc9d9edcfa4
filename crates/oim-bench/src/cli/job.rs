//! This process among the others of an MPI job, or alone.

use anyhow::Result;
use oim_core::Cluster;

pub struct Job {
    rank: usize,
    size: usize,
    /// How many of the job's processes share this machine's memory, and how many this one's cores.
    neighbours: usize,
    core_sharers: usize,
    #[cfg(feature = "mpi")]
    universe: Option<mpi::environment::Universe>,
}

/// Where Open MPI, MPICH and its kin, and `srun` say how many copies they started, and which this is.
/// `SLURM_NTASKS` is not among them: it is also set for a batch script, which runs once.
const SIZES: [&str; 4] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"];
const RANKS: [&str; 3] = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"];
/// Set by a user who wants a launcher's copies to be separate runs.
const ALONE: &str = "OIM_ALONE";

/// The first of these environment variables that holds a number.
fn launcher_number(names: &[&str]) -> Option<usize> {
    if std::env::var_os(ALONE).is_some_and(|value| !value.is_empty() && value != "0") {
        return None;
    }
    names.iter().find_map(|name| std::env::var(name).ok()?.parse().ok())
}

impl Job {
    #[cfg(feature = "mpi")]
    pub fn join() -> Self {
        use mpi::traits::Communicator;
        // Starting MPI takes a good part of a second, so it is left alone outside a launcher.
        let launched = launcher_number(&RANKS).is_some();
        let universe = launched
            .then(|| mpi::initialize_with_threading(mpi::Threading::Funneled))
            .flatten()
            .map(|found| found.0);
        let (rank, size) =
            universe.as_ref().map_or((0, 1), |universe| (universe.world().rank(), universe.world().size()));
        let mut job =
            Self { rank: rank as usize, size: size as usize, neighbours: 1, core_sharers: 1, universe };
        if job.size > 1 {
            job.meet_neighbours();
        }
        job
    }

    /// A launcher may bind each rank to cores of its own, or several to the same ones.
    #[cfg(feature = "mpi")]
    fn meet_neighbours(&mut self) {
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let cores = status.lines().find(|line| line.starts_with("Cpus_allowed_list")).unwrap_or_default();
        let own = (mpi::environment::processor_name().unwrap_or_default(), cores.to_owned());
        let all = crate::pipeline::Context::new(0).with_cluster(self).gather(&own).unwrap_or_default();
        self.neighbours = all.iter().filter(|other| other.0 == own.0).count().max(1);
        self.core_sharers = all.iter().filter(|other| **other == own).count().max(1);
    }

    #[cfg(not(feature = "mpi"))]
    pub fn join() -> Self {
        Self { rank: 0, size: 1, neighbours: 1, core_sharers: 1 }
    }

    /// Refuses to be one of several processes that cannot talk to each other.
    pub fn check(&self) -> Result<()> {
        let copies = launcher_number(&SIZES).unwrap_or(1).max(launcher_number(&RANKS).unwrap_or(0) + 1);
        if copies <= self.size {
            return Ok(());
        }
        let remedy = if cfg!(feature = "mpi") {
            "start it with the mpirun of the MPI that it was built with, or with `srun --mpi=pmix`"
        } else {
            "this build cannot run under mpirun or srun; build it with `--features mpi`"
        };
        Err(crate::failure::bad_input!(
            "{copies} or more copies were started that cannot reach each other, and each would do all the \
             work: {remedy}. If they are meant as separate runs with their own outputs, set {ALONE}=1"
        ))
    }

    /// The one process that prints and writes.
    pub fn is_leader(&self) -> bool {
        self.rank == 0
    }

    /// How many of the job's processes share this machine's memory.
    pub fn neighbours(&self) -> usize {
        self.neighbours
    }

    /// This process's share of the cores, or 0 for all that it may use.
    pub fn threads(&self) -> usize {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        if self.core_sharers > 1 { (cores / self.core_sharers).max(1) } else { 0 }
    }

    /// Reports a failure and ends the whole job, since the other processes may be waiting for this one.
    pub fn fail(&self, report: impl FnOnce() -> u8) -> u8 {
        if !self.is_leader() {
            // If all fail alike, the leader's report and abort come first, and the message shows once.
            std::thread::sleep(std::time::Duration::from_secs(2));
        }
        let code = report();
        #[cfg(feature = "mpi")]
        if let Some(universe) = self.universe.as_ref().filter(|_| self.size > 1) {
            mpi::traits::Communicator::abort(&universe.world(), code.into());
        }
        code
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
