//! A box of sites, one bit each.

use super::{Bounds, Run, Runs, Site};

/// The sites are stored as lines along x, in order of (z, y). Each line takes whole words, with the
/// lowest x in the lowest bit. Spare bits are 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BitGrid {
    pub bounds: Bounds,
    pub words: Vec<u64>,
}

impl BitGrid {
    pub fn empty(bounds: Bounds) -> Self {
        Self { bounds, words: vec![0; bounds.words()] }
    }

    pub fn full(bounds: Bounds) -> Self {
        let mut words = vec![u64::MAX; bounds.words()];
        let stride = bounds.stride();
        words.chunks_mut(stride).for_each(|line| line[stride - 1] = bounds.tail());
        Self { bounds, words }
    }

    /// The given sites, which must lie in the box.
    pub fn from_sites(bounds: Bounds, sites: impl IntoIterator<Item = Site>) -> Self {
        let mut grid = Self::empty(bounds);
        sites.into_iter().for_each(|site| grid.set(site, true));
        grid
    }

    /// The given runs, which must lie in the box.
    pub fn from_runs(bounds: Bounds, runs: &Runs) -> Self {
        let mut grid = Self::empty(bounds);
        for run in runs.iter() {
            let first = bounds.bit(run.start());
            let last = first + run.sites() as usize - 1;
            for word in first / 64..=last / 64 {
                let from = first.saturating_sub(word * 64);
                let spare = (word * 64 + 63).saturating_sub(last);
                grid.words[word] |= (u64::MAX << from) & (u64::MAX >> spare);
            }
        }
        grid
    }

    pub fn set(&mut self, site: Site, on: bool) {
        let bit = self.bounds.bit(site);
        let word = &mut self.words[bit / 64];
        *word = *word & !(1 << (bit % 64)) | u64::from(on) << (bit % 64);
    }

    /// Whether a site is on. Sites outside the box are off.
    pub fn get(&self, site: Site) -> bool {
        self.bounds.contains(site) && {
            let bit = self.bounds.bit(site);
            self.words[bit / 64] >> (bit % 64) & 1 == 1
        }
    }

    pub fn count(&self) -> u64 {
        self.words.iter().map(|word| u64::from(word.count_ones())).sum()
    }

    pub fn intersect(&mut self, other: &Self) {
        self.words.iter_mut().zip(&other.words).for_each(|(word, other)| *word &= other);
    }

    /// The lines along x, each with its y and z.
    fn placed_lines(&self) -> impl Iterator<Item = ((i64, i64), &[u64])> {
        let ([_, first_y, first_z], last_y) = (self.bounds.origin, self.bounds.last()[1]);
        let next = move |&(y, z): &(i64, i64)| {
            Some(if y == last_y { (first_y, z + 1) } else { (y + 1, z) })
        };
        std::iter::successors(Some((first_y, first_z)), next)
            .zip(self.words.chunks_exact(self.bounds.stride()))
    }

    /// The first and last site of every line that has any, in order of (z, y).
    pub fn line_ends(&self) -> impl Iterator<Item = [Site; 2]> {
        let x = self.bounds.origin[0];
        self.placed_lines().filter_map(move |((y, z), line)| {
            let first = line.iter().position(|word| *word != 0)?;
            let last = line.iter().rposition(|word| *word != 0)?;
            let low = first * 64 + line[first].trailing_zeros() as usize;
            let high = last * 64 + line[last].ilog2() as usize;
            Some([[x + low as i64, y, z], [x + high as i64, y, z]])
        })
    }

    pub fn runs(&self) -> Runs {
        let mut runs = Vec::new();
        for ((y, z), line) in self.placed_lines() {
            let (mut start, mut carry) = (None, 0);
            for (index, word) in line.iter().chain(&[0]).enumerate() {
                let mut edges = word ^ (word << 1 | carry);
                carry = word >> 63;
                while edges != 0 {
                    let x = self.bounds.origin[0] + index as i64 * 64;
                    let x = x + i64::from(edges.trailing_zeros());
                    match start.take() {
                        Some(first) => runs.push(Run::new(first, x - 1, y, z)),
                        None => start = Some(x),
                    }
                    edges &= edges - 1;
                }
            }
        }
        Runs::new(runs)
    }

    /// The sites that are on, in order of (z, y, x).
    pub fn sites(&self) -> Vec<Site> {
        self.runs().iter().flat_map(Run::each_site).collect()
    }

    /// The same sites in their smallest box; `None` if there are none.
    pub fn trimmed(&self) -> Option<Self> {
        let bounds = Bounds::around(self.line_ends().flatten())?;
        let (first, last) = (bounds.origin, bounds.last());
        let mut words = Vec::with_capacity(bounds.words());
        for z in first[2]..=last[2] {
            for y in first[1]..=last[1] {
                let bit = self.bounds.bit([first[0], y, z]);
                for word in bit / 64..bit / 64 + bounds.stride() {
                    let next = self.words.get(word + 1).copied().unwrap_or(0);
                    let both = u128::from(next) << 64 | u128::from(self.words[word]);
                    words.push((both >> (bit % 64)) as u64);
                }
                let end = words.len() - 1;
                words[end] &= bounds.tail();
            }
        }
        Some(Self { bounds, words })
    }

    /// Calls `visit` with each word's index and the states of its sites' neighbours along −x, +x,
    /// −y, +y, −z and +z. Beyond the box the state is that of the bits of `outside`.
    #[inline(always)]
    pub fn each_neighbourhood(&self, outside: u64, mut visit: impl FnMut(usize, [u64; 6])) {
        let (stride, [_, height, depth]) = (self.bounds.stride(), self.bounds.size);
        let (layer, spare) = (stride * height, outside & !self.bounds.tail());
        let mut at = 0;
        for z in 0..depth {
            for y in 0..height {
                for x in 0..stride {
                    let word = |inside: bool, index: usize| match inside {
                        true => self.words[index],
                        false => outside,
                    };
                    let here = self.words[at] | if x + 1 == stride { spare } else { 0 };
                    let around = [
                        here << 1 | word(x > 0, at.wrapping_sub(1)) >> 63,
                        here >> 1 | word(x + 1 < stride, at + 1) << 63,
                        word(y > 0, at.wrapping_sub(stride)),
                        word(y + 1 < height, at + stride),
                        word(z > 0, at.wrapping_sub(layer)),
                        word(z + 1 < depth, at + layer),
                    ];
                    visit(at, around);
                    at += 1;
                }
            }
        }
    }

    /// The sites that are on with all their neighbours; sites beyond the box count as `outside`.
    pub fn eroded(&self, dimension: usize, outside: bool) -> Self {
        let mut eroded = self.clone();
        self.each_neighbourhood(if outside { u64::MAX } else { 0 }, |at, around| {
            around[..2 * dimension].iter().for_each(|word| eroded.words[at] &= word);
        });
        eroded
    }
}
