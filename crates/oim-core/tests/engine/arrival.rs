//! Sets in order of arrival against forward simulation, which shares no search with them.

use oim_core::{Auto, Campaign, Diffusion, Graph, Run, Selector, User, evaluate, marginal_gains};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const USERS: usize = 24;

/// A random problem under each rule.
fn problems(seed: u64) -> impl Iterator<Item = (Graph, Campaign)> {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let pairs = (0..USERS as User).flat_map(|source| (0..USERS as User).map(move |target| (source, target)));
    let edges: Vec<_> = pairs.filter(|pair| pair.0 != pair.1 && rng.random_bool(0.1)).collect();
    let probabilities: Vec<f32> = edges.iter().map(|_| rng.random_range(0.1..0.8)).collect();
    let opinions: Vec<f64> = (0..USERS).map(|_| rng.random_range(-0.4..1.0)).collect();
    let graph = || Graph::new(USERS, &edges, &probabilities).unwrap();
    let (rival, talking) = (
        || graph().with_rivals(&[0, 1]).unwrap(),
        || graph().with_diffusion(Diffusion::NegativeCascade).unwrap(),
    );
    let graphs = [
        graph().with_deadline(2),
        graph().with_deadline_in_time(3.0, &[0.0, 1.0, 6.0]).unwrap(),
        rival().with_acceptance(&[0.7; USERS]).unwrap(),
        rival().with_containment(),
        talking().with_quality(0.9).unwrap(),
        talking().with_rivals(&[0]).unwrap().with_deadline(3),
    ];
    let campaign = Campaign::new(&opinions, 3).unwrap();
    graphs.into_iter().map(move |graph| (graph, campaign.clone()))
}

#[test]
fn gains_are_those_of_simulation_and_auto_matches_a_slow_greedy() {
    for (case, (graph, campaign)) in (0..2).flat_map(problems).enumerate() {
        let net = |seeds: &[User], run: u64| {
            evaluate(&graph, &campaign, seeds, 12_000, &Run::new(run)).unwrap().net
        };
        let mut slow = Vec::new();
        for _ in 0..3 {
            let (gains, before) =
                (marginal_gains(&graph, &campaign, &slow, 20_000, &Run::new(1)).unwrap(), net(&slow, 2));
            let candidates =
                (0..USERS as User).filter(|user| !slow.contains(user) && !graph.rivals().contains(user));
            let found: Vec<(f64, User)> =
                candidates.map(|user| (net(&[&slow[..], &[user]].concat(), 2) - before, user)).collect();
            for &(gain, user) in &found {
                assert!(
                    (gain - gains[user as usize]).abs() < 0.2,
                    "case {case}, user {user}: {gain}, not {}",
                    gains[user as usize]
                );
            }
            slow.extend(
                found
                    .iter()
                    .filter(|found| found.0 > 0.0)
                    .max_by(|a, b| a.0.total_cmp(&b.0))
                    .map(|best| best.1),
            );
        }
        let seeds = Auto::new(0.01).unwrap().select(&graph, &campaign, &Run::new(3)).unwrap().seeds;
        assert!(net(&seeds, 4) >= 0.99 * net(&slow, 4) - 0.03, "case {case}");
    }
}
