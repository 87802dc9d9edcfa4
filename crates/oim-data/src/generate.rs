//! Made-up ratings and links, for demos, tests and benchmarks.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::network::keep_last;
use crate::{Dataset, Error, Ids, Network, Rating, Scale};

const COMMUNITIES: u32 = 8;
/// The share of links that stay inside a community.
const HOMOPHILY: f64 = 0.85;
const TASTES: usize = 3;
/// An index is drawn as n·uˢ for a uniform u, which gives degrees a power-law tail of exponent 3.
const SKEW: f64 = 2.0;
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
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let mut normals = |count: usize, spread: f32| -> Vec<f32> {
            (0..count).map(|_| spread * rng.sample::<f32, _>(StandardNormal)).collect()
        };
        let (user_bias, item_bias) = (normals(self.users, 0.3), normals(self.items, 0.45));
        let (tastes, traits) =
            (normals(COMMUNITIES as usize * TASTES, 1.0), normals(self.items * TASTES, 0.4));
        let skewed = |rng: &mut Xoshiro256PlusPlus, count: usize| {
            (count as f64 * rng.random::<f64>().powf(SKEW)) as u32
        };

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
        let numbered = |count: usize| Ids::new((0..count).map(|index| index.to_string()));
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
