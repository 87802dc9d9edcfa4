//! The regularised biases and inner product over which the network learns a residual.
//!
//! They are the posterior mean of a hierarchical Gaussian model, found by Gibbs sampling, so every
//! penalty is learned from the data and none needs tuning (Salakhutdinov and Mnih, ICML 2008; one
//! coordinate at a time as in Rendle, TIST 2012). Each user has their own level of noise.

use rand::Rng;
use rand_xoshiro::Xoshiro256PlusPlus as Generator;
use serde::{Deserialize, Serialize};

use super::gibbs::Side;
use super::groups::arrange;
use super::sweep::{BLOCKS, Phase};
use super::traits::traits;
use crate::history::{History, Lists};
use crate::vectors::{Matrix, dot};
use crate::{Aggregation, Settings};

/// The fewest and the most sweeps of a burn-in. On MovieLens 1M the two give the same error.
const BURN_IN: (usize, usize) = (10, 20);
const SETTLING: usize = 4;

/// The sweeps of a chain. A longer one averages more draws of the factors, or learns its priors for longer if
/// it has none.
fn schedule(rank: usize, length: usize) -> Vec<Phase> {
    if rank == 0 {
        return [vec![Phase::BurnIn; length], vec![Phase::Settle; SETTLING]].concat();
    }
    let recorded = (0..BLOCKS * length).map(|sweep| Phase::Record(sweep / length, 1.0 / length as f32));
    std::iter::repeat_n(Phase::BurnIn, length.clamp(BURN_IN.0, BURN_IN.1)).chain(recorded).collect()
}

/// The posterior means of one side: users or items.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Terms {
    pub biases: Vec<f32>,
    /// For each node, its mean factors in each block, and then its slopes and traits.
    pub factors: Vec<f32>,
}

/// The two sides differ in this, so that in an inner product slopes meet traits.
enum Order {
    SlopesFirst,
    TraitsFirst,
}

/// What an inner product takes of each node, less its mean over the ratings; and that mean.
fn centred_factors(
    means: &Matrix,
    traits: &Matrix,
    slopes: usize,
    order: Order,
    lists: &Lists,
) -> (Matrix, Vec<f32>) {
    let mut factors = Matrix::from_rows(means.rows, means.width - 1 + slopes, |node, row| {
        let (blocks, own_slopes) = means.row(node)[1..].split_at(means.width - 1 - slopes);
        let last = match order {
            Order::SlopesFirst => [own_slopes, &traits.row(node)[..slopes]],
            Order::TraitsFirst => [&traits.row(node)[..slopes], own_slopes],
        };
        let (of_blocks, of_slopes) = row.split_at_mut(blocks.len());
        of_blocks.copy_from_slice(blocks);
        // The product is divided by the number of blocks.
        for (slot, value) in of_slopes.iter_mut().zip(last.into_iter().flatten()) {
            *slot = value * (BLOCKS as f32).sqrt();
        }
    });
    let centre = factors.centre(|node| lists.of(node).len() as f64);
    (factors, centre)
}

impl Terms {
    /// Taking the `centre` off the other side's factors lowers a node's predictions by a constant, which is added to
    /// its bias. The biases are then centred too, and their mean is returned.
    fn new(means: &Matrix, factors: Matrix, centre: &[f32], lists: &Lists) -> (Self, f32) {
        let mut biases = Matrix::from_rows(means.rows, 1, |node, bias| {
            bias[0] = means.row(node)[0] + dot(factors.row(node), centre) / BLOCKS as f32;
        });
        let mean = biases.centre(|node| lists.of(node).len() as f64)[0];
        (Self { biases: biases.values, factors: factors.values }, mean)
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Baseline {
    pub mean: f32,
    pub users: Terms,
    pub items: Terms,
}

impl Baseline {
    /// Predicts the mean for everyone.
    pub fn flat(history: &History) -> Self {
        let terms = |lists: &Lists| Terms { biases: vec![0.0; lists.nodes()], factors: Vec::new() };
        Self { mean: history.mean, users: terms(&history.by_user), items: terms(&history.by_item) }
    }

    /// Each side has slopes on the first `slopes` traits of the other. See [`schedule`] for `length`.
    pub fn fit(
        history: &History,
        friends: &Lists,
        settings: &Settings,
        slopes: usize,
        length: usize,
        rng: &mut Generator,
    ) -> Self {
        let friends = settings.uses(Aggregation::Social).then_some(friends);
        let [user_traits, item_traits] = traits(history, friends, settings.traits, rng.next_u64());
        let [users, items] = arrange(history);
        let mut users = Side::new(users, [settings.rank, slopes], &user_traits, rng);
        let mut items = Side::new(items, [settings.rank, slopes], &item_traits, rng);
        users.start_errors(&items, history.mean);
        let mut noise = 1.0;
        for phase in schedule(settings.rank, length) {
            items.sweep(&users, noise, phase, rng);
            users.sweep(&items, noise, phase, rng);
            if phase != Phase::Settle {
                noise = users.sample_noise(noise, rng);
            }
        }
        Self::centred(history, [users, items].map(|side| side.means()), [&user_traits, &item_traits], slopes)
    }

    /// The baseline for these posterior means, with biases and factors that average 0 over the ratings.
    ///
    /// A chain can trade offsets between the terms freely. The network takes the terms as inputs, so
    /// they must mean the same in every fold.
    fn centred(history: &History, [users, items]: [Matrix; 2], traits: [&Matrix; 2], slopes: usize) -> Self {
        let History { by_user, by_item, .. } = history;
        let (user_factors, user_centre) =
            centred_factors(&users, traits[0], slopes, Order::SlopesFirst, by_user);
        let (item_factors, item_centre) =
            centred_factors(&items, traits[1], slopes, Order::TraitsFirst, by_item);
        let (users, user_mean) = Terms::new(&users, user_factors, &item_centre, by_user);
        let (items, item_mean) = Terms::new(&items, item_factors, &user_centre, by_item);
        let mean = history.mean + dot(&user_centre, &item_centre) / BLOCKS as f32 + user_mean + item_mean;
        Self { mean, users, items }
    }

    pub fn is_finite(&self) -> bool {
        let sides = [&self.users, &self.items];
        // Each bias has taken in a product with its node's factors.
        self.mean.is_finite() && sides.iter().flat_map(|terms| &terms.biases).all(|bias| bias.is_finite())
    }

    pub fn biased(&self, user: u32, item: u32) -> f32 {
        self.mean + self.users.biases[user as usize] + self.items.biases[item as usize]
    }

    /// The number of values in each node's factors.
    pub fn width(&self) -> usize {
        self.users.factors.len() / self.users.biases.len()
    }

    pub fn product(&self, user: u32, item: u32) -> f32 {
        let width = self.width();
        let (of_user, of_item) =
            (&self.users.factors[user as usize * width..], &self.items.factors[item as usize * width..]);
        dot(&of_user[..width], &of_item[..width]) / BLOCKS as f32
    }
}
