//! Working memory that threads borrow, so that there is never more of it than there are threads.

use std::sync::{Mutex, PoisonError};

pub(crate) struct Spares<T>(Mutex<Vec<T>>);

impl<T> Default for Spares<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Spares<T> {
    /// Lends `work` a spare, or a `new` one if there is none, and keeps it for the next.
    pub fn lend<R>(&self, new: impl FnOnce() -> T, work: impl FnOnce(&mut T) -> R) -> R {
        let spares = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let last = spares().pop();
        let mut spare = last.unwrap_or_else(new);
        let found = work(&mut spare);
        spares().push(spare);
        found
    }

    /// Frees the spares.
    pub fn clear(&self) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clear();
    }
}
