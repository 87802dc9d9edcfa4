//! Racing: users who are clearly behind are dropped, so later samples store only the close calls.

use super::search::Solution;
use crate::User;
use crate::problem::{Limits, Objective};
use crate::sample::Coverage;

/// Among so few users there is nothing to save, and restarts may want any of them.
pub(super) const HANDFUL: usize = 64;

/// A seed is set against the luckiest of many outsiders, so this part of the usual margin is enough.
const SETTLING_MARGIN: f64 = 0.67;

/// Where fans and critics nearly cancel, a seed's margin is wider than its gain for many stages, and nobody
/// would be dropped. So this part of the weakest seed's gain is taken for sure.
const SURE_PART: f64 = 0.5;
/// A stage compares a seed with an outsider at most this often, about a tenth of a second.
const MOST_COMPARISONS: usize = 100_000_000;

/// For each candidate, whether they may yet beat the weakest seed, given the most that each could gain
/// and the noise in that.
pub(super) fn survivors(
    hopes: &[i64],
    limits: &Limits,
    solution: &Solution,
    noise: impl Fn(User) -> f64,
) -> Vec<bool> {
    let noise = |user: User| noise(user) + solution.margin(user as usize);
    let per_cost = |user: User, gain: f64| gain / (limits.cost(user) as f64 + 0.5);
    let (mut weakest, mut weakest_per_cost) = (f64::INFINITY, f64::INFINITY);
    for (&seed, &gain) in solution.seeds.iter().zip(&solution.gains).skip(limits.included.len()) {
        weakest = weakest.min(gain as f64 - noise(seed));
        weakest_per_cost = weakest_per_cost.min(per_cost(seed, gain as f64 - noise(seed)));
    }
    if solution.seeds.len() < limits.k && !limits.has_budget()
        || solution.seeds.len() == limits.included.len()
    {
        weakest = weakest.min(0.0);
    }
    if !limits.has_budget() && solution.seeds.len() > limits.included.len() {
        // One noisy seed need not set the bar, if a steadier user could take its place.
        let mut is_seed = vec![false; hopes.len()];
        solution.seeds.iter().for_each(|&seed| is_seed[seed as usize] = true);
        let outsiders = (0..).zip(&solution.final_gains).filter(|&(user, _)| !is_seed[user as usize]);
        let users = outsiders.chain(solution.seeds.iter().copied().zip(&solution.gains));
        let mut floors: Vec<f64> =
            users.map(|(user, &gain)| gain as f64 - noise(user)).filter(|&floor| floor > weakest).collect();
        if limits.k <= floors.len() {
            weakest = *floors.select_nth_unstable_by(limits.k - 1, |a, b| b.total_cmp(a)).1;
        }
    }
    if !limits.has_budget() && solution.seeds.len() == limits.k {
        let least = solution.gains[limits.included.len()..].iter().min();
        weakest = weakest.max(
            least.map_or(f64::MIN, |&least| if least > 0 { SURE_PART * least as f64 } else { f64::MIN }),
        );
    }
    let mut alive = vec![false; hopes.len()];
    for (user, alive) in (0..).zip(&mut alive) {
        let hope = hopes[user as usize].max(solution.final_gains[user as usize]) as f64 + noise(user);
        *alive = hopes.len() <= HANDFUL
            || hope >= weakest
            || limits.has_budget() && per_cost(user, hope) >= weakest_per_cost;
    }
    solution.seeds.iter().for_each(|&seed| alive[seed as usize] = true);
    alive
}

/// The seeds that no outsider who is `alive` could replace, with their gains. `coverage` holds the seeds,
/// and nobody has a cost.
///
/// Later samples take them as given, and so need not follow a set beyond them. That saves most on the
/// largest sets, which hold most of the work. The idea is that of Guo et al., "Influence maximization
/// revisited: efficient reverse reachable set generation with bound tightened", SIGMOD 2020.
pub(super) fn settled(
    coverage: &mut Coverage,
    limits: &Limits,
    solution: &Solution,
    alive: &[bool],
) -> Vec<(User, i64)> {
    if coverage.mass.len() <= HANDFUL {
        return Vec::new();
    }
    debug_assert!(!limits.has_budget() && coverage.seeds().len() == solution.seeds.len());
    let noise = coverage.noise;
    let noise = |mass| SETTLING_MARGIN * noise.of(mass);
    // Two gains differ only by the sets that hold one of the two users, and no other seed.
    let (open, mut outside) = (coverage.open_mass(), alive.to_vec());
    solution.seeds.iter().for_each(|&seed| outside[seed as usize] = false);
    let outsiders: Vec<usize> = (0..open.len()).filter(|&user| outside[user]).collect();
    let widest = outsiders.iter().map(|&user| open[user]).max().unwrap_or(0);
    let best = outsiders.iter().map(|&user| coverage.gains()[user]).fold(0, i64::max);
    let sure = |&(seed, first_gain): &(User, i64)| {
        let mass = open[seed as usize];
        if (first_gain - best) as f64 <= noise(mass) {
            return false;
        }
        coverage.remove(seed);
        let (gains, far) = (coverage.gains(), noise(mass + widest) as i64);
        let gain = gains[seed as usize] - solution.margin(seed as usize) as i64;
        let behind = |&user: &usize| {
            let lead = gain - gains[user] - solution.margin(user) as i64;
            lead > far || lead as f64 > noise(mass + open[user])
        };
        let sure = gain as f64 > noise(mass) && outsiders.iter().all(behind);
        coverage.add(seed);
        sure
    };
    let seeds = solution.seeds.iter().copied().zip(solution.gains.iter().copied());
    seeds.skip(limits.included.len()).take(MOST_COMPARISONS / (outsiders.len() + 1)).filter(sure).collect()
}
