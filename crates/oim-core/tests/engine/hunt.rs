//! `auto` on seeded problems of many shapes, against optima from enumeration or dynamic programming.
//!
//! `OIM_HUNT=50 cargo test --workspace --test engine hunt` tries fifty times as many.

use oim_core::{Auto, Campaign, Diffusion, Graph, Run, User, auto};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use crate::oracle::Tiny;

type Edge = (User, User, f32);

/// How many times the usual number of cases to try.
pub fn times() -> u64 {
    std::env::var("OIM_HUNT").map_or(1, |times| times.parse().unwrap())
}

/// Tries `count` cases. Each returns the value of `auto`'s seeds and the optimum.
fn hunt(count: u64, least_share: f64, case: impl Fn(&mut Rng, &Run) -> (f64, f64)) {
    let found = (0..count * times()).map(|seed| (seed, case(&mut Rng::seed_from_u64(seed), &Run::new(seed))));
    let short: Vec<_> =
        found.filter(|(_, (value, best))| best - value > (1.0 - least_share) * best.abs() + 1e-9).collect();
    assert!(short.is_empty(), "seed, value and optimum: {short:?}");
}

fn heavy_tailed(rng: &mut Rng, most: f64) -> f64 {
    (1.0 - rng.random::<f64>()).powf(-0.9).min(most)
}

fn graph_of(users: User, edges: &[Edge]) -> Graph {
    let (pairs, probabilities): (Vec<_>, Vec<_>) = edges.iter().map(|&(u, v, p)| ((u, v), p)).unzip();
    Graph::new(users as usize, &pairs, &probabilities).unwrap()
}

/// Adds a hub who is worth `size` users, and returns it.
fn star(users: &mut User, edges: &mut Vec<Edge>, size: User) -> User {
    let hub = std::mem::replace(users, *users + size);
    edges.extend((hub + 1..*users).map(|leaf| (hub, leaf, 1.0)));
    hub
}

#[test]
fn tiny_graphs_of_every_shape_under_any_limits_and_units() {
    hunt(40, 0.97, |rng, run| {
        let (users, shape) = (8, rng.random_range(0..4));
        let is_edge = |&(u, v): &(User, User)| match shape {
            0 => u < v && (5 * u + 3 * v) % 8 < 3,
            1 => v / 3 == u / 3 + 1 && (u + v) % 3 != 0,
            2 => v == u + 4 || v == u + 1 && v != 4,
            _ => v == u + 1 || u % 3 == 2 && v == u - 2,
        };
        let edges: Vec<_> =
            (0..users * users).map(|pair| (pair / users, pair % users)).filter(is_edge).collect();
        let probabilities: Vec<f32> = edges.iter().map(|_| rng.random()).collect();
        let (of_opinion, of_money) =
            (0.1f64.powi(rng.random_range(0..8)), 3f64.powi(rng.random_range(-9..9)));
        let opinions = (0..users)
            .map(|_| {
                heavy_tailed(rng, 20.0) / 20.0 * of_opinion * if rng.random_bool(0.3) { -1.0 } else { 1.0 }
            })
            .collect();
        let tiny = Tiny::new(&edges, &probabilities, opinions, Diffusion::IndependentCascade);
        let prices: Vec<f64> = (0..users).map(|_| heavy_tailed(rng, 30.0).round()).collect();
        let (k, budget) = (rng.random_range(1..5), f64::from(rng.random_range(3..20)));
        let costs: Vec<f64> = prices.iter().map(|price| price * of_money).collect();
        let campaign = tiny.campaign(k).with_budget(&costs, budget * of_money).unwrap();
        let seeds = auto(&tiny.graph, &campaign, &Auto::default(), run).unwrap().seeds;
        let allowed = |seeds: &[User]| {
            seeds.len() <= k && seeds.iter().map(|&seed| prices[seed as usize]).sum::<f64>() <= budget
        };
        assert!(allowed(&seeds));
        // Where the best is next to nothing, a hundredth of the strongest opinion is noise.
        let floor = tiny.opinions.iter().fold(0.0, |most: f64, opinion| most.max(opinion.abs())) / 100.0;
        ((tiny.value(&seeds, 1.0) + floor) / of_opinion, tiny.optimum(1.0, allowed) / of_opinion)
    });
}

#[test]
fn price_lists_under_both_k_and_a_budget() {
    hunt(20, 0.98, |rng, run| {
        let (k, budget, exactly) = (rng.random_range(2..15), rng.random_range(30..600), rng.random_bool(0.3));
        let (steepness, mut users, mut edges) = (rng.random_range(0.6..1.6), 0, Vec::new());
        let offer = |_| {
            let worth = (2.0 * heavy_tailed(rng, 100.0)) as User;
            let price = (f64::from(worth).powf(steepness) * rng.random_range(0.6..1.6)).ceil() as usize;
            (star(&mut users, &mut edges, worth), f64::from(worth), price)
        };
        let offers: Vec<_> = (0..150).map(offer).collect();
        // The most that exactly `count` hubs are worth, for at most `money`.
        let mut best = vec![vec![f64::MIN; budget + 1]; k + 1];
        best[0].fill(0.0);
        let mut costs = vec![1e6; users as usize];
        for &(hub, worth, price) in &offers {
            costs[hub as usize] = price as f64;
            for (count, money) in
                (1..=k).rev().flat_map(|count| (price..=budget).map(move |money| (count, money)))
            {
                best[count][money] = best[count][money].max(best[count - 1][money - price] + worth);
            }
        }
        let campaign =
            Campaign::new(&vec![1.0; users as usize], k).unwrap().with_budget(&costs, budget as f64).unwrap();
        let campaign = if exactly { campaign.with_exactly_k() } else { campaign };
        let seeds = auto(&graph_of(users, &edges), &campaign, &Auto::default(), run).unwrap().seeds;
        let places = best.iter().rposition(|row| row[budget] >= 0.0).unwrap();
        assert!(!exactly || seeds.len() == places);
        let value = offers.iter().filter(|offer| seeds.contains(&offer.0)).map(|offer| offer.1).sum();
        (value, best[if exactly { places } else { 0 }..].iter().map(|row| row[budget]).fold(0.0, f64::max))
    });
}

#[test]
fn rare_ways_into_several_giants_both_welcome_and_hostile() {
    rare_ways(3000, |graph| graph);
}

#[test]
fn rare_ways_where_order_counts() {
    rare_ways(1000, |graph| graph.with_deadline(100_000));
}

fn rare_ways(size: User, rules: impl Fn(Graph) -> Graph) {
    hunt(3, 0.95, |rng, run| {
        let (giants, k) = (rng.random_range(1..5), 6);
        let (mut users, mut edges) = (giants * size, Vec::new());
        for (giant, member) in (0..users).map(|user| (user / size * size, user % size)) {
            edges.push((giant + member, giant + (member + 1) % size, 1.0));
            edges.push((giant + member, giant + rng.random_range(0..size), 0.5));
        }
        let signs: Vec<f64> = (0..giants).map(|_| if rng.random_bool(0.5) { 1.0 } else { -1.0 }).collect();
        // Each kind of hub has a worth of its own, and a chance to wake one giant.
        let mut kinds: Vec<(User, f32)> =
            (0..giants).map(|_| (rng.random_range(2..9), rng.random_range(4e-4..3e-3))).collect();
        kinds.push((5, 0.0));
        let mut hubs = Vec::new();
        for (kind, &(worth, chance)) in (0..).zip(&kinds).flat_map(|kind| std::iter::repeat_n(kind, 20)) {
            let hub = star(&mut users, &mut edges, worth);
            edges.push((hub, kind % giants * size, chance));
            hubs.push((hub, kind as usize));
        }
        let worth_of = |kind: usize, count: usize| {
            let woken = 1.0 - (1.0 - f64::from(kinds[kind].1)).powi(count as i32);
            f64::from(kinds[kind].0) * count as f64
                + f64::from(size) * woken * signs.get(kind).unwrap_or(&0.0)
        };
        let mut best = vec![0.0f64; k + 1];
        for (kind, places) in
            (0..kinds.len()).flat_map(|kind| (0..=k).rev().map(move |places| (kind, places)))
        {
            best[places] =
                (0..=places).map(|count| best[places - count] + worth_of(kind, count)).fold(0.0, f64::max);
        }
        let opinions: Vec<f64> =
            (0..users).map(|user| *signs.get((user / size) as usize).unwrap_or(&1.0)).collect();
        let barred: Vec<User> = (0..users).filter(|user| hubs.iter().all(|hub| hub.0 != *user)).collect();
        let campaign = Campaign::new(&opinions, k).unwrap().excluding(&barred).unwrap();
        let seeds = auto(&rules(graph_of(users, &edges)), &campaign, &Auto::default(), run).unwrap().seeds;
        let count = |kind| hubs.iter().filter(|hub| hub.1 == kind && seeds.contains(&hub.0)).count();
        ((0..kinds.len()).map(|kind| worth_of(kind, count(kind))).sum(), best[k])
    });
}

#[test]
fn a_long_path_keeps_to_its_memory() {
    let edges: Vec<Edge> = (0..9_999).map(|user| (user, user + 1, 1.0)).collect();
    let (campaign, run) = (Campaign::new(&[1.0; 10_000], 3).unwrap(), Run::new(0).with_memory(40_000_000));
    let found = auto(&graph_of(10_000, &edges), &campaign, &Auto::default(), &run).unwrap();
    assert!(found.sample_bytes.unwrap() < 10_000_000 && found.seeds[0] < 200, "{found:?}");
}
