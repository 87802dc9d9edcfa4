//! Every design through its interface, against exact probabilities or a slow obvious version.

use rand::RngExt;

use super::choice::roots_of;
use super::components::Components;
use super::independent::Independent;
use super::snapshots::Snapshots;
use super::*;
use crate::diffusion::tests::{assert_frequency, random_graph};
use crate::diffusion::{Condensation, Kernel, Sentinels, Simulator};
use crate::problem::Objective;
use crate::run::{Meter, Simd, Stream};
use crate::{Auto, Campaign, Graph, Run, Sandwich, User};

/// Every design that can serve the campaign.
fn samplers<'a>(graph: &'a Graph, campaign: &'a Campaign) -> Vec<Box<dyn Sampler + 'a>> {
    let (campaigns, run) = (std::slice::from_ref(campaign), &Run::new(0));
    let roots = roots_of(campaigns, graph);
    let mut all: Vec<Box<dyn Sampler>> = vec![
        Box::new(Independent::new(graph, roots.clone(), 1e3)),
        Box::new(Independent::new(graph, roots.clone(), 1e3).stratified(campaigns, &Run::new(0))),
        Box::new(Snapshots::new(graph, roots.clone(), 1.0, run)),
    ];
    all.extend(Components::new(graph, campaign, &roots, run).map(|sampler| Box::new(sampler) as _));
    all
}

fn draw(sampler: &dyn Sampler, rounds: f64, users: usize) -> Sample {
    let stage = Stage { rounds, round_work: sampler.tuning().round_work, key: 7 };
    sampler
        .draw(
            stage,
            &Focus { kept: vec![true; users], sentinels: Sentinels::new() },
            &Meter::unlimited(),
            &Run::new(0),
        )
        .unwrap()
}

fn undirected(graph: &Graph) -> Graph {
    let (edges, chances): (Vec<_>, Vec<_>) =
        graph.edges().flat_map(|(u, v, p)| [((u, v), p), ((v, u), p)]).unzip();
    Graph::new(graph.users(), &edges, &chances).unwrap()
}

/// A directed graph with critics, and an undirected one without, so that every design is met.
fn problems(users: u32, edges: usize, seed: u64) -> [(Graph, Campaign); 2] {
    let rng = &mut Stream::Probe.rng(seed, 0);
    let graph = random_graph(rng, users, edges);
    let mut campaign = |least: f64| {
        Campaign::new(&(0..users).map(|_| rng.random_range(least..1.0)).collect::<Vec<_>>(), 5).unwrap()
    };
    [(undirected(&graph), campaign(0.0)), (graph, campaign(-1.0))]
}

#[test]
fn gains_that_are_kept_up_to_date_equal_those_worked_out_afresh() {
    let (rng, run, mut designs) = (&mut Stream::Probe.rng(1, 1), Run::new(0), 0);
    for (graph, campaign) in [problems(60, 90, 1), problems(60, 400, 2)].into_iter().flatten() {
        let candidates: Vec<User> = (0..60).filter(|user| user % 4 != 0).collect();
        for (index, sampler) in samplers(&graph, &campaign).into_iter().enumerate() {
            let sample = draw(&*sampler, 128.0, 60);
            let fresh = || sample.store.coverage(&campaign, &candidates, &run);
            let value_of = |seeds: &[User]| {
                let mut coverage = fresh();
                coverage.add_all(seeds);
                coverage.value
            };
            let mut coverage = fresh();
            for step in 0..30 {
                match rng.random_range(0..12) {
                    _ if step == 20 => coverage.clear(),
                    user if coverage.seeds.contains(&user) => coverage.remove(user),
                    user => coverage.add(user),
                }
                let mut seeds = coverage.seeds.to_vec();
                seeds.sort_unstable();
                assert_eq!(coverage.value, value_of(&seeds));
                let mut afresh = fresh();
                afresh.add_all(&seeds);
                assert_eq!(coverage.gains(), afresh.gains());
                for user in (0..16).filter(|user| !seeds.contains(user)) {
                    // What rare ways into a component add is of the first order only.
                    let slack = if index == 2 { coverage.noise.unit * 128.0 * 0.25 } else { 0.0 };
                    let added = value_of(&[&[user], &seeds[..]].concat()) - coverage.value;
                    assert!((coverage.gains()[user as usize] - added).abs() as f64 <= slack);
                }
            }
            designs += 1;
        }
    }
    assert_eq!(designs, 14);
}

#[test]
fn every_design_values_seeds_as_simulation_does_in_whole_rounds_and_in_parts() {
    for (users, edges, rounds, tolerance) in [(40, 60, 32_000.0, 0.01), (4000, 16_000, 3.0, 0.2)] {
        for (graph, campaign) in problems(users, edges, 4) {
            let opinions: Vec<f64> = campaign.opinions().iter().map(|opinion| 0.6 + 0.4 * opinion).collect();
            let (campaign, run) = (Campaign::new(&opinions, 5).unwrap(), Run::new(0));
            let seeds: Vec<User> = (0..users).step_by(8).collect();
            let simulated = crate::evaluate(&graph, &campaign, &seeds, 20_000, &run).unwrap().net;
            for sampler in samplers(&graph, &campaign) {
                let sample = draw(&*sampler, rounds, users as usize);
                let mut coverage = sample.store.coverage(&campaign, &seeds, &run);
                let surest = coverage.gains().iter().max().copied().unwrap() as f64;
                coverage.add_all(&(0..seeds.len() as User).collect::<Vec<_>>());
                let per_weight = campaign.payoffs().iter().sum::<f64>()
                    / campaign.payoffs.iter().sum::<i64>() as f64
                    / sample.rounds;
                let made_up = surest / sample.rounds * per_weight;
                let found = coverage.value as f64 * per_weight;
                assert!(
                    (found - simulated).abs() < tolerance * simulated + made_up,
                    "{found} for {simulated}"
                );
            }
        }
    }
}

/// Checks the chance that `source` reaches `target`, by every sampler in either direction.
fn assert_reach(graph: &Graph, source: User, target: User, p: f64) {
    let (rounds, users) = (256_000, graph.users());
    let mut opinions = vec![0.0; users];
    opinions[target as usize] = 1.0;
    let (campaign, run) = (Campaign::new(&opinions, 1).unwrap(), Run::new(0));
    for sampler in samplers(graph, &campaign) {
        let sample = draw(&*sampler, rounds as f64, users);
        // The made-up round goes to the root, who is sure to gain most.
        let gain = sample.store.coverage(&campaign, &[source, target], &run).gains()[0];
        assert_frequency((gain / campaign.strongest_payoff()) as u64, rounds, p);
    }
    let (mut world, rng) = (Condensation::default(), &mut Stream::Probe.rng(6, 0));
    let holds_source = |_: &u64| {
        world.draw(graph.backward(), &[target], rng);
        world.members.values.contains(&source)
    };
    assert_frequency((0..rounds).filter(holds_source).count() as u64, rounds, p);
    for kernel in [Kernel::Dense, Kernel::Sparse { lanes: 64 }, Kernel::Sparse { lanes: 5 }] {
        let (mut simulator, rng) = (Simulator::new(kernel, users), &mut Stream::Probe.rng(5, 0));
        let hits = |_| {
            simulator.add_seed(graph.forward(), source, kernel.lanes(), 0, rng);
            let reached = simulator.finish().iter().find(|entry| entry.user == target);
            reached.map_or(0, |entry| u64::from(entry.lanes.count_ones()))
        };
        assert_frequency((0..rounds / kernel.lanes() as u64).map(hits).sum(), rounds, p);
    }
}

#[test]
fn a_long_path_and_a_diamond_have_their_exact_probabilities() {
    let path: Vec<_> = (0..20).map(|user| (user, user + 1)).collect();
    assert_reach(&Graph::new(21, &path, &[0.9; 20]).unwrap(), 0, 20, 0.9f64.powi(20));
    assert_reach(&Graph::new(21, &path, &[0.4; 20]).unwrap(), 0, 5, 0.4f64.powi(5));
    let diamond = Graph::new(4, &[(0, 1), (0, 2), (1, 3), (2, 3)], &[0.2, 0.7, 0.45, 0.1]).unwrap();
    assert_reach(&diamond, 0, 3, 1.0 - (1.0 - 0.2 * 0.45) * (1.0 - 0.7 * 0.1));
}

#[test]
fn a_hub_with_many_edges_of_every_strength_has_its_exact_probability() {
    // User 0 leads to user 1 by 600 paths of two edges, so waves and bursts overflow.
    let edges: Vec<_> = (2..602).flat_map(|middle| [(0, middle), (middle, 1)]).collect();
    let paths: Vec<[f32; 2]> =
        (0..600).map(|path| [0.01 + path as f32 / 700.0, 0.001 * (1 + path % 5) as f32]).collect();
    let missed: f64 = paths.iter().map(|[first, second]| 1.0 - f64::from(first * second)).product();
    assert_reach(&Graph::new(602, &edges, paths.as_flattened()).unwrap(), 0, 1, 1.0 - missed);
}

#[test]
fn a_tiny_probability_is_not_rounded_away() {
    assert_reach(&Graph::new(3, &[(0, 2), (1, 2)], &[0.0005, 0.3]).unwrap(), 0, 2, 0.0005);
}

#[test]
fn every_instruction_set_gives_the_same_results() {
    let rng = &mut Stream::Probe.rng(3, 0);
    for edges in [600, 4000] {
        let graph = random_graph(rng, 400, edges);
        let opinions: Vec<f64> = (0..400).map(|_| rng.random_range(-1.0..1.0)).collect();
        let campaign = Campaign::new(&opinions, 5).unwrap().with_exactly_k();
        let results = |simd| {
            let mut run = Run::new(1);
            run.simd = simd;
            let chosen = crate::auto(&graph, &campaign, &Auto::new(0.05).unwrap(), &run).unwrap();
            let evaluation = crate::evaluate(&graph, &campaign, &chosen.seeds, 500, &run).unwrap();
            (
                chosen,
                evaluation,
                crate::sandwich(&graph, &campaign, &Sandwich::new(0.4).unwrap(), &run).unwrap(),
            )
        };
        let all: Vec<_> = Simd::available().map(results).collect();
        assert!(!all[0].0.seeds.is_empty() && all.iter().all(|found| *found == all[0]));
    }
}
