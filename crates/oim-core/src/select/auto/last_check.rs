//! A last look at the answer, on a sample that chose nothing.
//!
//! A search can fit the noise of its sample, and with critics that can do harm. So its seeds are set against
//! each earlier stage's, and against choosing nobody.

use crate::problem::Objective;
use crate::run::Stream;
use crate::sample::{Sample, Stage};
use crate::{Campaign, Run, User};

/// The check takes this part of the last stage's work. It is to catch blunders, not to settle close calls.
const WORK: f64 = 1.0 / 16.0;

/// The size of the check, after the stages `drawn`. As in the first of them, no sentinel ends its sets.
pub(super) fn stage(drawn: &[Stage], run: &Run) -> Stage {
    let (first, last) = (drawn[0], drawn[drawn.len() - 1]);
    let rounds = (WORK * last.rounds * last.round_work / first.round_work).min(last.rounds);
    Stage { rounds, round_work: first.round_work, key: Stream::Auto.key(run.seed, u64::MAX) }
}

/// The best of `others` and of the included users alone, if it clearly beats `seeds`.
pub(super) fn better_than(
    seeds: &[User],
    others: &[Vec<User>],
    campaign: &Campaign,
    check: &Sample,
    run: &Run,
) -> Option<Vec<User>> {
    let mut sets = vec![seeds.to_vec(), campaign.included().to_vec()];
    sets.extend(others.iter().map(|other| campaign.first_allowed(other.iter().copied())));
    sets.retain(|set| !campaign.limits.exact || set.len() >= seeds.len());
    let mut users = sets.concat();
    users.sort_unstable();
    users.dedup();
    let positions = |set: &[User]| {
        set.iter().map(|user| users.partition_point(|other| other < user) as User).collect::<Vec<_>>()
    };
    let mut coverage = check.store.coverage(campaign, &users, run);
    let worth = |set: &Vec<User>| {
        coverage.clear();
        let members = positions(set);
        let margin = coverage.margin_of_all(&members);
        coverage.add_all(&members);
        (coverage.value as f64, margin)
    };
    let worths: Vec<(f64, f64)> = sets.iter().map(worth).collect();
    clear_winner(&worths).map(|best| sets.swap_remove(best))
}

/// Of some values, each with its margin, the one that is furthest ahead of the first, if noise cannot explain it.
pub(super) fn clear_winner(worths: &[(f64, f64)]) -> Option<usize> {
    let lead = |index: usize| worths[index].0 - worths[0].0 - worths[index].1.hypot(worths[0].1);
    (1..worths.len()).max_by(|&a, &b| lead(a).total_cmp(&lead(b))).filter(|&best| lead(best) > 0.0)
}
