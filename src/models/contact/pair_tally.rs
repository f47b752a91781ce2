//! Running totals for the balance of neighbouring pairs.
//!
//! With m a site's infected neighbours, a recovery there breaks m infected pairs, and an infection,
//! which comes at rate λm, makes m. So in equilibrium P = λQ, where P = Σ m over the infected sites
//! and Q = Σ m² over the healthy ones.

use super::snapshot::Snapshot;
use super::tally::{Counts, Totals, digits_of_sum};

/// Holds 64 sites: the infected and the healthy ones that count, the binary digits of each site's
/// m, and the totals of all earlier words.
#[derive(Clone, Copy, Default)]
struct PairWord {
    infected: u64,
    healthy: u64,
    digits: [u64; 3],
    before: Counts,
}

impl PairWord {
    #[inline(always)]
    fn through(&self, sites: u64) -> Counts {
        let (mut counts, ones) = (self.before, |word: u64| u64::from((word & sites).count_ones()));
        for (i, first) in self.digits.into_iter().enumerate() {
            counts.n += ones(first & self.infected) << i;
            for (j, second) in self.digits.into_iter().enumerate() {
                counts.k += ones(first & second & self.healthy) << (i + j);
            }
        }
        counts
    }
}

/// Running totals whose [`Counts`] hold P as `n`, and Q as `k`.
pub struct PairTally(Vec<PairWord>);

impl PairTally {
    pub fn new(snapshot: &Snapshot) -> Self {
        let (grid, usable) = (&snapshot.infected, snapshot.usable());
        let (mut words, mut before) = (Vec::with_capacity(grid.words.len() + 1), Counts::default());
        grid.each_neighbourhood(0, |at, around| {
            let counted = usable.as_ref().map_or(u64::MAX, |usable| usable.words[at]);
            let (infected, healthy) = (grid.words[at] & counted, !grid.words[at] & counted);
            let word = PairWord { infected, healthy, digits: digits_of_sum(around), before };
            before = word.through(u64::MAX);
            words.push(word);
        });
        words.push(PairWord { before, ..PairWord::default() });
        Self(words)
    }
}

impl Totals for PairTally {
    #[inline(always)]
    fn before(&self, bit: usize) -> Counts {
        self.0[bit / 64].through((1 << (bit % 64)) - 1)
    }
}
