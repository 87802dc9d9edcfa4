//! The ratings that a backtest hides from its model.

use std::cmp::Reverse;

use oim_data::{Dataset, Rating};
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

/// The backtest takes its items from this many times as many of the most rated ones.
const POPULAR_PER_CHOSEN: usize = 20;
/// A split by time hides the last of this many equal parts of the ratings.
const PERIODS: usize = 5;
/// An item, and those of its ratings that the model never sees.
pub struct Hidden {
    pub item: u32,
    pub well_rated: bool,
    pub ratings: Vec<Rating>,
}

/// The ratings before one moment, and some items' ratings after it.
pub struct Timeline {
    pub past: Vec<Rating>,
    pub hidden: Vec<Hidden>,
}

/// Picks the `count` best and worst rated of the popular items, and half of the ratings of each.
pub fn hide(
    data: &Dataset,
    popularity: &[(usize, f64)],
    count: usize,
    rng: &mut Xoshiro256PlusPlus,
) -> Vec<Hidden> {
    let of = |item: u32| popularity[item as usize];
    let mut popular: Vec<u32> = (0..popularity.len() as u32).filter(|&item| of(item).0 >= 2).collect();
    popular.sort_by_key(|&item| std::cmp::Reverse(of(item).0));
    popular.truncate(POPULAR_PER_CHOSEN.saturating_mul(count));
    popular.sort_by(|&a, &b| (of(b).1 / of(b).0 as f64).total_cmp(&(of(a).1 / of(a).0 as f64)));
    let count = count.min(popular.len() / 2);
    let chosen = popular[..count]
        .iter()
        .map(|&item| (item, true))
        .chain(popular[popular.len() - count..].iter().map(|&item| (item, false)));
    let halve = |(item, well_rated)| {
        let mut ratings: Vec<Rating> =
            data.ratings.iter().filter(|rating| rating.item == item).copied().collect();
        ratings.shuffle(rng);
        ratings.truncate(ratings.len() / 2);
        Hidden { item, well_rated, ratings }
    };
    chosen.map(halve).collect()
}

impl Timeline {
    /// Takes the `count` items that were rated most just before the moment, if the data has times.
    pub fn cut(data: &Dataset, count: usize) -> Option<Self> {
        let times = data.rating_times().filter(|_| count > 0)?;
        let mut sorted = times.clone();
        sorted.sort_by(f64::total_cmp);
        let [recent, moment] = [2, 1].map(|back| sorted[sorted.len() * (PERIODS - back) / PERIODS]);
        let during = |span: std::ops::Range<f64>| {
            data.ratings
                .iter()
                .zip(&times)
                .filter(move |&(_, time)| span.contains(time))
                .map(|(rating, _)| *rating)
        };
        let mut counts = vec![0; data.items.len()];
        during(recent..moment).for_each(|rating| counts[rating.item as usize] += 1);
        let mut items: Vec<u32> =
            (0..counts.len() as u32).filter(|&item| counts[item as usize] > 0).collect();
        items.sort_by_key(|&item| Reverse(counts[item as usize]));
        items.truncate(count);
        let past: Vec<Rating> = during(f64::MIN..moment).collect();
        let hide = |item: u32| Hidden {
            item,
            well_rated: mean(past.iter().filter(|rating| rating.item == item)) >= mean(past.iter()),
            ratings: during(moment..f64::MAX).filter(|rating| rating.item == item).collect(),
        };
        let hidden: Vec<Hidden> = items.into_iter().map(hide).collect();
        (!hidden.is_empty()).then_some(Self { past, hidden })
    }
}

fn mean<'a>(ratings: impl Iterator<Item = &'a Rating>) -> f64 {
    let (sum, count) =
        ratings.fold((0.0, 0.0), |(sum, count), rating| (sum + f64::from(rating.value), count + 1.0));
    sum / count
}
