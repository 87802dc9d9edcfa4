//! Which seed sets are allowed.

use crate::{Error, User};

/// The limits of a campaign, or of several that are [joined](Self::joined).
#[derive(Debug, Clone, PartialEq)]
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
    pub lists: Option<Lists>,
}

/// The lists of several items. A "user" of the limits is then one user on one list.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Lists {
    /// The most seeds on each.
    pub ks: Vec<usize>,
    /// The list and the real user that each one stands for.
    pub entries: Vec<(u32, User)>,
    /// The number of real users, if each may be on only one list.
    pub exclusive_users: Option<usize>,
}

impl Limits {
    pub fn new(k: usize, users: usize) -> Self {
        Self {
            k: k.min(users),
            exact: false,
            costs: Vec::new(),
            budget: 0,
            included: Vec::new(),
            excluded: vec![false; users],
            cheapest: Vec::new(),
            lists: None,
        }
    }

    /// The limits of several items, under the first one's costs and budget. With n users, the user u on the list i
    /// has the index i · n + u.
    pub fn joined(each: &[&Self], is_exclusive: bool) -> Result<Self, Error> {
        let (first, users) = (each[0], each[0].excluded.len());
        if each.len() * users > User::MAX as usize {
            return Err(Error::Unsupported("items times users must be below 2^32 to plan them together"));
        }
        if first.exact && first.has_budget() {
            return Err(Error::Unsupported("exactly-k does not go with one budget for several items"));
        }
        let signed =
            || (0..).zip(each).flat_map(|(list, own)| own.included.iter().map(move |&user| (list, user)));
        let mut is_signed = vec![false; users];
        if is_exclusive && signed().any(|(_, user)| std::mem::replace(&mut is_signed[user as usize], true)) {
            return Err(Error::Infeasible("a user is included in several lists that are exclusive"));
        }
        let lists = Lists {
            ks: each.iter().map(|own| own.k).collect(),
            entries: (0..each.len() as u32)
                .flat_map(|list| (0..users as User).map(move |user| (list, user)))
                .collect(),
            exclusive_users: is_exclusive.then_some(users),
        };
        let joined = Self {
            k: lists.ks.iter().sum(),
            costs: first.costs.repeat(each.len()),
            included: signed().map(|(list, user): (u32, User)| list * users as User + user).collect(),
            excluded: each.iter().flat_map(|own| own.excluded.iter().copied()).collect(),
            cheapest: Vec::new(),
            lists: Some(lists),
            ..*first
        };
        let refusal = Error::Infeasible(
            "the included users, who are paid once for each item, cost more than the budget",
        );
        joined.check().or(Err(refusal)).map(|()| joined)
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        let signed: i128 = self.included.iter().map(|&user| i128::from(self.cost(user))).sum();
        if self.included.len() > self.k {
            Err(Error::Infeasible("more users are included than k allows"))
        } else if signed > self.budget.into() {
            Err(Error::Infeasible("the included users cost more than the budget"))
        } else if self.included.iter().any(|&user| self.excluded[user as usize]) {
            Err(Error::Infeasible("a user is both included and excluded"))
        } else {
            Ok(())
        }
    }

    /// The most seeds on each list.
    pub fn ks(&self) -> &[usize] {
        self.lists.as_ref().map_or(std::slice::from_ref(&self.k), |lists| &lists.ks)
    }

    pub fn list_of(&self, user: User) -> usize {
        self.lists.as_ref().map_or(0, |lists| lists.entries[user as usize].0 as usize)
    }

    pub fn cost_of(&self, users: &[User]) -> i64 {
        users.iter().map(|&user| self.cost(user)).sum()
    }

    /// The same limits with no more room than `seeds` take: their cost, or without costs their places.
    pub fn shrunk_to(&self, seeds: &[User]) -> Self {
        let mut shrunk = self.clone();
        if self.has_budget() {
            shrunk.budget = self.cost_of(seeds);
            return shrunk;
        }
        shrunk.k = seeds.len();
        if let Some(lists) = &mut shrunk.lists {
            lists.ks.fill(0);
            seeds.iter().for_each(|&seed| lists.ks[self.list_of(seed)] += 1);
        }
        shrunk
    }

    pub fn has_budget(&self) -> bool {
        !self.costs.is_empty()
    }

    /// The places and the money that are left beside the included users.
    pub fn room(&self) -> (usize, i64) {
        (self.k - self.included.len(), self.budget - self.cost_of(&self.included))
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
            lists: self.lists.as_ref().map(|lists| Lists {
                ks: lists.ks.clone(),
                entries: users.iter().map(|&user| lists.entries[user as usize]).collect(),
                ..*lists
            }),
            ..*self
        }
    }
}
