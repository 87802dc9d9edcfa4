//! Adoption without friends.
//!
//! A user takes an item up unprompted at their own *pace* times the item's hazard at the time. That hazard is
//! Nelson and Aalen's estimate from the users whom no influencer has yet exposed,
//! so it owes nothing to the edges.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use super::log::Log;
use crate::{Run, User};

/// Paces are summed as whole numbers of this many parts, so that the order of the threads changes nothing.
const PARTS: f64 = 65_536.0;
/// Activity fades by a factor of e while this share of all actions happens.
const FADING: f64 = 0.15;

impl Log<'_> {
    /// Sets each action's remaining hazard, and returns the sum of the items' whole hazards.
    pub fn fit_background(&mut self, paces: &[f32], run: &Run) -> f64 {
        let whole = |user: User| (f64::from(paces[user as usize]) * PARTS) as i64;
        let counters = |count| Vec::from_iter((0..count).map(|_| AtomicI64::new(0)));
        let (by_action, by_actor) = (counters(self.by_user.values.len()), counters(self.links.users()));
        self.in_groups("Fitting adoption without friends", run, |trials, users| {
            for user in users {
                let leave =
                    |counter: &AtomicI64, sign: i64| _ = counter.fetch_add(sign * whole(user), Relaxed);
                let bulk = trials.of(
                    user,
                    |_, _| {},
                    |trial| trial.first.into_iter().for_each(|first| leave(&by_action[first as usize], 1)),
                );
                if let Some((source, singled_out)) = bulk {
                    leave(&by_actor[source as usize], 1);
                    singled_out.iter().for_each(|&place| leave(&by_action[place], -1));
                }
            }
        });

        let (by_item, actors, everyone) =
            (self.by_item(), self.actors(), (0..paces.len() as User).map(whole).sum::<i64>());
        let (acts, mut total) = (&mut self.by_user.values, 0.0);
        for mut cascade in (0..by_item.len() as u32).map(|item| by_item.row(item).to_vec()) {
            cascade.sort_by_key(|&act| acts[act as usize].turn);
            let (mut at_risk, mut hazard, mut so_far) = (everyone, 0.0, Vec::new());
            for tied in cascade.chunk_by(|&a, &b| acts[a as usize].turn == acts[b as usize].turn) {
                let unprompted = tied.iter().filter(|&&act| !acts[act as usize].prompted).count();
                hazard += unprompted as f64 / (at_risk as f64 / PARTS).max(1.0);
                for (act, actor) in tied.iter().map(|&act| (act as usize, actors[act as usize])) {
                    at_risk -= by_action[act].load(Relaxed)
                        + by_actor[actor as usize].load(Relaxed)
                        + i64::from(!acts[act].prompted) * whole(actor);
                    so_far.push(hazard);
                }
            }
            cascade
                .iter()
                .zip(so_far)
                .for_each(|(&act, so_far)| acts[act as usize].remaining = (hazard - so_far) as f32);
            total += hazard;
        }
        total
    }

    /// Each user's actions, with the older ones counting less and the total as it was. Where all items start
    /// together, each has a clock of its own, and nothing fades.
    pub fn recent_actions(&self) -> Vec<f32> {
        let mut times: Vec<f64> = self.by_user.values.iter().map(|act| act.time).collect();
        times.sort_unstable_by(f64::total_cmp);
        let age = |time: f64| 1.0 - times.partition_point(|&other| other < time) as f64 / times.len() as f64;
        let is_shared =
            2 * self.births.iter().filter(|&&birth| age(birth) < 0.9).count() > self.births.len() / 2;
        let weight = |time: f64| if is_shared { (-age(time) / FADING).exp() } else { 1.0 };
        let sums: Vec<f64> = (0..self.links.users() as User)
            .map(|user| self.by_user.row(user).iter().fold(0.0, |sum, act| sum + weight(act.time)))
            .collect();
        let scale = times.len() as f64 / sums.iter().sum::<f64>();
        sums.iter().map(|sum| (scale * sum) as f32).collect()
    }
}

/// Each user's count over what was expected of them,
/// shrunk to 1 by a gamma prior whose shape follows from their spread.
pub(super) fn paces(counts: impl Iterator<Item = (f64, f64)> + Clone) -> Vec<f32> {
    let sum =
        |term: fn(f64, f64) -> f64| counts.clone().map(|(seen, expected)| term(seen, expected)).sum::<f64>();
    let excess = sum(|seen, expected| (seen - expected).powi(2) - seen).max(1e-9);
    let shape = (sum(|_, expected| expected * expected) / excess).clamp(0.3, 1e3);
    counts.map(|(seen, expected)| ((seen + shape) / (expected + shape)) as f32).collect()
}
