//! Racing: users who are clearly behind are dropped, so later samples store only the close calls.

use super::coverage::Coverage;
use super::noise::Noise;
use super::search::Solution;
use crate::User;
use crate::problem::campaign::Limits;
use crate::select::greedy::Objective;

/// Among so few users there is nothing to save, and restarts may want any of them.
pub(super) const HANDFUL: usize = 64;
/// The sampler looks at each settled seed after every wave, so there must not be many.
pub(super) const MAX_SETTLED: usize = 32;

/// For each contender, whether they may yet beat the weakest seed.
pub(super) fn survivors(
    coverage: &Coverage,
    limits: &Limits,
    solution: &Solution,
    noise: Noise,
) -> Vec<bool> {
    let noise = |user: User| noise.of(coverage.mass[user as usize]);
    let per_cost = |user: User, gain: f64| gain / (limits.cost(user) as f64 + 0.5);
    let (mut weakest, mut weakest_per_cost) = (f64::INFINITY, f64::INFINITY);
    for (&seed, &gain) in solution.seeds.iter().zip(&solution.gains).skip(limits.included.len()) {
        weakest = weakest.min(gain as f64 - noise(seed));
        weakest_per_cost = weakest_per_cost.min(per_cost(seed, gain as f64 - noise(seed)));
    }
    if solution.seeds.len() < limits.k && limits.costs.is_empty()
        || solution.seeds.len() == limits.included.len()
    {
        weakest = weakest.min(0.0);
    }
    if limits.costs.is_empty() && solution.seeds.len() > limits.included.len() {
        // One noisy seed need not set the bar, if a steadier user could take its place.
        let mut floors: Vec<f64> =
            (0..).zip(&solution.final_gains).map(|(user, &gain)| gain as f64 - noise(user)).collect();
        solution
            .seeds
            .iter()
            .zip(&solution.gains)
            .for_each(|(&seed, &gain)| floors[seed as usize] = gain as f64 - noise(seed));
        if limits.k <= floors.len() {
            weakest = weakest.max(*floors.select_nth_unstable_by(limits.k - 1, |a, b| b.total_cmp(a)).1);
        }
    }
    let mut alive = vec![false; coverage.mass.len()];
    for (user, alive) in (0..).zip(&mut alive) {
        let hope =
            coverage.gains()[user as usize].max(solution.final_gains[user as usize]) as f64 + noise(user);
        *alive = coverage.mass.len() <= HANDFUL
            || hope >= weakest
            || !limits.costs.is_empty() && per_cost(user, hope) >= weakest_per_cost;
    }
    solution.seeds.iter().for_each(|&seed| alive[seed as usize] = true);
    alive
}

/// The next few seeds that no outsider could replace, as positions in the current list.
///
/// Later samples take them as given, and so need not follow a set beyond them. That saves most on the
/// largest sets, which hold most of the work. The idea is that of Guo et al., "Influence maximization
/// revisited: efficient reverse reachable set generation with bound tightened", SIGMOD 2020.
pub(super) fn settled(
    coverage: &mut Coverage,
    limits: &Limits,
    solution: &Solution,
    noise: Noise,
) -> Vec<User> {
    let candidates = solution.seeds.iter().take(MAX_SETTLED).skip(limits.included.len());
    if !limits.costs.is_empty() || coverage.mass.len() <= HANDFUL || candidates.len() == 0 {
        return Vec::new();
    }
    coverage.add_all(&solution.seeds);
    let open = coverage.open_mass();
    // Two gains differ only by the sets that hold one of the two users, and no other seed.
    let noise = |a: i64, b: i64| noise.of(a + b);
    let (mut outsider, widest) = (vec![true; open.len()], open.iter().copied().max().unwrap_or(0));
    solution.seeds.iter().for_each(|&seed| outsider[seed as usize] = false);
    let mut sure = |&seed: &User| {
        coverage.remove(seed);
        let (gain, mass) = (coverage.gains()[seed as usize], open[seed as usize]);
        let far = noise(mass, widest) as i64;
        let behind = |(user, &other): (usize, &i64)| {
            gain - other > far || !outsider[user] || (gain - other) as f64 > noise(mass, open[user])
        };
        let sure = gain as f64 > noise(mass, 0) && coverage.gains().iter().enumerate().all(behind);
        coverage.add(seed);
        sure
    };
    let settled = candidates.copied().take_while(|seed| sure(seed)).collect();
    coverage.clear();
    settled
}
