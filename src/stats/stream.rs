//! Named streams of random numbers.
//!
//! A stream is a 256-bit key. Keys form a tree under SHA-256 (seed and law, then replicate, then
//! purpose), so no stream depends on which others exist. docs/reproducibility.md gives the bytes.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sha2::{Digest, Sha256};

/// The generator of all scalar draws.
pub type Generator = Xoshiro256PlusPlus;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stream([u8; 32]);

fn sha256(pieces: &[&[u8]]) -> [u8; 32] {
    let mut hasher = Sha256::new();
    pieces.iter().for_each(|piece| hasher.update(piece));
    hasher.finalize().into()
}

impl Stream {
    /// The stream of one cell: `law` is the canonical text of its model and parameters.
    pub fn root(seed: u64, law: &str) -> Self {
        Self(sha256(&[&seed.to_le_bytes(), law.as_bytes()]))
    }

    /// The stream of an observation that is fitted outside a study.
    pub fn of_fit(seed: u64) -> Self {
        Self::root(seed, "fit\n")
    }

    pub fn numbered(self, number: u64) -> Self {
        Self(sha256(&[&self.0, &[0], &number.to_le_bytes()]))
    }

    pub fn named(self, purpose: &str) -> Self {
        Self(sha256(&[&self.0, &[1], purpose.as_bytes()]))
    }

    pub fn generator(self) -> Generator {
        Generator::from_seed(self.0)
    }

    /// The key as the four words of a xoshiro state.
    pub fn words(self) -> [u64; 4] {
        let (words, _) = self.0.as_chunks::<8>();
        std::array::from_fn(|i| u64::from_le_bytes(words[i]))
    }
}

/// Sixteen hexadecimal digits that identify `text`.
pub fn digest(text: impl AsRef<[u8]>) -> String {
    sha256(&[text.as_ref()])[..8].iter().map(|byte| format!("{byte:02x}")).collect()
}

/// A uniform number in (0, 1).
#[inline]
pub fn uniform(rng: &mut Generator) -> f64 {
    ((rng.next_u64() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
}

/// A probability below 1 as a 64-bit binary fraction; 1 itself saturates.
pub fn threshold(probability: f64) -> u64 {
    (probability * 18_446_744_073_709_551_616.0) as u64
}
