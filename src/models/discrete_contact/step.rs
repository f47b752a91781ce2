//! One step for 512 sites at a time.
//!
//! A site compares a random 64-bit fraction with its probability, from the top bit down. Each
//! vector of random bits decides half of the undecided sites, so about 11 of the 64 are drawn.

use super::plane::Layout;
use crate::stats::simd::{Kernel, Lanes};
use crate::stats::stream::threshold;
use crate::stats::wide::{Wide, WideState};

/// The bits that are drawn before the first test of whether any site is undecided. After that, two
/// are drawn between tests. Testing sooner costs more in mispredicted branches than it saves. The
/// draws depend on this number.
const FIRST_BITS: usize = 10;

/// The probabilities of N classes of sites.
#[derive(Clone, Debug)]
pub struct Odds<const N: usize> {
    /// Each binary digit of each probability, spread over a word.
    digits: [[u64; N]; 64],
    certain: [u64; N],
}

impl<const N: usize> Odds<N> {
    pub fn new(probabilities: [f64; N]) -> Self {
        let spread = |on: bool| if on { u64::MAX } else { 0 };
        let digit = |bit: usize| probabilities.map(|p| spread(threshold(p) << bit >> 63 == 1));
        Self {
            digits: std::array::from_fn(digit),
            certain: probabilities.map(|p| spread(p >= 1.0)),
        }
    }

    /// Which sites of the disjoint `classes` succeed.
    #[inline(always)]
    fn draw<L: Lanes>(&self, classes: [L; N], rng: &mut Wide<L>) -> L {
        let mut success = pick(&classes, &self.certain);
        let mut undecided = pick(&classes, &[u64::MAX; N]) & !success;
        let mut digits = self.digits.as_slice();
        let mut count = FIRST_BITS;
        while !undecided.is_zero() && !digits.is_empty() {
            for digit in &digits[..count] {
                let (limit, random) = (pick(&classes, digit), rng.draw());
                success = success | (undecided & limit & !random);
                undecided = undecided & !(limit ^ random);
            }
            (digits, count) = (&digits[count..], 2);
        }
        success
    }
}

/// The union of the classes whose word is all ones.
#[inline(always)]
fn pick<L: Lanes, const N: usize>(classes: &[L; N], words: &[u64; N]) -> L {
    let mut union = L::splat(0);
    for class in 0..N {
        union = union | (classes[class] & L::splat(words[class]));
    }
    union
}

/// Keeps each occupied site of `from` with one probability, and writes the kept to `into`.
pub struct Thin<'a> {
    pub layout: &'a Layout,
    pub odds: &'a Odds<1>,
    pub from: &'a [u64],
    pub into: &'a mut [u64],
    pub rng: &'a mut WideState,
}

impl Kernel for Thin<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        let mut rng = Wide::<L>::resume(self.rng);
        for at in self.layout.vectors() {
            self.odds.draw([L::load(self.from, at)], &mut rng).store(self.into, at);
        }
        self.layout.fill_halo(self.into);
        *self.rng = rng.rest();
    }
}

/// The `empty` sites with 1, 2, 3, 4 and no surviving neighbours, from the digits of that number.
/// With N = 4 the last are left out.
#[inline(always)]
fn by_count<L: Lanes, const N: usize>(empty: L, [ones, twos, four]: [L; 3]) -> [L; N] {
    let all = [ones & !twos, twos & !ones, ones & twos, four, !(ones | twos | four)];
    let mut classes = [empty; N];
    for class in 0..N {
        classes[class] = empty & all[class];
    }
    classes
}

/// Fills each empty site with the probability for its class of [`by_count`].
pub struct Seed<'a, const N: usize> {
    pub layout: &'a Layout,
    pub odds: &'a Odds<N>,
    /// The odds for the diagonal neighbours, if they seed too.
    pub diagonal: Option<&'a Odds<4>>,
    pub survivors: &'a [u64],
    pub into: &'a mut [u64],
    pub rng: &'a mut WideState,
}

impl<const N: usize> Kernel for Seed<'_, N> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        let Self { layout, survivors, .. } = self;
        let mut rng = Wide::<L>::resume(self.rng);
        for at in layout.vectors() {
            let (survived, sites) = (L::load(survivors, at), L::load(&layout.sites, at));
            let classes = by_count(sites & !survived, layout.neighbours::<L>(survivors, at));
            ((survived & sites) | self.odds.draw(classes, &mut rng)).store(self.into, at);
        }
        if let Some(odds) = self.diagonal {
            for at in layout.vectors() {
                let (filled, sites) = (L::load(self.into, at), L::load(&layout.sites, at));
                let classes = by_count(sites & !filled, layout.diagonals::<L>(survivors, at));
                (filled | odds.draw(classes, &mut rng)).store(self.into, at);
            }
        }
        *self.rng = rng.rest();
    }
}
