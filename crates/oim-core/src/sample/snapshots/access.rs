//! Each user's chance of reaching a large component, where it is too small for a sample to show.
//!
//! A seed who wakes a community of 20,000 once in a thousand cascades gains or loses 20, and in most
//! samples nothing. So a user with few hits gets their chance from their edges and their neighbours' chances.

use std::collections::BTreeMap;

use super::blocks::Sighting;
use crate::diffusion::EdgeIndex;
use crate::sample::gateways::Chance;
use crate::{Run, User};

/// A count below this is more than a third noise.
const RARE_HITS: f64 = 8.0;
/// Chances are followed down to 2⁻³², the least that an edge can have.
const OCTAVES: usize = 32;
/// Each component costs a pass over the edges into it, in every stage.
const MAX_COMPONENTS: usize = 32;

/// One thread's counts for each component: its lanes, and each user's hits.
#[derive(Default)]
pub(super) struct Tally(BTreeMap<Option<User>, (i64, Vec<u32>)>);

impl Tally {
    /// Takes over the sighting's hits.
    pub fn add(&mut self, sighting: &mut Sighting, users: usize) {
        let (lanes, hits) = self.0.entry(sighting.name).or_insert_with(|| (0, vec![0; users]));
        *lanes += i64::from(sighting.lanes);
        std::mem::take(&mut sighting.hits)
            .into_iter()
            .for_each(|(user, more)| hits[user as usize] += u32::from(more));
    }
}

/// One large component.
pub(super) struct Access {
    pub name: Option<User>,
    /// The worlds in which it was searched.
    pub worlds: f64,
    pub chances: Vec<Chance>,
}

/// The components that a good part of the `worlds` have shown.
pub(super) fn of_components(tallies: &[Tally], worlds: u64, index: &EdgeIndex, run: &Run) -> Vec<Access> {
    let users = index.sources.len();
    let mut lanes = vec![0; users + 1];
    for (name, counts) in tallies.iter().flat_map(|tally| &tally.0) {
        lanes[name.map_or(users, |user| user as usize)] += counts.0;
    }
    run.cluster.sum(&mut lanes);
    let mut usual: Vec<usize> = (0..=users).filter(|&name| 8 * lanes[name] as u64 > worlds).collect();
    usual.sort_by_key(|&name| -lanes[name]);
    let access = |slot: usize| {
        let (name, mut hits) = ((slot < users).then_some(slot as User), vec![0; users]);
        for (_, own) in tallies.iter().filter_map(|tally| tally.0.get(&name)) {
            hits.iter_mut().zip(own).for_each(|(sum, &more)| *sum += i64::from(more));
        }
        run.cluster.sum(&mut hits);
        Access { name, worlds: lanes[slot] as f64, chances: chances(&hits, lanes[slot] as f64, index) }
    };
    usual.into_iter().take(MAX_COMPONENTS).map(access).collect()
}

/// Users are settled from the likeliest down, as in Dijkstra's search, and each counts only neighbours who
/// were settled before. So no cycle echoes a chance back, and a chain of any length is followed.
fn chances(hits: &[i64], worlds: f64, index: &EdgeIndex) -> Vec<Chance> {
    let rare = RARE_HITS.min(worlds / 8.0);
    let mut settled: Vec<bool> = hits.iter().map(|&hits| hits as f64 >= rare).collect();
    let start = |(&hits, &common): (&i64, &bool)| {
        let seen = (hits as f64 / worlds) as f32;
        Chance { seen, likely: if common { seen } else { 0.0 } }
    };
    let mut chances: Vec<Chance> = hits.iter().zip(&settled).map(start).collect();
    let octave_of = |chance: f32| 127 - (chance.to_bits() >> 23) as usize;
    let mut waiting: [Vec<User>; OCTAVES] = Default::default();
    waiting[0] = crate::problem::flagged(&settled);
    let mut common = waiting[0].len();
    for octave in 0..OCTAVES {
        let mut next = 0;
        while let Some(&user) = waiting[octave].get(next) {
            next += 1;
            if std::mem::replace(&mut settled[user as usize], true) && common == 0 {
                continue;
            }
            common = common.saturating_sub(1);
            // The sample rules out much more than a few hits.
            let chance = &mut chances[user as usize];
            chance.likely = chance.likely.min(chance.seen.max((rare / worlds) as f32));
            let likely = chance.likely;
            for edge in index.sources.span(user) {
                let source = index.sources.values[edge];
                if !settled[source as usize] {
                    let chance = &mut chances[source as usize].likely;
                    let before = octave_of(*chance);
                    *chance += (1.0 - *chance) * likely * index.coins[edge] as f32 / 2f32.powi(32);
                    if octave_of(*chance) < before.min(OCTAVES) {
                        waiting[octave_of(*chance).max(octave)].push(source);
                    }
                }
            }
        }
    }
    chances
}
