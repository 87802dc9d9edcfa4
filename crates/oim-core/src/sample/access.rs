//! Each user's chance of reaching a large component, where it is too small for a sample to show.
//!
//! A seed who wakes a community of 20,000 once in a thousand cascades gains or loses 20, and in most
//! samples nothing. So a user with few hits gets their chance from their edges and their neighbours' chances.

use super::gateways::{Chance, Gateways};
use crate::User;
use crate::diffusion::EdgeIndex;

/// A count below this is more than a third noise.
pub(super) const RARE_HITS: f64 = 8.0;
/// Chances are followed down to 2⁻³², the least that an edge can have.
const OCTAVES: usize = 32;
/// Each component costs a pass over the edges into it, in every stage.
pub(super) const MAX_COMPONENTS: usize = 32;

/// One large component.
pub(super) struct Access {
    /// Its most central user, if it is known by them.
    pub name: Option<User>,
    /// The worlds in which it was searched.
    pub worlds: f64,
    pub chances: Vec<Chance>,
}

impl Access {
    pub fn gateways(&self, candidates: &[User]) -> Gateways {
        Gateways::new(candidates.iter().map(|&user| self.chances[user as usize]).collect(), self.worlds)
    }
}

/// Users are settled from the likeliest down, as in Dijkstra's search, and each counts only neighbours who
/// were settled before. So no cycle echoes a chance back, and a chain of any length is followed.
pub(super) fn chances(hits: &[i64], worlds: f64, index: &EdgeIndex) -> Vec<Chance> {
    let rare = RARE_HITS.min(worlds / 8.0);
    let mut settled: Vec<bool> = hits.iter().map(|&hits| hits as f64 >= rare).collect();
    let start = |(&hits, &common): (&i64, &bool)| {
        let seen = (hits as f64 / worlds) as f32;
        Chance { seen, likely: if common { seen } else { 0.0 } }
    };
    let mut chances: Vec<Chance> = hits.iter().zip(&settled).map(start).collect();
    let octave_of = |chance: f32| 127 - (chance.to_bits() >> 23) as usize;
    let mut waiting: [Vec<User>; OCTAVES] = Default::default();
    waiting[0] = crate::problem::flagged(&settled);
    let mut common = waiting[0].len();
    for octave in 0..OCTAVES {
        let mut next = 0;
        while let Some(&user) = waiting[octave].get(next) {
            next += 1;
            if std::mem::replace(&mut settled[user as usize], true) && common == 0 {
                continue;
            }
            common = common.saturating_sub(1);
            // The sample rules out much more than a few hits.
            let chance = &mut chances[user as usize];
            chance.likely = chance.likely.min(chance.seen.max((rare / worlds) as f32));
            let likely = chance.likely;
            for edge in index.sources.span(user) {
                let source = index.sources.values[edge];
                if !settled[source as usize] {
                    let chance = &mut chances[source as usize].likely;
                    let before = octave_of(*chance);
                    *chance += (1.0 - *chance) * likely * index.coins[edge] as f32 / 2f32.powi(32);
                    if octave_of(*chance) < before.min(OCTAVES) {
                        waiting[octave_of(*chance).max(octave)].push(source);
                    }
                }
            }
        }
    }
    chances
}
