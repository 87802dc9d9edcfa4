//! Whether the arms look drawn at random.

use serde::Serialize;

use super::design::Design;

/// A fair draw goes this many standard errors out for one of two traits about once in a hundred trials.
const SUSPECT: f64 = 2.8;

/// How the arms differ in something that the treatment cannot have changed.
#[derive(Debug, Serialize)]
pub struct Balance {
    pub of: &'static str,
    /// The excess of the treated, in standard errors of the draw.
    pub errors: f64,
}

impl Balance {
    pub fn is_suspect(&self) -> bool {
        self.errors.abs() > SUSPECT
    }
}

pub fn check(design: &Design, edges: &[(u32, u32)], users: usize) -> Vec<Balance> {
    let (mut followers, mut influencers) = (vec![0.0; users], vec![0.0; users]);
    for &(source, target) in edges {
        followers[source as usize] += 1.0;
        influencers[target as usize] += 1.0;
    }
    let [_, surprises] = design.chances_and_surprises(users);
    let balance = |(of, counts): (&'static str, Vec<f64>)| {
        // The root keeps a few hubs from hiding a difference among all the others.
        let values = Vec::from_iter(counts.into_iter().map(f64::sqrt));
        let excess: f64 = surprises.iter().zip(&values).map(|(surprise, value)| surprise * value).sum();
        let variance = design.variance_of_sum(&values);
        (variance > 1e-9).then(|| Balance { of, errors: excess / variance.sqrt() })
    };
    [("followers", followers), ("influencers", influencers)].into_iter().filter_map(balance).collect()
}
