//! User vectors that are a property of the data.
//!
//! The network's own vectors are a random mixture of its inputs, since any mixture predicts as well. So their
//! cosines change with the seed. These are the principal components of those inputs instead. One half is of
//! what the network is told of a user, their items and their friends; the other is of how they rated each
//! item. Principal components are fixed up to a rotation, which changes no cosine.

use rand::Rng;

use crate::factors::Baseline;
use crate::history::{History, Lists};
use crate::network::features::{NODE_FEATURES, NodeFeatures};
use crate::vectors::{Matrix, add_scaled, dot};

/// With this many, the cosines of two seeds correlate above 0.99 on Ciao and FilmTrust.
const POWER_STEPS: usize = 40;
/// Averages are shrunk as if there were this many more neighbours, all ordinary.
const SHRINKAGE: f32 = 3.0;

pub(crate) fn profiles(
    history: &History,
    friends: &Lists,
    baseline: &Baseline,
    features: &NodeFeatures,
    width: usize,
    seed: u64,
) -> Vec<f32> {
    let standing = standing(history, friends, features, width.div_ceil(2));
    let taste = taste(history, baseline, width / 2, seed);
    let [standing, taste] = [standing, taste].map(of_unit_length);
    (0..standing.rows).flat_map(|user| standing.row(user).iter().chain(taste.row(user))).copied().collect()
}

/// The leading components of a user's own features, and of the means of their items' and their friends'.
fn standing(history: &History, friends: &Lists, features: &NodeFeatures, count: usize) -> Matrix {
    let [of_users, of_items] = [&features.users, &features.items].map(|values| {
        let mut rows =
            Matrix { rows: values.len() / NODE_FEATURES, width: NODE_FEATURES, values: values.clone() };
        rows.centre(|_| 1.0);
        rows
    });
    let mut inputs = Matrix::from_rows(of_users.rows, 3 * NODE_FEATURES, |user, row| {
        let (own, means) = row.split_at_mut(NODE_FEATURES);
        own.copy_from_slice(of_users.row(user));
        let neighbours = [(history.by_user.of(user), &of_items), (friends.of(user), &of_users)];
        for (mean, (edges, rows)) in means.chunks_mut(NODE_FEATURES).zip(neighbours) {
            let weight = (edges.len() as f32 + SHRINKAGE).recip();
            edges.iter().for_each(|edge| add_scaled(mean, weight, rows.row(edge.0 as usize)));
        }
    });
    inputs.centre(|_| 1.0);
    // Singular values come largest first. A network can be wider than its inputs, and the rest is then 0.
    let axes = inputs.gram(|_| true).svd(true, false).u.expect("the vectors were asked for");
    inputs.times(&axes.resize_horizontally(count, 0.0))
}

/// The leading components of how far each rating lies from the biases, by power iteration.
fn taste(history: &History, baseline: &Baseline, count: usize, seed: u64) -> Matrix {
    let surprise = |user: u32, item: u32, rating: f32| {
        (rating - baseline.biased(user, item))
            / (history.by_user.of(user as usize).len() as f32 + SHRINKAGE).sqrt()
    };
    let by_user = history.by_user.revalued(|user, &(item, rating)| surprise(user, item, rating));
    let by_item = history.by_item.revalued(|item, &(user, rating)| surprise(user, item, rating));
    let mut users = Matrix::normal(by_user.nodes(), count, crate::rng(seed, [9, 0, 0]).next_u64());
    for _ in 0..POWER_STEPS {
        let axes = users.summed_over(&by_item, |edge| edge.1).orthonormal(|_| true);
        users = axes.summed_over(&by_user, |edge| edge.1);
    }
    users
}

/// Scales the rows to a mean square length of 1.
fn of_unit_length(mut rows: Matrix) -> Matrix {
    let scale = (rows.rows as f32 / dot(&rows.values, &rows.values).max(1e-20)).sqrt();
    rows.values.iter_mut().for_each(|value| *value *= scale);
    rows
}
