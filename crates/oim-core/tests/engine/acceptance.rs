//! Seeds who may say no, against a list of all who could say yes.

use oim_core::{
    Auto, Graph, Pool, Run, Sandwich, User, auto, certify, degree_discount, evaluate, imm, review, sandwich,
    trace,
};
use rand::RngExt;

use crate::oracle::{MODELS, Tiny};

struct Reluctant {
    tiny: Tiny,
    chances: Vec<f64>,
    graph: Graph,
}

impl Reluctant {
    fn all() -> impl Iterator<Item = Self> {
        (0..6).flat_map(|seed| MODELS.map(|model| Tiny::random(seed, model))).map(|mut tiny| {
            let chances: Vec<f64> = (0..8)
                .map(|_| [0.0, 1.0, tiny.rng.random(), tiny.rng.random()][tiny.rng.random_range(0..4)])
                .collect();
            Self { graph: tiny.graph.clone().with_acceptance(&chances).unwrap(), tiny, chances }
        })
    }

    fn mean(&self, seeds: &[User], of: &dyn Fn(&[User]) -> f64) -> f64 {
        let term = |answers: u32| {
            let says_yes = |index: &usize| answers >> index & 1 == 1;
            let chance =
                |index: usize| (self.chances[seeds[index] as usize] - f64::from(!says_yes(&index))).abs();
            let willing: Vec<User> = (0..seeds.len()).filter(says_yes).map(|index| seeds[index]).collect();
            (0..seeds.len()).map(chance).product::<f64>() * of(&willing)
        };
        (0..1 << seeds.len()).map(term).sum()
    }

    fn value(&self, seeds: &[User]) -> f64 {
        self.mean(seeds, &|willing| self.tiny.value(willing, 1.0))
    }

    fn spread(&self, seeds: &[User]) -> f64 {
        self.mean(seeds, &|willing| self.tiny.reach(willing).iter().sum())
    }
}

fn best_of_two(value: impl Fn(&[User]) -> f64) -> f64 {
    let pairs = (0..8).flat_map(|a| (0..=a).map(move |b| if a == b { vec![a] } else { vec![a, b] }));
    pairs.map(|seeds| value(&seeds)).fold(0.0, f64::max)
}

#[test]
fn simulations_and_traces_match_enumeration() {
    for problem in Reluctant::all() {
        let (seeds, campaign, run) = ([1, 4, 6], problem.tiny.campaign(3), Run::new(0));
        let found = evaluate(&problem.graph, &campaign, &seeds, 40_000, &run).unwrap();
        assert!((found.net - problem.value(&seeds)).abs() < 0.03 && found.reach.len() == 8);
        for (user, chance) in found.reach.iter().enumerate() {
            assert!(
                (chance - problem.mean(&seeds, &|willing| problem.tiny.reach(willing)[user])).abs() < 0.012
            );
        }
        let steps = trace(&problem.graph, &campaign, &seeds, 40_000, &run).unwrap().steps;
        assert!((steps.last().map_or(0.0, |last| last.net) - problem.value(&seeds)).abs() < 0.03);
    }
}

#[test]
fn selection_finds_the_optimum_and_the_bound_lies_above_it() {
    for problem in Reluctant::all() {
        let (graph, campaigns, run) = (&problem.graph, [problem.tiny.campaign(2)], &Run::new(0));
        let (campaign, best) = (&campaigns[0], best_of_two(|seeds| problem.value(seeds)));
        let seeds = auto(graph, campaign, &Auto::default(), run).unwrap().seeds;
        let pooled = Pool::draw(graph, &campaigns, &Auto::default(), run)
            .unwrap()
            .select(0, &[2], run)
            .unwrap()
            .remove(0)
            .seeds;
        let papers = sandwich(graph, campaign, &Sandwich::new(0.02).unwrap(), run).unwrap().seeds;
        for (chosen, slack) in [(&seeds, 0.02), (&pooled, 0.02), (&papers, 0.1)] {
            assert!(problem.value(chosen) > best - slack, "{} against {best}", problem.value(chosen));
        }
        for bound in [
            certify(graph, campaign, 0.01, run).unwrap(),
            review(graph, campaign, &seeds, 0.01, run).unwrap().certificate,
        ] {
            assert!(
                (best..1.3 * best + 0.15).contains(&bound.upper_bound),
                "{} against {best}",
                bound.upper_bound
            );
        }
        let widest = best_of_two(|seeds| problem.spread(seeds));
        assert!(problem.spread(&imm(graph, campaign, 0.05, run).unwrap()) > 0.9 * widest);
    }
}

#[test]
fn a_hub_who_says_no_is_passed_over_and_costs_still_hold() {
    let graph = Graph::new(6, &[(0, 2), (0, 3), (0, 4), (1, 4), (1, 5)], &[1.0; 5]).unwrap();
    let (graph, run) = (graph.with_acceptance(&[0.1, 0.9, 1.0, 0.2, 0.2, 0.2]).unwrap(), &Run::new(0));
    let campaign = oim_core::Campaign::new(&[1.0; 6], 1).unwrap();
    assert_eq!(degree_discount(&graph, &campaign).unwrap(), [1]);
    assert_eq!(auto(&graph, &campaign, &Auto::default(), run).unwrap().seeds, [1]);
    let dear = campaign.with_budget(&[1.0, 9.0, 1.0, 1.0, 1.0, 1.0], 2.0).unwrap();
    assert_eq!(auto(&graph, &dear, &Auto::default(), run).unwrap().seeds, [2]);
}

#[test]
fn scaling_stops_where_the_model_would_break() {
    let graph = Graph::new(3, &[(0, 2), (1, 2)], &[0.6, 0.2]).unwrap();
    let doubled = MODELS.map(|model| {
        let scaled = graph.clone().with_diffusion(model).unwrap().scaled(2.0).unwrap();
        [0, 1].map(|user| (1000.0 * scaled.out_edges(user).next().unwrap().1).round())
    });
    assert_eq!(doubled, [[1000.0, 400.0], [750.0, 250.0]]);
}
