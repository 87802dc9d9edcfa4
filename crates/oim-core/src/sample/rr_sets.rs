//! Independent reverse reachable sets with uniform roots, as the paper and IMM draw them.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rand::RngExt;
use rayon::prelude::*;

use crate::diffusion::{
    Arrivals, Entry, GiantSets, LaneSum, Sentinels, SparseCascade, bits, first_lanes, lanes_of, set_work,
};
use crate::error::require;
use crate::problem::{Objective, flagged};
use crate::run::{Generator, Meter, Stream, workers};
use crate::{Error, Graph, Run, User};

/// A set's place has 32 bits.
const MAX_SETS: f64 = 4e9;
/// Enough that sorting them by kind fills most bundles with one kind.
const ROOTS_PER_UNIT: f64 = 2048.0;

/// Up to 64 sets. Stored by user and lane, a giant set takes about two bits for each member.
pub(crate) struct Bundle {
    /// Each lane's root, and the set's place in the sequence of all sets.
    roots: Vec<(User, u32)>,
    /// Sorted by user.
    pub entries: Vec<Entry>,
}

/// A sequence of reverse reachable sets, any prefix of which is a sample of its own.
///
/// One sequence therefore serves [`sandwich_on`](crate::sandwich_on) for many items, every k and
/// every ε.
pub struct RrSets {
    /// This process's part.
    bundles: Vec<Bundle>,
    pub(crate) count: u64,
    /// The roots whose sets were expanded; the others count only towards `count`.
    pub(crate) expanded: Vec<bool>,
    /// There are more roots than this if seeds may say no.
    pub(crate) users: usize,
}

impl RrSets {
    /// Draws `count` sets, after checking on a few that they will fit in memory. The refusal names
    /// the ε that would fit, given that `count` grows as 1/`epsilon`².
    ///
    /// A root with no kind is not expanded. Roots of like kind share bundles, so that an item can
    /// skip whole bundles of users who are neutral about it.
    pub(crate) fn draw(
        graph: &Graph,
        kinds: &[Option<i64>],
        count: f64,
        epsilon: f64,
        stream: Stream,
        run: &Run,
    ) -> Result<Self, Error> {
        let expanded: Vec<bool> = kinds.iter().map(Option::is_some).collect();
        let expanded_part =
            expanded.iter().filter(|&&wanted| wanted).count() as f64 / expanded.len().max(1) as f64;
        let unit_sets = (ROOTS_PER_UNIT / expanded_part).min(1e7) as u64;
        let (users, giant) = (graph.users() as User, has_giant_sets(graph, &expanded, run));
        let draw_unit = |worker: &mut Worker, unit: u64, count: u64, stream: Stream, meter: &Meter| {
            let mut rng = stream.rng(run.seed, unit);
            let mut roots: Vec<(User, u32)> = (unit * unit_sets..count.min((unit + 1) * unit_sets))
                .map(|place| (rng.random_range(0..users), place as u32))
                .filter(|&(root, _)| expanded[root as usize])
                .collect();
            roots.sort_by_key(|&(root, _)| kinds[root as usize]);
            for roots in roots.chunks(64).take_while(|_| meter.allows_more()) {
                let users = roots.iter().map(|root| root.0);
                let entries = run.simd.run(
                    #[inline(always)]
                    || match &mut worker.arrivals {
                        Some(arrivals) => sets_in_order(graph, users, arrivals, &mut rng),
                        None if giant => worker.giant.draw(graph.edge_index(), users, &mut rng),
                        None => small_sets(graph, users, &mut worker.cascade, &mut rng),
                    },
                );
                let bundle = Bundle { roots: roots.to_vec(), entries };
                meter.spend(0, bundle.bytes());
                worker.bundles.push(bundle);
            }
        };
        let mut workers = workers(|| Worker {
            cascade: SparseCascade::new(graph.users()),
            giant: GiantSets::default(),
            arrivals: graph.is_ordered().then(|| Arrivals::new(graph.users())),
            bundles: Vec::new(),
        });
        let units = |count: u64| if expanded_part > 0.0 { count.div_ceil(unit_sets) } else { 0 };

        let probed = (unit_sets / 4).min(count as u64).max(1);
        run.silent().for_each_unit("", &mut workers, units(probed), |worker, unit| {
            draw_unit(worker, unit, probed, Stream::Probe, &Meter::unlimited());
        })?;
        let bytes: usize =
            workers.iter_mut().flat_map(|worker| worker.bundles.drain(..)).map(|bundle| bundle.bytes()).sum();
        let (needed, budget) = (run.total(bytes as i64) as f64 * count / probed as f64, run.total_memory());
        let refusal = |needed: f64| Error::Memory {
            needed: needed as u64,
            budget: budget as u64,
            epsilon: epsilon * (1.1 * needed / budget).sqrt() + 0.0005,
        };
        if needed > budget {
            return Err(refusal(needed));
        }
        let count =
            require("the number of sets that epsilon calls for", count, count <= MAX_SETS, "at most 4e9")?
                as u64;

        // The probe may have missed sets that are rare and huge.
        let (meter, done) = (Meter::new(f64::INFINITY, budget, None), AtomicU64::new(0));
        run.for_each_unit("Sampling reverse reachable sets", &mut workers, units(count), |worker, unit| {
            if meter.allows_more() {
                draw_unit(worker, unit, count, stream, &meter);
                done.fetch_add(1, Relaxed);
            }
        })?;
        if meter.overrun(|counts| run.cluster.sum(counts)).is_some() {
            return Err(refusal(
                budget * units(count) as f64 / run.total(done.into_inner() as i64).max(1) as f64,
            ));
        }
        Ok(Self {
            bundles: workers.into_iter().flat_map(|worker| worker.bundles).collect(),
            count,
            expanded,
            users: kinds.len(),
        })
    }

    /// The first `count` sets, each weighing its root's payoff.
    pub(crate) fn weighted<'a>(&'a self, count: u64, payoffs: &[i64], run: &'a Run) -> Weighted<'a> {
        let weigh = |bundle: &'a Bundle| {
            let mut weights = [0; 64];
            for (weight, &(root, place)) in weights.iter_mut().zip(&bundle.roots) {
                *weight = if u64::from(place) < count { payoffs[root as usize] } else { 0 };
            }
            weights.iter().any(|&weight| weight != 0).then_some((bundle, weights))
        };
        Weighted { bundles: self.bundles.iter().filter_map(weigh).collect(), users: payoffs.len(), run }
    }
}

struct Worker {
    cascade: SparseCascade,
    giant: GiantSets,
    arrivals: Option<Arrivals>,
    bundles: Vec<Bundle>,
}

#[inline(always)]
fn small_sets(
    graph: &Graph,
    roots: impl Iterator<Item = User>,
    cascade: &mut SparseCascade,
    rng: &mut Generator,
) -> Vec<Entry> {
    cascade.start(roots);
    cascade.spread(graph.backward(), &Sentinels::new(), rng);
    let entries = cascade.finish_by_user();
    entries.sort_unstable_by_key(|entry| entry.user);
    entries.to_vec()
}

fn sets_in_order(
    graph: &Graph,
    roots: impl Iterator<Item = User>,
    arrivals: &mut Arrivals,
    rng: &mut Generator,
) -> Vec<Entry> {
    let mut entries = Vec::new();
    for (lane, root) in roots.enumerate() {
        entries.extend(
            arrivals
                .draw(graph, root, &[], &Sentinels::new(), rng)
                .iter()
                .map(|member| Entry { user: member.user, lanes: 1 << lane }),
        );
    }
    entries.sort_unstable_by_key(|entry| entry.user);
    let joined =
        |same: &[Entry]| Entry { lanes: same.iter().fold(0, |lanes, entry| lanes | entry.lanes), ..same[0] };
    entries.chunk_by(|a, b| ({ a.user }) == ({ b.user })).map(joined).collect()
}

/// Whether growing a bundle of sets edge by edge costs more than tossing every coin in the graph.
fn has_giant_sets(graph: &Graph, expanded: &[bool], run: &Run) -> bool {
    graph.is_percolation()
        && 64.0 * set_work(graph, &flagged(expanded), &Sentinels::new(), run)
            > (graph.edge_count() + graph.users()) as f64 / 2.0
}

impl Bundle {
    fn bytes(&self) -> usize {
        // Solving adds a weight for each lane.
        size_of_val(self.entries.as_slice()) + size_of_val(self.roots.as_slice()) + size_of::<[i64; 64]>()
    }

    /// The lanes whose set holds any of `seeds`.
    pub fn hit_by(&self, seeds: &[User]) -> u64 {
        let hit = seeds.iter().fold(0, |hit, &seed| hit | lanes_of(&self.entries, seed));
        hit & first_lanes(self.roots.len() as u64)
    }
}

/// A sample with one item's weights.
pub(crate) struct Weighted<'a> {
    bundles: Vec<(&'a Bundle, [i64; 64])>,
    pub users: usize,
    run: &'a Run<'a>,
}

impl Weighted<'_> {
    /// Sums what `add` adds for each bundle, given its index, into a vector of `len` numbers.
    pub fn sum(&self, len: usize, add: impl Fn(usize, &Bundle, &[i64; 64], &mut [i64]) + Sync) -> Vec<i64> {
        let threads = rayon::current_num_threads();
        let part = |thread| {
            let mut sums = vec![0; len];
            self.run.simd.run(
                #[inline(always)]
                || {
                    for (index, (bundle, weights)) in
                        self.bundles.iter().enumerate().skip(thread).step_by(threads)
                    {
                        add(index, bundle, weights, &mut sums);
                    }
                },
            );
            sums
        };
        let parts: Vec<Vec<i64>> = (0..threads).into_par_iter().map(part).collect();
        let mut sums = vec![0; len];
        self.run.reduce(&mut sums, parts.iter().map(Vec::as_slice));
        sums
    }

    /// The total weight of the sets that `seeds` hit.
    pub fn value(&self, seeds: &[User]) -> i64 {
        self.sum(1, |_, bundle, weights, sum| {
            sum[0] += bits(bundle.hit_by(seeds)).map(|lane| weights[lane]).sum::<i64>()
        })[0]
    }

    /// For each user, the positive and the negative weight of the sets that hold them.
    pub fn singles(&self) -> [Vec<i64>; 2] {
        let mut fans = self.sum(
            2 * self.users,
            #[inline(always)]
            |_, bundle, weights, sums| {
                credit_by_sign(bundle, weights, sums);
            },
        );
        let critics = fans.split_off(self.users);
        [fans, critics]
    }

    /// The objective with no seeds yet, given each user's gain.
    pub fn cover(&self, gains: Vec<i64>) -> RrCover<'_> {
        RrCover { sample: self, covered: vec![0; self.bundles.len()], gains }
    }
}

/// Credits positive weights to the first half of `sums` and negative ones, negated, to the second.
#[inline(always)]
fn credit_by_sign(bundle: &Bundle, weights: &[i64; 64], sums: &mut [i64]) {
    let (fans, critics) = sums.split_at_mut(sums.len() / 2);
    for (sign, sums) in [(1, fans), (-1, critics)] {
        LaneSum::new(&weights.map(|weight| (sign * weight).max(0)), bundle.entries.len())
            .credit(&bundle.entries, sums);
    }
}

/// The coverage of a weighted sample by a growing seed set.
pub(crate) struct RrCover<'a> {
    sample: &'a Weighted<'a>,
    covered: Vec<u64>,
    gains: Vec<i64>,
}

impl Objective for RrCover<'_> {
    fn gains(&self) -> &[i64] {
        &self.gains
    }

    fn add(&mut self, user: User) {
        let new: Vec<u64> = (self.sample.bundles.par_iter().zip(&mut self.covered).with_min_len(512))
            .map(|((bundle, _), covered)| {
                let new = bundle.hit_by(&[user]) & !*covered;
                *covered |= new;
                new
            })
            .collect();
        let users = self.gains.len();
        let lost = self.sample.sum(
            2 * users,
            #[inline(always)]
            |index, bundle, weights, sums| {
                if new[index] != 0 {
                    let weights = std::array::from_fn(|lane| weights[lane] * (new[index] >> lane & 1) as i64);
                    credit_by_sign(bundle, &weights, sums);
                }
            },
        );
        for (user, gain) in self.gains.iter_mut().enumerate() {
            *gain -= lost[user] - lost[users + user];
        }
    }
}
