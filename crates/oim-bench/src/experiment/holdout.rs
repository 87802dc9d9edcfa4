//! The ratings that a backtest hides from its model.

use std::cmp::Reverse;
use std::collections::HashMap;

use oim_data::{Dataset, Input, Rating, read_actions};
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

/// The backtest takes its items from this many times as many of the most rated ones.
const POPULAR_PER_CHOSEN: usize = 20;
/// A split by time hides the last of this many equal parts of the ratings.
const PERIODS: usize = 5;
/// With fewer distinct values, a column is no clock.
const LEAST_TIMES: usize = 20;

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
    /// Takes the `count` items that were rated most just before the moment, if `ratings` has times.
    pub fn cut(data: &Dataset, ratings: &Input, count: usize) -> Option<Self> {
        let times = times_of(data, ratings)?;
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

/// The time of each rating, if the file has one for every one.
fn times_of(data: &Dataset, ratings: &Input) -> Option<Vec<f64>> {
    let log = read_actions(ratings).ok()?;
    let place = |action: &oim_data::Action| {
        Some((
            (data.users.index(log.users.name(action.user))?, data.items.index(log.items.name(action.item))?),
            action.time,
        ))
    };
    let known: HashMap<(u32, u32), f64> = log.rows.iter().filter_map(place).collect();
    let times = data
        .ratings
        .iter()
        .map(|rating| known.get(&(rating.user, rating.item)).copied())
        .collect::<Option<Vec<_>>>()?;
    let mut distinct: Vec<u64> = times.iter().map(|time| time.to_bits()).collect();
    distinct.sort_unstable();
    distinct.dedup();
    // In a bare file of three columns, the last holds the ratings or the counts.
    let is_fourth = log.reading.positions.last().is_some_and(|&column| column > 2);
    (distinct.len() >= LEAST_TIMES && (is_fourth || times.iter().all(|&time| time >= 1e7))).then_some(times)
}

fn mean<'a>(ratings: impl Iterator<Item = &'a Rating>) -> f64 {
    let (sum, count) =
        ratings.fold((0.0, 0.0), |(sum, count), rating| (sum + f64::from(rating.value), count + 1.0));
    sum / count
}
