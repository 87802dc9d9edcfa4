//! For each purchase that an influencer shares: how fast the item was selling then, and at the user's other purchases.

use oim_data::Dataset;
use rand::seq::{IndexedRandom, SliceRandom};
use rayon::prelude::*;

use crate::forecast::clock::Clock;
use crate::history::Lists;
use crate::rng;

/// So many cases fix the strength to within a few percent, on made-up shops.
const MOST_CASES: usize = 20_000;
/// The search for cases looks up at most this many purchases of influencers.
const MOST_LOOKUPS: usize = 20_000_000;
/// A purchase is compared with at most this many others of its user.
const MOST_CONTROLS: usize = 24;
/// An item's rate comes from this many of its sales on each side, and that of all items from this part of theirs.
const NEIGHBOURS: usize = 8;
const SHARE_OF_ALL: usize = 100;
/// No rate is taken over less than this part of the history, since many times may be equal.
const SHORTEST_SPAN: f64 = 1.0 / 2000.0;

/// Three rates of the item's sales, each over the rate of all sales.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Rates {
    /// From its sales before and after.
    pub steady: f64,
    /// From its latest sales, as if each prompted everyone. It follows bursts that have a common cause.
    pub recent: f64,
    /// The same from the sales to the user's influencers alone.
    pub prompts: f64,
}

/// The rates at a purchase, and their sums over it and the user's other purchases.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Case {
    pub own: Rates,
    pub all: Rates,
    pub influencers: f64,
}

pub(super) struct Cases {
    /// For each delay.
    pub by_delay: Vec<Vec<Case>>,
    /// The purchases among which they were found.
    pub searched: usize,
}

/// A purchase, with the times at which the user's influencers bought the same item.
struct Shared {
    rating: usize,
    influencers: usize,
    prompts: Vec<f64>,
}

impl Cases {
    pub fn of(data: &Dataset, clock: &Clock, friends: &Lists, delays: &[f64], seed: u64) -> Self {
        let log = Log::new(data, clock);
        let (mut shared, searched) = log.shared(friends, seed);
        let item = |shared: &Shared| data.ratings[shared.rating].item;
        shared.sort_by_key(|shared| (item(shared), shared.rating));
        let of_item = |shared: &[Shared]| {
            let sales = Sales::new(&log.by_item[item(&shared[0]) as usize], delays);
            Vec::from_iter(shared.iter().filter_map(|shared| log.compare(shared, &sales, seed)))
        };
        let cases: Vec<Vec<Case>> =
            shared.par_chunk_by(|a, b| item(a) == item(b)).flat_map_iter(of_item).collect();
        let by_delay =
            (0..delays.len()).map(|delay| cases.iter().map(|case| case[delay]).collect()).collect();
        Self { by_delay, searched }
    }
}

struct Log<'a> {
    data: &'a Dataset,
    clock: &'a Clock,
    /// Where each user's ratings start.
    starts: Vec<usize>,
    /// Each item's times, in order.
    by_item: Vec<Vec<f64>>,
}

impl<'a> Log<'a> {
    fn new(data: &'a Dataset, clock: &'a Clock) -> Self {
        let start = |user| data.ratings.partition_point(|rating| (rating.user as usize) < user);
        let mut by_item = vec![Vec::new(); data.items.len()];
        data.ratings
            .iter()
            .zip(&clock.times)
            .for_each(|(rating, &time)| by_item[rating.item as usize].push(time));
        by_item.par_iter_mut().for_each(|times| times.sort_unstable_by(f64::total_cmp));
        Self { data, clock, starts: (0..=data.users.len()).map(start).collect(), by_item }
    }

    fn ratings_of(&self, user: u32) -> std::ops::Range<usize> {
        self.starts[user as usize]..self.starts[user as usize + 1]
    }

    fn time_of(&self, user: u32, item: u32) -> Option<f64> {
        let own = self.ratings_of(user);
        let place = self.data.ratings[own.clone()].binary_search_by_key(&item, |rating| rating.item).ok()?;
        Some(self.clock.times[own.start + place])
    }

    /// A random sample of the shared purchases, and how many purchases were searched for it.
    fn shared(&self, friends: &Lists, seed: u64) -> (Vec<Shared>, usize) {
        let mut order = Vec::from_iter(0..self.data.ratings.len() as u32);
        order.shuffle(&mut rng(seed, [10, 0, 0]));
        let (mut shared, mut searched, mut lookups) = (Vec::new(), 0, 0);
        for rating in order.into_iter().map(|rating| rating as usize) {
            if shared.len() == MOST_CASES || lookups > MOST_LOOKUPS {
                break;
            }
            let bought = self.data.ratings[rating];
            let influencers = friends.of(bought.user as usize).iter().filter(|friend| friend.1 > 0.0);
            let prompts =
                Vec::from_iter(influencers.clone().filter_map(|friend| self.time_of(friend.0, bought.item)));
            searched += 1;
            lookups += friends.of(bought.user as usize).len();
            if !prompts.is_empty() {
                shared.push(Shared { rating, influencers: influencers.count(), prompts });
            }
        }
        (shared, searched)
    }

    /// The case for each delay. Only times after the item's first other sale are compared, since it may not have
    /// been on offer before.
    fn compare(&self, shared: &Shared, sales: &Sales, seed: u64) -> Option<Vec<Case>> {
        let (times, bought) = (&self.clock.times, self.clock.times[shared.rating]);
        let own_place = sales.times.partition_point(|&time| time < bought);
        let launch = sales.times[usize::from(own_place == 0)];
        let others =
            self.ratings_of(self.data.ratings[shared.rating].user).filter(|&other| other != shared.rating);
        let controls = Vec::from_iter(others.map(|other| times[other]).filter(|&time| time > launch));
        if bought <= launch || controls.is_empty() {
            return None;
        }
        let controls = controls.sample(&mut rng(seed, [10, 1, shared.rating]), MOST_CONTROLS);
        let (all, floor) = (self.clock.sorted(), SHORTEST_SPAN * self.clock.span());
        let mut cases =
            vec![Case { influencers: shared.influencers as f64, ..Case::default() }; sales.delays.len()];
        for (turn, &time) in std::iter::once(&bought).chain(controls).enumerate() {
            let overall = rate(all, None, time, (all.len() / SHARE_OF_ALL).max(NEIGHBOURS), floor);
            let steady = rate(sales.times, Some(own_place), time, NEIGHBOURS, floor) / overall;
            for (index, (case, &delay)) in cases.iter_mut().zip(sales.delays).enumerate() {
                let density = |earlier: f64| {
                    if earlier < time { ((earlier - time) / delay).exp() / delay } else { 0.0 }
                };
                let recent = (sales.recent(index, time) - density(bought)).max(0.0) / overall;
                let prompts = shared.prompts.iter().map(|&prompt| density(prompt)).sum::<f64>() / overall;
                if turn == 0 {
                    case.own = Rates { steady, recent, prompts };
                }
                case.all.steady += steady;
                case.all.recent += recent;
                case.all.prompts += prompts;
            }
        }
        Some(cases)
    }
}

/// One item's sales.
struct Sales<'a> {
    times: &'a [f64],
    delays: &'a [f64],
    /// For each delay and sale: the sales up to it, each faded by its age.
    faded: Vec<Vec<f64>>,
}

impl<'a> Sales<'a> {
    fn new(times: &'a [f64], delays: &'a [f64]) -> Self {
        let faded = |delay: &f64| {
            let mut sums = vec![1.0; times.len()];
            for sale in 1..times.len() {
                sums[sale] += sums[sale - 1] * ((times[sale - 1] - times[sale]) / delay).exp();
            }
            sums
        };
        Self { times, delays, faded: delays.iter().map(faded).collect() }
    }

    /// The rate at `time` if each earlier sale were followed by one more, after the delay at `index`.
    fn recent(&self, index: usize, time: f64) -> f64 {
        let (delay, earlier) = (self.delays[index], self.times.partition_point(|&sale| sale < time));
        let of_last =
            |last: usize| self.faded[index][last] * ((self.times[last] - time) / delay).exp() / delay;
        earlier.checked_sub(1).map_or(0.0, of_last)
    }
}

/// The rate of the sorted `times` around `time`, from so many `neighbours` on each side and without the one that is
/// `skipped`.
fn rate(times: &[f64], skipped: Option<usize>, time: f64, neighbours: usize, shortest: f64) -> f64 {
    let count = times.len() - usize::from(skipped.is_some());
    let at = |place: usize| times[place + usize::from(skipped.is_some_and(|skipped| place >= skipped))];
    let middle =
        times.partition_point(|&other| other < time).midpoint(times.partition_point(|&other| other <= time));
    let middle = middle - usize::from(skipped.is_some_and(|skipped| skipped < middle));
    let (first, last) = (middle.saturating_sub(neighbours + 1), (middle + neighbours).min(count - 1));
    ((last - first) as f64 - 1.0).max(0.5) / (at(last).max(time) - at(first).min(time) + shortest)
}
