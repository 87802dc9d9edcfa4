//! Every sampler against exact probabilities or a slow obvious version, on every instruction set.

use petgraph::visit::{Dfs, Reversed, Walker};
use rand::RngExt;

use super::coins::{coin, toss, toss_all};
use super::worlds::Worlds;
use super::*;
use crate::run::{Generator, Stream};
use crate::{Auto, Campaign, Graph, Run, Sandwich, User};

pub(crate) fn random_graph(rng: &mut Generator, users: u32, edges: usize) -> Graph {
    let edges: Vec<_> =
        (0..edges).map(|_| (rng.random_range(0..users), rng.random_range(0..users))).collect();
    let probabilities: Vec<f32> = edges.iter().map(|_| rng.random::<f32>().powi(2)).collect();
    Graph::new(users as usize, &edges, &probabilities).unwrap()
}

fn assert_frequency(hits: u64, trials: u64, p: f64) {
    let allowed = 5.0 * (p * (1.0 - p) / trials as f64).sqrt();
    assert!(
        (hits as f64 / trials as f64 - p).abs() <= allowed,
        "{hits} of {trials} for a probability of {p}"
    );
}

#[test]
fn coins_come_up_with_their_probability_and_independently() {
    let rng = &mut Stream::Probe.rng(0, 0);
    for p in [0.0, 0.0005, 0.3, 0.5, 0.97, 1.0] {
        let mut together = vec![0; 20_001];
        toss_all(&vec![coin(p); together.len()], &mut together, rng);
        let one_by_one: Vec<u64> = together.iter().map(|_| toss(coin(p), !0, rng)).collect();
        for words in [together, one_by_one] {
            let count = |word: &dyn Fn(&[u64]) -> u64| {
                words.chunks_exact(2).map(|pair| u64::from(word(pair).count_ones())).sum()
            };
            assert_frequency(count(&|pair| pair[0]), 640_000, p);
            assert_frequency(count(&|pair| pair[0] & pair[1]), 640_000, p * p);
            assert_frequency(count(&|pair| pair[0] & pair[0] >> 1 & 0x5555_5555_5555_5555), 320_000, p * p);
        }
    }
}

/// The share of sampled sets of `root` that hold `member`.
fn assert_membership(graph: &Graph, root: User, member: User, p: f64) {
    for design in [Design::Independent, Design::Worlds] {
        let (sampler, rounds) = (Sampler { graph, roots: vec![root], design, round_work: 1.0 }, 256_000);
        let mut scratch = Scratch::new(graph.users());
        let hits = |unit| {
            let batch = sampler.draw(rounds, unit, 7, |_| true, &mut scratch, &Run::new(0));
            u64::from(members(&batch, root, graph.users())[member as usize].count_ones())
        };
        assert_frequency((0..sampler.units(rounds)).map(hits).sum(), rounds, p);
    }
}

/// For each user, the lanes in which the batch has them in the set of `root`.
fn members(batch: &Batch, root: User, users: usize) -> Vec<u64> {
    let mut lanes = vec![0; users];
    for (block, entries) in batch.blocks().filter(|(block, _)| block.root == root) {
        let shared = batch
            .hubs
            .get(block.hub as usize)
            .into_iter()
            .flatten()
            .map(|entry| (entry.user, entry.lanes & block.gate));
        for (user, new) in entries.iter().map(|entry| (entry.user, entry.lanes)).chain(shared) {
            assert_eq!(lanes[user as usize] & new, 0, "a member is stored twice");
            lanes[user as usize] |= new;
        }
    }
    lanes
}

#[test]
fn a_long_path_and_a_diamond_have_their_exact_probabilities() {
    let path: Vec<_> = (0..20).map(|user| (user, user + 1)).collect();
    assert_membership(&Graph::new(21, &path, &[0.9; 20]).unwrap(), 20, 0, 0.9f64.powi(20));
    assert_membership(&Graph::new(21, &path, &[0.4; 20]).unwrap(), 5, 0, 0.4f64.powi(5));
    let diamond = Graph::new(4, &[(0, 1), (0, 2), (1, 3), (2, 3)], &[0.2, 0.7, 0.45, 0.1]).unwrap();
    assert_membership(&diamond, 3, 0, 1.0 - (1.0 - 0.2 * 0.45) * (1.0 - 0.7 * 0.1));
}

#[test]
fn a_tiny_probability_is_not_rounded_away() {
    assert_membership(&Graph::new(3, &[(0, 2), (1, 2)], &[0.0005, 0.3]).unwrap(), 2, 0, 0.0005);
}

#[test]
fn sets_built_on_hubs_or_by_sweeps_equal_a_plain_search_of_the_same_worlds() {
    // Two large communities, one above the other, so that a second hub is needed.
    let (rng, users) = (&mut Stream::Probe.rng(1, 0), 800);
    let mut edges: Vec<_> =
        (0..4000).map(|edge| [0; 2].map(|_| edge % 2 * 400 + rng.random_range(0..400)).into()).collect();
    edges.push((1, 401));
    let graph = Graph::new(users, &edges, &vec![0.6; edges.len()]).unwrap();
    let (mut batch, roots) = (Batch::default(), (0..users as User).collect::<Vec<_>>());
    let (incoming, mut twin) = (graph.incoming(), rng.clone());
    let mut live = vec![0; incoming.values.len()];
    toss_all(&vec![coin(0.6f32.into()); live.len()], &mut live, &mut rng.clone());
    Worlds::default().sample(graph.wiring(), &roots, |_| true, &mut Frontier::new(users), rng, &mut batch);
    assert!(batch.hubs.len() > 1);

    let giant = GiantSets::default().draw(graph.wiring(), 0..64, &mut twin);

    for lane in [0, 31, 63] {
        let mut world = petgraph::Graph::<(), ()>::new();
        (0..users).for_each(|_| _ = world.add_node(()));
        world.extend_with_edges(
            incoming
                .pairs()
                .zip(&live)
                .filter(|(_, live)| **live >> lane & 1 == 1)
                .map(|((target, (source, _)), _)| (source, target)),
        );
        for &root in &roots {
            let mut expected: Vec<usize> = Dfs::new(Reversed(&world), root.into())
                .iter(Reversed(&world))
                .map(|node| node.index())
                .collect();
            expected.sort_unstable();
            if root == lane {
                let swept = giant
                    .iter()
                    .filter(|entry| entry.lanes >> lane & 1 == 1)
                    .map(|entry| entry.user as usize);
                assert_eq!(swept.collect::<Vec<_>>(), expected);
            }
            let lanes = members(&batch, root, users);
            assert_eq!((0..users).filter(|&user| lanes[user] >> lane & 1 == 1).collect::<Vec<_>>(), expected);
        }
    }
}

#[test]
fn lane_sums_equal_a_plain_loop() {
    let rng = &mut Stream::Probe.rng(2, 0);
    for (spread, uses) in [(1, 1), (1000, 1), (1000, 5000)] {
        let weights: [i64; 64] = std::array::from_fn(|_| rng.random_range(0..=spread) * -3);
        let sum = LaneSum::new(&weights, uses);
        for lanes in (0..100).map(|_| rng.random::<u64>()) {
            assert_eq!(
                sum.sum(lanes),
                (0..64).filter(|lane| lanes >> lane & 1 == 1).map(|lane| weights[lane]).sum::<i64>()
            );
        }
    }
}

#[test]
fn every_instruction_set_gives_the_same_results() {
    let rng = &mut Stream::Probe.rng(3, 0);
    for edges in [600, 4000] {
        let graph = random_graph(rng, 400, edges);
        let opinions: Vec<f64> = (0..400).map(|_| rng.random_range(-1.0..1.0)).collect();
        let campaign = Campaign::new(&opinions, 5).unwrap().with_exactly_k();
        let results = |simd| {
            let run = Run { simd, ..Run::new(1) };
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
