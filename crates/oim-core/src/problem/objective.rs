//! What greedy needs of a set function.

use crate::User;

/// A set function that keeps every user's marginal gain up to date.
///
/// With critics, gains can rise as seeds join, so lazy (CELF) evaluation would be wrong.
pub(crate) trait Objective {
    fn gains(&self) -> &[i64];
    fn add(&mut self, user: User);

    /// One user's gain, which is up to date even after [`Self::add_unseen`].
    fn gain(&self, user: User) -> i64 {
        self.gains()[user as usize]
    }

    /// As [`Self::add`], but [`Self::gains`] may lag until [`Self::catch_up`].
    fn add_unseen(&mut self, user: User) {
        self.add(user);
    }

    fn catch_up(&mut self) {}

    /// Whether no gain ever rises as seeds join.
    fn is_submodular(&self) -> bool {
        false
    }

    /// What the seeds lack of a target, if there is one. Greedy stops when that is 0.
    fn shortfall(&self) -> Option<i64> {
        None
    }

    fn meets_target(&self) -> bool {
        self.shortfall() == Some(0)
    }

    /// Adds the users in order, and returns what each gained.
    fn add_all(&mut self, users: &[User]) -> Vec<i64> {
        let add = |&user: &User| {
            let gain = self.gains()[user as usize];
            self.add(user);
            gain
        };
        users.iter().map(add).collect()
    }
}

/// A function whose gains never change.
pub(crate) struct Modular<'a>(pub &'a [i64]);

impl Objective for Modular<'_> {
    fn gains(&self) -> &[i64] {
        self.0
    }
    fn add(&mut self, _: User) {}
}
