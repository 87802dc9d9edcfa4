//! Made-up ratings, links and actions, for demos, tests and benchmarks.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::{RngExt, SeedableRng};
use rand_distr::{Exp1, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::actions::{Action, Actions};
use crate::network::keep_last;
use crate::{Dataset, Error, Ids, Network, Rating, Scale};

const COMMUNITIES: u32 = 8;
/// The share of links that stay inside a community.
const HOMOPHILY: f64 = 0.85;
const TASTES: usize = 3;
/// An index is drawn as n·uˢ for a uniform u, which gives degrees a power-law tail of exponent 3.
const SKEW: f64 = 2.0;
/// Items appear a day apart from this time on, and people find them by themselves for a month.
const FIRST_DAY: u64 = 1_600_000_000;
const DAY: u64 = 86_400;
/// The most users who take one item up unprompted.
const FINDERS: usize = 20;
/// A user's incoming probabilities sum to about this.
const CONTAGION: f32 = 0.6;
const MAX_SIZE: usize = 2_000_000_000;

/// A seeded source of ratings from 1 to 5 and of a heavy-tailed graph, in which users of one
/// community share tastes and tend to be friends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Generator {
    /// The number of users.
    pub users: usize,
    /// The number of items.
    pub items: usize,
    /// The number of ratings drawn; repeats are dropped.
    pub ratings: usize,
    /// The number of edges drawn; repeats and self-loops are dropped.
    pub edges: usize,
    /// The seed.
    pub seed: u64,
}

impl Generator {
    /// Generates the data. Users and items are numbered from 0.
    pub fn generate(&self) -> Result<Dataset, Error> {
        if self.users == 0
            || self.items == 0
            || [self.users, self.items, self.ratings, self.edges].iter().any(|&size| size > MAX_SIZE)
        {
            return Err(Error::Setting(
                "generated data needs at least one user and one item, and at most 2,000,000,000 of anything"
                    .to_owned(),
            ));
        }
        let bytes = [(self.users + self.items, 60), (self.ratings, 28), (self.edges, 12)];
        crate::memory::require_memory(bytes.iter().map(|&(count, each)| count as u64 * each).sum()).map_err(
            |cause| {
                Error::Setting(format!("cannot generate so many users, items, ratings and edges: {cause}"))
            },
        )?;
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let mut normals = |count: usize, spread: f32| -> Vec<f32> {
            (0..count).map(|_| spread * rng.sample::<f32, _>(StandardNormal)).collect()
        };
        let (user_bias, item_bias) = (normals(self.users, 0.3), normals(self.items, 0.45));
        let (tastes, traits) =
            (normals(COMMUNITIES as usize * TASTES, 1.0), normals(self.items * TASTES, 0.4));

        let mut rows = Vec::with_capacity(self.ratings);
        for _ in 0..self.ratings {
            let (user, item) = (skewed(rng, self.users), skewed(rng, self.items));
            let taste = &tastes[(user % COMMUNITIES) as usize * TASTES..][..TASTES];
            let affinity: f32 = taste.iter().zip(&traits[item as usize * TASTES..]).map(|(a, b)| a * b).sum();
            let noise = 0.5 * rng.sample::<f32, _>(StandardNormal);
            let value = 3.4 + user_bias[user as usize] + item_bias[item as usize] + affinity + noise;
            rows.push(((user, item), value.round().clamp(1.0, 5.0)));
        }
        keep_last(&mut rows);

        let mut edge = |_| {
            let (source, mut target) = (skewed(rng, self.users), skewed(rng, self.users));
            let neighbour = target - target % COMMUNITIES + source % COMMUNITIES;
            if rng.random_bool(HOMOPHILY) && (neighbour as usize) < self.users {
                target = neighbour;
            }
            (source, target)
        };
        Ok(Dataset {
            network: Network::new((0..self.edges).map(&mut edge).collect()),
            users: numbered(self.users),
            items: numbered(self.items),
            ratings: rows.into_iter().map(|((user, item), value)| Rating { user, item, value }).collect(),
            scale: Scale::new(1.0, 5.0)?,
            ..Dataset::default()
        })
    }
}

impl Actions {
    /// Makes up a log of at least `count` actions on items of its own, and returns it with the probability
    /// of each of `data`'s edges. A few users find each item,
    /// and it spreads from them as an independent cascade.
    pub fn generate(data: &Dataset, count: usize, seed: u64) -> Result<(Self, Vec<f32>), Error> {
        let (users, edges, rng) =
            (data.users.len(), &data.network.edges, &mut Xoshiro256PlusPlus::seed_from_u64(seed ^ 0xac71));
        if users == 0 || count > MAX_SIZE {
            return Err(Error::Setting(
                "a generated log needs users, and at most 2,000,000,000 actions".to_owned(),
            ));
        }
        crate::memory::require_memory(32 * count as u64)
            .map_err(|cause| Error::Setting(format!("cannot generate {count} actions: {cause}")))?;
        let (charm, mut in_degrees): (Vec<f32>, _) =
            ((0..users).map(|_| rng.sample(Exp1)).collect(), vec![0.0; users]);
        edges.iter().for_each(|edge| in_degrees[edge.1 as usize] += 1.0);
        let probability = |&(source, target): &(u32, u32)| {
            (CONTAGION * charm[source as usize] / (1.0 + in_degrees[target as usize])).min(0.9)
        };
        let probabilities: Vec<f32> = edges.iter().map(probability).collect();

        let (mut rows, mut last_item, mut item) = (Vec::new(), vec![u32::MAX; users], 0);
        while rows.len() < count {
            let (start, finders) = (FIRST_DAY + DAY * u64::from(item % 3650), rng.random_range(1..=FINDERS));
            let mut due: BinaryHeap<_> = (0..finders)
                .map(|_| Reverse((start + rng.random_range(0..30 * DAY), skewed(rng, users))))
                .collect();
            while let Some(Reverse((time, user))) = due.pop() {
                if std::mem::replace(&mut last_item[user as usize], item) != item {
                    rows.push(Action { user, item, time: time as f64 });
                    for edge in edges.partition_point(|edge| edge.0 < user)
                        ..edges.partition_point(|edge| edge.0 <= user)
                    {
                        if rng.random::<f32>() < probabilities[edge] {
                            due.push(Reverse((time + rng.random_range(1..2 * DAY), edges[edge].1)));
                        }
                    }
                }
            }
            item += 1;
        }
        rows.sort_unstable_by_key(|action| (action.item, action.user));
        Ok((
            Self { users: data.users.clone(), items: numbered(item as usize), rows, ..Self::default() },
            probabilities,
        ))
    }
}

fn skewed(rng: &mut Xoshiro256PlusPlus, count: usize) -> u32 {
    (count as f64 * rng.random::<f64>().powf(SKEW)) as u32
}

fn numbered(count: usize) -> Ids {
    Ids::new((0..count).map(|index| index.to_string()))
}
