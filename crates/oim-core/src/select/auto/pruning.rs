//! Racing: users who are clearly behind are dropped, so later samples store only the close calls.
//!
//! A small sample flatters its seeds, so the bar that they set can prove too high. Each user's *ceiling*, the most
//! that they could gain, is therefore kept, and they are taken back if a later stage's weakest seed gains less.

use super::score::Score;
use super::solution::Solution;
use crate::User;
use crate::problem::{Limits, Objective};

/// Among so few users there is nothing to save, and the improver may want any of them.
pub(super) const HANDFUL: usize = 64;

/// A seed is set against the luckiest of many other users, so this part of the usual margin is enough.
const SETTLING_MARGIN: f64 = 0.67;
/// Where costs or groups make the comparison rough, only seeds are settled who gain this many times the mean of the
/// weakest tenth beyond their cost, and who take at most one part in so many of the money or the places.
const CLEAR_LEAD: f64 = 2.0;
const SMALL_PART: i64 = 16;

/// Where fans and critics nearly cancel, a seed's margin is wider than its gain for many stages, and nobody
/// would be dropped. So this part of the weakest seed's gain is taken for sure.
const SURE_PART: f64 = 0.5;
/// A stage compares a seed with another user at most this often, about a tenth of a second.
const MOST_COMPARISONS: usize = 100_000_000;

/// What a user must be able to gain, either in all or for their cost.
#[derive(Debug, Clone, Copy)]
pub(super) struct Bar {
    gain: f64,
    per_cost: f64,
}

impl Bar {
    pub fn is_cleared(self, gain: f64, cost: i64) -> bool {
        gain >= self.gain || gain / (cost as f64 + 0.5) >= self.per_cost
    }

    /// For each list, what its weakest seed gains less their `noise`; at most 0 if there is room left.
    pub fn of_weakest(limits: &Limits, solution: &Solution, noise: impl Fn(User) -> f64) -> Vec<Self> {
        let mut bars = vec![Self { gain: f64::INFINITY, per_cost: f64::INFINITY }; limits.ks().len()];
        let mut places = limits.ks().to_vec();
        solution.seeds.iter().for_each(|&seed| places[limits.list_of(seed)] -= 1);
        for (seed, gain) in solution.free(limits) {
            let (gain, cost) = (gain as f64 - noise(seed), limits.cost(seed) as f64 + 0.5);
            // Under a budget, a user competes with the seeds of every list.
            let list = limits.list_of(seed);
            for bar in &mut bars[if limits.has_budget() { 0..places.len() } else { list..list + 1 }] {
                bar.gain = bar.gain.min(gain);
                bar.per_cost = if limits.has_budget() { bar.per_cost.min(gain / cost) } else { bar.per_cost };
            }
        }
        let is_money_left = 2 * limits.cost_of(&solution.seeds) <= limits.budget;
        for (bar, places) in bars.iter_mut().zip(places) {
            if places > 0 && is_money_left || bar.gain.is_infinite() {
                bar.gain = bar.gain.min(0.0);
            }
        }
        bars
    }

    /// For each list, what a user must be able to gain to stay a candidate.
    pub fn to_stay(limits: &Limits, solution: &Solution, noise: impl Fn(User) -> f64) -> Vec<Self> {
        let mut bars = Self::of_weakest(limits, solution, &noise);
        if let [bar] = &mut bars[..]
            && !limits.has_budget()
            && solution.seeds.len() > limits.included.len()
        {
            // One noisy seed need not set the bar, if a steadier user could take its place.
            let mut is_closed = limits.excluded.clone();
            solution.seeds.iter().for_each(|&seed| is_closed[seed as usize] = true);
            let others = (0..).zip(&solution.final_gains).filter(|&(user, _)| !is_closed[user as usize]);
            let users = others.chain(solution.seeds.iter().copied().zip(&solution.gains));
            let mut floors: Vec<f64> = users
                .map(|(user, &gain)| gain as f64 - noise(user))
                .filter(|&floor| floor > bar.gain)
                .collect();
            if limits.k <= floors.len() {
                bar.gain = *floors.select_nth_unstable_by(limits.k - 1, |a, b| b.total_cmp(a)).1;
            }
        }
        for (bar, weakest) in bars.iter_mut().zip(Self::of_weakest(limits, solution, |_| 0.0)) {
            if weakest.gain > 0.0 {
                bar.gain = bar.gain.max(SURE_PART * weakest.gain);
                bar.per_cost = bar.per_cost.max(SURE_PART * weakest.per_cost);
            }
        }
        bars
    }
}

/// The seeds that no other user who is `alive` could replace, with their gains. `score` holds the seeds.
/// Under a budget, users are compared by what they gain beyond the worth of their cost to the weakest seed.
///
/// Later samples take them as given, and so need not follow a set beyond them. That saves most on the
/// largest sets, which hold most of the work. The idea is that of Guo et al., "Influence maximization
/// revisited: efficient reverse reachable set generation with bound tightened", SIGMOD 2020.
pub(super) fn settled(
    score: &mut Score,
    limits: &Limits,
    solution: &Solution,
    alive: &[bool],
) -> Vec<(User, i64)> {
    if score.candidates() <= HANDFUL {
        return Vec::new();
    }
    debug_assert!(score.seeds().len() == solution.seeds.len());
    let noise = score.noise;
    let noise = |mass| SETTLING_MARGIN * noise.of(mass);
    // Two gains differ only by the sets that hold one of the two users, and no other seed.
    let (open, mut outside) = (score.open_mass(), alive.to_vec());
    solution.seeds.iter().for_each(|&seed| outside[seed as usize] = false);
    let others: Vec<usize> =
        (0..open.len()).filter(|&user| outside[user] && !limits.excluded[user]).collect();
    let widest = others.iter().map(|&user| open[user]).max().unwrap_or(0);
    let free = solution.free(limits);
    let ratios = free.clone().map(|(seed, gain)| gain.max(0) as f64 / (limits.cost(seed) as f64 + 0.5));
    let price = if limits.has_budget() { ratios.fold(f64::MAX, f64::min) } else { 0.0 };
    let charge = |user: usize| (price * limits.cost(user as User) as f64).min(1e18) as i64;
    // If places run out too, money may be worth anything down to nothing.
    let is_full = limits.has_budget() && solution.seeds.len() == limits.k;
    let is_rough = limits.has_budget() || score.plain().is_none();
    let tail = &solution.gains[solution.gains.len() - solution.gains.len().div_ceil(10)..];
    let least =
        if is_rough { CLEAR_LEAD * tail.iter().sum::<i64>().max(0) as f64 / tail.len() as f64 } else { 0.0 };
    let spent = limits.cost_of(&solution.seeds);
    let best = others.iter().map(|&user| score.gains()[user] - charge(user)).fold(0, i64::max);
    // A target may prove to need fewer seeds, so its last ones stay open.
    let most = if solution.meets_target { 3 * solution.seeds.len() / 4 } else { solution.seeds.len() };
    let most = most
        .saturating_sub(limits.included.len())
        .min(MOST_COMPARISONS / (others.len() + 8 * score.summands() + 1));
    let sure = |&(seed, first_gain): &(User, i64)| {
        let (mass, own_charge) = (open[seed as usize], charge(seed as usize));
        let is_small = SMALL_PART * limits.cost(seed) <= spent && SMALL_PART <= solution.seeds.len() as i64;
        if (first_gain - own_charge - best) as f64 <= noise(mass) + least || is_rough && !is_small {
            return false;
        }
        score.remove(seed);
        let (gains, far) = (score.gains(), noise(mass + widest) as i64);
        let gain = gains[seed as usize] - solution.margin(seed as usize) as i64;
        let behind = |&user: &usize| {
            let saved = charge(user) - own_charge;
            let lead = gain - gains[user] - solution.margin(user) as i64
                + if is_full { saved.min(0) } else { saved };
            lead > far || lead as f64 > noise(mass + open[user])
        };
        let sure = (gain - own_charge) as f64 > noise(mass) + least && others.iter().all(behind);
        score.add(seed);
        sure
    };
    free.take(most).filter(sure).collect()
}
