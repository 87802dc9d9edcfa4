//! Biased coins, a word at a time.
//!
//! A lane reads fair bits until its first 1, which comes at depth j with probability 2⁻ʲ, and then
//! takes the j-th binary digit of p. That is exact to 32 digits, and settles 64 lanes in about
//! eight random words.

use rand::Rng;

use crate::run::Generator;

/// A probability in units of 2⁻³², where the largest value stands for exactly 1.
pub(super) type Coin = u32;

pub(super) fn coin(probability: f64) -> Coin {
    (probability * 2f64.powi(32)).round() as Coin
}

/// The subset of `lanes` in which the coin comes up.
#[inline(always)]
pub(super) fn toss(coin: Coin, lanes: u64, rng: &mut Generator) -> u64 {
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

/// Coins tossed side by side: one AVX-512 register, or two of AVX2.
const WIDTH: usize = 8;

/// Tosses each coin in all 64 lanes, with [`WIDTH`] xoshiro256++ generators in vector registers.
#[inline(always)]
pub(super) fn toss_all(coins: &[Coin], outcomes: &mut [u64], rng: &mut Generator) {
    let [mut a, mut b, mut c, mut d]: [[u64; WIDTH]; 4] =
        std::array::from_fn(|_| std::array::from_fn(|_| rng.next_u64()));
    for (coins, outcomes) in coins.chunks(WIDTH).zip(outcomes.chunks_mut(WIDTH)) {
        let mut digits = [0u64; WIDTH];
        digits.iter_mut().zip(coins).for_each(|(digits, &coin)| *digits = u64::from(coin) << 32);
        let mut up = digits.map(|digits| if digits >> 32 == u64::from(Coin::MAX) { !0 } else { 0 });
        let mut open = [!0u64; WIDTH];
        while open.iter().fold(0, |any, lanes| any | lanes) != 0 {
            for _ in 0..4 {
                for i in 0..WIDTH {
                    let word = a[i].wrapping_add(d[i]).rotate_left(23).wrapping_add(a[i]);
                    let shifted = b[i] << 17;
                    c[i] ^= a[i];
                    d[i] ^= b[i];
                    b[i] ^= c[i];
                    a[i] ^= d[i];
                    c[i] ^= shifted;
                    d[i] = d[i].rotate_left(45);
                    up[i] |= open[i] & word & (digits[i] as i64 >> 63) as u64;
                    open[i] &= !word;
                    digits[i] <<= 1;
                }
            }
        }
        outcomes.iter_mut().zip(up).for_each(|(outcome, up)| *outcome = up);
    }
}
