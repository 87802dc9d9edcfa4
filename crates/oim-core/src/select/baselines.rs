//! The paper's two sample-free baselines.

use rand::seq::SliceRandom;

use crate::problem::{Objective, greedy_to_the_limit};
use crate::rows::Rows;
use crate::run::Stream;
use crate::{Campaign, Error, Graph, Run, Selection, Selector, User};

/// [`random`] as a [`Selector`].
#[derive(Debug, Clone, Copy, Default)]
pub struct Random;

impl Selector for Random {
    fn select(&self, graph: &Graph, campaign: &Campaign, run: &Run) -> Result<Selection, Error> {
        Ok(random(&*graph.ruled(campaign)?, run).into())
    }

    fn ignores_opinions(&self) -> bool {
        true
    }
}

/// [`degree_discount`] as a [`Selector`].
#[derive(Debug, Clone, Copy, Default)]
pub struct DegreeDiscount;

impl Selector for DegreeDiscount {
    fn select(&self, graph: &Graph, campaign: &Campaign, _: &Run) -> Result<Selection, Error> {
        degree_discount(graph, campaign).map(Selection::from)
    }
}

/// `k` users drawn uniformly, as far as the campaign's constraints allow.
pub fn random(campaign: &Campaign, run: &Run) -> Vec<User> {
    let mut order: Vec<User> = (0..campaign.payoffs.len() as User).collect();
    order.shuffle(&mut Stream::Random.rng(run.seed, 0));
    campaign.first_allowed(order)
}

/// Opinion-aware degree discount. It fills all `k` places.
///
/// A user's score is the sum of the opinions of their unchosen out-neighbours, times
/// Π(1 − w(s, v)) over their chosen in-neighbours s, times their chance of taking part. After Chen, Wang
/// and Yang, "Efficient influence maximization in social networks", KDD 2009. It costs one pass over the
/// edges, and one over the users for each seed.
pub fn degree_discount(graph: &Graph, campaign: &Campaign) -> Result<Vec<User>, Error> {
    let (limits, payoffs) = (&graph.ruled(campaign)?.limits, &campaign.payoffs);
    let degree = |user| graph.out_edges(user).map(|(target, _)| payoffs[target as usize]).sum();
    let degrees: Vec<i64> = (0..graph.users() as User).map(degree).collect();
    let mut discount = Discount {
        graph,
        payoffs,
        incoming: graph.incoming(),
        unreached: vec![1.0; graph.users()],
        scores: degrees.clone(),
        degrees,
    };
    (0..graph.users()).for_each(|user| discount.rescore(user));
    Ok(greedy_to_the_limit(limits, &mut discount))
}

struct Discount<'a> {
    graph: &'a Graph,
    payoffs: &'a [i64],
    incoming: Rows<(User, f32)>,
    degrees: Vec<i64>,
    /// The chance that no seed activates the user directly.
    unreached: Vec<f64>,
    scores: Vec<i64>,
}

impl Discount<'_> {
    fn rescore(&mut self, user: usize) {
        let willing = self.graph.acceptance_of(user);
        self.scores[user] = (self.degrees[user] as f64 * self.unreached[user] * willing).round() as i64;
    }
}

impl Objective for Discount<'_> {
    fn gains(&self) -> &[i64] {
        &self.scores
    }

    fn add(&mut self, seed: User) {
        for (target, p) in self.graph.out_edges(seed) {
            self.unreached[target as usize] *= 1.0 - f64::from(p);
            self.rescore(target as usize);
        }
        for edge in self.incoming.span(seed) {
            let source = self.incoming.values[edge].0 as usize;
            self.degrees[source] -= self.payoffs[seed as usize];
            self.rescore(source);
        }
    }
}
