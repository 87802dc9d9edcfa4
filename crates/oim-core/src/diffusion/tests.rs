//! The kernels against exact probabilities or a slow obvious version.

use rand::RngExt;

use super::coins::{coin, toss, toss_all};
use super::poisson::Poisson;
use super::*;
use crate::User;
use crate::run::{Generator, Stream};

pub(crate) fn random_graph(rng: &mut Generator, users: u32, edges: usize) -> Graph {
    let edges: Vec<_> =
        (0..edges).map(|_| (rng.random_range(0..users), rng.random_range(0..users))).collect();
    let probabilities: Vec<f32> = edges.iter().map(|_| rng.random::<f32>().powi(2)).collect();
    Graph::new(users as usize, &edges, &probabilities).unwrap()
}

pub(crate) fn assert_frequency(hits: u64, trials: u64, p: f64) {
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

#[test]
fn poisson_counts_follow_their_distribution() {
    let rng = &mut Stream::Probe.rng(4, 0);
    let mut histogram = |poisson: Poisson| {
        let mut histogram = vec![0; 1000];
        for _ in 0..50_000 {
            let counts = poisson::draw(&[poisson.mean; _], &[poisson.odds; _], rng);
            counts.iter().for_each(|&count| histogram[count as usize] += 1);
        }
        histogram
    };
    // The vector code, its scalar tail, and the library's sampler.
    for mean in [0.0, 0.0005, 1.0, 7.5, 40.0, 200.0f64] {
        let (found, mut exact, mut below) = (histogram(Poisson::new(mean)), (-mean).exp(), 0.0);
        for count in 0..400 {
            below += exact;
            exact *= mean / (count + 1) as f64;
            if (1e-4..0.9999).contains(&below) || mean == 0.0 {
                assert_frequency(found[..=count].iter().sum(), 400_000, below);
            }
        }
    }
    for p in [0.0, 0.3, 1.0] {
        let found = histogram(Poisson::at_most_one(p));
        assert_eq!(found[0] + found[1], 400_000);
        assert_frequency(found[1], 400_000, p);
    }
}

#[test]
fn a_simulator_ends_with_all_that_its_seeds_reached_however_many() {
    let rng = &mut Stream::Probe.rng(8, 0);
    let graph = random_graph(rng, 2000, 3000);
    for kernel in [Kernel::Dense, Kernel::Sparse { lanes: 64 }] {
        let mut simulator = Simulator::new(kernel, graph.users());
        for seeds in [200, 2, 200, 200] {
            let (mut visited, mut reached) = (vec![0; graph.users()], vec![0; graph.users()]);
            for seed in 0..seeds {
                for entry in simulator.add_seed(graph.forward(), seed, 64, 0, rng) {
                    assert_eq!(visited[entry.user as usize] & entry.lanes, 0);
                    visited[entry.user as usize] |= entry.lanes;
                }
                assert_eq!(visited[seed as usize], !0);
            }
            simulator.finish().iter().for_each(|entry| reached[entry.user as usize] ^= entry.lanes);
            assert_eq!(reached, visited);
        }
    }
}

#[test]
fn a_condensation_has_the_strong_components_above_the_roots_and_keeps_who_reaches_whom() {
    let (rng, mut world) = (&mut Stream::Probe.rng(9, 0), Condensation::default());
    for count in 0..90 {
        let edges: Vec<(User, User)> =
            (0..count).map(|_| (rng.random_range(0..30), rng.random_range(0..30))).collect();
        let (graph, roots) = (Graph::new(30, &edges, &vec![1.0; count]).unwrap(), [3, 11, 12, 29]);
        let plain = petgraph::Graph::<(), ()>::from_edges(edges.iter().chain(&[(29, 29)]));
        let reaches =
            |from: User, to: User| petgraph::algo::has_path_connecting(&plain, from.into(), to.into(), None);
        world.draw(graph.backward(), &roots, rng);
        let mut above: Vec<u32> = Vec::new();
        for component in 0..world.members.len() as u32 {
            let members = world.members.row(component);
            let own = members.iter().fold(0, |set, user| set | 1 << user);
            above.push(
                world.parents.row(component).iter().fold(own, |set, &parent| set | above[parent as usize]),
            );
            for user in 0..30 {
                assert_eq!(above[component as usize] >> user & 1 == 1, reaches(user, members[0]));
                assert_eq!(members.contains(&user), reaches(user, members[0]) && reaches(members[0], user));
            }
        }
        let found = (0..30).filter(|&user| roots.iter().any(|&root| reaches(user, root))).count();
        assert_eq!(world.members.values.len(), found);
    }
}

#[test]
fn no_word_above_the_gate_gives_a_pick() {
    let rng = &mut Stream::Probe.rng(4, 0);
    // On and beside each of the gate's steps.
    let chances = (0..=256)
        .flat_map(|step| [-1e-7, 0.0, 1e-7].map(|off| (f64::from(step) / 256.0 + off).clamp(0.0, 1.0)));
    for poisson in chances.flat_map(|p| [Poisson::at_most_one(p), Poisson::new((-(-p).ln_1p()).min(100.0))]) {
        let Some(above) = poisson.gate().checked_add(1) else { continue };
        let words = [u32::from(above) << 24; _];
        assert_eq!(poisson::counts(&[poisson.mean; _], &[poisson.odds; _], &words, rng), [0; _]);
    }
}

#[test]
fn sums_by_lane_equal_a_plain_loop() {
    let rng = &mut Stream::Probe.rng(4, 0);
    for users in [0, 30, 3000] {
        let weights: Vec<i64> = (0..users).map(|_| rng.random_range(-1000..1000)).collect();
        let entries: Vec<Entry> = (0..users).rev().map(|user| Entry { user, lanes: rng.random() }).collect();
        let plain = |lane| {
            entries
                .iter()
                .map(|entry| weights[entry.user as usize] * (entry.lanes >> lane & 1) as i64)
                .sum::<i64>()
        };
        assert_eq!(sums_by_lane(&entries, &weights), std::array::from_fn(plain));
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
fn a_layout_with_one_coin_for_each_user_draws_what_one_with_a_coin_for_each_edge_does() {
    let rng = &mut Stream::Probe.rng(0, 0);
    let edges: Vec<_> =
        random_graph(rng, 60, 200).edges().map(|(source, target, _)| (source, target)).collect();
    let graph = Graph::new(60, &edges, &Weights::Cascade.assign(60, &edges).unwrap()).unwrap();
    for diffusion in [Diffusion::IndependentCascade, Diffusion::LinearThreshold] {
        let graph = graph.clone().with_diffusion(diffusion).unwrap();
        let (even, plain) = (graph.backward(), Adjacency::new(&graph.incoming(), diffusion.backward()));
        assert_eq!((even.coins.len(), plain.coins.len()), (60, edges.len()));
        let draw = |adjacency: &Adjacency| {
            let (mut rng, mut live) = (rng.clone(), Vec::new());
            for (world, user) in (0..3000).zip((0..60).cycle()) {
                adjacency.live(user, world, &mut rng, |source| live.push((world, source)));
            }
            live
        };
        assert!(draw(even).len() > 1000);
        assert_eq!(draw(even), draw(&plain));
    }
}
