//! Eight 64-bit lanes, on whatever vector unit the processor has.
//!
//! Kernels are written once against [`Lanes`], always for 512 bits, so every path gives the same
//! bits. All the crate's vector `unsafe` is here. It rests on one fact: the vector types are
//! private, and are instantiated only by [`Path::run`], after the processor has been asked.

use std::ops::{BitAnd, BitOr, BitXor, Not};
use std::sync::LazyLock;

pub const LANES: usize = 8;

/// The environment variable that limits which vector instructions are used.
pub const PATH_VARIABLE: &str = "SPREADLAB_SIMD";

pub trait Lanes:
    Copy + BitAnd<Output = Self> + BitOr<Output = Self> + BitXor<Output = Self> + Not<Output = Self>
{
    fn new(words: [u64; LANES]) -> Self;
    fn words(self) -> [u64; LANES];
    fn plus(self, other: Self) -> Self;
    fn shl(self, bits: u32) -> Self;
    fn shr(self, bits: u32) -> Self;
    fn count_ones(self) -> Self;
    fn is_zero(self) -> bool;

    #[inline(always)]
    fn splat(word: u64) -> Self {
        Self::new([word; LANES])
    }

    #[inline(always)]
    fn load(words: &[u64], at: usize) -> Self {
        let mut lanes = [0; LANES];
        lanes.copy_from_slice(&words[at..at + LANES]);
        Self::new(lanes)
    }

    #[inline(always)]
    fn store(self, words: &mut [u64], at: usize) {
        words[at..at + LANES].copy_from_slice(&self.words());
    }

    #[inline(always)]
    fn rotl(self, bits: u32) -> Self {
        self.shl(bits) | self.shr(64 - bits)
    }
}

/// Work to compile for every path. `run`, and all that it calls in its loops, must be
/// `#[inline(always)]`: code that stays out of line is compiled for the oldest processor.
pub trait Kernel {
    type Output;
    fn run<L: Lanes>(self) -> Self::Output;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Unit {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

/// A vector path that this processor can run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Path(Unit);

impl Path {
    pub const NAMES: [&str; 3] = ["portable", "avx2", "avx512"];

    /// The paths of this processor, in the order of [`Self::NAMES`].
    pub fn available() -> Vec<Self> {
        #[allow(unused_mut, reason = "only x86-64 has further paths")]
        let mut paths = vec![Self(Unit::Portable)];
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            if has!("avx2") && has!("popcnt") && has!("bmi1") && has!("bmi2") {
                paths.push(Self(Unit::Avx2));
                if has!("avx512f") && has!("avx512vpopcntdq") {
                    paths.push(Self(Unit::Avx512));
                }
            }
        }
        paths
    }

    /// The widest path, or the widest up to the one that [`PATH_VARIABLE`] names.
    pub fn best() -> Self {
        static BEST: LazyLock<Path> = LazyLock::new(|| {
            let asked = std::env::var(PATH_VARIABLE).unwrap_or_default();
            let cap = Path::NAMES.iter().position(|name| *name == asked).unwrap_or(usize::MAX);
            let paths = Path::available();
            paths[cap.min(paths.len() - 1)]
        });
        *BEST
    }

    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self.0 {
            Unit::Portable => kernel.run::<Portable>(),
            // SAFETY: `available` alone makes a `Path`, and it has checked these features.
            #[cfg(target_arch = "x86_64")]
            Unit::Avx2 => unsafe { x86::with_avx2(kernel) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Unit::Avx512 => unsafe { x86::with_avx512(kernel) },
        }
    }
}

/// Implements the bit operators of `$type` from three expressions in `$a` and `$b`.
macro_rules! bit_operators {
    ($type:ty, |$a:ident, $b:ident| $and:expr, $or:expr, $xor:expr) => {
        bit_operators!(@one $type, BitAnd, bitand, $a, $b, $and);
        bit_operators!(@one $type, BitOr, bitor, $a, $b, $or);
        bit_operators!(@one $type, BitXor, bitxor, $a, $b, $xor);
        impl Not for $type {
            type Output = Self;
            #[inline(always)]
            fn not(self) -> Self {
                self ^ Self::splat(u64::MAX)
            }
        }
    };
    (@one $type:ty, $trait:ident, $method:ident, $a:ident, $b:ident, $body:expr) => {
        impl $trait for $type {
            type Output = Self;
            #[inline(always)]
            fn $method(self, $b: Self) -> Self {
                let $a = self;
                $body
            }
        }
    };
}

#[derive(Clone, Copy)]
struct Portable([u64; LANES]);

impl Portable {
    #[inline(always)]
    fn zip(mut self, other: Self, op: impl Fn(u64, u64) -> u64) -> Self {
        for i in 0..LANES {
            self.0[i] = op(self.0[i], other.0[i]);
        }
        self
    }
}

bit_operators!(Portable, |a, b| a.zip(b, u64::bitand), a.zip(b, u64::bitor), a.zip(b, u64::bitxor));

impl Lanes for Portable {
    #[inline(always)]
    fn new(words: [u64; LANES]) -> Self {
        Self(words)
    }
    #[inline(always)]
    fn words(self) -> [u64; LANES] {
        self.0
    }
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self.zip(other, u64::wrapping_add)
    }
    #[inline(always)]
    fn shl(self, bits: u32) -> Self {
        self.zip(self, |word, _| word << bits)
    }
    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        self.zip(self, |word, _| word >> bits)
    }
    #[inline(always)]
    fn count_ones(self) -> Self {
        self.zip(self, |word, _| word.count_ones().into())
    }
    #[inline(always)]
    fn is_zero(self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) == 0
    }
}

/// SAFETY, for every block in this module: the intrinsics touch no memory and need only the
/// features that `with_avx2` and `with_avx512` enable, and those two alone name these types. The
/// transmutes are between plain 64-byte values, for which every bit pattern is valid.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::*;
    use std::arch::x86_64::*;
    use std::mem::transmute;

    #[target_feature(enable = "avx2,popcnt,bmi1,bmi2")]
    pub fn with_avx2<K: Kernel>(kernel: K) -> K::Output {
        kernel.run::<Avx2>()
    }

    #[target_feature(enable = "avx512f,avx512vpopcntdq,avx2,popcnt,bmi1,bmi2")]
    pub fn with_avx512<K: Kernel>(kernel: K) -> K::Output {
        kernel.run::<Avx512>()
    }

    #[derive(Clone, Copy)]
    struct Avx2([__m256i; 2]);

    macro_rules! halves {
        ($op:ident, $a:expr, $b:expr) => {
            unsafe { Avx2([$op($a.0[0], $b[0]), $op($a.0[1], $b[1])]) }
        };
    }

    bit_operators!(
        Avx2,
        |a, b| halves!(_mm256_and_si256, a, b.0),
        halves!(_mm256_or_si256, a, b.0),
        halves!(_mm256_xor_si256, a, b.0)
    );

    impl Lanes for Avx2 {
        #[inline(always)]
        fn new(words: [u64; LANES]) -> Self {
            Self(unsafe { transmute::<[u64; LANES], [__m256i; 2]>(words) })
        }
        #[inline(always)]
        fn words(self) -> [u64; LANES] {
            unsafe { transmute(self.0) }
        }
        #[inline(always)]
        fn plus(self, other: Self) -> Self {
            halves!(_mm256_add_epi64, self, other.0)
        }
        #[inline(always)]
        fn shl(self, bits: u32) -> Self {
            halves!(_mm256_sll_epi64, self, [_mm_cvtsi32_si128(bits as i32); 2])
        }
        #[inline(always)]
        fn shr(self, bits: u32) -> Self {
            halves!(_mm256_srl_epi64, self, [_mm_cvtsi32_si128(bits as i32); 2])
        }
        /// Looks up the ones of each half byte, then sums the bytes of each lane.
        #[inline(always)]
        fn count_ones(self) -> Self {
            let (low, high) = (0x0302_0201_0201_0100, 0x0403_0302_0302_0201);
            let table = Self::new([low, high, low, high, low, high, low, high]);
            let nibble = Self::splat(0x0f0f_0f0f_0f0f_0f0f);
            let lower = halves!(_mm256_shuffle_epi8, table, (self & nibble).0);
            let upper = halves!(_mm256_shuffle_epi8, table, (self.shr(4) & nibble).0);
            halves!(_mm256_sad_epu8, lower.plus(upper), Self::splat(0).0)
        }
        #[inline(always)]
        fn is_zero(self) -> bool {
            unsafe {
                let any = _mm256_or_si256(self.0[0], self.0[1]);
                _mm256_testz_si256(any, any) != 0
            }
        }
    }

    #[derive(Clone, Copy)]
    struct Avx512(__m512i);

    bit_operators!(
        Avx512,
        |a, b| Avx512(unsafe { _mm512_and_si512(a.0, b.0) }),
        Avx512(unsafe { _mm512_or_si512(a.0, b.0) }),
        Avx512(unsafe { _mm512_xor_si512(a.0, b.0) })
    );

    impl Lanes for Avx512 {
        #[inline(always)]
        fn new(words: [u64; LANES]) -> Self {
            Self(unsafe { transmute::<[u64; LANES], __m512i>(words) })
        }
        #[inline(always)]
        fn words(self) -> [u64; LANES] {
            unsafe { transmute(self.0) }
        }
        #[inline(always)]
        fn plus(self, other: Self) -> Self {
            Self(unsafe { _mm512_add_epi64(self.0, other.0) })
        }
        #[inline(always)]
        fn shl(self, bits: u32) -> Self {
            Self(unsafe { _mm512_sll_epi64(self.0, _mm_cvtsi32_si128(bits as i32)) })
        }
        #[inline(always)]
        fn shr(self, bits: u32) -> Self {
            Self(unsafe { _mm512_srl_epi64(self.0, _mm_cvtsi32_si128(bits as i32)) })
        }
        #[inline(always)]
        fn count_ones(self) -> Self {
            Self(unsafe { _mm512_popcnt_epi64(self.0) })
        }
        #[inline(always)]
        fn is_zero(self) -> bool {
            unsafe { _mm512_test_epi64_mask(self.0, self.0) == 0 }
        }
    }
}

/// Refuses a misspelt value of [`PATH_VARIABLE`], which would otherwise be ignored.
pub fn check_environment() -> crate::error::Result<()> {
    let asked = std::env::var(PATH_VARIABLE).unwrap_or_default();
    if !asked.is_empty() && !Path::NAMES.contains(&asked.as_str()) {
        crate::error::refuse!(
            "{PATH_VARIABLE}={asked}: give one of {}, or unset it",
            Path::NAMES.join(", ")
        );
    }
    Ok(())
}
