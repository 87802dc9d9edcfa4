//! One plan's progress through the stages: for one item, or for several that compete.
//!
//! With several, a candidate is one user on one item's list, as in [`Limits::joined`].

use std::borrow::Cow;

use super::goals::Tactics;
use super::pruning::{self, Bar, HANDFUL};
use super::score::Score;
use super::search::{Effort, solve};
use super::solution::Solution;
use super::teams::{self, Scouting};
use super::term::Item;
use crate::problem::{Limits, Objective, flagged};
use crate::sample::Sample;
use crate::{Campaign, Error, Run, User};

/// Where the goal settles the number of seeds, teams are looked for as if there were at most this many more
/// places. With one for each of 8,500 seeds on Epinions, the search took five times as long and gained nothing.
const TEAM_PLACES: usize = 256;

/// The entries that the improver may read: some milliseconds.
const IMPROVER_WORK: i64 = 1_500_000;
/// It gets this many times as much for a target, groups or several items, which trap greedy more often; and among a
/// handful of users, where the best seeds are within reach. Both were set by comparing with enumeration.
const HARD_GOAL_FACTOR: i64 = 8;
const FEW_USERS_FACTOR: i64 = 60;

/// What a sample must be good for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// One plan at its own k, so seeds can be settled on the way.
    OneChoice,
    EveryK,
}

/// What greedy and the search for teams found on one sample.
struct Findings {
    /// Plain greedy's seeds, and then better ones with teams if there are any.
    solutions: Vec<Solution>,
    scouting: Scouting,
}

pub(super) struct Race<'a> {
    purpose: Purpose,
    pub tactics: Tactics,
    /// Whether seeds that are clearly ahead are taken as given.
    settles: bool,
    pub campaigns: Vec<Cow<'a, Campaign>>,
    /// The limits of all, if there are several.
    joined: Option<Limits>,
    /// The users who may yet be seeds, and the fixtures, sorted.
    candidates: Vec<User>,
    /// The users whom every sample must hold, though they may not be chosen.
    fixtures: Vec<User>,
    /// The most that each user could gain, when they were last a candidate.
    ceilings: Vec<f32>,
    /// Each stage's choice.
    pub choices: Vec<Vec<User>>,
    /// The seeds that are no longer in question, each with what it gained, the best first.
    settled: Vec<(User, f64)>,
    /// What the last stage's seeds gained over the ones before, over their value.
    pub gap: f64,
    /// What the last stage's seeds are worth, in units of the strongest opinion.
    pub stake: f64,
    /// Whether the last stage ran short of candidates, and users were taken back whom its sample does not hold.
    pub ran_short: bool,
    /// Whether the last stage's score lacked candidates for want of memory.
    pub is_cut: bool,
}

impl<'a> Race<'a> {
    /// `landmarks` are the users whom each campaign's sampler needs among the candidates.
    pub fn new(
        campaigns: Vec<Cow<'a, Campaign>>,
        landmarks: &[&[User]],
        purpose: Purpose,
        uses_sentinels: bool,
    ) -> Result<Self, Error> {
        let each: Vec<&Limits> = campaigns.iter().map(|campaign| &campaign.limits).collect();
        let is_exclusive = campaigns.iter().any(|campaign| campaign.is_exclusive);
        let joined = (each.len() > 1).then(|| Limits::joined(&each, is_exclusive)).transpose()?;
        let (limits, users) = (joined.as_ref().unwrap_or(each[0]), each[0].excluded.len());
        let mut fixtures = Vec::new();
        for (first, (campaign, landmarks)) in (0..).step_by(users.max(1)).zip(campaigns.iter().zip(landmarks))
        {
            fixtures.extend(campaign.earlier.iter().chain(*landmarks).map(|user| first + user));
        }
        let mut is_candidate: Vec<bool> = limits.excluded.iter().map(|excluded| !excluded).collect();
        fixtures.iter().for_each(|&user| is_candidate[user as usize] = true);
        // With exclusive lists a seed may yet move to another, and a reserve may yet need their money.
        let may_settle = !(is_exclusive && joined.is_some()) && limits.cheapest.is_empty();
        Ok(Self {
            purpose,
            tactics: Tactics::of(&campaigns[0].goal),
            settles: purpose == Purpose::OneChoice && uses_sentinels && may_settle,
            candidates: flagged(&is_candidate),
            fixtures,
            ceilings: vec![f32::NEG_INFINITY; is_candidate.len()],
            campaigns,
            joined,
            choices: Vec::new(),
            settled: Vec::new(),
            gap: f64::INFINITY,
            stake: f64::INFINITY,
            ran_short: false,
            is_cut: false,
        })
    }

    pub fn limits(&self) -> &Limits {
        self.joined.as_ref().unwrap_or(&self.campaigns[0].limits)
    }

    pub fn has_critics(&self) -> bool {
        self.campaigns.iter().any(|campaign| campaign.has_critics())
    }

    /// Of `users` on any lists, the real users on that of `item`.
    pub fn on_list(&self, item: usize, users: impl IntoIterator<Item = User>) -> impl Iterator<Item = User> {
        let count = self.campaigns[0].payoffs.len();
        users
            .into_iter()
            .filter(move |&user| user as usize / count == item)
            .map(move |user| user % count as User)
    }

    pub fn candidates(&self) -> impl Iterator<Item = User> {
        self.candidates.iter().copied()
    }

    /// The included users, and then the settled.
    fn given(&self) -> impl Iterator<Item = User> {
        self.limits().included.iter().copied().chain(self.settled.iter().map(|&(user, _)| user))
    }

    /// The users at whom later samples for `item` may end their sets.
    pub fn sentinels(&self, item: usize) -> impl Iterator<Item = User> {
        let given = self.on_list(item, self.given()).chain(self.campaigns[item].earlier.iter().copied());
        given.filter(|_| self.purpose == Purpose::OneChoice && !self.choices.is_empty())
    }

    /// The score of the candidates on `samples`, one for each item.
    pub fn score<'r>(&self, samples: &[Sample], run: &'r Run) -> Score<'r> {
        let needed = Vec::from_iter(self.given().chain(self.choices.last().into_iter().flatten().copied()));
        self.score_among(&self.candidates, &self.positions(&needed), samples, run)
    }

    /// A score that has `users` and as few others as it can, and all its users in order.
    pub fn score_of<'r>(&self, users: &[User], samples: &[Sample], run: &'r Run) -> (Score<'r>, Vec<User>) {
        // Which groups can be helped, and so are ranked, shows only among all candidates.
        let others = if self.tactics.is_one_sum { &self.fixtures } else { &self.candidates };
        let needed = users;
        let mut users = [needed, others].concat();
        users.sort_unstable();
        users.dedup();
        let position = |user: &User| users.partition_point(|other| other < user) as User;
        (self.score_among(&users, &Vec::from_iter(needed.iter().map(position)), samples, run), users)
    }

    fn score_among<'r>(
        &self,
        users: &[User],
        needed: &[User],
        samples: &[Sample],
        run: &'r Run,
    ) -> Score<'r> {
        let (mut items, mut first) = (Vec::new(), 0);
        for (index, (campaign, sample)) in self.campaigns.iter().zip(samples).enumerate() {
            let candidates: Vec<User> = self.on_list(index, users.iter().copied()).collect();
            let count = candidates.len() as User;
            items.push(Item { campaign, sample, candidates, first });
            first += count;
        }
        Score::new(&items, needed, run)
    }

    /// Chooses again on fresh samples, and narrows the race.
    pub fn advance(&mut self, samples: &[Sample], run: &Run) {
        let (score, limits) = (&mut self.score(samples, run), &self.among_candidates(self.limits()));
        self.is_cut = score.is_cut();
        let found = self.search(score, limits);
        let best = &found.solutions[found.solutions.len() - 1];
        self.measure(score, limits, best);
        let alive = self.survivors(score, limits, &found);
        // A team may need the place of any single seed, however good.
        if self.settles && !found.scouting.has_real_team {
            self.settle(score, limits, best, &alive);
        }
        self.choices.push(self.users(&best.seeds));
        let has_taken_back =
            self.narrow(&alive, &Bar::of_weakest(&best.room(limits), best, |_| 0.0), score.unit);
        // If all places are filled, users come back only because of noise, which is not worth an extra stage.
        let has_room = best.seeds.len() < limits.k && 2 * limits.cost_of(&best.seeds) <= limits.budget;
        self.ran_short = has_taken_back && (self.tactics.sets_size || has_room);
    }

    fn search(&self, score: &mut Score, limits: &Limits) -> Findings {
        let mut solutions = vec![solve(score, limits, &[Vec::new()], Effort::Greedy)];
        let scouting = self.scout(score, limits, &solutions[0]);
        if !scouting.starts.is_empty() {
            let with_teams = solve(score, limits, &scouting.starts, Effort::Greedy);
            solutions.extend((with_teams.standing > solutions[0].standing).then_some(with_teams));
        }
        Findings { solutions, scouting }
    }

    fn scout(&self, score: &mut Score, limits: &Limits, plain: &Solution) -> Scouting {
        if !self.has_critics() {
            return Scouting::default();
        }
        let mut room = plain.room(limits);
        if self.tactics.sets_size {
            room.k = room.k.min(plain.seeds.len() + TEAM_PLACES);
        }
        teams::scout(score, &room, plain)
    }

    /// Sets the stake and the gap. The last stage's seeds are scored on a sample that did not choose them.
    fn measure(&mut self, score: &mut Score, limits: &Limits, best: &Solution) {
        let (noise, value) = (score.noise, best.gains.iter().sum::<i64>().abs() as f64);
        self.stake = value / (noise.unit * noise.rounds);
        let Some(last) = self.choices.last().map(|seeds| self.positions(seeds)) else { return };
        let worth = score.worth_of(&best.seeds).0;
        let mut lead = worth - score.worth_of(&last).0;
        if let Some((seed, gain)) = best.free(limits).last().filter(|_| best.meets_target) {
            // Lists for a target differ in their cost too, which is counted at the rate of the last seed.
            let cost = |seeds: &[User]| limits.cost_of(seeds) as f64 + seeds.len() as f64;
            lead -= gain as f64 / score.unit / cost(&[seed]) * (cost(&best.seeds) - cost(&last));
        }
        // Two small samples can agree by chance, so the gap is never put below one draw of a root for each seed.
        let is_noisy = score.mass().iter().any(|&mass| mass > 0);
        let resolution =
            if is_noisy { noise.grain() * best.seeds.len() as f64 / value.max(1.0) } else { 0.0 };
        self.gap = (lead.abs() / worth.abs().max(f64::MIN_POSITIVE)).min(f64::MAX).max(resolution);
        self.gap *= self.tactics.gap_weight;
    }

    /// Flags the candidates who may yet be seeds, and notes their ceilings. It may leave the best seeds in `score`.
    fn survivors(&mut self, score: &mut Score, limits: &Limits, found: &Findings) -> Vec<bool> {
        let mut alive = vec![self.candidates.len() <= HANDFUL; self.candidates.len()];
        // Where greedy is seldom trapped, a user need only be kept for a swap with one seed.
        let swaps_do = self.purpose == Purpose::OneChoice && !self.has_traps();
        if swaps_do {
            score.add_all(&found.solutions[0].seeds);
        }
        let uncrowded = score.plain().filter(|_| swaps_do).map(|coverage| coverage.uncrowded());
        let (gains, mass) =
            uncrowded.as_ref().map_or((score.gains(), score.mass()), |[gains, mass]| (gains, mass));
        for solution in &found.solutions {
            let noise = |user: User| score.noise.of(mass[user as usize]) + solution.margin(user as usize);
            let bars = Bar::to_stay(&solution.room(limits), solution, noise);
            for (user, alive) in (0..).zip(&mut alive) {
                let ceiling =
                    gains[user as usize].max(solution.final_gains[user as usize]) as f64 + noise(user);
                *alive |= bars[limits.list_of(user)].is_cleared(ceiling, limits.cost(user));
                self.ceilings[self.candidates[user as usize] as usize] = (ceiling / score.unit) as f32;
            }
            solution.seeds.iter().for_each(|&seed| alive[seed as usize] = true);
        }
        found.scouting.wanted.iter().chain(&limits.cheapest).for_each(|&user| alive[user as usize] = true);
        alive
    }

    fn settle(&mut self, score: &mut Score, limits: &Limits, best: &Solution, alive: &[bool]) {
        if score.seeds().is_empty() {
            score.add_all(&best.seeds);
        }
        for (seed, gain) in pruning::settled(score, limits, best, alive) {
            self.settled.push((self.candidates[seed as usize], gain as f64 / score.unit));
        }
        self.settled.sort_by(|a, b| b.1.total_cmp(&a.1));
    }

    /// Keeps the candidates who are `alive`, and takes back the users whose ceiling is above the `weakest` seed.
    /// It returns whether there are any.
    fn narrow(&mut self, alive: &[bool], weakest: &[Bar], unit: f64) -> bool {
        let limits = self.limits();
        let is_wanted = |(user, &ceiling): (User, &f32)| {
            !limits.excluded[user as usize]
                && weakest[limits.list_of(user)].is_cleared(f64::from(ceiling) * unit, limits.cost(user))
        };
        let mut kept: Vec<bool> = (0..).zip(&self.ceilings).map(is_wanted).collect();
        self.candidates.iter().for_each(|&user| kept[user as usize] = false);
        let has_taken_back = kept.contains(&true);
        self.candidates.iter().zip(alive).for_each(|(&user, &alive)| kept[user as usize] = alive);
        self.fixtures.iter().for_each(|&user| kept[user as usize] = true);
        self.candidates = flagged(&kept);
        has_taken_back
    }

    /// Greedy is seldom trapped for one list with no critics, costs or groups.
    fn has_traps(&self) -> bool {
        self.has_critics() || self.limits().has_budget() || self.joined.is_some() || !self.tactics.is_one_sum
    }

    /// The best seeds that a full search of the last samples finds, within the race's own limits or with a lower k.
    pub fn choose(&self, score: &mut Score, whole: &Limits, key: u64) -> Vec<User> {
        let (limits, mut starts) = (self.among_candidates(whole), vec![Vec::new()]);
        if whole.k == self.limits().k {
            // Where money counts, the search for its price starts from nothing.
            starts.truncate(usize::from(limits.has_budget()));
            starts.push(self.positions(&self.choices[self.choices.len() - 1]));
        } else if self.has_critics() {
            let plain = solve(score, &limits, &starts, Effort::Greedy);
            starts.extend(self.scout(score, &limits, &plain).starts);
        }
        let solution = solve(score, &limits, &starts, self.effort(key));
        self.in_order(&solution, &limits, score.unit)
    }

    fn effort(&self, key: u64) -> Effort {
        let limits = self.limits();
        let is_small =
            limits.excluded.iter().filter(|&&excluded| !excluded).count() <= HANDFUL * limits.ks().len();
        let is_plain = self.joined.is_none() && !self.tactics.is_hard;
        if !(is_small || self.has_traps() || self.tactics.sets_size) {
            return Effort::Swaps;
        }
        let factor = match (is_small, is_plain) {
            (true, true) => FEW_USERS_FACTOR,
            (true, false) => 3 * FEW_USERS_FACTOR,
            (false, true) => 1,
            (false, false) => HARD_GOAL_FACTOR,
        };
        Effort::Thorough { key, work: factor * IMPROVER_WORK }
    }

    /// `seeds` with the cheapest further ones that meet the targets of `score`, or that come nearest.
    pub fn complete(&self, score: &mut Score, seeds: &[User]) -> Vec<User> {
        let limits = Limits { included: seeds.to_vec(), ..self.limits().clone() }.among(&self.candidates);
        self.users(&solve(score, &limits, &[Vec::new()], Effort::Swaps).seeds)
    }

    /// The included users, then the others by worth: the settled go where their gains put them.
    fn in_order(&self, solution: &Solution, limits: &Limits, unit: f64) -> Vec<User> {
        let (mut seeds, mut settled) = (self.limits().included.clone(), self.settled.iter().peekable());
        for (position, gain) in solution.free(limits) {
            while let Some(&(user, _)) = settled.next_if(|seed| seed.1 * unit >= gain as f64) {
                seeds.push(user);
            }
            seeds.push(self.candidates[position as usize]);
        }
        seeds.extend(settled.map(|seed| seed.0));
        seeds
    }

    /// The same limits by position among the candidates, with the settled seeds included.
    fn among_candidates(&self, limits: &Limits) -> Limits {
        let mut among = limits.among(&self.candidates);
        among.included = self.positions(&Vec::from_iter(self.given()));
        among
    }

    pub fn positions(&self, users: &[User]) -> Vec<User> {
        users.iter().filter_map(|user| Some(self.candidates.binary_search(user).ok()? as User)).collect()
    }

    fn users(&self, positions: &[User]) -> Vec<User> {
        positions.iter().map(|&position| self.candidates[position as usize]).collect()
    }
}
