//! A fractional seed set, learned online. It decides only how tight the bound is, never whether it holds.

use crate::User;
use crate::problem::Limits;

/// The inverse of the learning rate. On MovieLens, 1 to 8 gave bounds within 1% of each other.
const INERTIA: f64 = 4.0;
/// The fraction with which the seeds of the start begin.
const HOME: f64 = 1.0;

/// Dual averaging with a step size for each user (AdaGrad; Duchi, Hazan and Singer, JMLR 2011).
pub(super) struct Learner {
    /// Each user's fraction of a seed is this, clamped to [0, 1]. Below 0 it says how near they are.
    pub levels: Vec<f32>,
    /// The users that the learner may move.
    free: Vec<Free>,
    capacity: f64,
    /// The price of capacity, summed over the steps so far.
    price: f64,
    steps: f64,
}

struct Free {
    user: usize,
    size: f64,
    /// The level at which they start, and to which they are drawn back.
    home: f64,
    /// Their fraction, summed over the steps with a weight that grows.
    fractions: f32,
    slope: f64,
    squares: f64,
    rate: f64,
}

impl Learner {
    /// Starts at the seed set `start`.
    pub fn new(limits: &Limits, start: &[User]) -> Self {
        let mut levels: Vec<f32> =
            limits.excluded.iter().map(|&excluded| if excluded { f32::MIN } else { 0.0 }).collect();
        // An included user is always in the set, so they win every comparison.
        limits.included.iter().for_each(|&user| levels[user as usize] = f32::MAX);
        let (places, money) = limits.room();
        let (capacity, money) = (places as f64, money as f64 + 0.5);
        // The number of seeds and the budget merge into one constraint; the first counts only if it can bind.
        let mut costs = limits.costs.clone();
        costs.sort_unstable();
        let count_binds =
            costs.iter().take(capacity as usize + 1).map(|&cost| cost as f64).sum::<f64>() < money;
        let mix = if costs.is_empty() {
            0.0
        } else if count_binds {
            0.5
        } else {
            0.999
        };
        let (mut free, mut home) = (Vec::new(), vec![0.0; levels.len()]);
        start.iter().for_each(|&user| home[user as usize] = HOME);
        for (user, level) in levels.iter_mut().enumerate().filter(|(_, level)| **level == 0.0) {
            let cost = limits.cost(user as User) as f64;
            if cost > money || capacity == 0.0 {
                *level = f32::MIN;
            } else {
                let size = 1.0 - mix + mix * capacity * cost / money;
                *level = home[user] as f32;
                free.push(Free {
                    user,
                    size,
                    home: home[user],
                    fractions: 0.0,
                    slope: 0.0,
                    squares: 0.0,
                    rate: 0.0,
                });
            }
        }
        Self { levels, free, capacity, price: 0.0, steps: 0.0 }
    }

    #[inline(always)]
    pub fn level(&self, user: User) -> f32 {
        self.levels[user as usize]
    }

    /// Whether any allowed seed set can hold the user.
    #[inline(always)]
    pub fn allows(&self, user: User) -> bool {
        self.level(user) > f32::MIN
    }

    /// Moves the fractions, given each user's slope summed over all steps so far.
    pub fn update(&mut self, slopes: &[i64]) {
        let last_price = self.price / self.steps.max(1.0);
        self.steps += 1.0;
        for free in &mut self.free {
            let slope = slopes[free.user] as f64;
            free.squares += (slope - free.slope - last_price * free.size).powi(2);
            free.slope = slope;
            free.rate = 1.0 / (INERTIA * free.squares.sqrt() + 1.0);
        }
        // Only users who are in at a little less than the old price can be in at the new one, as a rule.
        let floor = 0.9 * self.price;
        let near: Vec<&Free> = self.free.iter().filter(|free| free.level(floor) > 0.0).collect();
        let excess = |price: f64| {
            near.iter().map(|free| free.size * free.level(price).clamp(0.0, 1.0)).sum::<f64>() - self.capacity
        };
        let (mut low, mut high) = (
            floor,
            near.iter().map(|free| (free.slope + free.home / free.rate) / free.size).fold(floor, f64::max),
        );
        for _ in 0..24 {
            let middle = (low + high) / 2.0;
            *(if excess(middle) > 0.0 { &mut low } else { &mut high }) = middle;
        }
        self.price = high;
        for free in &mut self.free {
            self.levels[free.user] = free.level(self.price) as f32;
            free.fractions += self.steps as f32 * self.levels[free.user].clamp(0.0, 1.0);
        }
    }

    /// Each user's fraction, in a mean that favours the later steps.
    pub fn mean_fractions(&self) -> Vec<f32> {
        let mut fractions: Vec<f32> = self.levels.iter().map(|level| level.clamp(0.0, 1.0)).collect();
        let weights = (self.steps * (self.steps + 1.0) / 2.0) as f32;
        self.free.iter().for_each(|free| fractions[free.user] = free.fractions / weights);
        fractions
    }
}

impl Free {
    fn level(&self, price: f64) -> f64 {
        self.home + (self.slope - price * self.size) * self.rate
    }
}
