//! Each part of the majorant against every seed set of a small graph.

use rand::RngExt;

use super::*;
use crate::diffusion::Sentinels;
use crate::diffusion::tests::random_graph;
use crate::run::{Meter, Stream};
use crate::sample::Stage;
use crate::sample::independent::{Independent, tests::sets};
use crate::sample::snapshots::{Snapshots, tests::members};
use crate::{Campaign, Graph, Run};

const USERS: usize = 9;

/// A problem, and a fractional seed set that is whole, and so should be met exactly, for every other seed.
fn problem(seed: u64) -> (Graph, Campaign, Learner) {
    let rng = &mut Stream::Probe.rng(seed, 0);
    let graph = random_graph(rng, USERS as u32, 6 + seed as usize % 60);
    let campaign =
        Campaign::new(&(0..USERS).map(|_| rng.random_range(-1.0..1.0)).collect::<Vec<_>>(), USERS).unwrap();
    let mut learner = Learner::new(&campaign.limits, &[]);
    for level in &mut learner.levels {
        *level = if seed.is_multiple_of(2) {
            f32::from(rng.random_bool(0.3))
        } else {
            rng.random_range(-0.6..1.1)
        };
    }
    (graph, campaign, learner)
}

fn at(constant: i64, slopes: &[i64], seeds: u32) -> i64 {
    constant + (0..USERS).filter(|user| seeds >> user & 1 == 1).map(|user| slopes[user]).sum::<i64>()
}

/// `terms` are the independent terms of the sample, each a list of sets with their weights.
fn assert_bounds(majorant: &Majorant, terms: &[Vec<(u32, i64)>]) -> impl Fn(u32) -> i64 + use<> {
    let (terms, own) = (terms.to_vec(), |term: &[(u32, i64)], seeds: u32| {
        term.iter().filter(|set| set.0 & seeds != 0).map(|set| set.1).sum::<i64>()
    });
    for seeds in 0..1 << USERS {
        let values = || terms.iter().map(|term| own(term, seeds));
        assert!(values().sum::<i64>() <= at(majorant.constant(), majorant.slopes(), seeds));
        assert!(
            values().map(|value| value.max(0)).sum::<i64>()
                <= at(majorant.upside_constant(), majorant.upside_slopes(), seeds)
        );
    }
    move |seeds| terms.iter().map(|term| own(term, seeds)).sum()
}

#[test]
fn independent_sets_are_bounded_everywhere_and_met_at_a_whole_seed_set() {
    for seed in 0..100 {
        let ((graph, campaign, learner), run) = (problem(seed), Run::new(seed));
        let sampler = Independent::new(&graph, (0..USERS as User).collect(), 9.0);
        let lists = sampler
            .units(Stage { rounds: 10.0, round_work: 9.0, key: seed }, &Sentinels::new())
            .draw(0, |_| true, &Meter::unlimited(), &run);
        let mut majorant = Majorant::new(USERS);
        majorant.add_lists(&lists, &campaign.payoffs, &learner);
        let term = |(root, set): (User, Vec<User>)| {
            vec![(set.iter().map(|user| 1 << user).sum(), campaign.payoffs[root as usize])]
        };
        let value = assert_bounds(&majorant, &sets(&lists).map(term).collect::<Vec<_>>());
        if seed.is_multiple_of(2) {
            let whole = (0..USERS).map(|user| (learner.levels[user] as u32) << user).sum();
            assert_eq!(value(whole), at(majorant.constant(), majorant.slopes(), whole));
        }
    }
}

#[test]
fn sets_below_hubs_and_beside_them_are_bounded_everywhere() {
    let mut gated = 0;
    for seed in 0..100 {
        let ((graph, campaign, learner), run) = (problem(seed), Run::new(seed));
        let blocks =
            Snapshots::new(&graph, (0..USERS as User).collect(), 1.0, &run).draw_whole(seed, 0, &run);
        gated += blocks.iter().filter(|(block, entries)| block.gate != 0 && !entries.is_empty()).count();
        let mut majorant = Majorant::new(USERS);
        majorant.add_blocks(&blocks, &campaign.payoffs, &learner);
        let of_roots: Vec<Vec<u64>> = (0..USERS as User).map(|root| members(&blocks, root, USERS)).collect();
        let world = |lane: usize| {
            let set =
                |lanes: &Vec<u64>| (0..USERS).map(|user| ((lanes[user] >> lane & 1) as u32) << user).sum();
            of_roots.iter().map(set).zip(campaign.payoffs.iter().copied()).collect()
        };
        let _ = assert_bounds(&majorant, &(0..64).map(world).collect::<Vec<_>>());
    }
    assert!(gated > 100);
}
