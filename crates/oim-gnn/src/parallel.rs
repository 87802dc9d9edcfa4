//! Sharing work between threads so that their number changes no result.
//!
//! Work is cut into pieces whose bounds depend on the data alone. Each piece has its own random stream, and
//! sums over pieces are taken in order.

use rayon::prelude::*;

/// Like `vec![value; count]`, but all threads touch the new pages, which is most of the cost.
pub(crate) fn filled<T: Clone + Send>(value: T, count: usize) -> Vec<T> {
    rayon::iter::repeat_n(value, count).with_min_len((1 << 18) / size_of::<T>()).collect()
}

/// The first `lengths[0]` values, the next `lengths[1]`, and so on, for threads to fill.
pub(crate) fn cut<T>(mut values: &mut [T], lengths: impl IntoIterator<Item = usize>) -> Vec<&mut [T]> {
    let piece = |length| values.split_off_mut(..length).expect("the lengths sum to no more than all");
    lengths.into_iter().map(piece).collect()
}

/// Runs a few long tasks at once. They are too few to keep a large machine busy, so each should share out
/// its own work as well; `scripts/serial_share.py` counts what it does not share as serial.
pub(crate) fn side_by_side<T: Send>(count: usize, task: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let mut results: Vec<Option<T>> = (0..count).map(|_| None).collect();
    let task = &task;
    rayon::scope_fifo(|scope| {
        for (index, result) in results.iter_mut().enumerate() {
            scope.spawn_fifo(move |_| *result = Some(task(index)));
        }
    });
    results.into_iter().flatten().collect()
}
