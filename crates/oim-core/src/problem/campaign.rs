//! What a seed set is worth, and which seed sets are allowed.

use std::borrow::Cow;
use std::sync::Arc;

use super::{Goal, Limits, first_allowed};
use crate::error::{require, require_length, require_users};
use crate::{Error, User};

/// Opinions are whole numbers, so that sums do not depend on their order. The strongest is the highest power
/// of ten, up to the first of these, that keeps the sum of all near the second. A million rounds of that sum
/// then fit in 63 bits.
const OPINION_RANGE: (f64, f64) = (1e9, 1e12);
/// Costs are whole parts of the budget, of which it has this many, rounded down.
const BUDGET_PARTS: f64 = (1u64 << 50) as f64;
/// The parts by which rounding may lift a sum of costs that fits exactly.
const BUDGET_SLACK: i64 = 1024;
/// A budget that no seeds can use up.
const NO_BUDGET: i64 = 1 << 61;

/// The users' opinions of one item, the limits on its seeds, and their goal.
#[derive(Debug, Clone)]
pub struct Campaign {
    pub(crate) opinions: Vec<i32>,
    /// What stands for an opinion of 1, and for a payoff of 1.
    pub(crate) opinion_unit: f64,
    pub(crate) unit: f64,
    /// The sum of what rounding has done to the opinions, whatever its sign.
    rounding: f64,
    pub(crate) negative_weight: f64,
    /// What reaching each user is worth: the opinion, with negative ones weighted.
    pub(crate) payoffs: Vec<i64>,
    pub(crate) limits: Limits,
    pub(crate) goal: Goal,
    /// The seeds of earlier waves, sorted.
    pub(crate) earlier: Vec<User>,
    /// Whether its seeds may be on no other item's list.
    pub(crate) is_exclusive: bool,
    /// The costs and the budget as they were given.
    money: Option<(Arc<[f64]>, f64)>,
    /// The opinions and the values apart, if `opinions` holds their products.
    valued: Option<Arc<[Vec<f64>; 2]>>,
    /// If critics talk: each user's chance of liking the item.
    /// `opinions` then holds what each is worth as a fan.
    pub(crate) likes: Option<Arc<[f32]>>,
}

impl Campaign {
    /// A campaign for at most `k` seeds, from one opinion in [−1, 1] for each user.
    pub fn new(opinions: &[f64], k: usize) -> Result<Self, Error> {
        opinions.iter().try_for_each(|&o| {
            require("an opinion", o, (-1.0..=1.0).contains(&o), "from -1 to 1").map(drop)
        })?;
        Self {
            opinions: Vec::new(),
            opinion_unit: 1.0,
            unit: 1.0,
            rounding: 0.0,
            negative_weight: 1.0,
            payoffs: Vec::new(),
            limits: Limits::new(k, opinions.len()),
            goal: Goal::Net,
            earlier: Vec::new(),
            is_exclusive: false,
            money: None,
            valued: None,
            likes: None,
        }
        .worth(opinions)
    }

    /// The same limits, with users who are worth these amounts before the negative weight.
    pub(crate) fn worth(mut self, amounts: &[f64]) -> Result<Self, Error> {
        let (strongest, sum) = amounts
            .iter()
            .fold((1e-290, 0.0), |(most, sum): (f64, f64), o| (most.max(o.abs()), sum + o.abs()));
        let unit = 10f64
            .powi((OPINION_RANGE.1 * strongest / sum).min(OPINION_RANGE.0).log10().round() as i32)
            / strongest;
        self.rounding = amounts.iter().map(|o| (o - (o * unit).round() / unit).abs()).sum();
        (self.opinions, self.opinion_unit) =
            (amounts.iter().map(|o| (o * unit).round() as i32).collect(), unit);
        let weight = self.negative_weight;
        self.with_negative_weight(weight)
    }

    /// The campaign for which to draw samples.
    pub(crate) fn for_sampling(&self) -> Result<Cow<'_, Self>, Error> {
        match self.goal.sampling_weights(&self.opinions) {
            Some(weights) => self.clone().worth(&weights).map(Cow::Owned),
            None => Ok(Cow::Borrowed(self)),
        }
    }

    /// Sets what the seeds are chosen for. Only [`Auto`](crate::Auto) searches for a goal; the other selectors keep
    /// to the limits.
    pub fn with_goal(mut self, goal: Goal) -> Result<Self, Error> {
        goal.check(self.opinions.len())?;
        self.goal = goal;
        self.checked()
    }

    /// Makes this a later wave: `users` have been approached, cannot be chosen again, and seeds are worth what
    /// they add to them.
    pub fn after(mut self, users: &[User]) -> Result<Self, Error> {
        self.earlier.extend(users);
        self.earlier.sort_unstable();
        self.earlier.dedup();
        self.excluding(users)
    }

    /// Keeps its seeds off the lists of the items that it is [planned with](crate::Selector::select_together).
    pub fn with_exclusive_seeds(self) -> Self {
        Self { is_exclusive: true, ..self }
    }

    /// All waves as one campaign: the earlier seeds are included, in places of their own and at no cost.
    pub(crate) fn with_earlier_included(&self) -> Result<Self, Error> {
        let mut all = self.clone();
        for user in std::mem::take(&mut all.earlier) {
            all.limits.excluded[user as usize] = false;
            all.limits.costs.get_mut(user as usize).into_iter().for_each(|cost| *cost = 0);
        }
        all.with_k(self.k() + self.earlier.len())?.including(&self.earlier)
    }

    /// Multiplies what reaching each user is worth.
    pub fn with_values(mut self, values: &[f64]) -> Result<Self, Error> {
        require_length("values", values.len(), self.opinions.len())?;
        values.iter().try_for_each(|&value| {
            require("a value", value, (0.0..=1e12).contains(&value), "from 0 to 1e12").map(drop)
        })?;
        let times = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).collect::<Vec<f64>>();
        let (opinions, values) = (self.opinions(), times(&self.values(), values));
        let amounts = times(&opinions, &values);
        self.valued = Some(Arc::new([opinions, values]));
        self.worth(&amounts)
    }

    fn values(&self) -> Vec<f64> {
        self.valued.as_ref().map_or_else(|| vec![1.0; self.opinions.len()], |valued| valued[1].clone())
    }

    /// The same campaign where critics talk: an opinion is then a chance of liking the item, and no worth.
    pub(crate) fn with_likes(mut self, quality: Option<f32>) -> Result<Self, Error> {
        if self.likes.is_some() {
            return Ok(self);
        }
        self.likes = Some(
            self.opinions().iter().map(|&opinion| quality.unwrap_or((1.0 + opinion as f32) / 2.0)).collect(),
        );
        let values = self.values();
        self.worth(&values)
    }

    /// The same campaign for at most `k` seeds.
    pub fn with_k(mut self, k: usize) -> Result<Self, Error> {
        self.limits.k = k.min(self.opinions.len());
        self.checked()
    }

    /// Fills all `k` places, even with seeds that do harm. A budget is kept back for them; if it cannot pay
    /// for `k` seeds, as many places are filled as it can pay for.
    pub fn with_exactly_k(mut self) -> Self {
        self.limits.exact = true;
        self.limits.find_cheapest();
        self
    }

    /// Makes a critic cost `weight` times what a fan earns.
    pub fn with_negative_weight(mut self, weight: f64) -> Result<Self, Error> {
        require("the negative weight", weight, (0.0..=1000.0).contains(&weight), "from 0 to 1000")?;
        // No payoff may be much larger than an opinion can be.
        let shrink = 10f64.powi((weight / 2.0).log10().ceil().max(0.0) as i32);
        let payoff = |&o: &i32| (f64::from(o) * if o < 0 { weight } else { 1.0 } / shrink).round() as i64;
        (self.negative_weight, self.unit) = (weight, self.opinion_unit / shrink);
        self.payoffs = self.opinions.iter().map(payoff).collect();
        Ok(self)
    }

    /// Gives each user a cost, and caps the seeds' total at `budget`, which may be infinite.
    pub fn with_budget(mut self, costs: &[f64], budget: f64) -> Result<Self, Error> {
        require_length("costs", costs.len(), self.opinions.len())?;
        let amount = |name, x| require(name, x, (0.0..=1e12).contains(&x), "from 0 to 1e12");
        costs.iter().try_for_each(|&cost| amount("a cost", cost).map(drop))?;
        let (whole, allowed) = match budget {
            f64::INFINITY => (costs.iter().sum(), NO_BUDGET),
            _ => (amount("the budget", budget)?, BUDGET_PARTS as i64 + BUDGET_SLACK),
        };
        let parts = |&cost: &f64| {
            if cost == 0.0 { 0 } else { ((cost / whole).min(2.0) * BUDGET_PARTS).max(1.0) as i64 }
        };
        // Equal costs with no budget only count the seeds, and the search is quicker without them.
        let matter = allowed < NO_BUDGET || costs.iter().any(|&cost| cost != costs[0]);
        self.limits.costs = costs.iter().filter(|_| matter).map(parts).collect();
        self.limits.budget = if matter { allowed } else { 0 };
        self.money = Some((costs.into(), budget));
        self.checked()
    }

    /// Puts `users` in every seed set. They count towards `k` and the budget.
    pub fn including(mut self, users: &[User]) -> Result<Self, Error> {
        require_users(users.iter().copied(), self.opinions.len())?;
        self.limits.included.extend(users);
        self.limits.included.sort_unstable();
        self.limits.included.dedup();
        self.checked()
    }

    /// Keeps `users` out of every seed set. They can still be reached.
    pub fn excluding(mut self, users: &[User]) -> Result<Self, Error> {
        require_users(users.iter().copied(), self.opinions.len())?;
        for &user in users {
            self.limits.excluded[user as usize] = true;
        }
        self.checked()
    }

    /// The most seeds.
    pub fn k(&self) -> usize {
        self.limits.k
    }

    /// Whether all `k` places are to be filled.
    pub fn is_exactly_k(&self) -> bool {
        self.limits.exact
    }

    /// Each user's opinion.
    pub fn opinions(&self) -> Vec<f64> {
        if let Some(valued) = &self.valued {
            return valued[0].clone();
        }
        self.opinions.iter().map(|&opinion| f64::from(opinion) / self.opinion_unit).collect()
    }

    /// What reaching each user is worth: their opinion times their value, and times the negative weight if
    /// they are a critic.
    pub fn payoffs(&self) -> Vec<f64> {
        self.payoffs.iter().map(|&payoff| payoff as f64 / self.unit).collect()
    }

    /// Each user's cost and the budget, if there is one.
    pub fn budget(&self) -> Option<(&[f64], f64)> {
        self.money.as_ref().map(|(costs, budget)| (&**costs, *budget))
    }

    /// What the seeds are chosen for.
    pub fn goal(&self) -> &Goal {
        &self.goal
    }

    /// The seeds of [earlier waves](Self::after).
    pub fn earlier(&self) -> &[User] {
        &self.earlier
    }

    /// A user's cost as it was given, or else 1.
    pub(crate) fn cost(&self, user: User) -> f64 {
        self.money.as_ref().map_or(1.0, |(costs, _)| costs[user as usize])
    }

    /// Whether what one of `campaigns` takes is lost to the others: money, or with exclusive lists a user.
    pub(crate) fn compete(campaigns: &[Self]) -> bool {
        let competes = |campaign: &Self| {
            campaign.is_exclusive || campaign.budget().is_some_and(|(_, budget)| budget.is_finite())
        };
        campaigns.len() > 1 && campaigns.iter().any(competes)
    }

    /// The users who are in every seed set.
    pub fn included(&self) -> &[User] {
        &self.limits.included
    }

    /// The users who are in none.
    pub fn excluded(&self) -> Vec<User> {
        flagged(&self.limits.excluded)
    }

    /// The included users, and then each user of `ranking` in turn who still fits.
    /// Unknown users are passed over.
    pub fn first_allowed(&self, ranking: impl IntoIterator<Item = User>) -> Vec<User> {
        first_allowed(&self.limits, ranking.into_iter().filter(|&user| (user as usize) < self.payoffs.len()))
    }

    /// Whether `seeds` are distinct, and keep to k, the budget and both lists.
    pub fn allows(&self, seeds: &[User]) -> bool {
        let sorted = |mut users: Vec<User>| {
            users.sort_unstable();
            users
        };
        sorted(self.first_allowed(seeds.iter().copied())) == sorted(seeds.to_vec())
    }

    pub(crate) fn checked(mut self) -> Result<Self, Error> {
        self.goal.check_limits(&self.limits)?;
        self.limits.check()?;
        self.limits.find_cheapest();
        Ok(self)
    }

    /// The most by which any seed set's value differs from that under the opinions as they were given.
    pub(crate) fn rounding(&self) -> f64 {
        let of_payoffs =
            if self.negative_weight == 1.0 { 0.0 } else { 0.5 * self.payoffs.len() as f64 / self.unit };
        if self.limits.k == 0 || self.opinions.iter().all(|&opinion| opinion <= 0) && self.rounding == 0.0 {
            0.0
        } else {
            self.rounding * self.negative_weight.max(1.0) + of_payoffs
        }
    }

    /// Each user's chance of liking the item, if critics talk. Otherwise it is empty.
    pub(crate) fn likes(&self) -> &[f32] {
        self.likes.as_deref().unwrap_or_default()
    }

    /// The same limits where every user who is reached counts 1.
    pub(crate) fn for_reach(&self) -> Result<Self, Error> {
        Self { likes: None, ..self.clone() }.worth(&vec![1.0; self.opinions.len()])
    }

    /// Fails unless one sample can serve all `campaigns`. Where critics talk, a set records what its members think.
    pub(crate) fn require_shared(campaigns: &[Self]) -> Result<(), Error> {
        match campaigns.iter().all(|campaign| campaign.likes == campaigns[0].likes) {
            true => Ok(()),
            false => {
                Err(Error::Unsupported("under ic-n, items with different opinions cannot share one sample"))
            }
        }
    }

    pub(crate) fn has_critics(&self) -> bool {
        self.likes.is_some() || self.payoffs.iter().any(|&payoff| payoff < 0)
    }

    /// What a user is expected to be worth in themselves as a seed, in the unit of the payoffs.
    pub(crate) fn worth_as_seed(&self, user: usize) -> f64 {
        let like = self.likes.as_ref().map_or(1.0, |likes| f64::from(likes[user]));
        self.payoffs[user] as f64 * (like - self.negative_weight * (1.0 - like))
    }

    /// The largest payoff, whatever its sign, and at least 1.
    pub(crate) fn strongest_payoff(&self) -> i64 {
        self.payoffs.iter().fold(1, |strongest, payoff| payoff.abs().max(strongest))
    }

    /// The users whose opinion counts in any of the campaigns.
    pub(crate) fn opinionated(campaigns: &[Self], users: usize) -> Vec<bool> {
        (0..users).map(|user| campaigns.iter().any(|campaign| campaign.payoffs[user] != 0)).collect()
    }
}

/// The indices at which `flags` is set.
pub(crate) fn flagged(flags: &[bool]) -> Vec<User> {
    (0..flags.len() as User).filter(|&user| flags[user as usize]).collect()
}
