//! One campaign's progress through the stages.

use std::borrow::Cow;

use super::pruning::{self, HANDFUL};
use super::search::{Effort, Solution, solve};
use super::teams;
use crate::problem::{Limits, Objective};
use crate::sample::{Coverage, Sample};
use crate::{Campaign, Run, User};

/// What a sample must be good for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// One campaign at its own k, so seeds can be settled on the way.
    OneChoice,
    EveryK,
}

/// What greedy and the search for teams found on one sample.
#[derive(Default)]
struct Findings {
    /// Plain greedy's seeds, and then better ones with teams if there are any.
    solutions: Vec<Solution>,
    scouting: teams::Scouting,
}

pub(super) struct Race<'a> {
    purpose: Purpose,
    /// Whether seeds that are clearly ahead are taken as given.
    settles: bool,
    pub campaign: Cow<'a, Campaign>,
    /// The users who may yet be seeds, sorted.
    pub candidates: Vec<User>,
    /// Each stage's choice.
    choices: Vec<Vec<User>>,
    /// The seeds that are no longer in question, each with what it gained a round, the best first.
    settled: Vec<(User, f64)>,
    /// What the last stage's seeds gained over the ones before, over their value.
    pub gap: f64,
    /// What the last stage's seeds are worth, in units of the strongest opinion.
    pub stake: f64,
}

impl<'a> Race<'a> {
    pub fn new(campaign: Cow<'a, Campaign>, purpose: Purpose, uses_sentinels: bool) -> Self {
        let excluded = &campaign.limits.excluded;
        let candidates = (0..excluded.len() as User).filter(|&user| !excluded[user as usize]).collect();
        Self {
            purpose,
            settles: purpose == Purpose::OneChoice && uses_sentinels && !campaign.limits.has_budget(),
            campaign,
            candidates,
            choices: Vec::new(),
            settled: Vec::new(),
            gap: f64::INFINITY,
            stake: f64::INFINITY,
        }
    }

    pub fn choices(&self) -> &[Vec<User>] {
        &self.choices
    }

    /// The included users, and then the settled.
    fn given(&self) -> impl Iterator<Item = User> {
        self.campaign.limits.included.iter().copied().chain(self.settled.iter().map(|&(user, _)| user))
    }

    /// The users at whom later samples may end their sets.
    pub fn sentinels(&self) -> impl Iterator<Item = User> {
        self.given().filter(|_| self.purpose == Purpose::OneChoice && !self.choices.is_empty())
    }

    /// Chooses again on a fresh sample, and narrows the race.
    pub fn advance(&mut self, sample: &Sample, run: &Run) {
        let coverage = &mut sample.store.coverage(&self.campaign, &self.candidates, run);
        let limits = &self.among_candidates(&self.campaign.limits);
        let found = self.search(coverage, limits);
        let best = &found.solutions[found.solutions.len() - 1];
        self.measure(coverage, best);
        let alive = self.survivors(coverage, limits, &found);
        // A team may need the place of any single seed, however good.
        if self.settles && !found.scouting.has_real_team {
            self.settle(coverage, limits, best, &alive);
        }
        self.choices.push(self.users(&best.seeds));
        let mut alive = alive.into_iter();
        self.candidates.retain(|_| alive.next() == Some(true));
        self.candidates.shrink_to_fit();
    }

    fn search(&self, coverage: &mut Coverage, limits: &Limits) -> Findings {
        let mut found = Findings {
            solutions: vec![solve(coverage, limits, vec![Vec::new()], Effort::Greedy)],
            ..Findings::default()
        };
        if self.campaign.has_critics() {
            found.scouting = teams::scout(coverage, limits, &found.solutions[0]);
            let with_teams = solve(coverage, limits, found.scouting.starts.clone(), Effort::Greedy);
            if !with_teams.seeds.is_empty() && with_teams.value > found.solutions[0].value {
                found.solutions.push(with_teams);
            }
        }
        found
    }

    /// Sets the stake and the gap. The last stage's seeds are scored on a sample that did not choose them.
    fn measure(&mut self, coverage: &mut Coverage, best: &Solution) {
        let noise = coverage.noise;
        self.stake = best.value.abs() as f64 / (noise.unit * noise.rounds);
        let Some(seeds) = self.choices.last() else { return };
        coverage.add_all(&self.positions(seeds));
        // Two small samples can agree by chance, so the gap is never put below one draw of a
        // root for each seed.
        let noisy = coverage.mass.iter().any(|&mass| mass > 0);
        let resolution = if noisy { noise.grain() * best.seeds.len() as f64 } else { 0.0 };
        self.gap =
            ((best.value - coverage.value).abs() as f64).max(resolution) / (best.value.abs() as f64).max(1.0);
        coverage.clear();
    }

    /// Flags the candidates who may yet be seeds. It may leave the best seeds in `coverage`.
    fn survivors(&self, coverage: &mut Coverage, limits: &Limits, found: &Findings) -> Vec<bool> {
        // Where greedy is seldom trapped, a user need only be kept for a swap with one seed.
        if self.purpose == Purpose::OneChoice && !self.has_traps() {
            coverage.add_all(&found.solutions[0].seeds);
            let [hopes, mass] = coverage.uncrowded();
            return pruning::survivors(&hopes, limits, &found.solutions[0], |user| {
                coverage.noise.of(mass[user as usize])
            });
        }
        let mut alive = vec![false; self.candidates.len()];
        found.scouting.wanted.iter().chain(&limits.cheapest).for_each(|&user| alive[user as usize] = true);
        for solution in &found.solutions {
            let survivors =
                pruning::survivors(coverage.gains(), limits, solution, |user| coverage.margin(user));
            alive.iter_mut().zip(survivors).for_each(|(alive, survives)| *alive |= survives);
        }
        alive
    }

    fn settle(&mut self, coverage: &mut Coverage, limits: &Limits, best: &Solution, alive: &[bool]) {
        if coverage.seeds().is_empty() {
            coverage.add_all(&best.seeds);
        }
        for (seed, gain) in pruning::settled(coverage, limits, best, alive) {
            self.settled.push((self.candidates[seed as usize], gain as f64 / coverage.noise.rounds));
        }
        self.settled.sort_by(|a, b| b.1.total_cmp(&a.1));
    }

    /// Without critics or costs, greedy is seldom trapped.
    fn has_traps(&self) -> bool {
        self.campaign.has_critics() || self.campaign.limits.has_budget()
    }

    /// The best seeds that a full search of the last sample finds,
    /// for this campaign at its own k or a lower one.
    pub fn choose(&self, coverage: &mut Coverage, campaign: &Campaign) -> Vec<User> {
        let (limits, mut starts) = (self.among_candidates(&campaign.limits), vec![Vec::new()]);
        if campaign.limits.k == self.campaign.limits.k {
            // Where money counts, the search for its price starts from nothing.
            starts.truncate(usize::from(limits.has_budget()));
            starts.push(self.positions(&self.choices[self.choices.len() - 1]));
        } else if campaign.has_critics() {
            let plain = solve(coverage, &limits, starts.clone(), Effort::Greedy);
            starts.extend(teams::scout(coverage, &limits, &plain).starts);
        }
        let effort = if self.has_traps() || self.candidates.len() <= HANDFUL {
            Effort::Restarts
        } else {
            Effort::Swaps
        };
        self.in_order(&solve(coverage, &limits, starts, effort), coverage.noise.rounds)
    }

    /// The included users, then the others by worth: the settled go where their gains put them.
    fn in_order(&self, solution: &Solution, rounds: f64) -> Vec<User> {
        let (mut seeds, mut settled) =
            (self.campaign.limits.included.clone(), self.settled.iter().peekable());
        let free =
            self.users(&solution.seeds).into_iter().zip(&solution.gains).skip(seeds.len() + settled.len());
        for (user, &gain) in free {
            seeds.extend(
                std::iter::from_fn(|| settled.next_if(|seed| seed.1 * rounds >= gain as f64))
                    .map(|seed| seed.0),
            );
            seeds.push(user);
        }
        seeds.extend(settled.map(|seed| seed.0));
        seeds
    }

    /// The same limits by position among the candidates, with the settled seeds included.
    fn among_candidates(&self, limits: &Limits) -> Limits {
        Limits { included: self.given().collect(), ..limits.clone() }.among(&self.candidates)
    }

    fn positions(&self, users: &[User]) -> Vec<User> {
        users.iter().filter_map(|user| Some(self.candidates.binary_search(user).ok()? as User)).collect()
    }

    fn users(&self, positions: &[User]) -> Vec<User> {
        positions.iter().map(|&position| self.candidates[position as usize]).collect()
    }
}
