//! How often each user reached each large component.

use std::collections::BTreeMap;

use super::blocks::Sighting;
use crate::diffusion::EdgeIndex;
use crate::sample::access::{Access, MAX_COMPONENTS, chances};
use crate::{Run, User};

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
