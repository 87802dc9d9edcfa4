//! Teams: seeds who share their critics, so that each loses alone and together they win.
//!
//! Greedy never takes a team's first member. So teams are looked for on their own, and greedy is
//! then started from the best of them. `recruits` finds who could be in one, `grow` gathers a team around
//! a leader, and `pack` shares the places out between teams and single users.

mod grow;
mod pack;
mod recruits;

use self::grow::Team;
use self::recruits::{Price, Recruit};
use super::solution::Solution;
use crate::User;
use crate::problem::{Limits, Objective};
use crate::select::auto::score::Score;

/// One search for leaders may read this many entries, and as many again as the sample has.
const WORK: i64 = 1_500_000;
/// Each user who could lead adds this much, so that many decoys do not use it all up.
const WORK_PER_LEADER: i64 = 2_000;
/// No more leaders than this add to the work.
const MAX_LEADERS: i64 = 20_000;
/// Work that finds a team is not counted, until the teams would fill the places this many times.
const FREE_TEAMS: f64 = 3.0;
/// A team can pay off only once another has met some of its critics; this is the longest such chain.
const MAX_DEPTH: usize = 3;
/// Recruits who are in no team yet may add this many entries to the next sample.
const RESERVE_ENTRIES: f64 = 1e6;

/// What a search for teams found, as positions among the candidates.
#[derive(Default)]
pub(super) struct Scouting {
    /// First seeds from which greedy may do better than from none.
    pub starts: Vec<Vec<User>>,
    /// The members and substitutes of each team that a larger sample may show to be worth its places, and
    /// the other recruits with the most potential, as far as they are cheap to keep.
    pub wanted: Vec<User>,
    /// Whether any of those teams owes more to sharing than noise could explain.
    pub has_real_team: bool,
}

/// Looks for teams that are worth more than the seeds of `plain` that they would displace.
///
/// `score` has no seeds before or after.
pub(super) fn scout(score: &mut Score, limits: &Limits, plain: &Solution) -> Scouting {
    debug_assert!(score.seeds().is_empty());
    let (price, mut found) = (Price::new(limits, plain), Scouting::default());
    let mut base = limits.clone();
    for depth in 0..MAX_DEPTH {
        if score.is_late() {
            break;
        }
        score.add_all(&base.included);
        let recruits = recruits::find(score, &base, &price);
        if depth == 0 {
            found.wanted = reserve(&recruits, score);
        }
        let teams = gather(score, &base, &recruits, &price, &mut found);
        score.clear();
        let packings = pack::packings(score, &base, teams);
        let Some(first) = packings.first().cloned() else { break };
        let chosen = &base.included[limits.included.len()..];
        found.starts.extend(packings.iter().map(|members| [chosen, members].concat()));
        if !found.has_real_team {
            break;
        }
        base.included.extend(first);
    }
    found
}

/// Tries the recruits as leaders in turn, and returns the teams that are worth their places.
fn gather(
    score: &mut Score,
    base: &Limits,
    recruits: &[Recruit],
    price: &Price,
    found: &mut Scouting,
) -> Vec<Team> {
    let leads = |recruit: &&Recruit| recruit.potential as f64 > price.of(recruit.user);
    let leaders = recruits.iter().filter(leads).count() as i64;
    let (mut spent, mut room) = (score.work(), FREE_TEAMS);
    let mut allowed = spent + WORK + score.size() + WORK_PER_LEADER * leaders.min(MAX_LEADERS);
    let mut grower = grow::Grower::new(base, recruits, price, score.candidates());
    let mut teams = Vec::new();
    for leader in recruits.iter().filter(leads) {
        if grower.has_tried(leader.user) {
            continue;
        }
        let team = grower.around(leader.user, score);
        let before = std::mem::replace(&mut spent, score.work() + grower.work);
        if let Some(team) = team {
            allowed +=
                if room > 0.0 && (found.has_real_team || grower.has_real_team) { spent - before } else { 0 };
            room -= team.members.iter().map(|&user| base.footprint(user)).sum::<f64>();
            teams.push(team);
        }
        if spent > allowed || score.is_late() {
            break;
        }
    }
    found.wanted.append(&mut grower.in_play);
    found.has_real_team |= grower.has_real_team;
    teams
}

fn reserve(recruits: &[Recruit], score: &Score) -> Vec<User> {
    let mut room = RESERVE_ENTRIES;
    let fits = |user: &User| {
        room -= score.mass()[*user as usize] as f64 / score.noise.unit;
        room > 0.0
    };
    recruits.iter().map(|recruit| recruit.user).take_while(fits).collect()
}
