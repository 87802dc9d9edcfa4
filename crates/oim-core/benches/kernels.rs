//! The kernels on one heavy-tailed graph, with small cascades and with giant ones.
//!
//! Run with `cargo bench -p oim-core`. The net opinion of each algorithm's seeds is printed first.

use divan::Bencher;
use oim_core::{Auto, Campaign, Graph, Run, Sandwich, User, Weights};
use rand::{RngExt, SeedableRng};

const USERS: usize = 20_000;
const REGIMES: [&str; 2] = ["small", "giant"];

fn problem(regime: &str) -> (Graph, Campaign) {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(0);
    let mut user = || (USERS as f64 * rng.random::<f64>().powi(3)) as User;
    let edges: Vec<_> = (0..10 * USERS).map(|_| (user(), user())).collect();
    let weights = if regime == "small" { Weights::Cascade } else { Weights::Uniform(0.3) };
    let opinions: Vec<f64> =
        (0..USERS).map(|_| [1.0, 1.0, -1.0, 0.0, 0.0, 0.0, 0.0, 0.0][rng.random_range(0..8)]).collect();
    (
        Graph::new(USERS, &edges, &weights.assign(USERS, &edges).unwrap()).unwrap(),
        Campaign::new(&opinions, 20).unwrap(),
    )
}

fn by_auto((graph, campaign): &(Graph, Campaign)) -> Vec<User> {
    oim_core::auto(graph, campaign, &Auto::default(), &Run::new(0)).unwrap().seeds
}

fn by_sandwich((graph, campaign): &(Graph, Campaign)) -> Vec<User> {
    oim_core::sandwich(graph, campaign, &Sandwich::default(), &Run::new(0)).unwrap().seeds
}

fn net((graph, campaign): &(Graph, Campaign), seeds: &[User]) -> f64 {
    oim_core::evaluate(graph, campaign, seeds, 1024, &Run::new(0)).unwrap().net
}

/// Forward cascades.
#[divan::bench(args = REGIMES, sample_count = 5)]
fn evaluate(bencher: Bencher, regime: &str) {
    let (problem, seeds) = (problem(regime), (0..20).collect::<Vec<_>>());
    bencher.counter(1024u32).bench(|| net(&problem, &seeds));
}

/// Backward cascades from uniform roots.
#[divan::bench(args = REGIMES, sample_count = 3)]
fn draw_rr_sets(bencher: Bencher, regime: &str) {
    let (graph, campaign) = problem(regime);
    bencher.bench(|| Sandwich::default().draw(&graph, std::slice::from_ref(&campaign), &Run::new(0)));
}

/// Stratified sets or whole worlds, and incremental coverage.
#[divan::bench(args = REGIMES, sample_count = 3)]
fn auto(bencher: Bencher, regime: &str) {
    let problem = problem(regime);
    bencher.bench(|| by_auto(&problem));
}

fn main() {
    for regime in REGIMES {
        let problem = problem(regime);
        println!(
            "{regime}: auto {:.1}, sandwich {:.1}",
            net(&problem, &by_auto(&problem)),
            net(&problem, &by_sandwich(&problem))
        );
    }
    divan::main();
}
