//! Every sampler against exact probabilities or a slow obvious version, on every instruction set.

use petgraph::visit::{Dfs, Reversed, Walker};
use rand::RngExt;

use super::coins::{coin, toss, toss_all};
use super::frontier::Frontiers;
use super::poisson::Poisson;
use super::worlds::Worlds;
use super::*;
use crate::run::{Generator, Simd, Stream};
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

/// Checks the chance that `source` reaches `target`, by every sampler in either direction.
fn assert_reach(graph: &Graph, source: User, target: User, p: f64) {
    let (rounds, users) = (256_000, graph.users());
    for (design, stratified) in
        [(Design::Independent, false), (Design::Independent, true), (Design::Worlds, false)]
    {
        let mut sampler = Sampler::new(graph, vec![target], design, 1.0);
        sampler.stratified = stratified;
        let mut scratch = Scratch::default();
        let hits = |unit| match sampler.draw(rounds, unit, 7, |_| true, &mut scratch, &Run::new(0)) {
            Batch::Independent(lists) => sets(&lists).filter(|set| set.1.contains(&source)).count() as u64,
            Batch::Worlds(blocks) => members(&blocks, target, users)[source as usize].count_ones().into(),
            Batch::Components(_) => unreachable!(),
        };
        assert_frequency((0..sampler.units(rounds)).map(hits).sum(), rounds, p);
    }
    let (mut world, rng) = (Ancestry::default(), &mut Stream::Probe.rng(6, 0));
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
fn clans_are_the_strong_components_above_the_roots_and_keep_who_reaches_whom() {
    let (rng, mut world) = (&mut Stream::Probe.rng(9, 0), Ancestry::default());
    for count in 0..90 {
        let edges: Vec<(User, User)> =
            (0..count).map(|_| (rng.random_range(0..30), rng.random_range(0..30))).collect();
        let (graph, roots) = (Graph::new(30, &edges, &vec![1.0; count]).unwrap(), [3, 11, 12, 29]);
        let plain = petgraph::Graph::<(), ()>::from_edges(edges.iter().chain(&[(29, 29)]));
        let reaches =
            |from: User, to: User| petgraph::algo::has_path_connecting(&plain, from.into(), to.into(), None);
        world.draw(graph.backward(), &roots, rng);
        let mut above: Vec<u32> = Vec::new();
        for clan in 0..world.members.len() as u32 {
            let members = world.members.row(clan);
            let own = members.iter().fold(0, |set, user| set | 1 << user);
            above.push(world.parents.row(clan).iter().fold(own, |set, &parent| set | above[parent as usize]));
            for user in 0..30 {
                assert_eq!(above[clan as usize] >> user & 1 == 1, reaches(user, members[0]));
                assert_eq!(members.contains(&user), reaches(user, members[0]) && reaches(members[0], user));
            }
        }
        let found = (0..30).filter(|&user| roots.iter().any(|&root| reaches(user, root))).count();
        assert_eq!(world.members.values.len(), found);
    }
}

/// Each set, with its root.
fn sets(lists: &Lists) -> impl Iterator<Item = (User, Vec<User>)> {
    lists.by_root().flat_map(|(root, members)| {
        let sets = members.split_inclusive(|member| member.is_last());
        sets.map(move |set| (root, set.iter().map(|member| member.user()).collect()))
    })
}

#[test]
fn lists_hold_the_kept_ancestors_or_only_the_stop_that_cut_them_short() {
    // A chain of certain edges, so that the ancestors of a user are all those up to them.
    let chain: Vec<_> = (0..299).map(|user| (user, user + 1)).collect();
    let graph = Graph::new(300, &chain, &[1.0; 299]).unwrap();
    let (roots, stops) = ((0..300).collect(), (0..300).map(|user| user == 200).collect());
    let mut sampler = Sampler::new(&graph, roots, Design::Independent, 9e4);
    sampler.stops = stops;
    let (mut scratch, mut found) = (Scratch::default(), Vec::new());
    for unit in 0..sampler.units(3) {
        let batch = sampler.draw(3, unit, 0, |user| user % 10 == 5, &mut scratch, &Run::new(0));
        found.extend(sets(batch.lists().unwrap()));
    }
    found.iter_mut().for_each(|(_, set)| set.sort_unstable());
    let set_of = |root| (root, if root < 200 { (5..=root).step_by(10).collect() } else { vec![200] });
    assert_eq!(found, (5..300).flat_map(|root| [root; 3]).map(set_of).collect::<Vec<_>>());
}

#[test]
fn components_give_each_seed_what_its_cascades_reach() {
    let rng = &mut Stream::Probe.rng(4, 0);
    let one_way = random_graph(rng, 40, 50);
    let both = |(u, (v, p)): (User, (User, f32))| [((u, v), p), ((v, u), p)];
    let (edges, chances): (Vec<_>, Vec<_>) = one_way.outgoing().pairs().flat_map(both).unzip();
    let (graph, run) = (Graph::new(40, &edges, &chances).unwrap(), Run::new(0));
    let campaign = Campaign::new(&(0..40).map(|_| rng.random()).collect::<Vec<f64>>(), 1).unwrap();
    let (roots, rounds): (Vec<User>, _) = ((0..40).collect(), 64_000);
    assert!(Sampler::of_components(&one_way, &campaign.payoffs, &roots, &run).is_none());
    let sampler = Sampler::of_components(&graph, &campaign.payoffs, &roots, &run).unwrap();
    let (mut scratch, mut totals) = (Scratch::default(), [0; 40]);
    for unit in 0..sampler.units(rounds) {
        let batch = sampler.draw(rounds, unit, 1, |user| user % 3 == 0, &mut scratch, &run);
        let Components { members, weights, alone } = batch.components().unwrap();
        members.pairs().for_each(|(set, user)| totals[user as usize] += weights[set as usize]);
        alone.iter().for_each(|&(user, weight)| totals[user as usize] += weight);
    }
    for seed in (0..40).step_by(3) {
        let simulated = crate::evaluate(&graph, &campaign, &[seed], rounds as usize, &run).unwrap();
        let found = totals[seed as usize] as f64 / rounds as f64 / 1e6;
        assert!((found - simulated.net).abs() <= 7.0 * simulated.stderr + 1e-5, "{found} for {seed}");
    }
}

/// For each user, the lanes in which the batch has them in the set of `root`.
fn members(batch: &Blocks, root: User, users: usize) -> Vec<u64> {
    let mut lanes = vec![0; users];
    for (block, entries) in batch.iter().filter(|(block, _)| block.root == root) {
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
fn thinned_worlds_draw_their_stated_share_of_the_sets() {
    let star: Vec<_> = (1..4000).map(|user| (0, user)).collect();
    let graph = Graph::new(4000, &star, &[0.3; 3999]).unwrap();
    for wanted in [1, 3, 4, 9, 40] {
        let mut sampler = Sampler::new(&graph, (1..4000).collect(), Design::Worlds, 1.0);
        let stride = sampler.thin(wanted, 5);
        let batch = sampler.draw(64, 0, 5, |_| true, &mut Scratch::default(), &Run::new(0));
        let hits = |&root: &User| u64::from(members(batch.blocks().unwrap(), root, 4000)[0].count_ones());
        assert_frequency(sampler.roots.iter().map(hits).sum(), sampler.sets(64), 0.3);
        assert_frequency(
            sampler.roots.len() as u64,
            3999,
            (64.0 / stride / (64 / wanted).max(16) as f64 * 1e6).round() / 1e6,
        );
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
fn a_tiny_probability_is_not_rounded_away() {
    assert_reach(&Graph::new(3, &[(0, 2), (1, 2)], &[0.0005, 0.3]).unwrap(), 0, 2, 0.0005);
}

#[test]
fn sets_built_on_hubs_or_by_sweeps_equal_a_plain_search_of_the_same_worlds() {
    // Two large communities, one above the other, so that a second hub is needed; and several pieces of roots.
    let (mut rng, users) = (Stream::Probe.rng(1, 0), 2400);
    let mut edges: Vec<_> =
        (0..12_000).map(|edge| [0; 2].map(|_| edge % 2 * 1200 + rng.random_range(0..1200)).into()).collect();
    edges.push((1, 1201));
    let graph = Graph::new(users, &edges, &vec![0.6; edges.len()]).unwrap();
    let roots: Vec<User> = (0..users as User).collect();
    let (incoming, mut twin) = (graph.incoming(), rng.clone());
    let mut live = vec![0; incoming.values.len()];
    toss_all(&vec![coin(0.6f32.into()); live.len()], &mut live, &mut rng.clone());
    let on_threads = |threads| {
        let (frontiers, rng) = (&Frontiers::new(users), &mut rng.clone());
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            let mut worlds = Worlds::default();
            let batch = worlds.draw(graph.wiring(), &[], |_| true, frontiers, Simd::detect(), rng);
            worlds.add_sets(graph.wiring(), &roots, |_| true, frontiers, Simd::detect(), batch)
        })
    };
    let batch = on_threads(3);
    assert!(batch.hubs.len() > 1);
    assert!(format!("{batch:?}") == format!("{:?}", on_threads(1)));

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
