//! User vectors that are a property of the data.
//!
//! The network's own vectors are a random mixture of its inputs, since any mixture predicts as well. So their
//! cosines change with the seed. These are the principal components of those inputs instead. One half is of
//! what the network is told of a user, their items and their friends; the other is of how they rated each
//! item. Principal components are fixed up to a rotation, which changes no cosine.

use rand::RngExt;
use rand_distr::StandardNormal;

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
    let users = history.by_user.nodes();
    let mut inputs = Matrix::zeros(users, 3 * NODE_FEATURES);
    let [of_users, of_items] =
        [&features.users, &features.items].map(|rows| centred(rows.as_chunks::<NODE_FEATURES>().0));
    for user in 0..users {
        let (own, others) = inputs.row_mut(user).split_at_mut(NODE_FEATURES);
        own.copy_from_slice(&of_users[user]);
        for (sums, (edges, rows)) in others
            .chunks_mut(NODE_FEATURES)
            .zip([(history.by_user.of(user), &of_items), (friends.of(user), &of_users)])
        {
            edges.iter().for_each(|edge| {
                add_scaled(sums, (edges.len() as f32 + SHRINKAGE).recip(), &rows[edge.0 as usize])
            });
        }
    }
    let mut mean = vec![0.0; inputs.width];
    (0..users).for_each(|user| add_scaled(&mut mean, (users as f32).recip(), inputs.row(user)));
    let standing = (0..users).flat_map(|user| {
        inputs
            .row(user)
            .iter()
            .zip(&mean)
            .enumerate()
            .map(move |(column, (value, mean))| (user, column, value - mean))
    });
    let taste = (0..users).flat_map(|user| {
        let edges = history.by_user.of(user);
        let surprise = move |&(item, rating): &(u32, f32)| {
            (rating - baseline.biased(user as u32, item)) / (edges.len() as f32 + SHRINKAGE).sqrt()
        };
        edges.iter().map(move |edge| (user, edge.0 as usize, surprise(edge)))
    });
    let (standing, taste) = rayon::join(
        || components(standing, [users, inputs.width], width.div_ceil(2), seed),
        || components(taste, [users, history.by_item.nodes()], width / 2, seed),
    );
    (0..users).flat_map(|user| standing.row(user).iter().chain(taste.row(user))).copied().collect()
}

fn centred(rows: &[[f32; NODE_FEATURES]]) -> Vec<[f32; NODE_FEATURES]> {
    let mut mean = [0.0; NODE_FEATURES];
    rows.iter().for_each(|row| add_scaled(&mut mean, (rows.len() as f32).recip(), row));
    rows.iter().map(|row| std::array::from_fn(|column| row[column] - mean[column])).collect()
}

/// The rows of a sparse matrix along its leading right singular vectors, with a mean square length of 1.
fn components(
    cells: impl Iterator<Item = (usize, usize, f32)>,
    [rows, columns]: [usize; 2],
    count: usize,
    seed: u64,
) -> Matrix {
    let cells: Vec<_> = cells.collect();
    let (mut axes, mut along) = (Matrix::zeros(columns, count), Matrix::zeros(rows, count));
    let rng = &mut crate::rng(seed, [9, 0, 0]);
    along.values.fill_with(|| rng.sample(StandardNormal));
    for _ in 0..POWER_STEPS {
        axes.values.fill(0.0);
        cells
            .iter()
            .for_each(|&(row, column, value)| add_scaled(axes.row_mut(column), value, along.row(row)));
        axes = axes.orthonormal(|_| true);
        along.values.fill(0.0);
        cells
            .iter()
            .for_each(|&(row, column, value)| add_scaled(along.row_mut(row), value, axes.row(column)));
    }
    let scale = (rows as f32 / dot(&along.values, &along.values).max(1e-20)).sqrt();
    along.values.iter_mut().for_each(|value| *value *= scale);
    along
}
