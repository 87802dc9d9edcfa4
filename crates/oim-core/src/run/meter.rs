//! Work and memory, counted as they are spent, so that no wrong estimate can run away.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

/// Which allowance ran out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Overrun {
    Work,
    Memory,
    Time,
}

/// The allowances of one sample, for all threads and processes together.
///
/// Whether the whole sample exceeds its work or its bytes does not depend on the order in which its parts
/// are drawn. So drawing may stop as soon as any process is over, provided that the sample is then dropped.
pub(crate) struct Meter {
    spent: [AtomicU64; 2],
    allowed: [u64; 2],
    deadline: Option<Instant>,
    late: AtomicU64,
}

impl Meter {
    pub fn new(work: f64, bytes: f64, deadline: Option<Instant>) -> Self {
        Self {
            spent: Default::default(),
            allowed: [work as u64, bytes as u64],
            deadline,
            late: AtomicU64::new(0),
        }
    }

    pub fn unlimited() -> Self {
        Self::new(f64::INFINITY, f64::INFINITY, None)
    }

    pub fn spend(&self, work: u64, bytes: usize) {
        self.spent
            .iter()
            .zip([work, bytes as u64])
            .for_each(|(spent, more)| _ = spent.fetch_add(more, Relaxed));
    }

    /// Whether to go on. After a no, the sample is incomplete and [`Self::overrun`] says why.
    pub fn allows_more(&self) -> bool {
        if self.deadline.is_some_and(|deadline| Instant::now() > deadline) {
            self.late.store(1, Relaxed);
        }
        self.late.load(Relaxed) == 0
            && self.spent.iter().zip(self.allowed).all(|(spent, allowed)| spent.load(Relaxed) <= allowed)
    }

    /// Why the sample must be dropped, if it must. `sum` adds numbers up over all processes.
    pub fn overrun(&self, sum: impl FnOnce(&mut [i64])) -> Option<Overrun> {
        let mut totals = [&self.spent[0], &self.spent[1], &self.late].map(|count| count.load(Relaxed) as i64);
        sum(&mut totals);
        let [work, bytes, late] = totals.map(|total| total as u64);
        let causes = [
            (late > 0, Overrun::Time),
            (bytes > self.allowed[1], Overrun::Memory),
            (work > self.allowed[0], Overrun::Work),
        ];
        causes.into_iter().find_map(|(is_over, cause)| is_over.then_some(cause))
    }
}
