//! Adds an algorithm, and sets it beside the built-in ones.

use oim_core::{
    Auto, Campaign, DegreeDiscount, Error, Graph, Run, Selection, Selector, User, Weights, evaluate,
};

/// Takes the users who are worth most together with those whom they reach in one step.
struct OneStep;

impl Selector for OneStep {
    fn select(&self, graph: &Graph, campaign: &Campaign, run: &Run) -> Result<Selection, Error> {
        let payoffs = campaign.payoffs();
        let mut scores = payoffs.clone();
        for (source, target, probability) in graph.edges() {
            scores[source as usize] += f64::from(probability) * payoffs[target as usize];
        }
        run.check_cancelled()?;
        let mut ranking: Vec<User> = (0..graph.users() as User).collect();
        ranking.sort_by(|&a, &b| scores[b as usize].total_cmp(&scores[a as usize]));
        // The campaign applies k, the budget and the lists.
        Ok(campaign.first_allowed(ranking).into())
    }
}

fn main() -> Result<(), Error> {
    // Each user follows the users at a half and at a third of their index. Every seventh is a critic.
    let edges: Vec<(User, User)> = (1..1000).flat_map(|user| [(user / 2, user), (user / 3, user)]).collect();
    let graph = Graph::new(1000, &edges, &Weights::Cascade.assign(1000, &edges)?)?;
    let opinions: Vec<f64> = (0..1000).map(|user| if user % 7 == 0 { -1.0 } else { 0.5 }).collect();
    let (campaign, run) = (Campaign::new(&opinions, 5)?, Run::new(0));

    let selectors: [(&str, &dyn Selector); 3] =
        [("one step", &OneStep), ("degree discount", &DegreeDiscount), ("auto", &Auto::default())];
    for (name, selector) in selectors {
        let seeds = selector.select(&graph, &campaign, &run)?.seeds;
        assert!(campaign.allows(&seeds));
        println!("{name}: {:.1} with {seeds:?}", evaluate(&graph, &campaign, &seeds, 1000, &run)?.net);
    }
    Ok(())
}
