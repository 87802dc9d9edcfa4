//! What seeds are chosen for.

use std::sync::Arc;

use super::Limits;
use crate::error::{require, require_users};
use crate::{Error, User};

/// What [`Auto`](crate::Auto) chooses a [campaign's](crate::Campaign::with_goal) seeds for. Costs are those of
/// its [budget](crate::Campaign::with_budget), which may be infinite; without one a seed costs 1.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub enum Goal {
    /// The highest expected net opinion.
    #[default]
    Net,
    /// The cheapest seeds whose expected net opinion is at least this. If none are found, the selection has
    /// those that come nearest, and [says so](crate::Selection::meets_target).
    Target(f64),
    /// The most of this margin times the net opinion, less the cost.
    Profit(f64),
    /// The highest least share over these groups of users, then the highest next least, and so on. A group's
    /// share is its net opinion over its users. A group that no seed can help is left out.
    Fair(Arc<[Vec<User>]>),
}

impl Goal {
    /// Whether it weighs costs, and so settles the number of seeds itself.
    pub fn is_about_money(&self) -> bool {
        matches!(self, Self::Target(_) | Self::Profit(_))
    }

    fn groups(&self) -> Option<&[Vec<User>]> {
        if let Self::Fair(groups) = self { Some(groups) } else { None }
    }

    pub(super) fn check(&self, users: usize) -> Result<(), Error> {
        let positive = |name, x: f64| require(name, x, x > 0.0 && x.is_finite(), "above 0").map(drop);
        match self {
            Self::Net => Ok(()),
            Self::Target(target) => positive("the target", *target),
            Self::Profit(margin) => positive("the margin", *margin),
            Self::Fair(groups) => {
                positive("the number of groups", groups.len() as f64)?;
                groups.iter().try_for_each(|group| positive("the size of a group", group.len() as f64))?;
                require_users(groups.iter().flatten().copied(), users)
            }
        }
    }

    pub(super) fn check_limits(&self, limits: &Limits) -> Result<(), Error> {
        if limits.exact && self.is_about_money() {
            return Err(Error::Unsupported(
                "a target or a margin settles the number of seeds, so it does not go with exactly-k",
            ));
        }
        Ok(())
    }

    /// What each user with these `opinions` weighs when samples are shared out, if not just their opinion. Groups
    /// are compared by their shares, so a small group needs more sets for each member than a large one.
    pub(super) fn sampling_weights(&self, opinions: &[i32]) -> Option<Vec<f64>> {
        let (groups, mut weights) = (self.groups()?, vec![0.0f64; opinions.len()]);
        for group in groups {
            for &user in group {
                let share = f64::from(opinions[user as usize]) / group.len() as f64;
                if share.abs() > weights[user as usize].abs() {
                    weights[user as usize] = share;
                }
            }
        }
        Some(weights)
    }

    /// The same goal where each user's index is higher by `offset`.
    pub(crate) fn shifted(&self, offset: User) -> Self {
        let shift = |group: &Vec<User>| group.iter().map(|user| user + offset).collect();
        self.groups().map_or_else(|| self.clone(), |groups| Self::Fair(groups.iter().map(shift).collect()))
    }
}
