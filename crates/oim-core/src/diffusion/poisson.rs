//! Poisson counts, eight at a time, by inversion in vector registers.

use rand::{Rng, RngExt};

use crate::run::Generator;

/// The counts drawn together.
pub(super) const WIDTH: usize = 8;
/// The vector code counts this far, and scalar code does the rest.
const VECTOR_COUNT: u32 = 10;
/// Above this mean, its exponential is too near the largest `f32`.
const MAX_INVERTED: f32 = 64.0;

/// A Poisson distribution.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Poisson {
    pub mean: f32,
    /// The odds of a count above 0. Unlike a probability, they are precise at both ends.
    pub odds: f32,
}

impl Poisson {
    pub fn new(mean: f64) -> Self {
        Self { mean: mean as f32, odds: mean.min(MAX_INVERTED.into()).exp_m1() as f32 }
    }

    /// A count of 1 with this probability, and otherwise 0.
    pub fn at_most_one(probability: f64) -> Self {
        // No draw is below a threshold that is not a number, as all but the first then are.
        Self { mean: f32::NAN, odds: (probability / (1.0 - probability).max(1e-20)) as f32 }
    }

    /// One count.
    #[inline]
    pub fn count(self, rng: &mut Generator) -> u32 {
        if self.mean > MAX_INVERTED {
            return draw_large(self.mean, rng);
        }
        let uniform = (f64::from(rng.next_u32()) + 0.5) / 2f64.powi(32);
        let (draw, mut tail, mut term) = (uniform as f32 * (1.0 + self.odds), self.odds, self.mean);
        for count in 0..VECTOR_COUNT {
            if draw.partial_cmp(&tail).is_none_or(|order| order.is_ge()) {
                return count;
            }
            (tail, term) = (tail - term, term * self.mean / (count + 2) as f32);
        }
        invert(self.mean.into(), uniform)
    }

    /// A word whose top byte is above this gives a count of 0.
    pub fn gate(self) -> u8 {
        // The margin is for rounding in `counts`.
        (256.001 / (1.0 + f64::from(self.odds).recip())) as u8
    }
}

/// One count for each of the distributions.
#[inline(always)]
pub(super) fn draw(means: &[f32; WIDTH], odds: &[f32; WIDTH], rng: &mut Generator) -> [u32; WIDTH] {
    let mut words = [0; WIDTH];
    for pair in words.as_chunks_mut().0 {
        *pair = halves(rng.next_u64());
    }
    counts(means, odds, &words, rng)
}

#[inline(always)]
pub(super) fn halves(word: u64) -> [u32; 2] {
    [(word >> 32) as u32, word as u32]
}

/// [`draw`], from a uniform word for each. The lower the word, the higher the count.
#[inline(always)]
pub(super) fn counts(
    means: &[f32; WIDTH],
    odds: &[f32; WIDTH],
    words: &[u32; WIDTH],
    rng: &mut Generator,
) -> [u32; WIDTH] {
    let uniform = words.map(|word| ((word >> 1) as i32 as f32 + 0.5) / 2f32.powi(31));
    // In units of the chance of 0: the draw, the chance of a count above the one at hand, and of the next.
    let (mut draws, mut tails, mut terms) = ([0.0; WIDTH], *odds, *means);
    let (mut counts, mut unfinished) = ([0; WIDTH], false);
    for i in 0..WIDTH {
        draws[i] = uniform[i] * (1.0 + odds[i]);
    }
    for count in 0..VECTOR_COUNT {
        for i in 0..WIDTH {
            counts[i] += u32::from(draws[i] < tails[i]);
            tails[i] -= terms[i];
            terms[i] *= means[i] * (1.0 / (count + 2) as f32);
        }
    }
    for i in 0..WIDTH {
        unfinished |= (counts[i] == VECTOR_COUNT) | (means[i] > MAX_INVERTED);
    }
    if unfinished {
        for i in 0..WIDTH {
            if means[i] > MAX_INVERTED {
                counts[i] = draw_large(means[i], rng);
            } else if counts[i] == VECTOR_COUNT {
                counts[i] = invert(means[i].into(), uniform[i].into());
            }
        }
    }
    counts
}

#[inline(always)]
fn draw_large(mean: f32, rng: &mut Generator) -> u32 {
    rand_distr::Poisson::new(f64::from(mean)).map_or(0.0, |poisson| rng.sample(poisson)) as u32
}

/// The least count that is exceeded with a probability of at most `uniform`.
fn invert(mean: f64, uniform: f64) -> u32 {
    let (mut count, mut term) = (0, (-mean).exp());
    let mut tail = 1.0 - term;
    while uniform < tail {
        count += 1;
        term *= mean / f64::from(count);
        tail -= term;
    }
    count
}
