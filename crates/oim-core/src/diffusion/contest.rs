//! The rules under which it matters who arrives first: a deadline, a rival, and critics who talk.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::sync::Arc;

use crate::User;

/// What a graph's cascades run against. The default is nothing.
#[derive(Debug, Clone, Default)]
pub(crate) struct Contest {
    /// In steps, or in the unit of the delays.
    pub deadline: Option<f32>,
    /// Evenly spaced quantiles of the time that a link takes, from the least to the most.
    /// Without them it is one step.
    pub delays: Option<Arc<[f32]>>,
    pub rivals: Vec<User>,
    /// Empty if there are none.
    pub is_rival: Vec<bool>,
    /// Whether only the users who are kept from the rival count.
    pub contains: bool,
    /// Under IC-N, everyone's chance of liking the item.
    pub quality: Option<f32>,
}

impl Contest {
    #[inline]
    pub fn is_rival(&self, user: User) -> bool {
        self.is_rival.get(user as usize) == Some(&true)
    }

    /// The time that a link takes, for a uniform `draw`.
    #[inline]
    pub fn delay(&self, draw: impl FnOnce() -> u32) -> f32 {
        let Some(quantiles) = &self.delays else { return 1.0 };
        let place = f64::from(draw()) / 2f64.powi(32) * (quantiles.len() - 1) as f64;
        let (low, high) = (quantiles[place as usize], quantiles[place as usize + 1]);
        low + (high - low) * place.fract() as f32
    }
}

/// Users in order of time. While all links take equally long, a plain queue keeps that order,
/// and that of ties.
#[derive(Default)]
pub(super) struct Agenda {
    steps: VecDeque<(f32, User, f32)>,
    /// The bits of a number that is not negative are ordered as it is.
    times: BinaryHeap<Reverse<(u32, User, u32)>>,
}

impl Agenda {
    #[inline]
    pub fn push(&mut self, contest: &Contest, time: f32, user: User, praise: f32) {
        match contest.delays {
            None => self.steps.push_back((time, user, praise)),
            Some(_) => self.times.push(Reverse((time.to_bits(), user, praise.to_bits()))),
        }
    }

    #[inline]
    pub fn pop(&mut self) -> Option<(f32, User, f32)> {
        let timed = |Reverse((time, user, praise))| (f32::from_bits(time), user, f32::from_bits(praise));
        self.steps.pop_front().or_else(|| self.times.pop().map(timed))
    }

    pub fn clear(&mut self) {
        self.steps.clear();
        self.times.clear();
    }
}
