//! The data as it stood at one moment, and what it then said of each user and an item. Ages are in periods.

use std::array::from_fn;

use oim_data::Dataset;

use super::clock::Clock;
use crate::history::{History, Lists};
use crate::interest::{self, Audience, Evidence, LANES, Lanes, Sources};

const OF_USER: usize = 13;
const OF_PAIR: usize = 7;
pub(crate) const FEATURES: usize = interest::FEATURES + OF_USER + OF_PAIR;
/// Actions fade over each of these many periods.
const SPANS: [f32; 4] = [0.05, 0.25, 1.0, 4.0];
/// Actions that lie closer than this part of a period are one visit.
const VISIT: f32 = 1.0 / 200.0;

pub(crate) struct Past {
    /// The value of each rating is its age.
    pub history: History,
    users: Vec<[f32; OF_USER]>,
    /// Each user's actions and each item's adopters, faded over one period.
    pub activity: Vec<f32>,
    pub paces: Vec<f32>,
}

/// The evidence about up to [`LANES`] audiences.
pub(crate) struct Trend<'a> {
    past: &'a Past,
    audiences: &'a [Audience],
    timeless: Evidence<'a>,
    /// The audience's members, faded over one period and over a quarter.
    paces: [Lanes; 2],
    /// Those of them who influence each user, and who are their friends.
    influencing: Vec<Lanes>,
    befriended: Vec<Lanes>,
    /// How much the user's items have lately been shared with the audience: over all their items, and over
    /// their recent ones.
    alike: [Vec<Lanes>; 2],
}

impl Past {
    pub fn at(moment: f64, period: f64, data: &Dataset, clock: &Clock, friends: &Lists) -> Self {
        let age = |time: f64| ((moment - time) / period) as f32;
        let known = data.ratings.iter().zip(&clock.times).filter(|(_, time)| **time <= moment);
        let history = History::of_edges(
            data,
            &known.map(|(rating, &time)| (rating.user, rating.item, age(time))).collect::<Vec<_>>(),
        );
        let paces: Vec<f32> = (0..history.by_item.nodes())
            .map(|item| history.by_item.of(item).iter().map(|edge| (-edge.1).exp()).sum())
            .collect();

        let mut ages = vec![Vec::new(); history.by_user.nodes()];
        let rows = data.times.iter().flat_map(|times| &times.rows);
        rows.filter(|row| row.time <= moment).for_each(|row| ages[row.user as usize].push(age(row.time)));
        ages.iter_mut().for_each(|ages| ages.sort_unstable_by(f32::total_cmp));
        let faded = |ages: &[f32], span: f32| ages.iter().map(|age| (-age / span).exp()).sum::<f32>();
        let activity: Vec<f32> = ages.iter().map(|ages| faded(ages, 1.0)).collect();
        let describe = |(user, ages): (usize, &Vec<f32>)| {
            let visits: Vec<f32> = ages.chunk_by(|a, b| b - a < VISIT).map(|visit| visit[0]).collect();
            let (absence, tenure) =
                (ages.first().copied().unwrap_or(50.0), ages.last().copied().unwrap_or(50.0));
            let [a, b, c, d] = SPANS.map(|span| faded(ages, span).ln_1p());
            let weighted = history
                .by_user
                .of(user)
                .iter()
                .map(|&(item, age)| ((-age / 2.0).exp(), paces[item as usize]));
            let (weight, trendiness) = weighted
                .fold((0.1, 0.0), |sums, (weight, pace)| (sums.0 + weight, sums.1 + weight * pace.ln_1p()));
            let around: f32 = friends.of(user).iter().map(|friend| activity[friend.0 as usize].ln_1p()).sum();
            [
                a,
                b,
                c,
                d / 2.0,
                (absence + 0.01).ln() / 2.0,
                (tenure + 0.01).ln() / 2.0,
                (tenure - absence + 0.01).ln() / 2.0,
                faded(&visits, 0.25).ln_1p(),
                faded(&visits, 1.0).ln_1p(),
                (visits.len() as f32).ln_1p() / 2.0,
                (visits.get(1).copied().unwrap_or(50.0) + 0.01).ln() / 2.0,
                trendiness / weight - 1.0,
                (around / (friends.of(user).len() as f32 + 2.0) + 0.02).ln() / 2.0,
            ]
        };
        Self { users: ages.iter().enumerate().map(describe).collect(), history, activity, paces }
    }

    pub fn is_known(&self, user: u32) -> bool {
        !self.history.by_user.of(user as usize).is_empty()
    }

    pub fn audience(&self, item: u32) -> Audience {
        Audience {
            item: Some(item),
            users: self.history.by_item.of(item as usize).iter().map(|edge| edge.0).collect(),
        }
    }

    /// A member of whom the history does not know has only just joined.
    pub fn about<'a>(&'a self, sources: &'a Sources<'a>, audiences: &'a [Audience]) -> Trend<'a> {
        let History { by_user, by_item, .. } = &self.history;
        let [mut influencing, mut befriended] = from_fn(|_| vec![[0.0; LANES]; by_user.nodes()]);
        let (mut paces, mut overlap) = ([[0.0; LANES]; 2], vec![[0.0; LANES]; by_item.nodes()]);
        for (lane, audience) in audiences.iter().enumerate() {
            let raters = audience.item.map_or(&[][..], |item| by_item.of(item as usize));
            for &user in &audience.users {
                let age = raters.binary_search_by_key(&user, |edge| edge.0).map_or(0.0, |at| raters[at].1);
                let (fresh, rated) = ((-age).exp(), by_user.of(user as usize));
                (paces[0][lane], paces[1][lane]) = (paces[0][lane] + fresh, paces[1][lane] + fresh.powi(4));
                for &(friend, influence) in sources.friends.of(user as usize) {
                    befriended[friend as usize][lane] += fresh;
                    influencing[friend as usize][lane] += fresh * influence;
                }
                let weight = (-age / 3.0).exp() / (rated.len() as f32 + 1.0).sqrt();
                for &(item, other) in rated.iter().filter(|edge| Some(edge.0) != audience.item) {
                    overlap[item as usize][lane] +=
                        weight * (-(other - age).abs()).exp() / (self.paces[item as usize] + 3.0);
                }
            }
        }
        let alike = [f32::INFINITY, 1.0].map(|span| {
            let of_user = |user: usize| {
                let weighted = by_user
                    .of(user)
                    .iter()
                    .map(|&(item, age)| ((-age / span).exp(), &overlap[item as usize]));
                let (weight, sums) =
                    weighted.fold((2.0, [0.0; LANES]), |(all, sums): (f32, Lanes), (weight, shared)| {
                        (all + weight, from_fn(|lane| sums[lane] + weight * shared[lane]))
                    });
                sums.map(|sum| sum / weight)
            };
            interest::relative((0..by_user.nodes()).map(of_user).collect())
        });
        Trend {
            past: self,
            audiences,
            timeless: sources.about(audiences),
            paces,
            influencing,
            befriended,
            alike,
        }
    }
}

impl Trend<'_> {
    /// [`FEATURES`] for each of `users`, about the audience in `lane`.
    pub fn rows(&self, lane: usize, users: &[u32]) -> Vec<f32> {
        let ([pace, latest], size) =
            (self.paces.map(|paces| paces[lane]), self.audiences[lane].users.len() as f32);
        let (timeless, mut rows) =
            (self.timeless.rows(lane, users), Vec::with_capacity(FEATURES * users.len()));
        for (user, timeless) in
            users.iter().map(|&user| user as usize).zip(timeless.chunks(interest::FEATURES))
        {
            let of_pair: [f32; OF_PAIR] = [
                pace.ln_1p() - 2.0,
                ((pace + 0.5) / (size + 1.0)).ln() + 1.0,
                ((latest + 0.25) / (pace + 1.0)).ln() + 1.0,
                self.influencing[user][lane].ln_1p(),
                self.befriended[user][lane].ln_1p(),
                (self.alike[0][user][lane] + 0.1).ln() / 2.0,
                (self.alike[1][user][lane] + 0.1).ln() / 2.0,
            ];
            rows.extend(timeless.iter().chain(&self.past.users[user]).chain(&of_pair));
        }
        rows
    }
}
