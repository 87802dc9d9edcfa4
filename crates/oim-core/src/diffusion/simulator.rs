//! Forward cascades from a list of seeds, by whichever kernel suits them.

use super::adjacency::Rule;
use super::{Adjacency, Entry, Frontier, Sentinels, SparseCascade, dense, first_lanes};
use crate::run::{Generator, Stream};
use crate::{Graph, Run, User};

const PROBED_LANES: usize = 4;
/// A step of the sparse kernel takes as long as this many tries of an edge by the dense one.
const TRIES_PER_STEP: f64 = 2.0;
/// The sparse kernel runs no more lanes together than make about this many hits, to bound its memory.
const MAX_HITS: usize = 1 << 20;

/// A trial of the dense kernel costs 64 simulations. For fewer than these, its visits to a user are guessed.
const WORTH_A_TRIAL: usize = 512;
const USUAL_VISITS: usize = 5;

/// How to simulate one seed set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kernel {
    Dense,
    Sparse { lanes: usize },
}

impl Kernel {
    /// Runs a few cascades, and takes the kernel that they suggest is cheaper.
    pub fn measure(graph: &Graph, seeds: &[User], simulations: usize, run: &Run) -> Self {
        let adjacency = graph.forward();
        if adjacency.rule == Rule::Intervals {
            return Self::Dense;
        }
        let (mut cascade, rng) = (SparseCascade::new(graph.users()), &mut Stream::Probe.rng(run.seed, 0));
        seeds.iter().for_each(|&seed| cascade.start([seed; PROBED_LANES]));
        let hits = cascade.spread(adjacency, &Sentinels::new(), rng).len();
        let sparse = Self::Sparse { lanes: (MAX_HITS * PROBED_LANES / (hits + 1)).clamp(1, 64) };
        let affordable = (TRIES_PER_STEP * cascade.work as f64) as usize * (64 / PROBED_LANES);
        let edges =
            |entries: &[Entry]| entries.iter().map(|entry| adjacency.edges(entry.user).len()).sum::<usize>();
        // The dense kernel returns to a user less often the more lanes arrive together.
        let reached = cascade.finish_by_user();
        let shared = reached.iter().filter(|entry| entry.lanes.count_ones() > 1).count();
        if 2 * shared < reached.len() || edges(reached) > affordable {
            return sparse;
        }
        if simulations < WORTH_A_TRIAL {
            return if USUAL_VISITS * edges(reached) < affordable { Self::Dense } else { sparse };
        }
        let (mut dense, mut tries) = (Simulator::new(Self::Dense, graph.users()), 0);
        let cheaper = seeds.iter().all(|&seed| {
            tries += edges(dense.add_seed(adjacency, seed, 64, 0, rng));
            tries < affordable
        });
        if cheaper { Self::Dense } else { sparse }
    }

    /// The number of simulations that run together.
    pub fn lanes(self) -> usize {
        match self {
            Self::Dense => 64,
            Self::Sparse { lanes } => lanes,
        }
    }
}

/// One thread's means of simulating.
pub(crate) enum Simulator {
    Dense { frontier: Frontier, visits: Vec<Entry> },
    Sparse(SparseCascade),
}

impl Simulator {
    pub fn new(kernel: Kernel, users: usize) -> Self {
        match kernel {
            Kernel::Dense => Self::Dense { frontier: Frontier::new(users), visits: Vec::new() },
            Kernel::Sparse { .. } => Self::Sparse(SparseCascade::new(users)),
        }
    }

    /// Adds a seed in the first `lanes` lanes, and returns whom it newly reaches. A user may come up
    /// several times, in different lanes. `world` must stay the same until [`Self::finish`].
    #[inline(always)]
    pub fn add_seed(
        &mut self,
        adjacency: &Adjacency,
        seed: User,
        lanes: usize,
        world: u64,
        rng: &mut Generator,
    ) -> &[Entry] {
        match self {
            Self::Dense { frontier, visits } => {
                visits.clear();
                frontier.reach(seed, first_lanes(lanes as u64));
                dense::spread(adjacency, frontier, world, rng, |entry| visits.push(entry));
                visits
            }
            Self::Sparse(cascade) => {
                cascade.drop_many_hits();
                cascade.start(std::iter::repeat_n(seed, lanes));
                cascade.spread(adjacency, &Sentinels::new(), rng)
            }
        }
    }

    /// Ends the simulations, and returns each user reached once, with all their lanes.
    #[inline(always)]
    pub fn finish(&mut self) -> &[Entry] {
        match self {
            Self::Dense { frontier, visits } => {
                visits.clear();
                visits.extend(frontier.drain());
                visits
            }
            Self::Sparse(cascade) => cascade.finish_by_user(),
        }
    }
}
