//! A modular function above one world's value, in which fans and critics cancel along its live edges.
//!
//! With y = 1 for a component that is reached, the world is worth Σ weight · y. From the last component to
//! the first, each term is replaced by one on the component's own members and on its parents,
//! where it joins their own:
//!
//! - y ≤ 1 and y ≤ Σ x + Σ y(parent), which serve a positive term;
//! - y ≥ x(member) and y ≥ y(parent), which serve a negative one.
//!
//! Any mix of these is valid. A few rounds of fictitious play, between a fractional y and the mix,
//! find a good one.

mod game;

use std::hint::select_unpredictable;

use self::game::{Component, Game};
use super::learner::Learner;
use super::majorant::Majorant;

use crate::diffusion::Condensation;
use crate::rows::Rows;
use crate::run::prefetch;

/// The player that stands for all components that no fractional seed reaches.
const BYSTANDER: u32 = 0;
/// Users are fetched into the cache this far ahead.
const AHEAD: usize = 8;

/// One thread's reusable memory.
pub(super) struct Linked {
    whole: Game,
    /// The components that have a choice, which are few. Each other one is merged into the player above it.
    core: Game,
    core_parents: Rows<u32>,
    /// Each component's player, and whether it is that player itself.
    players: Vec<(u32, bool)>,
    gains: Vec<i64>,
    fans: i64,
}

impl Linked {
    pub fn new(payoffs: &[i64]) -> Self {
        let game =
            || Game { components: Vec::new(), ceiling: payoffs.iter().map(|payoff| payoff.abs()).sum() };
        let fans = payoffs.iter().map(|&payoff| payoff.max(0)).sum();
        Self {
            whole: game(),
            core: game(),
            core_parents: Rows::default(),
            players: Vec::new(),
            gains: Vec::new(),
            fans,
        }
    }

    /// Adds a bound on `world` to `majorant`, for sets of up to `k` seeds.
    #[inline(always)]
    pub fn add(
        &mut self,
        world: &Condensation,
        payoffs: &[i64],
        learner: &Learner,
        k: usize,
        majorant: &mut Majorant,
    ) {
        self.contract(world, payoffs, learner);
        self.core.play(&self.core_parents);
        self.expand(world);
        self.gains.clear();
        let mut constant = 0;
        for index in (0..self.players.len() as u32).rev() {
            let (fixed, slope) = self.whole.hand_on(&world.parents, index);
            let leader = self.whole.components[index as usize].leader.1;
            constant = (constant + fixed).min(self.whole.ceiling);
            let coming = world.members.values[world.members.span(index).start.saturating_sub(AHEAD)];
            majorant.prefetch(coming);
            prefetch(&learner.levels, coming as usize);
            for &user in world.members.row(index) {
                let slope = slope * i64::from(((slope > 0) | (user == leader)) & learner.allows(user));
                majorant.add_slope(user, slope);
                self.gains.push(slope);
            }
        }
        if k < self.gains.len() {
            self.gains.select_nth_unstable_by(k, |a, b| b.cmp(a));
        }
        let peak = self.gains.iter().take(k).fold(constant, |sum, &gain| (sum + gain.max(0)).min(self.fans));
        majorant.add_constant(constant, peak.min(self.fans) as f64 / self.fans as f64);
    }

    /// Lists the components, and among them the players: those with a fraction, or with several parents that
    /// have one above.
    #[inline(always)]
    fn contract(&mut self, world: &Condensation, payoffs: &[i64], learner: &Learner) {
        let Self { whole, core, core_parents, players, .. } = self;
        whole.components.clear();
        players.clear();
        core.components.clear();
        core.components.push(Component::default());
        core_parents.clear();
        core_parents.end_row();
        for index in 0..world.members.len() as u32 {
            if let Some(&coming) = world.members.values.get(world.members.span(index).start + AHEAD) {
                prefetch(payoffs, coming as usize);
                prefetch(&learner.levels, coming as usize);
            }
            let mut component = Component { leader: (f32::NEG_INFINITY, 0), ..Component::default() };
            for &user in world.members.row(index) {
                let level = learner.level(user);
                component.weight += payoffs[user as usize];
                component.fraction += level.clamp(0.0, 1.0);
                component.leader =
                    select_unpredictable(level > component.leader.0, (level, user), component.leader);
            }
            whole.components.push(component);
            let above = world.parents.row(index).iter().map(|&parent| players[parent as usize].0);
            let count = |(count, last): (u32, u32), player: u32| {
                (count + u32::from(player != BYSTANDER), last.max(player))
            };
            let (count, last) = above.clone().fold((0, BYSTANDER), count);
            if component.fraction > 0.0 || count > 1 {
                core_parents.values.extend(above.filter(|&player| player != BYSTANDER));
                core_parents.end_row();
                players.push((core.components.len() as u32, true));
                core.components.push(component);
            } else {
                core.components[last as usize].weight += component.weight;
                players.push((last, false));
            }
        }
    }

    /// Gives each component its mix. One that was merged hands all on, as its player expects, unless that is
    /// a whole seed.
    #[inline(always)]
    fn expand(&mut self, world: &Condensation) {
        for (index, &(player, is_itself)) in (0..).zip(&self.players) {
            self.whole.respond(&world.parents, index, 1.0);
            let (component, player) =
                (&mut self.whole.components[index as usize], &self.core.components[player as usize]);
            component.saturation = f32::from(player.leader.0 >= 1.0);
            if is_itself {
                (component.value, component.saturation, component.kept) =
                    (player.value, player.saturation, player.kept);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::diffusion::tests::random_graph;
    use crate::run::Stream;
    use crate::{Campaign, Graph, User};

    fn worth(world: &Condensation, payoffs: &[i64], is_seed: impl Fn(User) -> bool) -> i64 {
        let (mut reached, mut sum) = (Vec::<bool>::new(), 0);
        for component in 0..world.members.len() as u32 {
            let members = world.members.row(component);
            let is_reached = members.iter().any(|&user| is_seed(user))
                || world.parents.row(component).iter().any(|&parent| reached[parent as usize]);
            sum += members.iter().filter(|_| is_reached).map(|&user| payoffs[user as usize]).sum::<i64>();
            reached.push(is_reached);
        }
        sum
    }

    fn bound_of(
        graph: &Graph,
        campaign: &Campaign,
        learner: &Learner,
        seed: u64,
    ) -> (Condensation, Majorant) {
        let (mut world, mut majorant) = (Condensation::default(), Majorant::new(graph.users()));
        let roots: Vec<User> = (0..graph.users() as User).collect();
        world.draw(graph.backward(), &roots, &mut Stream::Probe.rng(seed, 1));
        Linked::new(&campaign.payoffs).add(
            &world,
            &campaign.payoffs,
            learner,
            campaign.limits.k,
            &mut majorant,
        );
        (world, majorant)
    }

    #[test]
    fn no_seed_set_exceeds_the_bounds_whatever_the_shares() {
        let rng = &mut Stream::Probe.rng(0, 0);
        for seed in 0..400 {
            let (graph, k) = (random_graph(rng, 9, 6 + seed as usize % 50), 1 + seed as usize % 9);
            let opinions: Vec<f64> = (0..9).map(|_| rng.random_range(-1.0..1.0)).collect();
            let campaign = Campaign::new(&opinions, k).unwrap();
            let mut learner = Learner::new(&campaign.limits, &[]);
            learner.levels.iter_mut().for_each(|level| *level = rng.random_range(-0.6..1.1));
            let (world, majorant) = bound_of(&graph, &campaign, &learner, seed);
            let fans: i64 = campaign.payoffs.iter().map(|&payoff| payoff.max(0)).sum();
            for set in (0..1u32 << 9).filter(|set| set.count_ones() as usize <= k) {
                let is_seed = |user: User| set >> user & 1 == 1;
                let sum =
                    |slopes: &[i64]| (0..9).filter(|&u| is_seed(u)).map(|u| slopes[u as usize]).sum::<i64>();
                let value = worth(&world, &campaign.payoffs, is_seed);
                assert!(value <= majorant.constant() + sum(majorant.slopes()), "{seed} {set:b}");
                assert!(value.max(0) <= majorant.upside_constant() + sum(majorant.upside_slopes()));
                assert!((value.max(0) as f64).powi(2) <= majorant.squared_peaks() * (fans as f64).powi(2));
            }
        }
    }

    #[test]
    fn fans_and_critics_below_one_user_cancel_for_all_above() {
        // 0, 1 and 2 reach 3, who reaches two fans and two critics.
        let edges = [(0, 3), (1, 3), (2, 3), (3, 4), (3, 5), (3, 6), (3, 7)];
        let graph = Graph::new(8, &edges, &[1.0; 7]).unwrap();
        let campaign = Campaign::new(&[0.0, 0.0, 0.0, 0.0, 1.0, 1.0, -1.0, -1.0], 1).unwrap();
        let mut learner = Learner::new(&campaign.limits, &[]);
        learner.levels[..3].fill(0.3);
        assert_eq!(bound_of(&graph, &campaign, &learner, 0).1.slopes()[..4], [0; 4]);
    }

    #[test]
    fn paths_that_double_at_every_step_overflow_nothing() {
        let rung = |user: User| [(user, user / 2 * 2 + 2), (user, user / 2 * 2 + 3)];
        let graph = Graph::new(202, &(0..200).flat_map(rung).collect::<Vec<_>>(), &[1.0; 400]).unwrap();
        let campaign = Campaign::new(&[1.0; 202], 1).unwrap();
        let majorant = bound_of(&graph, &campaign, &Learner::new(&campaign.limits, &[]), 0).1;
        assert_eq!(majorant.slopes()[0], 202 * campaign.strongest_payoff());
    }
}
