//! Biased coins, a word at a time.
//!
//! A lane reads fair bits until its first 1, which comes at depth j with probability 2⁻ʲ, and then
//! takes the j-th binary digit of p. That is exact to 32 digits, and settles 64 lanes in about
//! eight random words.

use rand::Rng;

use crate::run::Generator;

/// A probability in units of 2⁻³², where the largest value stands for exactly 1.
pub(crate) type Coin = u32;

pub(crate) fn coin(probability: f64) -> Coin {
    (probability * 2f64.powi(32) + 0.5) as Coin
}

/// The subset of `lanes` in which the coin comes up.
#[inline(always)]
pub(crate) fn toss(coin: Coin, lanes: u64, rng: &mut Generator) -> u64 {
    if lanes & lanes.wrapping_sub(1) == 0 {
        let up = rng.next_u32() < coin || coin == Coin::MAX;
        return if up { lanes } else { 0 };
    }
    if coin == Coin::MAX {
        return lanes;
    }
    let (mut up, mut open, mut digits) = (0, lanes, u64::from(coin) << 32);
    while open != 0 {
        // Several digits for each test of the loop, since that branch is hard to predict.
        for _ in 0..4 {
            let word = rng.next_u64();
            up |= open & word & (digits as i64 >> 63) as u64;
            open &= !word;
            digits <<= 1;
        }
    }
    up
}

/// Generators that run side by side. With this many, the compiler vectorises the loop over them.
const STREAMS: usize = 128;
/// After this many digits, one word in sixteen still has an open lane.
const VECTOR_DIGITS: u32 = 10;

/// Tosses each coin in all 64 lanes, with xoshiro256++ generators in vector registers.
#[inline(always)]
pub(crate) fn toss_all(coins: &[Coin], outcomes: &mut [u64], rng: &mut Generator) {
    let [mut first, mut second, mut third, mut fourth]: [[u64; STREAMS]; 4] =
        std::array::from_fn(|_| std::array::from_fn(|_| rng.next_u64()));
    let (mut digits, mut up, mut open) = ([0u64; STREAMS], [0u64; STREAMS], [0u64; STREAMS]);
    for (coins, outcomes) in coins.chunks(STREAMS).zip(outcomes.chunks_mut(STREAMS)) {
        digits.iter_mut().zip(coins).for_each(|(digits, &coin)| *digits = u64::from(coin) << 32);
        for i in 0..STREAMS {
            let (mut a, mut b, mut c, mut d) = (first[i], second[i], third[i], fourth[i]);
            let (mut lanes_up, mut lanes_open) = (0, !0);
            for digit in 0..VECTOR_DIGITS {
                let (word, shifted) = (a.wrapping_add(d).rotate_left(23).wrapping_add(a), b << 17);
                (c, d) = (c ^ a, d ^ b);
                (a, b, c, d) = (a ^ d, b ^ c, c ^ shifted, d.rotate_left(45));
                lanes_up |= lanes_open & word & ((digits[i] << digit) as i64 >> 63) as u64;
                lanes_open &= !word;
            }
            (first[i], second[i], third[i], fourth[i], up[i], open[i]) = (a, b, c, d, lanes_up, lanes_open);
        }
        for (((outcome, &coin), up), open) in outcomes.iter_mut().zip(coins).zip(up).zip(open) {
            *outcome = up;
            if open != 0 {
                *outcome |= toss(if coin == Coin::MAX { coin } else { coin << VECTOR_DIGITS }, open, rng);
            }
        }
    }
}
