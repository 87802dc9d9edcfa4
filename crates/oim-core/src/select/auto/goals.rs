//! What each goal is to the search: its terms and its tactics. The other parts ask only about those.
//!
//! | Goal | Terms of the [score](super::score) | The utility of each |
//! |---|---|---|
//! | Net opinion | One for each item | Its value |
//! | Profit | The same, with each user's cost taken off their gain | Its value |
//! | A target | One for each item | Its value up to the target |
//! | Fairness | One for each group of each item | Minus its squared shortfall from a level |

use super::fair::{self, Fairness};
use super::term::{Item, Term};
use crate::{Goal, Run, User};

/// The least share moves with the noise of one group, and most of that misleads no choice, so the gap in it counts
/// for this part. On Epinions and MovieLens with four groups, the least share was then within 0.8% of that at a
/// third of the ε.
const FAIR_GAP: f64 = 1.0 / 3.0;

/// How a race treats its goal.
#[derive(Clone, Copy)]
pub(super) struct Tactics {
    /// Whether the goal settles the number of seeds, so that the race may run short of candidates.
    pub sets_size: bool,
    /// Whether an item's value is one sum over all users.
    pub is_one_sum: bool,
    /// Whether the improver needs more work than for a plain sum.
    pub is_hard: bool,
    /// What the gap between two stages counts for.
    pub gap_weight: f64,
    pub check: Check,
}

/// The [last check](super::last_check) of a race's answer.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Check {
    /// On a fresh sample, if there are critics.
    IfCritics,
    /// On a fresh sample in any case, since a seed's cost can do harm too.
    Always,
    /// By simulations, which must reach this net opinion.
    Reaches(f64),
}

impl Tactics {
    pub fn of(goal: &Goal) -> Self {
        let net = Self {
            sets_size: false,
            is_one_sum: true,
            is_hard: false,
            gap_weight: 1.0,
            check: Check::IfCritics,
        };
        match *goal {
            Goal::Net => net,
            Goal::Profit(_) => Self { sets_size: true, check: Check::Always, ..net },
            Goal::Target(target) => {
                Self { sets_size: true, is_hard: true, check: Check::Reaches(target), ..net }
            }
            Goal::Fair(_) => Self { is_one_sum: false, is_hard: true, gap_weight: FAIR_GAP, ..net },
        }
    }
}

/// The terms of `items`, which have one goal, and under fairness what sets their utilities.
///
/// `needed` are the candidates whose worth must be exact however little memory there is.
pub(super) fn terms<'r>(items: &[Item], needed: &[User], run: &'r Run) -> (Vec<Term<'r>>, Option<Fairness>) {
    let whole = |item: &Item| Term::new(item, item.campaign, 0..item.candidates.len(), run);
    let terms = match items[0].campaign.goal {
        Goal::Net => items.iter().map(whole).collect(),
        Goal::Profit(margin) => items.iter().map(|item| whole(item).less_costs(item, margin)).collect(),
        Goal::Target(target) => items.iter().map(|item| whole(item).up_to(target)).collect(),
        Goal::Fair(ref groups) => {
            let mut terms = fair::terms(items, groups, needed, run);
            let fairness = Fairness::new(&mut terms, items[0].campaign.k());
            return (terms, Some(fairness));
        }
    };
    (terms, None)
}
