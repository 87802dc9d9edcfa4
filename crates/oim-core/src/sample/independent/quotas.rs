//! More sets for the roots who count for more.
//!
//! Under interest a few users hold most of the weight, and so cause most of the noise. A lighter root gets a
//! set only once in a *stride* of rounds, and that set weighs as much more, so estimates stay unbiased.

use crate::{Campaign, User};

/// Strides are powers of two up to this.
pub(super) const LONGEST: u64 = 512;
/// No root is treated as lighter than this part of the mean, since the best seeds may reach only light ones.
const LEAST_WEIGHT: f64 = 0.5;

/// Each user's stride, so that no set weighs more than its campaign's strongest opinion.
/// It is empty if all are 1.
pub(super) fn strides(campaigns: &[Campaign], users: usize) -> Vec<u16> {
    let mut weights = vec![0.0f64; users];
    for campaign in campaigns {
        let strongest = campaign.strongest_payoff() as f64;
        for (weight, payoff) in weights.iter_mut().zip(&campaign.payoffs) {
            *weight = weight.max(payoff.abs() as f64 / strongest);
        }
    }
    let roots = weights.iter().filter(|&&weight| weight > 0.0).count();
    let least = LEAST_WEIGHT * weights.iter().sum::<f64>() / roots as f64;
    let stride = |&weight: &f64| match weight {
        0.0 => 1,
        _ => 1 << (weight.max(least).recip() as u64).min(LONGEST).ilog2(),
    };
    let strides: Vec<u16> = weights.iter().map(stride).collect();
    if strides.iter().all(|&stride| stride == 1) { Vec::new() } else { strides }
}

/// Numbers the sets of a sample, one root after another. By default each root has one in each round.
#[derive(Debug, Clone, Default)]
pub(super) struct Quotas {
    /// The sets that the roots before each one have in [`LONGEST`] rounds, and then those of all.
    before: Vec<u64>,
    /// Rounds a root's sets up or down, so that their mean over all phases is exact.
    phase: u64,
}

impl Quotas {
    pub fn new(roots: &[User], strides: &[u16], key: u64) -> Self {
        if strides.is_empty() {
            return Self::default();
        }
        let ends = roots.iter().scan(0, |sum, &root| {
            *sum += LONGEST / u64::from(strides[root as usize]);
            Some(*sum)
        });
        Self { before: std::iter::once(0).chain(ends).collect(), phase: key % LONGEST }
    }

    /// The number of sets that the first `roots` roots have in `rounds` rounds.
    #[inline(always)]
    pub fn sets(&self, roots: usize, rounds: u64) -> u64 {
        self.before.get(roots).map_or(roots as u64 * rounds, |&before| self.in_rounds(before, rounds))
    }

    /// The place among the roots of the one whose set has this number.
    pub fn owner(&self, set: u64, rounds: u64) -> usize {
        match self.before.partition_point(|&before| self.in_rounds(before, rounds) <= set) {
            0 => (set / rounds) as usize,
            started => started - 1,
        }
    }

    #[inline(always)]
    fn in_rounds(&self, before: u64, rounds: u64) -> u64 {
        (before * rounds + self.phase) / LONGEST
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_root_gets_its_exact_share_over_the_phases() {
        let (roots, strides) = ([0, 1, 3, 4], [512, 1, 1, 8, 64]);
        for rounds in [1, 7, 100, 1000] {
            let mut counts = [0; 4];
            for quotas in (0..LONGEST).map(|phase| Quotas::new(&roots, &strides, phase)) {
                (0..quotas.sets(4, rounds)).for_each(|set| counts[quotas.owner(set, rounds)] += 1);
            }
            assert_eq!(counts, roots.map(|root| rounds * LONGEST / u64::from(strides[root as usize])));
        }
    }

    #[test]
    fn a_root_is_as_heavy_as_any_campaign_makes_it() {
        let of = |opinions: &[f64]| Campaign::new(opinions, 1).unwrap();
        assert_eq!(strides(&[of(&[1.0, -1.0, 0.0, 0.6])], 4), []);
        assert_eq!(strides(&[of(&[0.0; 4])], 4), []);
        let skewed = of(&[0.1, -0.04, 0.0, 0.001]);
        assert_eq!(strides(std::slice::from_ref(&skewed), 4), [1, 2, 1, 4]);
        assert_eq!(strides(&[skewed, of(&[0.0, 0.0, 0.0, 0.5])], 4), [1, 2, 1, 1]);
    }
}
