//! Control groups: drawing them, and what a trial with one could show.

use std::collections::BTreeMap;

use oim_core::User;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::brief::Brief;
use super::record::Trial;
use crate::options::order::Control;
use crate::pipeline::load::waves::Assignment;

/// The effect, in standard errors, that a two-sided test at 5% finds four times in five.
const DETECTABLE: f64 = 1.96 + 0.84;

/// The users whose arm was drawn when they were chosen for one item.
#[derive(Debug, Clone, Default)]
pub struct Drawn {
    pub treated: Vec<User>,
    pub control: Vec<User>,
}

/// Whether each user who has been chosen so far is left alone. They keep their arm for every item.
pub struct Arms {
    control: Option<Control>,
    is_left_alone: BTreeMap<User, bool>,
    rng: Xoshiro256PlusPlus,
}

impl Arms {
    pub fn new(control: Option<Control>, seed: u64) -> Self {
        Self {
            control,
            is_left_alone: BTreeMap::new(),
            rng: Xoshiro256PlusPlus::seed_from_u64(seed ^ 0xc0_7401),
        }
    }

    /// Those of `users` to approach, and those to leave alone. Those who had no arm yet join `drawn`.
    pub fn split(&mut self, users: &[User], drawn: &mut Drawn) -> (Vec<User>, Vec<User>) {
        let mut new =
            Vec::from_iter(users.iter().copied().filter(|user| !self.is_left_alone.contains_key(user)));
        let count = match self.control {
            None => return (users.to_vec(), Vec::new()),
            Some(Control::Split(share)) => (share * new.len() as f64).round().min(users.len() as f64 - 1.0),
            // A round may bring a single user, so the count is rounded at random.
            Some(Control::Replaced(share)) => (share * new.len() as f64 + self.rng.random::<f64>()).floor(),
        };
        new.shuffle(&mut self.rng);
        for (place, user) in new.into_iter().enumerate() {
            let is_left_alone = place < count as usize;
            self.is_left_alone.insert(user, is_left_alone);
            if is_left_alone { drawn.control.push(user) } else { drawn.treated.push(user) }
        }
        users.iter().partition(|user| !self.is_left_alone[user])
    }

    pub fn left_alone(&self) -> Vec<User> {
        self.is_left_alone
            .iter()
            .filter(|(_, is_left_alone)| **is_left_alone)
            .map(|(&user, _)| user)
            .collect()
    }
}

/// The trial of approaching `seeds` and leaving `control` alone.
pub fn trial(brief: &Brief, seeds: &[User], mut control: Vec<User>, drawn: &Drawn) -> Trial {
    control.sort_unstable();
    let seeds = Vec::from_iter(
        seeds.iter().copied().filter(|seed| brief.campaign.included().binary_search(seed).is_err()),
    );
    let (approached, left) = (seeds.len() as f64, control.len() as f64);
    let mean = |of: &dyn Fn(usize) -> f64| {
        seeds.iter().chain(&control).map(|&user| of(user as usize)).sum::<f64>()
            / (approached + left).max(1.0)
    };
    let uptake = brief.subject.uptake.as_ref();
    // With no forecast, the rate is taken to be the one at which an effect is hardest to see.
    let base_rate = uptake.map_or(0.5, |uptake| mean(&|user| uptake.interest.chances[user]));
    let error = |rate: f64| (rate * (1.0 - rate) / approached + base_rate * (1.0 - base_rate) / left).sqrt();
    // The normal approximation needs a few adopters, so a rise by fewer than three is never counted as seen.
    let is_seen =
        |rise: &f64| *rise >= DETECTABLE * error(base_rate + rise) && rise * approached.min(left) >= 3.0;
    let rises = (1..=1000).map(|step| f64::from(step) / 1000.0);
    let names = |users: &[User]| users.iter().map(|&user| brief.name(user).to_owned()).collect();
    Trial {
        users: names(&control),
        drawn: Assignment { treated: names(&drawn.treated), control: names(&drawn.control) },
        expected: uptake.map(|uptake| mean(&|user| brief.acceptance(user) * uptake.added(user, uptake.lift))),
        base_rate,
        detectable: rises.take_while(|rise| base_rate + rise <= 1.0).find(is_seen),
    }
}
