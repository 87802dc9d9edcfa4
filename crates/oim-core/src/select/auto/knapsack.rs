//! The best set under both k and a budget, if the users' worths simply add up.
//!
//! Greedy leaves money over, and with few seeds that matters. This is Nemhauser and Ullmann's programme
//! (1969): for each number of seeds it keeps the sets that no cheaper one beats.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::User;
use crate::problem::Limits;

/// With more seeds than this, what greedy leaves over is below 1%.
pub(super) const MAX_SEEDS: usize = 100;
/// The programme takes at most about this many steps, a few hundredths of a second.
const MAX_STEPS: usize = 4_000_000;

#[derive(Clone, Copy)]
struct Set {
    cost: i64,
    worth: i64,
    /// Its last member's place in the trail, from 1.
    last: usize,
}

/// The users to add to the included ones. Of sets that differ by a thousandth in worth, only one is followed.
pub(super) fn best_set(limits: &Limits, worths: &[i64]) -> Vec<User> {
    let (places, money) = limits.room();
    let places =
        if limits.exact { limits.cheapest.len().saturating_sub(limits.included.len()) } else { places }
            .min(2 * MAX_SEEDS);
    let users = undominated(limits, worths, places);
    let (mut fronts, mut steps) = (vec![vec![Set { cost: 0, worth: 0, last: 0 }]], 0);
    let mut trail: Vec<(User, usize)> = Vec::new();
    for user in users {
        for count in (0..fronts.len().min(places)).rev() {
            let (cost, worth) = (limits.cost(user), worths[user as usize]);
            let grown = fronts[count].iter().take_while(|set| set.cost + cost <= money);
            let mut all: Vec<(Set, bool)> = grown
                .map(|set| (Set { cost: set.cost + cost, worth: set.worth + worth, ..*set }, true))
                .collect();
            all.extend(fronts.get(count + 1).into_iter().flatten().map(|&set| (set, false)));
            all.sort_by_key(|(set, _)| (set.cost, -set.worth));
            steps += all.len();
            let mut front: Vec<Set> = Vec::new();
            for (mut set, is_new) in all {
                if front.last().is_none_or(|cheaper| set.worth > cheaper.worth + cheaper.worth.abs() / 1000) {
                    if is_new {
                        trail.push((user, set.last));
                        set.last = trail.len();
                    }
                    front.push(set);
                }
            }
            match fronts.get_mut(count + 1) {
                Some(old) => *old = front,
                None => fronts.extend((!front.is_empty()).then_some(front)),
            }
        }
        if steps > MAX_STEPS {
            break;
        }
    }
    let allowed = fronts.iter().skip(if limits.exact { fronts.len() - 1 } else { 0 });
    let last = allowed.filter_map(|front| front.last()).max_by_key(|set| set.worth).map_or(0, |set| set.last);
    let places = std::iter::successors(last.checked_sub(1), |&place| trail[place].1.checked_sub(1));
    places.map(|place| trail[place].0).collect()
}

/// The users whom fewer than `places` others beat in both cost and worth, the best for their footprint first.
fn undominated(limits: &Limits, worths: &[i64], places: usize) -> Vec<User> {
    let mut closed = limits.excluded.clone();
    limits.included.iter().for_each(|&user| closed[user as usize] = true);
    let mut users: Vec<User> = (0..worths.len() as User)
        .filter(|&user| !closed[user as usize] && (limits.exact || worths[user as usize] > 0))
        .collect();
    users.sort_by_key(|&user| (limits.cost(user), -worths[user as usize]));
    let mut best = BinaryHeap::new();
    users.retain(|&user| {
        best.push(Reverse((worths[user as usize], Reverse(limits.price(user)))));
        best.len() <= places || best.pop().is_some_and(|Reverse((_, Reverse((_, worst))))| worst != user)
    });
    let density = |user: User| worths[user as usize] as f64 / limits.footprint(user);
    users.sort_by(|&a, &b| density(b).total_cmp(&density(a)));
    users
}
