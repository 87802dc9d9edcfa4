//! Examples to learn from: part of an item's audience is shown, and the rest is to be found.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use oim_data::Progress;
use rand::RngExt;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus as Generator;
use rayon::prelude::*;

use super::columns::LANES;
use super::evidence::{Audience, Sources};
use crate::rng;

/// The number of audiences, for each √rating and at most.
const AUDIENCES: (f64, usize) = (2.0, 1024);
const LEAST_RATERS: usize = 2;
/// Items are drawn in proportion to this power of their raters, since campaigns are seldom for obscure ones.
const POPULARITY_POWER: f64 = 1.5;
/// This share of audiences is as small as a new item's.
const EARLY_SHARE: f64 = 0.25;
const EARLY_RATERS: std::ops::Range<usize> = 3..40;
/// Of each audience, the most hidden raters that become examples, and the other users for each of them.
const MOST_ADOPTERS: usize = 100;
const OTHERS_EACH: usize = 4;

#[derive(Default)]
pub(crate) struct Examples {
    pub features: Vec<f32>,
    /// 1 for a hidden rater, and -1 for someone else.
    pub signs: Vec<f32>,
    /// The log odds that the sampling alone gives.
    pub offsets: Vec<f32>,
}

impl Examples {
    pub fn with_room(count: usize, features: usize) -> Self {
        let room = Vec::with_capacity;
        Self { features: room(count * features), signs: room(count), offsets: room(count) }
    }

    /// Adds one of the examples of `source`.
    pub fn copy_from(&mut self, source: &Self, index: usize, features: usize) {
        self.features.extend(&source.features[index * features..][..features]);
        self.signs.push(source.signs[index]);
        self.offsets.push(source.offsets[index]);
    }
}

pub(crate) fn examples(sources: &Sources, seed: u64, progress: Progress) -> Vec<Examples> {
    let by_item = &sources.history.by_item;
    let (mut cumulative, mut total, mut ratings) = (Vec::new(), 0.0, 0);
    for raters in (0..by_item.nodes()).map(|item| by_item.of(item).len()) {
        total += if raters >= LEAST_RATERS { (raters as f64).powf(POPULARITY_POWER) } else { 0.0 };
        ratings += raters;
        cumulative.push(total);
    }
    let audiences =
        if total > 0.0 { ((AUDIENCES.0 * (ratings as f64).sqrt()) as usize).min(AUDIENCES.1) } else { 0 };
    let (groups, done) = (audiences.div_ceil(LANES), AtomicU64::new(0));
    let group = |index: usize| {
        let rng = &mut rng(seed, [6, index, 0]);
        let draw = |_| {
            let point = total * rng.random::<f64>();
            split(sources, cumulative.partition_point(|&sum| sum <= point), rng)
        };
        let (shown, hidden): (Vec<_>, Vec<_>) = (0..LANES).map(draw).unzip();
        let examples = of_group(sources, &shown, &hidden, rng);
        progress("Gathering evidence of interest", done.fetch_add(1, Relaxed) + 1, groups as u64);
        examples
    };
    (0..groups).into_par_iter().map(group).collect()
}

/// An item's raters, as those who are shown and those who are hidden.
fn split(sources: &Sources, item: usize, rng: &mut Generator) -> (Audience, Vec<u32>) {
    let mut users: Vec<u32> = sources.history.by_item.of(item).iter().map(|edge| edge.0).collect();
    users.shuffle(rng);
    let shown = match rng.random_bool(EARLY_SHARE) {
        true => rng.random_range(EARLY_RATERS).min(users.len() / 2),
        false => (users.len() as f64 * rng.random_range(0.5..0.9)) as usize,
    };
    let hidden = users.split_off(shown);
    (Audience { item: Some(item as u32), users }, hidden)
}

fn of_group(sources: &Sources, shown: &[Audience], hidden: &[Vec<u32>], rng: &mut Generator) -> Examples {
    let (evidence, by_user, mut examples) =
        (sources.about(shown), &sources.history.by_user, Examples::default());
    // Someone who is in the data only through this rating would be a certain adopter.
    let is_known = |user: u32, own: usize| {
        by_user.of(user as usize).len() > own || !sources.friends.of(user as usize).is_empty()
    };
    for (lane, (audience, hidden)) in shown.iter().zip(hidden).enumerate() {
        let mut rated = vec![false; by_user.nodes()];
        audience.users.iter().chain(hidden).for_each(|&user| rated[user as usize] = true);
        let adopters: Vec<u32> =
            hidden.iter().copied().filter(|&user| is_known(user, 1)).take(MOST_ADOPTERS).collect();
        let mut others: Vec<u32> =
            (0..rated.len() as u32).filter(|&user| !rated[user as usize] && is_known(user, 0)).collect();
        let others = &*others.partial_shuffle(rng, OTHERS_EACH * adopters.len()).0;
        if others.is_empty() {
            continue;
        }
        for (users, sign) in [(&adopters[..], 1.0), (others, -1.0)] {
            examples.features.extend(evidence.rows(lane, users));
            examples.signs.extend(users.iter().map(|_| sign));
        }
        examples.offsets.resize(examples.signs.len(), (adopters.len() as f32 / others.len() as f32).ln());
    }
    examples
}
