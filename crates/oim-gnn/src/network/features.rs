//! The counts that an attention average hides, as inputs of about unit size.

use rayon::prelude::*;

use super::kindred::{self, Kindred};
use crate::factors::Baseline;
use crate::history::{History, Lists};
use crate::{Aggregation, Settings};

pub(crate) const NODE_FEATURES: usize = 12;
/// The first is the baseline's prediction, to which the network's output is added.
const PAIR_FEATURES: usize = 5;

/// The number of features of a pair. A model with traits also sees how the user rated kindred items.
pub(crate) fn pair_width(settings: &Settings) -> usize {
    PAIR_FEATURES + if settings.traits > 0 { kindred::FEATURES } else { 0 }
}

/// Averages are shrunk as if there were this many more ratings, all ordinary.
const SHRINKAGE: f32 = 3.0;
/// On the scale [0, 5], these take five stars, and one or two.
const TOP: f32 = 4.4;
const LOW: f32 = 1.9;
/// At most this many friends or raters are searched for a pair, which keeps the work linear.
const MAX_SEARCHED: usize = 256;
/// Searches go in step, so that none waits for its own last comparison.
const AT_ONCE: usize = 8;

/// Everything that predictions may draw on.
pub(crate) struct Context<'a> {
    pub history: &'a History,
    pub friends: &'a Lists,
    pub baseline: &'a Baseline,
    pub settings: &'a Settings,
}

/// [`NODE_FEATURES`] for each user and each item.
#[derive(Debug, Clone)]
pub(crate) struct NodeFeatures {
    pub users: Vec<f32>,
    pub items: Vec<f32>,
}

impl Context<'_> {
    pub fn node_features(&self) -> NodeFeatures {
        let Self { history, baseline, settings, .. } = *self;
        let all = history.by_user.edges();
        let share = |test: fn(f32) -> bool| {
            all.par_iter().filter(|edge| test(edge.1)).count() as f32 / all.len().max(1) as f32
        };
        let (top, low) = (share(|rating| rating >= TOP), share(|rating| rating <= LOW));
        let side = |lists: &Lists, others: &Lists, biases: &[f32], other_biases: &[f32], aggregation| {
            let mut features = vec![0.0; lists.nodes() * NODE_FEATURES];
            features.par_chunks_mut(NODE_FEATURES).enumerate().filter(|_| settings.is_residual()).for_each(
                |(node, row)| {
                    row[0] = 2.0 * biases[node];
                    if !settings.uses(aggregation) {
                        return;
                    }
                    let count = lists.of(node).len() as f32;
                    for &(other, rating) in lists.of(node) {
                        let (centred, other_bias) = (rating - history.mean, other_biases[other as usize]);
                        let parts = [
                            1.5 * centred,
                            4.0 * (f32::from(rating >= TOP) - top),
                            6.0 * (f32::from(rating <= LOW) - low),
                            2.0 * ((centred - other_bias - biases[node]).abs() - 0.8),
                            3.0 * other_bias,
                            (others.of(other as usize).len() as f32 / history.share).ln() / 2.0 - 1.5,
                        ];
                        row[3..9]
                            .iter_mut()
                            .zip(parts)
                            .for_each(|(sum, part)| *sum += part / (count + SHRINKAGE));
                    }
                    (row[1], row[2]) = ((count / history.share).ln_1p() / 2.0 - 1.0, 2.0 / (1.0 + count));
                },
            );
            features
        };
        let (by_user, by_item, biases) = (&history.by_user, &history.by_item, &baseline.users.biases);
        let mut users = side(by_user, by_item, biases, &baseline.items.biases, Aggregation::Item);
        if self.is_social() {
            users.par_chunks_mut(NODE_FEATURES).enumerate().for_each(|(user, row)| {
                let friends = self.friends.of(user);
                let sources: f32 = friends.iter().map(|friend| friend.1).sum();
                let bias: f32 = friends.iter().map(|friend| biases[friend.0 as usize]).sum();
                let count = friends.len() as f32;
                row[9..].copy_from_slice(&[
                    sources.ln_1p() / 2.0,
                    count.ln_1p() / 2.0,
                    6.0 * bias / (count + SHRINKAGE),
                ]);
            });
        }
        NodeFeatures {
            users,
            items: side(by_item, by_user, &baseline.items.biases, biases, Aggregation::User),
        }
    }

    fn is_social(&self) -> bool {
        self.settings.is_residual() && self.settings.uses(Aggregation::Social)
    }

    /// [`pair_width`] for each `(user, item)`. It is quickest if each user's pairs are together.
    pub fn pair_features(&self, pairs: &[(u32, u32)]) -> Vec<f32> {
        let row = |&(user, item): &(u32, u32)| {
            let product = self.baseline.product(user, item);
            let prediction = self.baseline.biased(user, item) + product;
            let (count, residuals) = if self.is_social() { self.friends_on(user, item) } else { (0.0, 0.0) };
            [
                prediction,
                prediction - self.baseline.mean,
                3.0 * product,
                count.ln_1p(),
                2.0 * residuals / (count + 2.0),
            ]
        };
        let Self { history, baseline, settings, .. } = *self;
        let width = pair_width(settings);
        // Where there are factors, they do this work.
        let has_kindred = width > PAIR_FEATURES
            && settings.rank == 0
            && settings.is_residual()
            && settings.uses(Aggregation::Item);
        let mut features = vec![0.0; pairs.len() * width];
        features.par_chunks_mut(width).zip(pairs).for_each_init(
            || has_kindred.then(|| Kindred::new(history, baseline)),
            |kindred, (features, pair)| {
                features[..PAIR_FEATURES].copy_from_slice(&row(pair));
                if let Some(kindred) = kindred {
                    features[PAIR_FEATURES..].copy_from_slice(&kindred.features(pair.0, pair.1));
                }
            },
        );
        features
    }

    /// How many of the user's friends rated the item, and by how much in all they beat the biases.
    fn friends_on(&self, user: u32, item: u32) -> (f32, f32) {
        let (friends, raters) = (self.friends.of(user as usize), self.history.by_item.of(item as usize));
        let by_friend = friends.len() < raters.len();
        let (short, long) = if by_friend { (friends, raters) } else { (raters, friends) };
        let mut sums = (0.0, 0.0);
        for edges in short[..short.len().min(MAX_SEARCHED)].chunks(AT_ONCE) {
            let keys = std::array::from_fn(|index| edges.get(index).map_or(0, |edge| edge.0));
            for (edge, found) in
                edges.iter().zip(search(long, keys)).filter(|(edge, found)| edge.0 == found.0)
            {
                let rating = if by_friend { found.1 } else { edge.1 };
                sums = (sums.0 + 1.0, sums.1 + rating - self.baseline.biased(edge.0, item));
            }
        }
        sums
    }
}

/// The edge to each of `keys` if there is one, and otherwise another. There must be some edges.
fn search(edges: &[(u32, f32)], keys: [u32; AT_ONCE]) -> [(u32, f32); AT_ONCE] {
    let (mut starts, mut length) = ([0; AT_ONCE], edges.len());
    while length > 1 {
        for (start, key) in starts.iter_mut().zip(keys) {
            let middle = *start + length / 2;
            *start = std::hint::select_unpredictable(edges[middle].0 <= key, middle, *start);
        }
        length -= length / 2;
    }
    starts.map(|start| edges[start])
}

#[test]
fn a_search_finds_just_the_keys_that_are_there() {
    for length in 1..40 {
        let edges: Vec<_> = (0..length).map(|index| (2 * index + 1, index as f32)).collect();
        for keys in (0..90).map(|first| std::array::from_fn(|index| (first + 11 * index as u32) % 90)) {
            for (key, found) in keys.into_iter().zip(search(&edges, keys)) {
                assert_eq!((found.0 == key).then_some(&found), edges.iter().find(|edge| edge.0 == key));
            }
        }
    }
}
