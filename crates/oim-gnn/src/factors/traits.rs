//! What is known of users and items before any rating's value: who rated what, and who knows whom.
//!
//! A node's traits are the logarithm of its number of ratings, and then its direction among the leading
//! singular vectors of the degree-normalised matrix of raters, to which the friendships are joined.

use rayon::prelude::*;

use crate::history::{History, Lists};
use crate::vectors::{Matrix, add_scaled, dot};

const POWER_STEPS: usize = 4;
/// A friendship counts as this much of a rating.
const FRIENDSHIP: f32 = 0.5;
/// Degrees are raised by this much, or the leading vectors would single out small islands.
const USER_SLACK: f32 = 10.0;
const ITEM_SLACK: f32 = 5.0;

/// `count` traits of each user, and of each item.
pub(super) fn traits(history: &History, friends: Option<&Lists>, count: usize, seed: u64) -> [Matrix; 2] {
    let (by_user, by_item) = (&history.by_user, &history.by_item);
    let degrees =
        |lists: &Lists| (0..lists.nodes()).map(|node| lists.of(node).len() as f32).collect::<Vec<_>>();
    let known = friends.map_or_else(|| vec![0.0; by_user.nodes()], degrees);
    let of_users: Vec<f32> = degrees(by_user)
        .iter()
        .zip(&known)
        .map(|(rated, known)| (rated + FRIENDSHIP * known + USER_SLACK).powf(-0.5))
        .collect();
    let of_items: Vec<f32> = degrees(by_item).iter().map(|raters| (raters + ITEM_SLACK).recip()).collect();
    let of_friends: Vec<f32> = known.iter().map(|known| FRIENDSHIP.powi(2) / (known + ITEM_SLACK)).collect();

    let sums = |lists: &Lists, rows: &Matrix, weights: &[f32]| {
        rows.summed_over(lists, |edge| weights[edge.0 as usize])
    };

    let mut users = Matrix::normal(by_user.nodes(), count, seed);
    for _ in 0..POWER_STEPS {
        let mut next = sums(by_user, &sums(by_item, &users, &of_users), &of_items);
        let social = friends.map(|friends| sums(friends, &sums(friends, &users, &of_users), &of_friends));
        next.par_rows_mut().for_each(|(user, row)| {
            social.iter().for_each(|social| add_scaled(row, 1.0, social.row(user)));
            row.iter_mut().for_each(|value| *value *= of_users[user]);
        });
        users = next.orthonormal(|_| true);
    }
    let items = sums(by_item, &users, &of_users);
    [described(users, by_user), described(items, by_item)]
}

/// Turns singular vectors into traits, which average 0 over the ratings. The first vector says little
/// but a node's degree, so the logarithm takes its place.
fn described(mut rows: Matrix, lists: &Lists) -> Matrix {
    rows.par_rows_mut().for_each(|(node, row)| {
        let direction = &mut row[1..];
        let length = dot(direction, direction).sqrt().max(1e-20);
        direction.iter_mut().for_each(|value| *value *= 2.0 / length);
        row[0] = (lists.of(node).len().max(1) as f32).ln() / 2.0;
    });
    rows.centre(|node| lists.of(node).len() as f64);
    rows
}
