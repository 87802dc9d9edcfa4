//! Which seed sets are allowed.

use crate::User;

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
    /// If all places are to be filled under a budget: the cheapest seed set that fills as many as can be, in
    /// order of [price](Self::price). Otherwise empty.
    pub cheapest: Vec<User>,
}

impl Limits {
    pub fn has_budget(&self) -> bool {
        !self.costs.is_empty()
    }

    /// The places and the money that are left beside the included users.
    pub fn room(&self) -> (usize, i64) {
        (
            self.k - self.included.len(),
            self.budget - self.included.iter().map(|&user| self.cost(user)).sum::<i64>(),
        )
    }

    pub fn cost(&self, user: User) -> i64 {
        self.costs.get(user as usize).copied().unwrap_or(0)
    }

    /// Orders users by their cost.
    pub fn price(&self, user: User) -> (i64, User) {
        (self.cost(user), user)
    }

    /// Brings `cheapest` up to date. The included users must be sorted.
    pub(super) fn find_cheapest(&mut self) {
        if !(self.exact && self.has_budget()) {
            return;
        }
        let is_free =
            |user: &User| !self.excluded[*user as usize] && self.included.binary_search(user).is_err();
        let (mut users, (places, mut money)): (Vec<User>, _) =
            ((0..self.costs.len() as User).filter(is_free).collect(), self.room());
        users.sort_unstable_by_key(|&user| self.price(user));
        let fits = |user: &&User| {
            money -= self.cost(**user);
            money >= 0
        };
        users.truncate(users.iter().take(places).take_while(fits).count());
        users.extend(&self.included);
        users.sort_unstable_by_key(|&user| self.price(user));
        self.cheapest = users;
    }

    /// The part of the places or of the budget that `user` takes, whichever is larger.
    pub fn footprint(&self, user: User) -> f64 {
        (1.0 / self.k as f64).max(self.cost(user) as f64 / (self.budget as f64 + 0.5))
    }

    /// The same limits on a sorted subset of the users, indexed by position in it.
    pub fn among(&self, users: &[User]) -> Self {
        let position = |user| users.binary_search(user).ok().map(|index| index as User);
        Self {
            costs: users.iter().filter_map(|&user| self.costs.get(user as usize).copied()).collect(),
            cheapest: self.cheapest.iter().filter_map(position).collect(),
            included: self.included.iter().filter_map(position).collect(),
            excluded: users.iter().map(|&user| self.excluded[user as usize]).collect(),
            ..*self
        }
    }
}
