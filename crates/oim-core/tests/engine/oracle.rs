//! Tiny problems, solved by listing every live-edge world and every seed set.

use oim_core::{Campaign, Diffusion, Graph, User};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub const MODELS: [Diffusion; 2] = [Diffusion::IndependentCascade, Diffusion::LinearThreshold];

pub struct Tiny {
    pub graph: Graph,
    pub opinions: Vec<f64>,
    pub rng: Xoshiro256PlusPlus,
    /// Each world's probability, and the users that each user reaches in it, as bits.
    worlds: Vec<(f64, Vec<u32>)>,
}

impl Tiny {
    pub fn random(seed: u64, diffusion: Diffusion) -> Self {
        let (mut rng, users) = (Xoshiro256PlusPlus::seed_from_u64(seed), 8);
        let mut edges: Vec<(User, User)> =
            (0..11).map(|_| (rng.random_range(0..users), rng.random_range(0..users))).collect();
        edges.sort_unstable();
        edges.dedup();
        let in_degree = |target| edges.iter().filter(|edge| edge.1 == target).count() as f32;
        let share = |target| if diffusion == Diffusion::LinearThreshold { in_degree(target) } else { 1.0 };
        let probabilities: Vec<f32> = edges.iter().map(|edge| rng.random::<f32>() / share(edge.1)).collect();
        let opinions = (0..users)
            .map(|_| [-1.0, 0.0, 1.0, rng.random_range(-1.0..1.0)][rng.random_range(0..4)])
            .collect();
        Self { rng, ..Self::new(&edges, &probabilities, opinions, diffusion) }
    }

    pub fn new(
        edges: &[(User, User)],
        probabilities: &[f32],
        opinions: Vec<f64>,
        diffusion: Diffusion,
    ) -> Self {
        let users = opinions.len();
        let world = |live: u32| {
            let is_live = |edge: &usize| live >> edge & 1 == 1;
            let p = |edge: usize| f64::from(probabilities[edge]);
            let into = |user: usize| (0..edges.len()).filter(move |&edge| edges[edge].1 as usize == user);
            let chance_at = |user| match into(user).filter(is_live).collect::<Vec<_>>()[..] {
                _ if diffusion == Diffusion::IndependentCascade => {
                    into(user).map(|edge| if is_live(&edge) { p(edge) } else { 1.0 - p(edge) }).product()
                }
                [] => 1.0 - into(user).map(p).sum::<f64>(),
                [edge] => p(edge),
                _ => 0.0,
            };
            let mut reach: Vec<u32> = (0..users).map(|user| 1 << user).collect();
            for edge in (0..users).flat_map(|_| 0..edges.len()).filter(is_live) {
                reach[edges[edge].0 as usize] |= reach[edges[edge].1 as usize];
            }
            ((0..users).map(chance_at).product(), reach)
        };
        let graph = Graph::new(users, edges, probabilities).unwrap().with_diffusion(diffusion).unwrap();
        Self {
            graph,
            worlds: (0..1 << edges.len()).map(world).collect(),
            opinions,
            rng: Xoshiro256PlusPlus::seed_from_u64(0),
        }
    }

    pub fn campaign(&self, k: usize) -> Campaign {
        Campaign::new(&self.opinions, k).unwrap()
    }

    pub fn reach(&self, seeds: &[User]) -> Vec<f64> {
        let mut reach = vec![0.0; self.opinions.len()];
        for (chance, of) in &self.worlds {
            let reached = seeds.iter().fold(0, |reached, &seed| reached | of[seed as usize]);
            (0..reach.len()).filter(|user| reached >> user & 1 == 1).for_each(|user| reach[user] += chance);
        }
        reach
    }

    pub fn value(&self, seeds: &[User], negative_weight: f64) -> f64 {
        self.reach(seeds)
            .iter()
            .zip(&self.opinions)
            .map(|(chance, &o)| chance * if o < 0.0 { o * negative_weight } else { o })
            .sum()
    }

    /// Every seed set.
    pub fn sets(&self) -> impl Iterator<Item = Vec<User>> {
        let users = self.opinions.len() as User;
        (0..1 << users).map(move |set| (0..users).filter(|user| set >> user & 1 == 1).collect())
    }

    pub fn optimum(&self, negative_weight: f64, allowed: impl Fn(&[User]) -> bool) -> f64 {
        self.sets()
            .filter(|seeds| allowed(seeds))
            .map(|seeds| self.value(&seeds, negative_weight))
            .fold(f64::MIN, f64::max)
    }
}

/// A graph too large to list, in which cascades are small for 2 edges a user and giant for 10.
pub fn medium(seed: u64, edges_per_user: usize, users: User) -> (Graph, Vec<f64>) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let edges: Vec<_> = (0..edges_per_user * users as usize)
        .map(|_| (rng.random_range(0..users), rng.random_range(0..users)))
        .collect();
    let probabilities: Vec<f32> = edges.iter().map(|_| 0.6 * rng.random::<f32>()).collect();
    let opinions = (0..users).map(|_| f64::from(rng.random_range(-1..=1))).collect();
    (Graph::new(users as usize, &edges, &probabilities).unwrap(), opinions)
}
