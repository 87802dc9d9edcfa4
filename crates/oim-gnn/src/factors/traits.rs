//! What is known of users and items before any rating's value: who rated what, and who knows whom.
//!
//! A node's traits are the logarithm of its number of ratings, and then its direction among the leading
//! singular vectors of the degree-normalised matrix of raters, to which the friendships are joined.

use rand::RngExt;
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Generator;

use crate::history::{History, Lists};
use crate::lanes::Registers;
use crate::vectors::{Matrix, add_scaled, dot};

const POWER_STEPS: usize = 4;
/// A friendship counts as this much of a rating.
const FRIENDSHIP: f32 = 0.5;
/// Degrees are raised by this much, or the leading vectors would single out small islands.
const USER_SLACK: f32 = 10.0;
const ITEM_SLACK: f32 = 5.0;

/// `count` traits of each user, and of each item.
pub(super) fn traits(
    history: &History,
    friends: Option<&Lists>,
    count: usize,
    rng: &mut Generator,
) -> [Matrix; 2] {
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

    let mut users = Matrix::zeros(by_user.nodes(), count);
    users.values.fill_with(|| rng.sample(StandardNormal));
    for _ in 0..POWER_STEPS {
        let mut next = sums(by_user, &sums(by_item, &users, &of_users), &of_items);
        if let Some(friends) = friends {
            add_scaled(
                &mut next.values,
                1.0,
                &sums(friends, &sums(friends, &users, &of_users), &of_friends).values,
            );
        }
        (0..next.rows)
            .for_each(|user| next.row_mut(user).iter_mut().for_each(|value| *value *= of_users[user]));
        users = next.orthonormal(|_| true);
    }
    let items = sums(by_item, &users, &of_users);
    [described(users, by_user), described(items, by_item)]
}

/// For each node, the weighted sum of its neighbours' rows.
fn sums(lists: &Lists, rows: &Matrix, weights: &[f32]) -> Matrix {
    let mut sums = Matrix::zeros(lists.nodes(), rows.width);
    Registers::run(
        #[inline(always)]
        |_| {
            for node in 0..lists.nodes() {
                let sum = sums.row_mut(node);
                for &(other, _) in lists.of(node) {
                    add_scaled(sum, weights[other as usize], rows.row(other as usize));
                }
            }
        },
    );
    sums
}

/// Turns singular vectors into traits, which average 0 over the ratings. The first vector says little
/// but a node's degree, so the logarithm takes its place.
fn described(mut rows: Matrix, lists: &Lists) -> Matrix {
    let (mut mean, mut ratings) = (vec![0.0; rows.width], 0.0);
    for node in 0..rows.rows {
        let count = lists.of(node).len() as f32;
        let Some((first, direction)) = rows.row_mut(node).split_first_mut() else { return rows };
        let length = dot(direction, direction).sqrt().max(1e-20);
        direction.iter_mut().for_each(|value| *value *= 2.0 / length);
        *first = count.max(1.0).ln() / 2.0;
        add_scaled(&mut mean, count, rows.row(node));
        ratings += count;
    }
    (0..rows.rows).for_each(|node| add_scaled(rows.row_mut(node), -1.0 / f32::max(ratings, 1.0), &mean));
    rows
}
