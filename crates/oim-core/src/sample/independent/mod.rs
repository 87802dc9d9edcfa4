//! Reverse reachable sets that each have coins of their own (Borgs et al., SODA 2014).
//!
//! Roots are not drawn at random: each gets its [quota](quotas) of sets, so none is missed by chance. A round
//! costs the total size of its sets, which is linear in the graph only while cascades are small.

mod giants;
mod in_order;
mod lists;
mod quotas;
#[cfg(test)]
pub(crate) mod tests;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use rayon::prelude::*;

use self::giants::Giants;
use self::in_order::InOrder;
use self::lists::Drawing;
pub(crate) use self::lists::{Lists, Member};
use self::quotas::{Quotas, strides};
use super::access::Access;
use super::noise::Noise;
use super::sampler::{Store, some_of};
use super::{Coverage, Focus, Sample, Sampler, Stage, Tuning};
use crate::diffusion::{Arrivals, Sentinels, SparseCascade, set_work};
use crate::run::{Generator, Meter, Spares, Stream, mix};
use crate::{Campaign, Error, Graph, Run, User};

/// A unit takes about this much work, a millisecond or so, so that threads get even loads.
const UNIT_WORK: f64 = 50_000.0;
/// No more sets are drawn side by side than hold about this many users, 12 MB for each thread.
const MOST_HITS: f64 = 1e6;
/// Where a set takes more than this much work until sentinels end it, a first sample has only this part of a
/// round, which is enough to show the first seeds. By judgement.
const LARGE_SET: (f64, f64) = (40.0, 0.125);

pub(crate) struct Independent<'a> {
    graph: &'a Graph,
    roots: Vec<User>,
    round_work: f64,
    /// Whether the sets of a root may depend on each other, in a way that lowers the noise.
    stratified: bool,
    /// In how many rounds each user gets one set. Empty if that is 1 for all.
    strides: Vec<u16>,
    giants: Giants,
    has_critics: bool,
    /// The chances that all the campaigns give users of liking the item, if critics talk. Otherwise empty.
    likes: Arc<[f32]>,
    cascades: Spares<SparseCascade>,
    arrivals: Spares<Arrivals>,
}

impl<'a> Independent<'a> {
    /// Sets that are independent in full, as a concentration bound needs them.
    pub fn new(graph: &'a Graph, roots: Vec<User>, round_work: f64) -> Self {
        Self {
            graph,
            roots,
            round_work,
            stratified: false,
            strides: Vec::new(),
            giants: Giants::default(),
            has_critics: true,
            likes: Arc::default(),
            cascades: Spares::default(),
            arrivals: Spares::default(),
        }
    }

    /// The same with less noise for `campaigns`: edges into roots are stratified,
    /// light roots get fewer sets, and rare ways into giants are allowed for.
    pub(super) fn stratified(self, campaigns: &[Campaign], run: &Run) -> Self {
        let giants = Giants::find(self.graph, &self.roots, self.round_work, run);
        let mut strides = strides(campaigns, self.graph.users());
        let has_thinned = giants.thin_out(&mut strides, self.graph, campaigns);
        let part = Quotas::new(&self.roots, &strides, 0).sets(self.roots.len(), 1) as f64
            / self.roots.len().max(1) as f64;
        let sampler = Self {
            stratified: true,
            strides,
            giants,
            has_critics: campaigns.iter().any(Campaign::has_critics),
            likes: campaigns.first().and_then(|campaign| campaign.likes.clone()).unwrap_or_default(),
            round_work: (self.round_work * part).max(1.0),
            ..self
        };
        if has_thinned {
            Self { round_work: sampler.probe(&Sentinels::new(), run), ..sampler }
        } else {
            sampler
        }
    }

    pub fn roots(&self) -> &[User] {
        &self.roots
    }

    fn probe(&self, sentinels: &Sentinels, run: &Run) -> f64 {
        let quotas = Quotas::new(&self.roots, &self.strides, 0);
        let sets = quotas.sets(self.roots.len(), 1);
        let some: Vec<User> = (0..sets)
            .step_by(sets as usize / 16_384 + 1)
            .map(|set| self.roots[quotas.owner(set, 1)])
            .collect();
        (set_work(self.graph, &some, sentinels, run) * sets as f64).max(1.0)
    }

    /// Cuts a stage into units of work.
    pub fn units<'s>(&'s self, stage: Stage, sentinels: &'s Sentinels) -> Units<'s> {
        let (rounds, stride) = stage.whole_rounds(1, self.roots.len());
        let roots = some_of(&self.roots, stride as f64, &mut Stream::Probe.rng(stage.key, 0));
        let quotas = Quotas::new(&roots, &self.strides, mix(stage.key));
        let affordable = UNIT_WORK * quotas.sets(roots.len(), 1) as f64 / (stage.round_work / stride as f64);
        let lanes = ((affordable * MOST_HITS / UNIT_WORK) as u64).clamp(1, 64);
        let (sets, size) =
            (quotas.sets(roots.len(), rounds), (affordable as u64 + 1).min(1 << 16).next_multiple_of(lanes));
        Units { sampler: self, key: stage.key, sentinels, roots, quotas, rounds, stride, sets, size }
    }
}

/// The sets of one stage, numbered root by root, so that each finds its root's neighbourhood in the cache.
pub(crate) struct Units<'a> {
    sampler: &'a Independent<'a>,
    key: u64,
    sentinels: &'a Sentinels,
    roots: Cow<'a, [User]>,
    quotas: Quotas,
    rounds: u64,
    /// One root in this many is drawn.
    stride: u64,
    /// The sets in all, and in each unit.
    sets: u64,
    size: u64,
}

impl Units<'_> {
    pub fn count(&self) -> u64 {
        self.sets.div_ceil(self.size)
    }

    /// Draws one unit, and stores the members that `keep` accepts.
    pub fn draw(&self, unit: u64, keep: impl Fn(User) -> bool, meter: &Meter, run: &Run) -> Lists {
        let (Independent { graph, stratified, cascades, .. }, mut rng) =
            (self.sampler, Stream::Auto.rng(self.key, unit));
        let drawing = Drawing {
            adjacency: graph.backward(),
            quotas: &self.quotas,
            sentinels: self.sentinels,
            meter,
            strata: stratified.then_some(self.key),
        };
        let span = unit * self.size..((unit + 1) * self.size).min(self.sets);
        if graph.is_ordered() {
            let draw = |arrivals: &mut Arrivals| self.draw_in_order(span, keep, arrivals, meter, &mut rng);
            return self.sampler.arrivals.lend(|| Arrivals::new(graph.users()), draw);
        }
        let draw = |cascade: &mut SparseCascade| {
            run.simd.run(
                #[inline(always)]
                || Lists::draw(drawing, &self.roots, self.rounds, span, keep, cascade, &mut rng),
            )
        };
        cascades.lend(|| SparseCascade::new(graph.users()), draw)
    }

    fn draw_in_order(
        &self,
        span: Range<u64>,
        keep: impl Fn(User) -> bool,
        arrivals: &mut Arrivals,
        meter: &Meter,
        rng: &mut Generator,
    ) -> Lists {
        let (Independent { graph, likes, .. }, mut lists) = (self.sampler, Lists::default());
        let (mut root, mut paid, mut bytes) = (self.quotas.owner(span.start, self.rounds), arrivals.work, 0);
        let is_sentinel = |user: User| self.sentinels.contains(user as usize);
        for set in span.clone() {
            while self.quotas.sets(root + 1, self.rounds) == set {
                root += 1;
            }
            let members = match arrivals.draw(graph, self.roots[root], likes, self.sentinels, rng) {
                [.., last] if likes.is_empty() && is_sentinel(last.user) => std::slice::from_ref(last),
                all => all,
            };
            bytes += lists.push(
                self.roots[root],
                members.iter().copied().filter(|member| keep(member.user)),
                !likes.is_empty(),
            );
            if arrivals.work - paid > UNIT_WORK as u64 || set + 1 == span.end {
                meter.spend(
                    arrivals.work - std::mem::replace(&mut paid, arrivals.work),
                    std::mem::take(&mut bytes),
                );
                if !meter.allows_more() {
                    break;
                }
            }
        }
        lists
    }
}

impl Sampler for Independent<'_> {
    fn tuning(&self) -> Tuning {
        // Without critics more seeds are settled, and the gap misses what those lose.
        let loss_per_gap = if self.has_critics { 0.25 } else { 0.5 };
        Tuning { round_work: self.round_work, bytes_per_step: 6.0, loss_per_gap, uses_sentinels: true }
    }

    fn landmarks(&self) -> &[User] {
        &self.giants.hubs
    }

    fn first_rounds(&self, work: f64, _: f64) -> f64 {
        let sets = Quotas::new(&self.roots, &self.strides, 0).sets(self.roots.len(), 1);
        (work / self.round_work).max(if self.round_work > LARGE_SET.0 * sets as f64 {
            LARGE_SET.1
        } else {
            1.0
        })
    }

    fn round_work(&self, _: f64, focus: &Focus, run: &Run) -> f64 {
        if focus.sentinels.is_empty() { self.round_work } else { self.probe(&focus.sentinels, run) }
    }

    fn draw(&self, stage: Stage, focus: &Focus, meter: &Meter, run: &Run) -> Result<Sample, Error> {
        let units = self.units(stage, &focus.sentinels);
        // Bits stay in the cache on the largest graphs too.
        let mut kept = FixedBitSet::with_capacity(focus.kept.len());
        focus.kept.iter().enumerate().for_each(|(user, &is_kept)| kept.set(user, is_kept));
        let batches = run.map_units("Sampling", units.count(), |unit| {
            units.draw(unit, |user| kept.contains(user as usize), meter, run)
        })?;
        // The search that follows needs the memory.
        self.cascades.clear();
        let rounds = units.rounds as f64 / units.stride as f64;
        let store = Box::new(Stored {
            giants: self.giants.access(&batches, run),
            batches,
            rounds,
            strides: self.strides.clone(),
        });
        Ok(Sample { rounds, sets: units.sets, round_work: stage.round_work, store })
    }
}

struct Stored {
    batches: Vec<Vec<Lists>>,
    rounds: f64,
    strides: Vec<u16>,
    giants: Vec<Access>,
}

impl Store for Stored {
    fn bytes(&self, kept: &[bool]) -> usize {
        self.batches.par_iter().flatten().map(|lists| lists.bytes(kept)).sum()
    }

    fn coverage<'r>(&self, campaign: &Campaign, candidates: &[User], run: &'r Run) -> Coverage<'r> {
        let mut weights = Cow::from(&campaign.payoffs);
        self.strides
            .iter()
            .enumerate()
            .for_each(|(user, &stride)| weights.to_mut()[user] *= i64::from(stride));
        let mut noise = Noise::of_independent_sets(self.rounds, campaign);
        noise.unit = weights.iter().fold(noise.unit, |most, weight| most.max(weight.abs() as f64));
        let through_hub = |access: &Access| {
            let hub = candidates.binary_search(&access.name?).ok()?;
            let mut gateways = access.gateways(candidates);
            gateways.hub = Some((hub as User, 0));
            Some(gateways)
        };
        let gateways = self.giants.iter().filter_map(through_hub).collect();
        if campaign.likes.is_some() {
            noise.unit *= campaign.negative_weight.max(1.0);
            return Coverage::new(
                &self.batches,
                campaign,
                candidates,
                noise,
                gateways,
                run,
                |batches, totals| InOrder::new(batches, &weights, campaign.negative_weight as f32, totals),
            );
        }
        // A large problem may be pruned to as few, but its sets seldom repeat.
        let allowed = campaign.limits.excluded.iter().filter(|&&excluded| !excluded);
        let is_small = candidates.len() <= lists::MOST_MERGED && allowed.count() <= lists::MOST_MERGED;
        Coverage::new(&self.batches, campaign, candidates, noise, gateways, run, |batches, totals| {
            if is_small {
                return lists::merged_shard(batches, &weights, totals);
            }
            run.simd.run(
                #[inline(always)]
                || lists::shard(batches, &weights, totals),
            )
        })
    }
}
