use oim_core::{
    Auto, Campaign, Diffusion, Graph, Run, Sandwich, User, auto, certify, evaluate, imm, sandwich,
};
use rand::RngExt;

use crate::oracle::{MODELS, Tiny, medium};

#[test]
fn simulation_agrees_with_every_world_listed() {
    for (seed, model) in (0..12).flat_map(|seed| MODELS.map(|model| (seed, model))) {
        let (tiny, seeds) = (Tiny::random(seed, model), [0, 3, 5]);
        let campaign = tiny.campaign(3).with_negative_weight(2.0).unwrap();
        let found = evaluate(&tiny.graph, &campaign, &seeds, 100_001, &Run::new(seed)).unwrap();
        assert!((found.net - tiny.value(&seeds, 2.0)).abs() <= 5.0 * found.stderr + 1e-5, "{seed} {model:?}");
        assert!((found.positive - tiny.value(&seeds, 0.0)).abs() < 0.02);
        assert!(
            found.reach.iter().zip(tiny.reach(&seeds)).all(|(found, exact)| (found - exact).abs() < 0.008)
        );
        assert!((found.contributions[0].net - tiny.value(&seeds[..1], 2.0)).abs() < 0.04);
        assert!((found.contributions.iter().map(|added| added.net).sum::<f64>() - found.net).abs() < 1e-9);
        assert!((found.outcomes.iter().sum::<f64>() / 100_001.0 - found.net).abs() < 1e-5);
    }
}

#[test]
fn the_rr_estimate_agrees_with_every_world_listed() {
    for (seed, model) in (0..12).flat_map(|seed| MODELS.map(|model| (seed, model))) {
        let tiny = Tiny::random(seed, model);
        let found =
            sandwich(&tiny.graph, &tiny.campaign(2), &Sandwich::new(0.01).unwrap(), &Run::new(seed)).unwrap();
        let estimate = found.ratio.unwrap_or(0.0) * found.sample_bound.unwrap();
        // The standard error is at most n / √l.
        assert!(
            (estimate - tiny.value(&found.seeds, 1.0)).abs()
                < 4.0 * 8.0 / (found.sets.unwrap() as f64).sqrt(),
            "{seed} {model:?}"
        );
    }
}

fn assert_near_and_bounded(
    tiny: &Tiny,
    campaign: &Campaign,
    weight: f64,
    allowed: impl Fn(&[User]) -> bool,
    seed: u64,
) {
    let (optimum, run) = (tiny.optimum(weight, &allowed), Run::new(seed));
    let seeds = auto(&tiny.graph, campaign, &Auto::default(), &run).unwrap().seeds;
    assert!(allowed(&seeds), "{seed}: {seeds:?}");
    assert!(
        tiny.value(&seeds, weight) >= optimum - 0.02,
        "{seed}: {} against {optimum}",
        tiny.value(&seeds, weight)
    );
    let bound = certify(&tiny.graph, campaign, 0.01, &run).unwrap().upper_bound;
    assert!(
        bound >= optimum - 1e-5 && bound <= 1.5 * optimum.max(0.0) + 0.5,
        "{seed}: a bound of {bound} on {optimum}"
    );
}

#[test]
fn auto_is_near_the_optimum_and_the_bound_is_never_below_it() {
    for (seed, model) in (0..20).flat_map(|seed| MODELS.map(|model| (seed, model))) {
        let (tiny, k) = (Tiny::random(seed, model), 1 + seed as usize % 4);
        assert_near_and_bounded(&tiny, &tiny.campaign(k), 1.0, |seeds| seeds.len() <= k, seed);
    }
}

#[test]
fn the_same_holds_under_budgets_lists_and_a_negative_weight() {
    for seed in 0..24 {
        let mut tiny = Tiny::random(100 + seed, MODELS[seed as usize % 2]);
        let costs: Vec<f64> = (0..8).map(|_| f64::from(tiny.rng.random_range(0..6))).collect();
        let (k, included, weight) = (
            [3, 8][seed as usize / 2 % 2],
            &[2][..usize::from(seed % 3 == 0)],
            [0.5, 1.0, 3.0][seed as usize / 8],
        );
        let campaign =
            tiny.campaign(k).with_budget(&costs, 7.0).unwrap().with_negative_weight(weight).unwrap();
        let campaign = campaign.including(included).unwrap().excluding(&[4]).unwrap();
        let allowed = |seeds: &[User]| {
            let cost: f64 = seeds.iter().map(|&seed| costs[seed as usize]).sum();
            seeds.len() <= k
                && cost <= 7.0
                && !seeds.contains(&4)
                && included.iter().all(|user| seeds.contains(user))
        };
        assert_near_and_bounded(&tiny, &campaign, weight, allowed, seed);
    }
}

#[test]
fn with_a_giant_component_auto_and_the_bound_enclose_the_best_single_seed() {
    for (seed, tilt) in [(0, -0.3), (1, 0.0), (2, 0.3)] {
        let (graph, opinions) = medium(seed, 7, 150);
        let campaign =
            Campaign::new(&opinions.iter().map(|o| 0.7 * o + tilt).collect::<Vec<_>>(), 1).unwrap();
        let score = |seeds: &[User], simulations| {
            evaluate(&graph, &campaign, seeds, simulations, &Run::new(simulations as u64)).unwrap()
        };
        let best = (0..150)
            .map(|user| (score(&[user], 1000).net, user))
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap()
            .1;
        let (best, run) = (score(&[best], 20_000), Run::new(seed));
        // Choosing no seed is allowed too.
        let floor = (best.net - 5.0 * best.stderr).max(0.0);
        assert!(
            score(&auto(&graph, &campaign, &Auto::default(), &run).unwrap().seeds, 20_000).net
                >= floor - 0.02
        );
        let bound = certify(&graph, &campaign, 0.01, &run).unwrap().upper_bound;
        assert!(bound >= floor && bound < 1.3 * best.net.max(0.0) + 3.0, "{bound} on {}", best.net);
    }
}

/// User 0 is a fan with three critics behind them; 1 shares two of those; 5 is a fan with a fan behind.
fn awkward() -> Tiny {
    let edges = [(0, 2), (0, 3), (0, 4), (1, 2), (1, 3), (5, 6)];
    Tiny::new(&edges, &[1.0; 6], vec![1.0, 1.0, -1.0, -1.0, -1.0, 1.0, 1.0], Diffusion::IndependentCascade)
}

#[test]
fn the_objective_is_not_monotone_submodular_or_supermodular() {
    let tiny = awkward();
    let value =
        |seeds: &[User]| evaluate(&tiny.graph, &tiny.campaign(2), seeds, 1, &Run::new(0)).unwrap().net;
    assert!(value(&[5, 0]) < value(&[5]));
    assert!(value(&[0, 1]) - value(&[0]) > value(&[1]));
    assert!(value(&[5, 6]) - value(&[5]) < value(&[6]));
}

#[test]
fn imm_picks_a_harmful_seed_where_sandwich_does_not() {
    let (tiny, run) = (awkward(), Run::new(0));
    let (graph, campaign): (&Graph, _) = (&tiny.graph, tiny.campaign(1));
    assert_eq!(imm(graph, &campaign, 0.15, &run).unwrap(), [0]);
    assert_eq!(tiny.value(&[0], 1.0), -2.0);
    assert_eq!(sandwich(graph, &campaign, &Sandwich::default(), &run).unwrap().seeds, [5]);
}

#[test]
fn traces_agree_with_every_world_listed_and_follow_edges() {
    for (seed, model) in (0..12).flat_map(|seed| MODELS.map(|model| (seed, model))) {
        let (tiny, seeds) = (Tiny::random(seed, model), [0, 3]);
        let found = oim_core::trace(&tiny.graph, &tiny.campaign(2), &seeds, 50_000, &Run::new(seed)).unwrap();
        assert!((found.steps[0].net - tiny.opinions[0] - tiny.opinions[3]).abs() < 1e-5);
        assert!((found.steps.last().unwrap().net - tiny.value(&seeds, 1.0)).abs() < 0.03, "{seed} {model:?}");
        for row in &found.cascade[2..] {
            let cause = found.cascade.iter().find(|other| Some(other.target) == row.source).unwrap();
            assert_eq!(cause.step + 1, row.step);
            assert!(tiny.graph.out_edges(cause.target).any(|edge| edge.0 == row.target));
        }
    }
}
