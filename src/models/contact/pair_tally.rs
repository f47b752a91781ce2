//! Running totals for the balance of neighbouring pairs.
//!
//! With m a site's infected neighbours, a recovery there breaks m infected pairs, and an infection,
//! which comes at rate λm, makes m. So in equilibrium P = λQ, where P = Σ m over the infected sites
//! and Q = Σ m² over the healthy ones.

use super::snapshot::Snapshot;
use super::tally::{Counts, Totals, digits_of_sum};

/// 64 sites: those that count, by their state; the binary digits of each one's m; and the totals before.
#[derive(Clone, Copy, Default)]
struct Word {
    infected: u64,
    healthy: u64,
    digits: [u64; 3],
    before: Counts,
}

impl Word {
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

/// Its [`Counts`] have P as `n`, and Q as `k`.
pub struct PairTally(Vec<Word>);

impl PairTally {
    pub fn new(snapshot: &Snapshot) -> Self {
        let (grid, usable) = (&snapshot.infected, snapshot.usable());
        let (mut words, mut before) = (Vec::with_capacity(grid.words.len() + 1), Counts::default());
        grid.each_neighbourhood(0, |at, around| {
            let counted = usable.as_ref().map_or(u64::MAX, |usable| usable.words[at]);
            let (infected, healthy) = (grid.words[at] & counted, !grid.words[at] & counted);
            let word = Word { infected, healthy, digits: digits_of_sum(around), before };
            before = word.through(u64::MAX);
            words.push(word);
        });
        words.push(Word { before, ..Word::default() });
        Self(words)
    }
}

impl Totals for PairTally {
    #[inline(always)]
    fn before(&self, place: usize) -> Counts {
        self.0[place / 64].through((1 << (place % 64)) - 1)
    }
}
