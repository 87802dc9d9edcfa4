//! Giant components, where whole worlds cannot be drawn: under linear thresholds, or where order counts.
//!
//! A giant is known by its *hub*, the most central user of the large sets. Its weight is that of the sets that
//! hold the hub, and so the hub's own gain. A probe of whole sets gives each user's [chance](access) of being
//! in them, which stands in wherever a sample has too few hits. The values below are by judgement.

use std::collections::BTreeMap;

use rand::seq::IndexedRandom;

use super::quotas::LONGEST;
use super::{Lists, Member};
use crate::diffusion::{Arrivals, Sentinels, World};
use crate::run::Stream;
use crate::sample::access::{self, Access, MAX_COMPONENTS, RARE_HITS};
use crate::sample::gateways::Chance;
use crate::{Campaign, Graph, Run, User};

/// Where sets cost less than this on average, samples are large enough to show rare events.
const DEAR_SET: f64 = 200.0;
/// The probe draws this many sets, or until they hold so many users. Those of this size or more are large.
const PROBED_SETS: usize = 256;
const PROBED_USERS: usize = 4_000_000;
const LARGE_SET: usize = 500;
/// A root lies in a giant if the hub reaches it in each of this many worlds.
const WORLDS: u64 = 6;

#[derive(Default)]
pub(super) struct Giants {
    pub hubs: Vec<User>,
    /// For each hub, the mean size of its sets, and each user's chance of being in one.
    sizes: Vec<f64>,
    chances: Vec<Vec<Chance>>,
}

impl Giants {
    /// Every process finds the same.
    pub fn find(graph: &Graph, roots: &[User], round_work: f64, run: &Run) -> Self {
        // A seed's chance of saying no would hide the hub from its own sets.
        if graph.is_percolation()
            || graph.acceptance().is_some()
            || round_work < DEAR_SET * roots.len() as f64
        {
            return Self::default();
        }
        let sets = large_sets(graph, roots, run);
        let centrality = |user: &&User| (graph.edge_index().centrality[**user as usize].to_bits(), **user);
        let holds = |set: &Vec<User>, user: User| set.binary_search(&user).is_ok();
        let hubs = sets.iter().filter_map(|set| set.iter().max_by_key(centrality));
        let counts: BTreeMap<User, usize> =
            hubs.map(|&hub| (hub, sets.iter().filter(|set| holds(set, hub)).count())).collect();
        let mut counts = Vec::from_iter(counts);
        counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        let mut giants = Self::default();
        for (hub, count) in counts.into_iter().filter(|&(_, count)| count as f64 >= RARE_HITS) {
            let own = || sets.iter().filter(|set| holds(set, hub));
            // A set that holds two hubs would count twice.
            let shared = own().filter(|set| giants.hubs.iter().any(|&other| holds(set, other))).count();
            if 4 * shared > count || giants.hubs.len() == MAX_COMPONENTS {
                continue;
            }
            let mut hits = vec![0; graph.users()];
            own().flatten().for_each(|&user| hits[user as usize] += 1);
            giants.hubs.push(hub);
            giants.sizes.push(own().map(Vec::len).sum::<usize>() as f64 / count as f64);
            giants.chances.push(access::chances(&hits, count as f64, graph.edge_index()));
        }
        giants
    }

    /// Lengthens the strides of the roots in each giant that no seed will cover, since it is hostile or cannot be
    /// asked. Their sets would take nearly all the work, and tell little. It returns whether there are any.
    pub fn thin_out(&self, strides: &mut Vec<u16>, graph: &Graph, campaigns: &[Campaign]) -> bool {
        let mut has_thinned = false;
        for (&hub, size) in self.hubs.iter().zip(&self.sizes) {
            let (mut world, mut counts) = (World::new(graph, &[]), vec![0; graph.users()]);
            for index in 0..WORLDS {
                world.start(Stream::Probe.key(hub.into(), index), &[]);
                world.add_seed(hub, |user, _, _| counts[user as usize] += 1);
            }
            let members = Vec::from_iter((0..graph.users()).filter(|&user| counts[user] == WORLDS));
            let is_avoided = |campaign: &Campaign| {
                let worth: f64 = members.iter().map(|&user| campaign.worth_as_seed(user)).sum();
                worth < 0.0 || campaign.limits.excluded[hub as usize]
            };
            if campaigns.iter().all(is_avoided) {
                // For the least noise, a root's share of the sets goes as one over the root of their cost.
                let factor = 1 << (size.sqrt() as u64 / 2).ilog2();
                strides.resize(graph.users(), 1);
                members.iter().for_each(|&user| {
                    strides[user] = (u64::from(strides[user]) * factor).min(LONGEST) as u16
                });
                has_thinned = true;
            }
        }
        has_thinned
    }

    /// Each user's way into each giant, as a sample shows it and as it is likely to be.
    pub fn access(&self, batches: &[Vec<Lists>], run: &Run) -> Vec<Access> {
        let of_hub = |(&hub, probed): (&User, &Vec<Chance>)| {
            let mut hits = vec![0; probed.len()];
            for (_, members) in batches.iter().flatten().flat_map(Lists::by_root) {
                let sets = members.split_inclusive(|member| member.is_last());
                let own = sets.filter(|set| set.iter().any(|member| member.user() == hub));
                own.flatten().copied().map(Member::user).for_each(|user| hits[user as usize] += 1);
            }
            run.cluster.sum(&mut hits);
            let worlds = hits[hub as usize] as f64;
            let chance = |(&hits, probed): (&i64, &Chance)| {
                let (seen, rare) =
                    ((hits as f64 / worlds) as f32, (RARE_HITS.min(worlds / 8.0) / worlds) as f32);
                Chance { seen, likely: if seen >= rare { seen } else { probed.likely.min(rare) } }
            };
            (worlds > 0.0).then(|| Access {
                name: Some(hub),
                worlds,
                chances: hits.iter().zip(probed).map(chance).collect(),
            })
        };
        self.hubs.iter().zip(&self.chances).filter_map(of_hub).collect()
    }
}

/// The large ones among the sets of some roots, each sorted.
fn large_sets(graph: &Graph, roots: &[User], run: &Run) -> Vec<Vec<User>> {
    let (mut arrivals, rng) = (Arrivals::new(graph.users()), &mut Stream::Probe.rng(run.seed, 2));
    let (mut sets, mut users) = (Vec::new(), 0);
    for _ in 0..PROBED_SETS {
        let Some(&root) = roots.choose(rng).filter(|_| users < PROBED_USERS) else { break };
        let members = arrivals.draw(graph, root, &[], &Sentinels::new(), rng);
        users += members.len();
        if members.len() >= LARGE_SET {
            let mut set: Vec<User> = members.iter().map(|member| member.user).collect();
            set.sort_unstable();
            sets.push(set);
        }
    }
    sets
}
