//! How a user rated the items that are most like a given one: in who rates them, and in how many do.

use crate::factors::Baseline;
use crate::history::History;

pub(crate) const FEATURES: usize = 3;

/// At most this many of an item's raters, and of a user's items, are searched, which keeps the work linear.
const MAX_RATERS: usize = 256;
const MAX_ITEMS: usize = 1024;
const SLACK: f32 = 5.0;
/// Items whose numbers of raters differ by more than this factor's logarithm are not alike.
const POPULARITY_WINDOW: f32 = 1.0;

/// One thread's view from the user whom it was last asked about.
pub(crate) struct Kindred<'a> {
    history: &'a History,
    baseline: &'a Baseline,
    user: Option<u32>,
    /// The log popularity and the baseline's error of each of the user's items.
    rated: Vec<(f32, f32)>,
    /// For every other user: the weight of the items that both rated, and the weighted errors on those.
    shared: Vec<(f32, f32)>,
    touched: Vec<u32>,
}

impl<'a> Kindred<'a> {
    pub fn new(history: &'a History, baseline: &'a Baseline) -> Self {
        Self {
            history,
            baseline,
            user: None,
            rated: Vec::new(),
            shared: vec![(0.0, 0.0); history.by_user.nodes()],
            touched: Vec::new(),
        }
    }

    pub fn features(&mut self, user: u32, item: u32) -> [f32; FEATURES] {
        if self.user.replace(user) != Some(user) {
            self.look_from(user);
        }
        let (raters, (mut weight, mut errors)) = (self.history.by_item.of(item as usize), (0.0, 0.0));
        for &(other, _) in raters.iter().take(MAX_RATERS).filter(|rater| rater.0 != user) {
            let (shared, scale) = (
                self.shared[other as usize],
                (self.history.by_user.of(other as usize).len() as f32 + SLACK).sqrt(),
            );
            (weight, errors) = (weight + shared.0 / scale, errors + shared.1 / scale);
        }
        // The user's own items count the user, and this one does not yet.
        let popularity = (raters.len() as f32).ln_1p();
        let (near, near_errors) = self.rated.iter().fold((0.0, 0.0), |sums, &(other, error)| {
            let likeness = (1.0 - (other - popularity).abs() / POPULARITY_WINDOW).max(0.0);
            (sums.0 + likeness, sums.1 + likeness * error)
        });
        [(10.0 * weight).ln_1p(), 4.0 * errors / (weight + 0.1), 5.0 * near_errors / (near + 2.0 * SLACK)]
    }

    fn look_from(&mut self, user: u32) {
        self.touched.drain(..).for_each(|other| self.shared[other as usize] = (0.0, 0.0));
        self.rated.clear();
        for &(item, rating) in self.history.by_user.of(user as usize).iter().take(MAX_ITEMS) {
            let raters = self.history.by_item.of(item as usize);
            let error = rating - self.baseline.biased(user, item) - self.baseline.product(user, item);
            let weight = (raters.len() as f32 + SLACK).recip();
            self.rated.push(((raters.len() as f32).ln(), error));
            for &(other, _) in raters.iter().take(MAX_RATERS) {
                let shared = &mut self.shared[other as usize];
                self.touched.extend((shared.0 == 0.0).then_some(other));
                *shared = (shared.0 + weight, shared.1 + weight * error);
            }
        }
    }
}
