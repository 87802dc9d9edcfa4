//! Sharing the places out between teams and single users: a multiple-choice knapsack.

use super::grow::Team;
use crate::User;
use crate::problem::{Limits, Rank, SeedSet};
use crate::select::auto::score::Score;

/// A budget is cut into this many cells.
const CELLS: usize = 2000;
/// The knapsack's table has at most about this many steps; the teams that do not fit are the weakest.
const MAX_STEPS: usize = 50_000_000;
/// Teams that overlap are worth less together than apart, so a packing is measured and done again.
const MAX_REPAIRS: usize = 8;
/// A team that gains less than this part of what it did alone overlaps with another. By judgement.
const KEPT_VALUE: f64 = 0.98;
/// The best few teams also start on their own, since greedy fills the rest better than a table can.
const LONE_TEAMS: usize = 2;

/// The limit that a packing keeps to.
#[derive(Clone, Copy)]
enum Room {
    Places,
    Budget,
}

/// Lists of members to start greedy from, the most promising first.
///
/// `score` has no seeds before or after.
pub(super) fn packings(score: &mut Score, limits: &Limits, mut teams: Vec<Team>) -> Vec<Vec<User>> {
    debug_assert!(score.seeds().is_empty());
    if teams.is_empty() {
        return Vec::new();
    }
    let density = |team: &Team| {
        team.gains.iter().sum::<i64>() as f64
            / team.members.iter().map(|&user| limits.footprint(user)).sum::<f64>()
    };
    teams.sort_by(|a, b| density(b).total_cmp(&density(a)));
    let rooms = if limits.has_budget() { &[Room::Budget, Room::Places][..] } else { &[Room::Places] };
    let singles = singles(score, limits, &teams);
    let mut packings: Vec<_> =
        rooms.iter().map(|&room| pack(score, limits, teams.clone(), &singles, room)).collect();
    packings.extend(teams.into_iter().take(LONE_TEAMS).map(|team| team.members));
    packings.retain(|members| !members.is_empty());
    packings.dedup();
    packings
}

/// What greedy does without the teams' members.
fn singles(score: &mut Score, limits: &Limits, teams: &[Team]) -> Team {
    let mut set = SeedSet::new(limits, score);
    teams.iter().flat_map(|team| &team.members).for_each(|&user| set.closed[user as usize] = true);
    set.fill(score, Rank::GainPerCost);
    score.clear();
    let free = limits.included.len()..set.best_prefix();
    Team { members: set.seeds[free.clone()].to_vec(), gains: set.gains[free].to_vec() }
}

fn pack(score: &mut Score, limits: &Limits, mut teams: Vec<Team>, singles: &Team, room: Room) -> Vec<User> {
    let mut members = Vec::new();
    for _ in 0..MAX_REPAIRS {
        let (counts, mut repaired) = (knapsack(limits, &teams, singles, room), false);
        let mut set = SeedSet::new(limits, score);
        for (team, count) in teams.iter_mut().zip(counts).filter(|(_, count)| *count > 0) {
            let (first, claimed) = (set.seeds.len(), team.gains[..count].iter().sum::<i64>());
            set.add_fitting(team.members[..count].iter().copied(), score);
            let gained = &set.gains[first..];
            if (gained.iter().sum::<i64>() as f64) < KEPT_VALUE * claimed as f64 {
                *team = Team { members: set.seeds[first..].to_vec(), gains: gained.to_vec() };
                repaired = true;
            }
        }
        score.clear();
        members = set.seeds.split_off(limits.included.len());
        if !repaired {
            break;
        }
    }
    members
}

/// How many of each team's first members to take, if the values of teams and singles add up.
fn knapsack(limits: &Limits, teams: &[Team], singles: &Team, room: Room) -> Vec<usize> {
    let (places, money) = limits.room();
    let cells = match room {
        Room::Places => places,
        Room::Budget => CELLS,
    };
    // The cells that each prefix of a team takes, and its value. Rounding down lets an exact fit in.
    let prefixes = |team: &Team| -> Vec<(usize, i64)> {
        let (mut cost, mut value) = (0, 0);
        let prefix = |(index, (&user, gain)): (usize, (&User, &i64))| {
            (cost, value) = (cost + limits.cost(user), value + gain);
            match room {
                Room::Places => (index + 1, value),
                Room::Budget => ((cost as f64 / money.max(1) as f64 * CELLS as f64) as usize, value),
            }
        };
        std::iter::once((0, 0)).chain(team.members.iter().zip(&team.gains).enumerate().map(prefix)).collect()
    };
    let mut best = vec![0; cells + 1];
    prefixes(singles)
        .into_iter()
        .filter(|&(size, _)| size <= cells)
        .for_each(|(size, value)| best[size] = value);
    (1..=cells).for_each(|cell| best[cell] = best[cell].max(best[cell - 1]));
    let (mut choices, mut steps) = (Vec::new(), 0);
    for options in teams.iter().map(prefixes) {
        let (before, mut counts) = (best.clone(), vec![0u32; cells + 1]);
        for (count, &(size, value)) in (0..).zip(&options).filter(|(_, option)| option.1 > 0) {
            for cell in size..=cells {
                if before[cell - size] + value > best[cell] {
                    (best[cell], counts[cell]) = (before[cell - size] + value, count);
                }
            }
        }
        steps += options.len() * cells;
        choices.push((options, counts));
        if steps > MAX_STEPS {
            break;
        }
    }
    let (mut taken, mut left) = (vec![0; teams.len()], cells);
    for (taken, (options, counts)) in taken.iter_mut().zip(&choices).rev() {
        *taken = counts[left] as usize;
        left -= options[*taken].0;
    }
    taken
}
