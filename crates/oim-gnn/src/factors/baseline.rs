//! The regularised biases and inner product over which the network learns a residual.
//!
//! They are the posterior mean of a hierarchical Gaussian model, found by Gibbs sampling, so every
//! penalty is learned from the data and none needs tuning (Salakhutdinov and Mnih, ICML 2008; one
//! coordinate at a time as in Rendle, TIST 2012). Each user has their own level of noise.

use rand_xoshiro::Xoshiro256PlusPlus as Generator;
use serde::{Deserialize, Serialize};

use super::gibbs::{BLOCKS, Phase, Side};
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

impl Terms {
    fn new(means: &Matrix, traits: &Matrix, slopes: usize, order: Order) -> Self {
        let (mut biases, mut factors) = (Vec::new(), Vec::new());
        for node in 0..means.rows {
            let (blocks, own_slopes) = means.row(node)[1..].split_at(means.width - 1 - slopes);
            let last = match order {
                Order::SlopesFirst => [own_slopes, &traits.row(node)[..slopes]],
                Order::TraitsFirst => [&traits.row(node)[..slopes], own_slopes],
            };
            biases.push(means.row(node)[0]);
            factors.extend(blocks);
            // The product is divided by the number of blocks.
            factors.extend(last.into_iter().flatten().map(|value| value * (BLOCKS as f32).sqrt()));
        }
        Self { biases, factors }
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
        let [user_traits, item_traits] = traits(history, friends, settings.traits, rng);
        let (History { by_user, by_item, mean, .. }, sizes) = (history, [settings.rank, slopes]);
        // The errors are kept in order of user.
        let ratings = || {
            (0..by_user.nodes()).flat_map(|user| {
                by_user.of(user).iter().map(move |&(item, rating)| (user, item as usize, rating))
            })
        };
        let (mut next, own) = (
            Vec::from_iter((0..by_item.nodes()).map(|item| by_item.start(item))),
            Vec::from_iter(0..ratings().count() as u32),
        );
        let mut places = own.clone();
        for (place, (_, item, _)) in (0..).zip(ratings()) {
            places[next[item]] = place;
            next[item] += 1;
        }
        let mut users = Side::new(by_user, &own, by_item.nodes(), sizes, &user_traits, rng);
        let mut items = Side::new(by_item, &places, by_user.nodes(), sizes, &item_traits, rng);
        let error = |(user, item, rating)| rating - mean - dot(users.factors(user), items.factors(item));
        let errors = &mut ratings().map(error).chain([0.0]).collect::<Vec<f32>>();
        let mut noise = 1.0;
        for phase in schedule(settings.rank, length) {
            items.sweep(&users, errors, noise, phase, rng);
            users.sweep(&items, errors, noise, phase, rng);
            if phase != Phase::Settle {
                noise = users.sample_noise(noise, rng);
            }
        }
        let users = Terms::new(&users.means(), &user_traits, slopes, Order::SlopesFirst);
        let items = Terms::new(&items.means(), &item_traits, slopes, Order::TraitsFirst);
        Self { mean: history.mean, users, items }.centred(history)
    }

    /// The same predictions, with biases and factors that average 0 over the ratings.
    ///
    /// A chain can trade offsets between the terms freely. The network takes the terms as inputs, so
    /// they must mean the same in every fold.
    fn centred(mut self, history: &History) -> Self {
        let (user_centre, item_centre) = (
            centre(&mut self.users.factors, &history.by_user),
            centre(&mut self.items.factors, &history.by_item),
        );
        self.mean += dot(&user_centre, &item_centre) / BLOCKS as f32;
        for (terms, other, lists) in [
            (&mut self.users, item_centre, &history.by_user),
            (&mut self.items, user_centre, &history.by_item),
        ] {
            for (bias, factors) in terms.biases.iter_mut().zip(terms.factors.chunks(other.len().max(1))) {
                *bias += dot(factors, &other) / BLOCKS as f32;
            }
            self.mean += centre(&mut terms.biases, lists)[0];
        }
        self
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

/// Subtracts from each node's row the mean of all rows, weighted by ratings, and returns that mean.
fn centre(rows: &mut [f32], lists: &Lists) -> Vec<f32> {
    let width = rows.len() / lists.nodes();
    let (mut sums, mut ratings) = (vec![0.0; width], 0.0f64);
    for (node, row) in rows.chunks(width.max(1)).enumerate() {
        let count = lists.of(node).len() as f64;
        sums.iter_mut().zip(row).for_each(|(sum, &value)| *sum += count * f64::from(value));
        ratings += count;
    }
    let mean: Vec<f32> = sums.iter().map(|sum| (sum / ratings.max(1.0)) as f32).collect();
    rows.iter_mut().zip(mean.iter().cycle()).for_each(|(value, mean)| *value -= mean);
    mean
}
