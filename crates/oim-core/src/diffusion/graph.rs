//! The social graph, with a probability on each edge.

use std::cmp::Reverse;
use std::sync::{Arc, OnceLock};

use petgraph::{EdgeType, graph::IndexType, visit::EdgeRef};

use super::contest::Contest;
use super::{Adjacency, Diffusion, EdgeIndex};
use crate::error::{require, require_length, require_users};
use crate::rows::Rows;
use crate::{Error, User};

/// In-weights may exceed 1 by this much through rounding in a file.
const ROUNDING: f64 = 1.0001;

/// Ranks users whom a sample cannot tell apart: first by their expected live edges out, and then the fewer in
/// the better, since such a user is likelier to lie upstream of the others.
pub(crate) type Vantage = (u32, Reverse<u32>);

/// The forms of a graph that the kernels read.
#[derive(Debug, Default)]
struct Layouts {
    forward: OnceLock<Adjacency>,
    backward: OnceLock<Adjacency>,
    edge_index: OnceLock<EdgeIndex>,
    vantages: OnceLock<Arc<[Vantage]>>,
}

/// A directed graph in which an edge's source influences its target.
///
/// The layouts that the samplers need are built on first use, and kept.
#[derive(Debug, Clone)]
pub struct Graph {
    outgoing: Rows<(User, f32)>,
    diffusion: Diffusion,
    /// Empty if every seed takes part.
    acceptance: Vec<f32>,
    pub(crate) contest: Contest,
    /// See [`Self::sampled`].
    pub(crate) wider: OnceLock<Arc<Self>>,
    layouts: Arc<Layouts>,
}

impl Graph {
    /// Builds an independent cascade graph from `(source, target)` edges and their probabilities.
    ///
    /// Self-loops and edges of probability 0 have no effect and are left out. An edge given twice
    /// gets two tries.
    pub fn new(users: usize, edges: &[(User, User)], probabilities: &[f32]) -> Result<Self, Error> {
        require("the number of users", users as f64, users < 1 << 31, "below 2^31")?;
        require("the number of edges", edges.len() as f64, edges.len() < 1 << 32, "below 2^32")?;
        require_length("probabilities", probabilities.len(), edges.len())?;
        require_users(edges.iter().map(|&(source, target)| source.max(target)), users)?;
        for &p in probabilities {
            require("a probability", p.into(), (0.0..=1.0).contains(&p), "from 0 to 1")?;
        }
        let effective = (edges.iter().zip(probabilities))
            .filter(|&(&(source, target), &p)| source != target && p > 0.0)
            .map(|(&(source, target), &p)| (source, (target, p)));
        Ok(Self::from_rows(Rows::group(users, effective), Diffusion::IndependentCascade))
    }

    /// Converts a petgraph graph whose edge weights are probabilities.
    ///
    /// Users keep their node indices, and an undirected edge acts both ways.
    pub fn from_petgraph<N, Ty: EdgeType, Ix: IndexType>(
        graph: &petgraph::Graph<N, f32, Ty, Ix>,
    ) -> Result<Self, Error> {
        let (edges, probabilities): (Vec<_>, Vec<_>) = (graph.node_indices())
            .flat_map(|node| graph.edges(node))
            .map(|edge| ((edge.source().index() as User, edge.target().index() as User), *edge.weight()))
            .unzip();
        Self::new(graph.node_count(), &edges, &probabilities)
    }

    /// Sets the diffusion model.
    ///
    /// The linear threshold model needs each user's in-weights to sum to at most 1. Sums up to
    /// 1.0001 are taken for rounding and rescaled; larger ones are refused.
    pub fn with_diffusion(mut self, diffusion: Diffusion) -> Result<Self, Error> {
        if diffusion == Diffusion::LinearThreshold {
            let sums = self.in_weights();
            if let Some(user) = sums.iter().position(|&sum| sum > ROUNDING + 1e-7) {
                return Err(Error::InWeights(user as User, sums[user]));
            }
            for (target, weight) in &mut self.outgoing.values {
                *weight /= sums[*target as usize].max(1.0) as f32;
            }
        }
        Ok(Self {
            acceptance: self.acceptance,
            contest: self.contest,
            ..Self::from_rows(self.outgoing, diffusion)
        })
    }

    /// Gives each user a chance of taking part when chosen as a seed.
    ///
    /// A seed who says no still takes a place and their cost, and can be reached like anyone else.
    /// Selection, evaluation and the certificate all allow for it.
    pub fn with_acceptance(self, chances: &[f64]) -> Result<Self, Error> {
        require_length("chances of acceptance", chances.len(), self.users())?;
        let size = self.users().max(self.edge_count() / 4);
        require("the number of users who may say no", size as f64, size < 1 << 29, "below 2^29")?;
        for &chance in chances {
            require("a chance of acceptance", chance, (0.0..=1.0).contains(&chance), "from 0 to 1")?;
        }
        let is_certain = chances.iter().all(|&chance| chance == 1.0);
        let acceptance = chances.iter().filter(|_| !is_certain).map(|&chance| chance as f32).collect();
        Ok(Self { acceptance, wider: OnceLock::new(), ..self })
    }

    /// The same graph with every probability multiplied by `factor`, as far as it can be: to 1, or under
    /// the linear threshold model until a user's in-weights sum to 1.
    pub fn scaled(&self, factor: f64) -> Result<Self, Error> {
        require("the factor", factor, (1e-6..=1e6).contains(&factor), "from 1e-6 to 1e6")?;
        let sums = (self.diffusion == Diffusion::LinearThreshold).then(|| self.in_weights());
        let mut outgoing = self.outgoing.clone();
        for (target, p) in &mut outgoing.values {
            let room = sums.as_ref().map_or(f64::from(*p), |sums| sums[*target as usize]).recip();
            *p = ((f64::from(*p) * factor.min(room)) as f32).clamp(f32::MIN_POSITIVE, 1.0);
        }
        Ok(self.with_rows(outgoing))
    }

    /// The same graph where an edge of probability p into a user has the probability `chance(user, p)`. Under the
    /// linear threshold model, in-weights that then sum to more than 1 are rescaled.
    pub fn reweighted(&self, chance: impl Fn(User, f32) -> f32) -> Result<Self, Error> {
        let edges = self.outgoing.pairs().map(|(source, (target, p))| (source, (target, chance(target, p))));
        let mut edges: Vec<(User, (User, f32))> = edges.collect();
        for &(_, (_, p)) in &edges {
            require("a probability", p.into(), (0.0..=1.0).contains(&p), "from 0 to 1")?;
        }
        edges.retain(|&(_, (_, p))| p > 0.0);
        let graph = self.with_rows(Rows::group(self.users(), edges.iter().copied()));
        if self.diffusion == Diffusion::LinearThreshold { graph.scaled(1.0) } else { Ok(graph) }
    }

    /// The same graph without the links of `users`, who then neither hear nor pass on anything.
    pub fn without(&self, users: &[User]) -> Result<Self, Error> {
        let gone = self.flags(users)?;
        let kept = self
            .outgoing
            .pairs()
            .filter(|&(source, (target, _))| !gone[source as usize] && !gone[target as usize]);
        Ok(self.with_rows(Rows::group(self.users(), kept)))
    }

    /// Only users who are reached within `steps` count. Seeds are at step 0.
    pub fn with_deadline(mut self, steps: u32) -> Self {
        (self.contest.deadline, self.contest.delays) = (Some(steps as f32), None);
        self
    }

    /// Only users who are reached within `time` count. Each link takes a time of its own, drawn from the
    /// distribution of which `delays` are evenly spaced quantiles, from the least to the most.
    pub fn with_deadline_in_time(mut self, time: f64, delays: &[f64]) -> Result<Self, Error> {
        let is_time = |time: f64| (0.0..1e30).contains(&time);
        require("the deadline", time, is_time(time), "0 or more")?;
        let is_valid = delays.len() > 1 && delays.is_sorted() && delays.iter().all(|&delay| is_time(delay));
        require("the number of delays", delays.len() as f64, is_valid, "2 or more, of rising times")?;
        self.contest.deadline = Some(time as f32);
        self.contest.delays =
            Some(delays.iter().map(|&delay| (delay as f32).max(1e-6 * time as f32)).collect());
        Ok(self)
    }

    /// `rivals` start another message at step 0, and cannot be seeds. A user takes and passes on only the
    /// first message to arrive, and a tie goes to the rival. Those whom the rival takes count 0.
    pub fn with_rivals(mut self, rivals: &[User]) -> Result<Self, Error> {
        self.contest.is_rival = self.flags(rivals)?;
        self.contest.rivals = (0..self.users() as User).filter(|&user| self.contest.is_rival(user)).collect();
        Ok(self)
    }

    /// Only the users count whom the seeds keep from [the rival](Self::with_rivals).
    pub fn with_containment(mut self) -> Self {
        self.contest.contains = true;
        self
    }

    /// Under [`Diffusion::NegativeCascade`], gives everyone this chance of liking the item,
    /// whatever their opinion.
    pub fn with_quality(mut self, quality: f64) -> Result<Self, Error> {
        self.contest.quality =
            Some(require("the quality", quality, (0.0..=1.0).contains(&quality), "from 0 to 1")? as f32);
        Ok(self)
    }

    /// The users who start the rival's message.
    pub fn rivals(&self) -> &[User] {
        &self.contest.rivals
    }

    /// Whether it matters who arrives first.
    pub(crate) fn is_ordered(&self) -> bool {
        self.contest.deadline.is_some()
            || !self.contest.rivals.is_empty()
            || self.contest.contains
            || self.critics_talk()
    }

    /// Dislike blocks a rival as well as praise does, so containment does not ask which it is.
    pub(crate) fn critics_talk(&self) -> bool {
        self.diffusion == Diffusion::NegativeCascade && !self.contest.contains
    }

    /// Fails with `refusal` unless each user who is reached counts for their own opinion.
    pub(crate) fn require_fixed_opinions(&self, refusal: &'static str) -> Result<(), Error> {
        if self.critics_talk() { Err(Error::Unsupported(refusal)) } else { Ok(()) }
    }

    /// Whether each edge is live by a coin of its own, and a seed reaches all that live edges lead to.
    ///
    /// The shortcuts that toss every coin first, or that share one search between roots, ask for this.
    pub(crate) fn is_percolation(&self) -> bool {
        self.diffusion == Diffusion::IndependentCascade && !self.is_ordered()
    }

    fn flags(&self, users: &[User]) -> Result<Vec<bool>, Error> {
        require_users(users.iter().copied(), self.users())?;
        let mut flags = vec![false; self.users()];
        users.iter().for_each(|&user| flags[user as usize] = true);
        Ok(flags)
    }

    fn with_rows(&self, outgoing: Rows<(User, f32)>) -> Self {
        Self {
            acceptance: self.acceptance.clone(),
            contest: self.contest.clone(),
            ..Self::from_rows(outgoing, self.diffusion)
        }
    }

    pub(crate) fn from_rows(outgoing: Rows<(User, f32)>, diffusion: Diffusion) -> Self {
        Self {
            outgoing,
            diffusion,
            acceptance: Vec::new(),
            contest: Contest::default(),
            wider: OnceLock::new(),
            layouts: Arc::default(),
        }
    }

    fn in_weights(&self) -> Vec<f64> {
        let mut sums = vec![0.0; self.users()];
        for &(target, weight) in &self.outgoing.values {
            sums[target as usize] += f64::from(weight);
        }
        sums
    }

    /// The probability of the edges into each user, if no user has two that differ.
    fn in_probabilities(&self) -> Option<Vec<f32>> {
        let mut probabilities = vec![0.0; self.users()];
        // No edge has a probability of 0, so that stands for none yet.
        let agrees = |&(target, p): &(User, f32)| {
            let before = std::mem::replace(&mut probabilities[target as usize], p);
            (before == p) | (before == 0.0)
        };
        self.outgoing.values.iter().all(agrees).then_some(probabilities)
    }

    /// Each user's chance of taking part as a seed, unless all are certain to.
    pub fn acceptance(&self) -> Option<&[f32]> {
        Some(&self.acceptance[..]).filter(|chances| !chances.is_empty())
    }

    /// The chance that `user` takes part as a seed.
    pub fn acceptance_of(&self, user: usize) -> f64 {
        self.acceptance().map_or(1.0, |chances| chances[user].into())
    }

    /// The number of users.
    pub fn users(&self) -> usize {
        self.outgoing.len()
    }

    /// The number of edges that can carry influence.
    pub fn edge_count(&self) -> usize {
        self.outgoing.values.len()
    }

    /// The users that `user` influences, each with the edge's probability.
    ///
    /// # Panics
    /// If there is no such user.
    pub fn out_edges(&self, user: User) -> impl Iterator<Item = (User, f32)> + '_ {
        self.outgoing.row(user).iter().copied()
    }

    /// Every edge, as its source, its target and its probability, in order of source.
    pub fn edges(&self) -> impl Iterator<Item = (User, User, f32)> + Clone + '_ {
        self.outgoing.pairs().map(|(source, (target, p))| (source, target, p))
    }

    /// The diffusion model.
    pub fn diffusion(&self) -> Diffusion {
        self.diffusion
    }

    pub(crate) fn incoming(&self) -> Rows<(User, f32)> {
        Rows::group(self.users(), self.edges().map(|(source, target, p)| (target, (source, p))))
    }

    pub(crate) fn vantages(&self) -> &Arc<[Vantage]> {
        // The bits of floats that are not negative sort as the floats do.
        let vantage = |(user, inward): (User, f64)| {
            let outward: f32 = self.out_edges(user).map(|(_, p)| p).sum();
            (outward.abs().to_bits(), Reverse((inward as f32).to_bits()))
        };
        self.layouts.vantages.get_or_init(|| (0..).zip(self.in_weights()).map(vantage).collect())
    }

    pub(crate) fn forward(&self) -> &Adjacency {
        self.layouts.forward.get_or_init(|| self.diffusion.forward(&self.outgoing))
    }

    pub(crate) fn backward(&self) -> &Adjacency {
        self.layouts.backward.get_or_init(|| match self.in_probabilities() {
            Some(probabilities) => {
                let sources =
                    Rows::group(self.users(), self.edges().map(|(source, target, _)| (target, source)));
                Adjacency::even(sources, &probabilities, self.diffusion.backward())
            }
            None => Adjacency::new(&self.incoming(), self.diffusion.backward()),
        })
    }

    pub(crate) fn edge_index(&self) -> &EdgeIndex {
        self.layouts.edge_index.get_or_init(|| EdgeIndex::new(&self.incoming()))
    }
}
