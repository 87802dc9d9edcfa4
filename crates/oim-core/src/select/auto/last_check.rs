//! A last look at the answer, on samples that chose nothing.
//!
//! A search fits the noise of its sample. Where a seed can do harm, the seeds are therefore set against each earlier
//! stage's, and against choosing nobody. Seeds for a target are simulated, and made to fit it.

use super::race::Race;
use super::score::Score;
use super::term::ROUNDING;
use crate::problem::{Limits, first_allowed};
use crate::run::Stream;
use crate::sample::{Sample, Stage};
use crate::{Campaign, Error, Graph, Run, User, evaluate};

/// The check takes this part of the last stage's work. It is to catch blunders, not to settle close calls.
const WORK: f64 = 1.0 / 16.0;
/// The fewest and the most simulations of a target's seeds. Between those, they may reach this many users in all:
/// a tenth of a second.
const SIMULATIONS: (usize, usize) = (128, 1 << 16);
const SIMULATED_USERS: f64 = 4e6;
/// The seeds that top a list up are flattered by the sample too, but far less, so a few passes are enough.
const MAX_TOP_UPS: u64 = 5;

/// The size of the check, after the stages `drawn`. As in the first of them, no sentinel ends its sets.
pub(super) fn stage(drawn: &[Stage]) -> Stage {
    let (first, last) = (drawn[0], drawn[drawn.len() - 1]);
    let rounds = (WORK * last.rounds * last.round_work / first.round_work).min(last.rounds);
    Stage { rounds, ..first }
}

/// The best of the race's earlier choices and of the included users alone, if it clearly beats `seeds`.
pub(super) fn better_than(
    seeds: &[User],
    race: &Race,
    limits: &Limits,
    checks: &[Sample],
    run: &Run,
) -> Option<Vec<User>> {
    let mut sets = vec![seeds.to_vec(), limits.included.clone()];
    sets.extend(race.choices.iter().map(|other| first_allowed(limits, other.iter().copied())));
    sets.retain(|set| !limits.exact || set.len() >= seeds.len());
    let (mut score, users) = race.score_of(&sets.concat(), checks, run);
    let worth = |set: &Vec<User>| {
        let position = |user: &User| users.partition_point(|other| other < user) as User;
        score.worth_of(&Vec::from_iter(set.iter().map(position)))
    };
    let worths: Vec<(f64, f64)> = sets.iter().map(worth).collect();
    let lead = |index: usize| worths[index].0 - worths[0].0 - worths[index].1.hypot(worths[0].1);
    let best = (1..sets.len()).max_by(|&a, &b| lead(a).total_cmp(&lead(b)));
    best.filter(|&best| lead(best) > 0.0).map(|best| sets.swap_remove(best))
}

/// The graphs and campaigns as the caller stated them, the target of each, and the accuracy with which to meet it.
pub(super) struct Targets<'a> {
    pub graphs: &'a [&'a Graph],
    pub campaigns: &'a [Campaign],
    pub target: f64,
    pub epsilon: f64,
}

/// What simulations say of one list.
struct Estimate {
    net: f64,
    stderr: f64,
    /// What each seed adds to those before it.
    gains: Vec<f64>,
}

impl Targets<'_> {
    /// Adds seeds until each list is a standard error above its target, and drops those that are not needed for
    /// that. It returns the seeds, and whether each list meets its target.
    pub fn fit(
        &self,
        mut seeds: Vec<User>,
        race: &Race,
        score: &mut Score,
        run: &Run,
    ) -> Result<(Vec<User>, Vec<bool>), Error> {
        let mut is_met = vec![false; self.campaigns.len()];
        for pass in 0..=MAX_TOP_UPS {
            let (mut is_short, mut is_far) = (false, false);
            for (item, campaign) in self.campaigns.iter().enumerate() {
                let list: Vec<User> = race.on_list(item, seeds.iter().copied()).collect();
                let target = self.target * (1.0 - ROUNDING);
                let found = self.simulate(item, &list, target, pass, run)?;
                // Later passes act only on a clear shortfall, or the unluckiest of them would set the price.
                let wanted = target + found.stderr;
                let needs_more = found.net < if pass == 0 { wanted } else { target - found.stderr };
                let mut net = found.net;
                for gain in found.gains[campaign.included().len()..].iter().rev() {
                    if net - gain < wanted + found.stderr {
                        break;
                    }
                    net -= gain;
                    seeds.remove(
                        seeds.iter().rposition(|&seed| race.limits().list_of(seed) == item).unwrap_or(0),
                    );
                }
                is_met[item] = found.net + found.stderr >= target;
                let sampled = score.net_of(item, &race.positions(&seeds));
                score.set_target(item, if needs_more { sampled + wanted - found.net } else { sampled });
                is_short |= needs_more;
                is_far |= wanted - found.net > 3.0 * found.stderr;
            }
            if !is_short || pass == MAX_TOP_UPS {
                break;
            }
            let more = race.complete(score, &seeds);
            let is_stuck = more.len() == seeds.len();
            seeds = more;
            if is_stuck || !is_far && is_met.iter().all(|&is_met| is_met) {
                break;
            }
        }
        Ok((seeds, is_met))
    }

    /// Simulates until the list clearly meets its target, the error is within ε of that, or the work is spent.
    fn simulate(
        &self,
        item: usize,
        seeds: &[User],
        target: f64,
        pass: u64,
        run: &Run,
    ) -> Result<Estimate, Error> {
        let mut count = SIMULATIONS.0;
        loop {
            let key = Stream::Target.key(run.seed, pass << 32 | count as u64);
            let found = evaluate(
                self.graphs[item],
                &self.campaigns[item],
                seeds,
                count,
                &run.silent().reseeded(key),
            )?;
            let affordable = SIMULATED_USERS / (found.reach.iter().sum::<f64>() + seeds.len() as f64 + 1.0);
            // Few simulations may have missed a rare gain, which the search has counted.
            let is_unseen =
                found.net < target && found.stderr < self.epsilon * target && count == SIMULATIONS.0;
            let needed = if is_unseen {
                f64::MAX
            } else {
                count as f64 * (found.stderr / (self.epsilon * target)).powi(2)
            };
            let next = (needed.min(affordable) as usize).min(SIMULATIONS.1).next_multiple_of(64);
            if found.net - 3.0 * found.stderr >= target || next < 2 * count || run.is_late() {
                let gains = found.contributions.iter().map(|added| added.net).collect();
                return Ok(Estimate { net: found.net, stderr: found.stderr, gains });
            }
            count = next;
        }
    }
}
