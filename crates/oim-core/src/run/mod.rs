//! Where work runs, and where its randomness comes from.

mod meter;
mod simd;
mod spares;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use rand::SeedableRng;
use rayon::prelude::*;

pub(crate) use self::meter::{Meter, Overrun};
pub(crate) use self::simd::{Simd, prefetch};
pub(crate) use self::spares::Spares;
use crate::Error;

pub(crate) type Generator = rand_xoshiro::Xoshiro256PlusPlus;

/// Vectors are added up in pieces of this length, which stay in the first cache.
const CHUNK: usize = 2048;

/// A group of processes that make the same calls and share out the samples.
///
/// All methods are called from the thread that called into this crate.
pub trait Cluster: Sync {
    /// This process's index, from 0.
    fn rank(&self) -> usize;
    /// The number of processes.
    fn size(&self) -> usize;
    /// Replaces `values` on every process by their elementwise sum over all processes.
    fn sum(&self, values: &mut [i64]);
}

struct Alone;

impl Cluster for Alone {
    fn rank(&self) -> usize {
        0
    }
    fn size(&self) -> usize {
        1
    }
    fn sum(&self, _: &mut [i64]) {}
}

/// The seed, the memory budget and the progress callback of a computation.
///
/// Work runs on the current rayon pool. Each sample's randomness derives from the seed and the
/// sample's index, and all sums are in integers, so results do not depend on the number of threads
/// or processes.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub(crate) seed: u64,
    pub(crate) memory: u64,
    pub(crate) deadline: Option<Instant>,
    pub(crate) simd: Simd,
    pub(crate) cluster: &'a dyn Cluster,
    pub(crate) progress: &'a (dyn Fn(&str, u64, u64) + Sync),
    cancelled: &'a (dyn Fn() -> bool + Sync),
}

impl<'a> Run<'a> {
    /// A silent run in one process, with no memory budget.
    pub fn new(seed: u64) -> Self {
        Self {
            seed,
            memory: u64::MAX,
            deadline: None,
            simd: Simd::detect(),
            cluster: &Alone,
            progress: &|_, _, _| {},
            cancelled: &|| false,
        }
    }

    /// Caps the memory that each process spends on samples, in bytes.
    pub fn with_memory(self, memory: u64) -> Self {
        Self { memory, ..self }
    }

    /// Makes [`auto`](crate::auto) and the certificate return what they have after about `limit` from now,
    /// unless an earlier limit holds.
    pub fn with_time_limit(self, limit: Duration) -> Self {
        Self { deadline: self.deadline.into_iter().chain(Instant::now().checked_add(limit)).min(), ..self }
    }

    /// The same run with only this part of the time that is left.
    pub(crate) fn with_part_of_time(self, part: f64) -> Self {
        self.time_left().map_or(self, |left| self.with_time_limit(left.mul_f64(part)))
    }

    pub(crate) fn time_left(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    /// Whether time is up on any process. All must ask together.
    pub(crate) fn is_late(&self) -> bool {
        self.time_left().is_some_and(|left| self.total(left.is_zero().into()) > 0)
    }

    /// Calls `progress(task, done, total)`, from any thread, as work advances.
    pub fn with_progress(self, progress: &'a (dyn Fn(&str, u64, u64) + Sync)) -> Self {
        Self { progress, ..self }
    }

    /// Shares the samples with other processes.
    pub fn with_cluster(self, cluster: &'a dyn Cluster) -> Self {
        Self { cluster, ..self }
    }

    /// Ends the work with [`Error::Cancelled`] soon after `cancelled` first says so.
    /// It is asked from any thread.
    pub fn with_cancel(self, cancelled: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self { cancelled, ..self }
    }

    /// The seed of all randomness.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Fails if the run has been cancelled on any process. All processes must call it together.
    pub fn check_cancelled(&self) -> Result<(), Error> {
        if self.total((self.cancelled)().into()) > 0 { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// The same run on other samples.
    pub fn reseeded(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    pub(crate) fn alone(self) -> Self {
        self.with_cluster(&Alone)
    }

    pub(crate) fn silent(self) -> Self {
        self.with_progress(&|_, _, _| {})
    }

    /// The memory budget of all processes together.
    pub(crate) fn total_memory(&self) -> f64 {
        self.total((self.memory >> 10).min(1 << 40) as i64) as f64 * 1024.0
    }

    /// Does this process's part of the units `0..units`, each on whichever worker is free.
    pub(crate) fn for_each_unit<W: Send>(
        &self,
        task: &str,
        workers: &mut [W],
        units: u64,
        work: impl Fn(&mut W, u64) + Sync,
    ) -> Result<(), Error> {
        let (rank, size) = (self.cluster.rank() as u64, self.cluster.size() as u64);
        let mine = units.saturating_sub(rank).div_ceil(size);
        let (taken, done) = (AtomicU64::new(0), AtomicU64::new(0));
        workers.par_iter_mut().for_each(|worker| {
            while let turn = taken.fetch_add(1, Relaxed)
                && turn < mine
                && !(self.cancelled)()
            {
                work(worker, turn * size + rank);
                (self.progress)(task, done.fetch_add(1, Relaxed) + 1, mine);
            }
        });
        self.check_cancelled()
    }

    /// What `draw` makes of each of this process's units, in one list for each thread.
    pub(crate) fn map_units<T: Send>(
        &self,
        task: &str,
        units: u64,
        draw: impl Fn(u64) -> T + Sync,
    ) -> Result<Vec<Vec<T>>, Error> {
        let mut lists = workers(Vec::new);
        self.for_each_unit(task, &mut lists, units, |list, unit| list.push(draw(unit)))?;
        Ok(lists)
    }

    /// Adds up the workers' vectors into `sums`, over threads and then over processes.
    pub(crate) fn reduce<'v>(&self, sums: &mut [i64], parts: impl IntoIterator<Item = &'v [i64]>) {
        let parts: Vec<&[i64]> = parts.into_iter().collect();
        let add_up = |(chunk, sums): (usize, &mut [i64])| {
            let mut parts = parts.iter().map(|part| &part[chunk * CHUNK..][..sums.len()]).collect::<Vec<_>>();
            match parts.pop() {
                Some(last) => sums.copy_from_slice(last),
                None => sums.fill(0),
            }
            for part in parts {
                sums.iter_mut().zip(part).for_each(|(sum, value)| *sum += value);
            }
        };
        if sums.len() > 32 * CHUNK {
            sums.par_chunks_mut(CHUNK).enumerate().for_each(add_up);
        } else {
            sums.chunks_mut(CHUNK).enumerate().for_each(add_up);
        }
        self.cluster.sum(sums);
    }

    /// [`Self::reduce`] into the last worker's vector, which takes no more memory.
    pub(crate) fn sum(&self, mut parts: Vec<Vec<i64>>) -> Vec<i64> {
        let mut sums = parts.pop().unwrap_or_default();
        for part in parts {
            sums.iter_mut().zip(part).for_each(|(sum, value)| *sum += value);
        }
        self.cluster.sum(&mut sums);
        sums
    }

    /// The sum of one number from each process.
    pub(crate) fn total(&self, value: i64) -> i64 {
        let mut sum = [value];
        self.cluster.sum(&mut sum);
        sum[0]
    }
}

/// One worker for each thread.
pub(crate) fn workers<W>(new: impl FnMut() -> W) -> Vec<W> {
    std::iter::repeat_with(new).take(rayon::current_num_threads()).collect()
}

/// Separate sources of randomness, so that no stage is judged on another's samples.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Stream {
    Weights,
    Random,
    Evaluation,
    Probe,
    Sandwich,
    ImmBound,
    ImmFinal,
    Auto,
    Certificate,
    Trace,
    Learning,
    Shuffle,
    Opim,
    Raw,
    Target,
}

impl Stream {
    pub fn key(self, seed: u64, index: u64) -> u64 {
        mix(mix(mix(seed) ^ self as u64) ^ index)
    }

    pub fn rng(self, seed: u64, index: u64) -> Generator {
        Generator::seed_from_u64(self.key(seed, index))
    }
}

/// The SplitMix64 step, used as a hash.
#[inline(always)]
pub(crate) fn mix(key: u64) -> u64 {
    let key = key.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let key = (key ^ (key >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let key = (key ^ (key >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    key ^ (key >> 31)
}
