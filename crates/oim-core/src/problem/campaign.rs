//! What a seed set is worth, and which seed sets are allowed.

use crate::error::{require, require_length, require_users};
use crate::{Error, Graph, User};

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

/// The constraints of a campaign.
#[derive(Debug, Clone)]
pub(crate) struct Limits {
    pub k: usize,
    pub exact: bool,
    /// Empty if there is no budget.
    pub costs: Vec<i64>,
    pub budget: i64,
    pub included: Vec<User>,
    pub excluded: Vec<bool>,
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

    pub(crate) fn check_against(&self, graph: &Graph) -> Result<(), Error> {
        require_length("opinions", self.opinions.len(), graph.users())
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

impl Limits {
    pub fn cost(&self, user: User) -> i64 {
        self.costs.get(user as usize).copied().unwrap_or(0)
    }

    /// The part of the places or of the budget that `user` takes, whichever is larger.
    pub fn share(&self, user: User) -> f64 {
        (1.0 / self.k as f64).max(self.cost(user) as f64 / (self.budget as f64 + 0.5))
    }

    /// The same limits on a sorted subset of the users, indexed by position in it.
    pub fn among(&self, users: &[User]) -> Self {
        let position = |user| users.binary_search(user).ok().map(|index| index as User);
        Self {
            costs: users.iter().filter_map(|&user| self.costs.get(user as usize).copied()).collect(),
            included: self.included.iter().filter_map(position).collect(),
            excluded: users.iter().map(|&user| self.excluded[user as usize]).collect(),
            ..*self
        }
    }
}

/// The indices at which `flags` is set.
pub(crate) fn flagged(flags: &[bool]) -> Vec<User> {
    (0..flags.len() as User).filter(|&user| flags[user as usize]).collect()
}
