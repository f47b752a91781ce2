//! n and k of any run of sites in constant time, from running totals over a snapshot's words.

use super::snapshot::Snapshot;
use crate::lattice::{Run, Runs};
use crate::models::Region;
use crate::stats::simd::{Kernel, Lanes, Path};
use std::ops::{AddAssign, Sub};

/// n, the infected sites, and k, the infected neighbours of the healthy ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    pub n: u64,
    pub k: u64,
}

impl Counts {
    pub fn ratio(self) -> Option<f64> {
        (self.k > 0).then(|| self.n as f64 / self.k as f64)
    }
}

impl AddAssign for Counts {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = Self { n: self.n + other.n, k: self.k + other.k };
    }
}

impl Sub for Counts {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { n: self.n - other.n, k: self.k - other.k }
    }
}

/// Holds 64 sites: which are infected, the three binary digits of each site's k, and the totals of
/// all earlier words.
#[derive(Clone, Copy, Default)]
struct Word {
    infected: u64,
    digits: [u64; 3],
    before: Counts,
}

impl Word {
    #[inline(always)]
    fn through(&self, sites: u64) -> Counts {
        let ones = |word: u64| u64::from((word & sites).count_ones());
        let k = ones(self.digits[0]) + 2 * ones(self.digits[1]) + 4 * ones(self.digits[2]);
        Counts { n: self.before.n + ones(self.infected), k: self.before.k + k }
    }
}

/// The three binary digits of each site's number of infected neighbours, the lowest first.
#[inline(always)]
pub fn digits_of_sum(around: [u64; 6]) -> [u64; 3] {
    let mut digits = [0; 3];
    for mut carry in around {
        for digit in &mut digits {
            (*digit, carry) = (*digit ^ carry, *digit & carry);
        }
    }
    digits
}

/// Running totals over the bits of a snapshot.
pub trait Totals {
    /// The totals of all sites before the one at this bit index.
    fn before(&self, bit: usize) -> Counts;
}

impl Totals for Tally<'_> {
    #[inline(always)]
    fn before(&self, bit: usize) -> Counts {
        self.words[bit / 64].through((1 << (bit % 64)) - 1)
    }
}

pub struct Tally<'a> {
    pub snapshot: &'a Snapshot,
    /// One for each word of the snapshot, and a last one for the grand totals.
    words: Vec<Word>,
    /// The k of the healthy sites just outside the box.
    beyond: u64,
}

impl<'a> Tally<'a> {
    pub fn new(snapshot: &'a Snapshot) -> Self {
        let grid = &snapshot.infected;
        let (stride, tail) = (grid.bounds.stride(), grid.bounds.tail());
        let usable = snapshot.usable();
        let (mut words, mut before) = (Vec::with_capacity(grid.words.len() + 1), Counts::default());
        let (mut contacts, mut column) = (0, 0);
        grid.each_neighbourhood(0, |at, around| {
            column = if column == stride { 1 } else { column + 1 };
            let sites = if column == stride { tail } else { u64::MAX };
            let counted = usable.as_ref().map_or(sites, |usable| usable.words[at]);
            let digits = digits_of_sum(around);
            let all = Word { infected: 0, digits, before: Counts::default() };
            contacts += all.through(sites).k;
            let digits = digits.map(|digit| digit & counted & !grid.words[at]);
            let word = Word { infected: grid.words[at] & counted, digits, before };
            before = word.through(u64::MAX);
            words.push(word);
        });
        words.push(Word { before, ..Word::default() });
        // Every infected site has 2d neighbours; those not met inside the box lie beyond it.
        let beyond = 2 * snapshot.dimension as u64 * grid.count() - contacts;
        Self { snapshot, words, beyond }
    }

    /// The bit index of a run's first site, for [`Totals::before`].
    #[inline(always)]
    pub fn first_bit(&self, run: &Run) -> usize {
        self.snapshot.infected.bounds.bit(run.start())
    }

    pub fn of_region(&self, region: &Region) -> Counts {
        region.runs().map_or_else(|| self.everything(), |runs| self.within(runs))
    }

    /// The counts of the whole lattice.
    pub fn everything(&self) -> Counts {
        let inside = self.before((self.words.len() - 1) * 64);
        Counts { k: inside.k + self.beyond, ..inside }
    }

    /// The counts of runs that lie in the snapshot's box.
    pub fn within(&self, runs: &Runs) -> Counts {
        struct Sum<'a>(&'a Tally<'a>, &'a Runs);
        impl Kernel for Sum<'_> {
            type Output = Counts;
            #[inline(always)]
            fn run<L: Lanes>(self) -> Counts {
                let mut counts = Counts::default();
                for run in self.1.iter() {
                    let bit = self.0.first_bit(run);
                    counts += self.0.before(bit + run.sites() as usize) - self.0.before(bit);
                }
                counts
            }
        }
        Path::best().run(Sum(self, runs))
    }
}
