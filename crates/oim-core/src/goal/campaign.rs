//! What a seed set is worth, and which seed sets are allowed.

use super::{Limits, Modular, SeedSet};
use crate::error::{require, require_length, require_users};
use crate::{Error, User};

/// Opinions and costs are whole millionths, so that sums do not depend on their order.
pub(crate) const UNIT: f64 = 1e6;

pub(crate) fn fixed(value: f64) -> i64 {
    (value * UNIT).round() as i64
}

/// The users' opinions of one item, and the constraints on its seeds.
#[derive(Debug, Clone)]
pub struct Campaign {
    pub(crate) opinions: Vec<i32>,
    pub(crate) negative_weight: f64,
    /// What reaching each user is worth: the opinion, with negative ones weighted.
    pub(crate) payoffs: Vec<i64>,
    pub(crate) limits: Limits,
}

impl Campaign {
    /// A campaign for at most `k` seeds, from one opinion in [−1, 1] for each user.
    pub fn new(opinions: &[f64], k: usize) -> Result<Self, Error> {
        let check = |&o: &f64| require("an opinion", o, (-1.0..=1.0).contains(&o), "from -1 to 1").map(fixed);
        let opinions = opinions.iter().map(check).collect::<Result<Vec<_>, _>>()?;
        let limits = Limits {
            k: k.min(opinions.len()),
            exact: false,
            costs: Vec::new(),
            budget: 0,
            included: Vec::new(),
            excluded: vec![false; opinions.len()],
        };
        Ok(Self {
            opinions: opinions.iter().map(|&o| o as i32).collect(),
            negative_weight: 1.0,
            payoffs: opinions,
            limits,
        })
    }

    /// The same campaign for at most `k` seeds.
    pub fn with_k(mut self, k: usize) -> Result<Self, Error> {
        self.limits.k = k.min(self.opinions.len());
        self.checked()
    }

    /// Fills all `k` places, as far as the other constraints allow, even with seeds that do harm.
    pub fn with_exactly_k(mut self) -> Self {
        self.limits.exact = true;
        self
    }

    /// Makes a critic cost `weight` times what a fan earns.
    pub fn with_negative_weight(mut self, weight: f64) -> Result<Self, Error> {
        require("the negative weight", weight, (0.0..=1000.0).contains(&weight), "from 0 to 1000")?;
        let payoff = |&o: &i32| if o < 0 { (f64::from(o) * weight).round() as i64 } else { o.into() };
        self.negative_weight = weight;
        self.payoffs = self.opinions.iter().map(payoff).collect();
        Ok(self)
    }

    /// Gives each user a cost, and caps the seeds' total at `budget`.
    pub fn with_budget(mut self, costs: &[f64], budget: f64) -> Result<Self, Error> {
        require_length("costs", costs.len(), self.opinions.len())?;
        let amount = |name, x| require(name, x, (0.0..=1e12).contains(&x), "from 0 to 1e12").map(fixed);
        self.limits.costs = costs.iter().map(|&cost| amount("a cost", cost)).collect::<Result<_, _>>()?;
        self.limits.budget = amount("the budget", budget)?;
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
        self.opinions.iter().map(|&opinion| f64::from(opinion) / UNIT).collect()
    }

    /// What reaching each user is worth: their opinion, times the negative weight if they are a critic.
    pub fn payoffs(&self) -> Vec<f64> {
        self.payoffs.iter().map(|&payoff| payoff as f64 / UNIT).collect()
    }

    /// Each user's cost and the budget, if there is one.
    pub fn budget(&self) -> Option<(Vec<f64>, f64)> {
        let costs = self.limits.costs.iter().map(|&cost| cost as f64 / UNIT);
        self.limits.has_budget().then(|| (costs.collect(), self.limits.budget as f64 / UNIT))
    }

    /// The users who are in every seed set.
    pub fn included(&self) -> &[User] {
        &self.limits.included
    }

    /// The users who are in none.
    pub fn excluded(&self) -> Vec<User> {
        flagged(&self.limits.excluded)
    }

    /// The included users, and then each user of `ranking` in turn who still fits. Unknown users are passed over.
    pub fn first_allowed(&self, ranking: impl IntoIterator<Item = User>) -> Vec<User> {
        let objective = &mut Modular(&self.payoffs);
        let mut set = SeedSet::new(&self.limits, objective);
        set.add_fitting(ranking.into_iter().filter(|&user| (user as usize) < self.payoffs.len()), objective);
        set.seeds
    }

    /// Whether `seeds` are distinct, and keep to k, the budget and both lists.
    pub fn allows(&self, seeds: &[User]) -> bool {
        let sorted = |mut users: Vec<User>| {
            users.sort_unstable();
            users
        };
        sorted(self.first_allowed(seeds.iter().copied())) == sorted(seeds.to_vec())
    }

    fn checked(self) -> Result<Self, Error> {
        let limits = &self.limits;
        let signed: i128 = limits.included.iter().map(|&user| i128::from(limits.cost(user))).sum();
        if limits.included.len() > limits.k {
            Err(Error::Infeasible("more users are included than k allows"))
        } else if signed > limits.budget.into() {
            Err(Error::Infeasible("the included users cost more than the budget"))
        } else if limits.included.iter().any(|&user| limits.excluded[user as usize]) {
            Err(Error::Infeasible("a user is both included and excluded"))
        } else {
            Ok(self)
        }
    }

    pub(crate) fn has_critics(&self) -> bool {
        self.payoffs.iter().any(|&payoff| payoff < 0)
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
