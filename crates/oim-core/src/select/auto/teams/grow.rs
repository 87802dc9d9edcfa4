//! Gathering a team around a leader: from the users whose gains rise as its members join.

use super::recruits::{Price, Recruit};
use crate::User;
use crate::problem::{Limits, Modular, Objective, SeedSet};
use crate::select::auto::score::Score;

/// Looking over this many recruits costs as much as reading one entry.
const SCANNED_PER_STEP: usize = 4;
/// One team stops growing when its members have looked over this many recruits, a tenth of a second.
const MOST_SCANNED: usize = 50_000_000;
/// A group is a team if it gains this part of its value over its members one by one.
const LEAST_SYNERGY: f64 = 0.05;

/// Members in the order in which they should join, each with what they add.
#[derive(Debug, Clone)]
pub(super) struct Team {
    pub members: Vec<User>,
    pub gains: Vec<i64>,
}

/// How a growing team ranks its recruits.
#[derive(Clone, Copy)]
enum Ranking {
    /// The highest gain now, which is right when the critics are shared in full.
    Gain,
    /// The highest gain in the end, if it goes on rising as it has.
    ProjectedGain,
}

pub(super) struct Grower<'a> {
    /// Holds the included users, as the score does.
    set: SeedSet<'a>,
    recruits: &'a [Recruit],
    price: &'a Price<'a>,
    tried: Vec<bool>,
    /// The members and substitutes of the teams that are not clearly below their price.
    pub in_play: Vec<User>,
    /// Whether any of those owes more to sharing than noise could explain.
    pub has_real_team: bool,
    /// The effort that the score does not count.
    pub work: i64,
}

impl<'a> Grower<'a> {
    pub fn new(limits: &'a Limits, recruits: &'a [Recruit], price: &'a Price, users: usize) -> Self {
        let set = SeedSet::new(limits, &mut Modular(&vec![0; users]));
        Self {
            set,
            recruits,
            price,
            in_play: Vec::new(),
            has_real_team: false,
            tried: vec![false; users],
            work: 0,
        }
    }

    /// Whether `user` has been in a group already.
    pub fn has_tried(&self, user: User) -> bool {
        self.tried[user as usize]
    }

    /// The best team around `leader`, if it is worth its price. Leaves `score` as it was.
    pub fn around(&mut self, leader: User, score: &mut Score) -> Option<Team> {
        let (fixed, mut best) = (self.set.seeds.len(), None::<(f64, Team)>);
        if !self.set.admits(leader) {
            return None;
        }
        let mut last_group = Vec::new();
        for ranking in [Ranking::Gain, Ranking::ProjectedGain] {
            let had_choice = self.enlist(leader, ranking, score);
            let mut group = self.set.seeds[fixed..].to_vec();
            group.sort_unstable();
            if group != last_group
                && let Some((surplus, synergy, team)) = self.trim(fixed, score)
                && self.is_in_play(&team, surplus, synergy, score)
                && surplus > best.as_ref().map_or(0.0, |best| best.0)
            {
                best = Some((surplus, team));
            }
            while self.set.seeds.len() > fixed {
                score.remove(self.set.remove(self.set.seeds.len() - 1));
            }
            group.iter().for_each(|&user| self.tried[user as usize] = true);
            last_group = group;
            if !had_choice {
                break;
            }
        }
        // No one is in two teams, so that their values can be added up.
        let (_, team) = best?;
        team.members.iter().for_each(|&user| self.set.closed[user as usize] = true);
        Some(team)
    }

    /// Adds the leader, and then others while their gain may come to exceed their price. Returns whether places ran out.
    fn enlist(&mut self, leader: User, ranking: Ranking, score: &mut Score) -> bool {
        let (limits, fixed) = (self.set.limits, self.set.seeds.len());
        let (mut next, mut choices) = (Some(leader), 0);
        while let Some(user) =
            next.filter(|_| (self.set.seeds.len() - fixed) * self.recruits.len() < MOST_SCANNED)
        {
            self.set.add(user, score);
            let growth = (limits.k - fixed - 1) as f64 / (self.set.seeds.len() - fixed) as f64;
            let (gains, mut top) = (score.gains(), f64::NEG_INFINITY);
            (next, choices) = (None, 0);
            for &Recruit { user, alone, potential } in self.recruits {
                let gain = gains[user as usize];
                if gain <= alone || self.set.closed[user as usize] {
                    continue;
                }
                // Their potential counts a share of the team's critics, which the leader has now paid for.
                let projected =
                    (alone as f64 + (gain - alone) as f64 * growth).min(potential.max(gain) as f64);
                let rank = match ranking {
                    Ranking::Gain => gain as f64,
                    Ranking::ProjectedGain => projected,
                };
                let rank = if rank > 0.0 { rank / limits.footprint(user) } else { rank };
                let may_pay = projected.max(gain as f64) > self.price.of(user);
                choices += usize::from(may_pay);
                if may_pay && rank > top && self.set.admits(user) {
                    (next, top) = (Some(user), rank);
                }
            }
            self.work += (self.recruits.len() / SCANNED_PER_STEP) as i64;
        }
        choices > 0
    }

    /// Ranks the members by what each adds to the rest, and keeps the first few who have the most over their
    /// price. Returns that surplus, what they gain over going one by one, and the team, which the score
    /// then holds. A group that gains little by sharing is no team.
    fn trim(&mut self, fixed: usize, score: &mut Score) -> Option<(f64, i64, Team)> {
        let mut order = self.set.seeds[fixed..].to_vec();
        let mut worth = vec![0.0; order.len()];
        for (worth, &user) in worth.iter_mut().zip(&order) {
            score.remove(user);
            *worth = score.gains()[user as usize] as f64 / self.set.limits.footprint(user);
            score.add(user);
        }
        let mut ranks: Vec<usize> = (0..order.len()).collect();
        ranks.sort_by(|&a, &b| worth[b].total_cmp(&worth[a]));
        order = ranks.into_iter().map(|rank| order[rank]).collect();
        let mut gains = vec![0; order.len()];
        for (gain, &user) in gains.iter_mut().zip(&order).rev() {
            self.leave(user, score);
            *gain = score.gains()[user as usize];
        }
        let (mut best, mut surplus) = (None::<(usize, f64)>, 0.0);
        for (count, (&user, &gain)) in (1..).zip(order.iter().zip(&gains)) {
            surplus += gain as f64 - self.price.of(user);
            if count > 1 && best.is_none_or(|(_, top)| surplus > top) {
                best = Some((count, surplus));
            }
        }
        let (size, surplus) = best?;
        order.truncate(size);
        gains.truncate(size);
        let apart: i64 = order.iter().map(|&user| score.gains()[user as usize]).sum();
        let together: i64 = gains.iter().sum();
        if (together - apart) as f64 <= LEAST_SYNERGY * together.abs() as f64 {
            return None;
        }
        order.iter().for_each(|&user| self.set.add(user, score));
        Some((surplus, together - apart, Team { members: order, gains }))
    }

    fn leave(&mut self, user: User, score: &mut Score) {
        if let Some(position) = self.set.seeds.iter().rposition(|&seed| seed == user) {
            score.remove(self.set.remove(position));
        }
    }

    /// Whether the team that `score` holds is not clearly below its price. If so, notes who may be in it.
    fn is_in_play(&mut self, team: &Team, surplus: f64, synergy: i64, score: &Score) -> bool {
        let mass = |user: User| score.mass()[user as usize];
        let noise = score.noise.of(team.members.iter().map(|&user| mass(user)).sum());
        if surplus + noise <= 0.0 {
            return false;
        }
        self.has_real_team |= synergy as f64 > noise;
        let substitute = |&&Recruit { user, alone, .. }: &&Recruit| {
            let gain = score.gains()[user as usize];
            gain > alone && gain as f64 + score.margin(user) > self.price.of(user)
        };
        self.in_play.extend(&team.members);
        self.in_play.extend(self.recruits.iter().filter(substitute).map(|recruit| recruit.user));
        true
    }
}
