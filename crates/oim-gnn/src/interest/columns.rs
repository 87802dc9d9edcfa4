//! The items as columns of their raters, for many audiences at once.
//!
//! Products with this matrix go column by column in both directions. Then only users' values are reached at
//! random, and on sparse data those are far fewer than the items'.

use std::array::from_fn;

use crate::history::History;
use crate::lanes::{add_product, times};

/// So many audiences are worked on at once. A node's values then fill one line of the cache.
pub(crate) const LANES: usize = 16;
pub(crate) type Lanes = [f32; LANES];

/// The items that one user alone has rated cannot be told apart, so they share the column of the first.
pub(crate) struct Columns<'a> {
    history: &'a History,
    /// Each column's item, and the number of items that it stands for.
    items: Vec<(u32, f32)>,
}

pub(crate) struct Column<'a> {
    raters: &'a [(u32, f32)],
    /// The number of items that it stands for in each lane, which leaves out the lane's own item.
    pub copies: Lanes,
}

impl<'a> Columns<'a> {
    pub fn new(history: &'a History) -> Self {
        let shared = (0..history.by_item.nodes()).filter(|&item| history.by_item.of(item).len() > 1);
        let unshared = (0..history.by_user.nodes() as u32).filter_map(|user| {
            let mut items = rated_alone(history, user);
            items.next().map(|first| (first, 1.0 + items.count() as f32))
        });
        Self { history, items: shared.map(|item| (item as u32, 1.0)).chain(unshared).collect() }
    }

    /// The columns as the audiences of the items `own` see them.
    pub fn without(&self, own: [Option<u32>; LANES]) -> impl ExactSizeIterator<Item = Column<'a>> + Clone {
        let history = self.history;
        let column_of = |item: u32| match history.by_item.of(item as usize) {
            &[(user, _)] => rated_alone(history, user).next(),
            _ => Some(item),
        };
        let own = own.map(|item| item.and_then(column_of).unwrap_or(u32::MAX));
        self.items.iter().map(
            #[inline(always)]
            move |&(item, copies)| Column {
                raters: history.by_item.of(item as usize),
                copies: from_fn(|lane| copies - f32::from(own[lane] == item)),
            },
        )
    }
}

fn rated_alone(history: &History, user: u32) -> impl Iterator<Item = u32> {
    let items = history.by_user.of(user as usize).iter().map(|edge| edge.0);
    items.filter(|&item| history.by_item.of(item as usize).len() == 1)
}

impl Column<'_> {
    /// The number of raters.
    #[inline(always)]
    pub fn size(&self) -> f32 {
        self.raters.len() as f32
    }

    /// The sum of the raters' values.
    #[inline(always)]
    pub fn sum(&self, of_users: &[Lanes]) -> Lanes {
        let mut sum = [0.0; LANES];
        for &(user, _) in self.raters {
            add_product(&mut sum, &[1.0; LANES], &of_users[user as usize]);
        }
        sum
    }

    /// Gives each rater `value`, once for each copy.
    #[inline(always)]
    pub fn spread(&self, value: &Lanes, of_users: &mut [Lanes]) {
        let value = times(&self.copies, value);
        for &(user, _) in self.raters {
            add_product(&mut of_users[user as usize], &[1.0; LANES], &value);
        }
    }
}
