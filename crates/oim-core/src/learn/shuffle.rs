//! The shuffle test: if shared taste explains all, it does not matter who acted when.

use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::log::Log;
use crate::Run;
use crate::run::Stream;

/// The actions and pairs that all shuffles together may visit.
const WORK: usize = 400_000_000;
const SHUFFLES: (usize, usize) = (30, 200);

/// The adoptions that follow an influencer's, in the log and with each item's times dealt out again
/// among its adopters.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct ShuffleTest {
    /// Their number in the log.
    pub observed: u64,
    /// Its mean over the shuffles.
    pub mean: f64,
    /// Its standard deviation over the shuffles.
    pub deviation: f64,
    /// The number of shuffles.
    pub shuffles: usize,
}

pub(super) fn test(log: &Log, companions: &[Vec<(u32, u32)>], run: &Run) -> ShuffleTest {
    let (by_item, acts) = (log.by_item(), &log.by_user.values);
    // With the actions in order of item, a shuffle moves only neighbouring memory.
    let mut places = vec![0; acts.len()];
    by_item.values.iter().enumerate().for_each(|(place, &act)| places[act as usize] = place);
    let real: Vec<u32> = by_item.values.iter().map(|&act| acts[act as usize].turn).collect();
    let following = |turns: &[u32]| {
        let turn = |act: u32| turns[places[act as usize]];
        let groups = companions.iter().flat_map(|pairs| pairs.chunk_by(|a, b| a.0 == b.0));
        groups.filter(|pairs| pairs.iter().any(|&(own, theirs)| turn(theirs) < turn(own))).count() as f64
    };
    let shuffles =
        (WORK / (acts.len() + companions.iter().map(Vec::len).sum::<usize>())).clamp(SHUFFLES.0, SHUFFLES.1);
    let shuffle = |index: usize| {
        let (mut turns, rng) = (real.clone(), &mut Stream::Shuffle.rng(run.seed, index as u64));
        (0..by_item.len() as u32).for_each(|item| turns[by_item.span(item)].shuffle(rng));
        following(&turns)
    };
    let mut counts = Vec::new();
    // Each thread holds a copy of all turns, so a machine with many must not run them all at once.
    for start in (0..shuffles).step_by(8) {
        counts.par_extend((start..shuffles.min(start + 8)).into_par_iter().map(shuffle));
        (run.progress)("Shuffling times", counts.len() as u64, shuffles as u64);
    }
    let mean = counts.iter().sum::<f64>() / shuffles as f64;
    let variance = counts.iter().map(|count| (count - mean).powi(2)).sum::<f64>() / (shuffles - 1) as f64;
    ShuffleTest { observed: following(&real) as u64, mean, deviation: variance.sqrt(), shuffles }
}
