//! The kinds of goal.

/// What seeds are chosen for. Costs are those of the campaign's [budget](crate::Campaign::with_budget).
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Goal {
    /// For one campaign: the cheapest seeds whose expected net opinion is at least this, or without costs the
    /// fewest. If none are found, those that come nearest.
    Target(f64),
    /// For one campaign: the most of this margin times the net opinion, less the cost.
    Profit(f64),
    /// One seed set, with the highest least value over the campaigns. Give each group a campaign in which its
    /// members' [values](crate::Campaign::with_values) are one over their number.
    Fair,
    /// A seed set for each campaign, with nobody in two, and the highest total. k is for each,
    /// and a budget for all.
    Exclusive,
}
