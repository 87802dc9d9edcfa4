//! Eight problems at once, one in each element of a vector register.

use std::array::from_fn;

pub(crate) const LANES: usize = 8;
pub(crate) type Lanes = [f32; LANES];

/// Whether the processor has AVX2. Results are the same without it.
#[derive(Clone, Copy)]
pub(crate) struct Registers {
    is_wide: bool,
}

#[allow(unsafe_code)]
impl Registers {
    /// Calls `kernel`. Only code that is inlined into it gets the wider instructions.
    #[inline(always)]
    pub fn run<R>(kernel: impl FnOnce(Self) -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            #[target_feature(enable = "avx2")]
            fn with_avx2<R>(kernel: impl FnOnce(Registers) -> R) -> R {
                kernel(Registers { is_wide: true })
            }
            // SAFETY: the processor has just been found to have the feature.
            return unsafe { with_avx2(kernel) };
        }
        kernel(Self { is_wide: false })
    }

    /// The compiler would move the 64 numbers one by one.
    #[inline(always)]
    pub fn transposed(self, rows: [Lanes; LANES]) -> [Lanes; LANES] {
        if self.is_wide {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: only `run` sets the flag, after it has found the feature; and any bits are a valid
            // vector of floats.
            unsafe {
                use std::arch::x86_64::*;
                let [a, b, c, d, e, f, g, h] = std::mem::transmute::<[Lanes; LANES], [__m256; LANES]>(rows);
                let (a, e) = (_mm256_permute2f128_ps::<0x20>(a, e), _mm256_permute2f128_ps::<0x31>(a, e));
                let (b, f) = (_mm256_permute2f128_ps::<0x20>(b, f), _mm256_permute2f128_ps::<0x31>(b, f));
                let (c, g) = (_mm256_permute2f128_ps::<0x20>(c, g), _mm256_permute2f128_ps::<0x31>(c, g));
                let (d, h) = (_mm256_permute2f128_ps::<0x20>(d, h), _mm256_permute2f128_ps::<0x31>(d, h));
                let mut columns = [a, b, c, d, e, f, g, h];
                for half in columns.as_chunks_mut::<4>().0 {
                    let [a, b, c, d] = *half;
                    let (a, c) = (_mm256_unpacklo_ps(a, c), _mm256_unpackhi_ps(a, c));
                    let (b, d) = (_mm256_unpacklo_ps(b, d), _mm256_unpackhi_ps(b, d));
                    *half = [
                        _mm256_unpacklo_ps(a, b),
                        _mm256_unpackhi_ps(a, b),
                        _mm256_unpacklo_ps(c, d),
                        _mm256_unpackhi_ps(c, d),
                    ];
                }
                return std::mem::transmute::<[__m256; LANES], [Lanes; LANES]>(columns);
            }
        }
        from_fn(|column| from_fn(|row| rows[row][column]))
    }
}

#[inline(always)]
pub(crate) fn times<const N: usize>(a: &[f32; N], b: &[f32; N]) -> [f32; N] {
    from_fn(|lane| a[lane] * b[lane])
}

#[inline(always)]
pub(crate) fn add_product<const N: usize>(sums: &mut [f32; N], a: &[f32; N], b: &[f32; N]) {
    *sums = from_fn(|lane| sums[lane] + a[lane] * b[lane]);
}

#[test]
fn rows_become_columns() {
    let found = Registers::run(|registers| {
        registers.transposed(from_fn(|row| from_fn(|column| (10 * row + column) as f32)))
    });
    assert_eq!(found, from_fn(|row| from_fn(|column| (10 * column + row) as f32)));
}
