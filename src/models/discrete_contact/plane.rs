//! A map with margins, laid out so that a vector of neighbours is one unaligned load.

use super::parameters::Boundary;
use crate::lattice::Bounds;
use crate::stats::simd::{LANES, Lanes};

/// Where the words of a map lie in a buffer: a margin, the lines, another margin. The margin's
/// line next to the map is the halo: the opposite edge on a torus, and empty otherwise.
#[derive(Clone, Debug)]
pub struct Layout {
    pub stride: usize,
    /// The map's words are `start..end`.
    pub start: usize,
    pub end: usize,
    torus: u64,
    /// The last site's bit in the last word of a line.
    last_bit: u32,
    /// Three masks for each word of the buffer. `first` is all ones if the word begins a line,
    /// `last` is all ones if it ends one, and `sites` has the bits that are real sites.
    first: Vec<u64>,
    last: Vec<u64>,
    pub sites: Vec<u64>,
}

impl Layout {
    pub fn new(bounds: Bounds, boundary: Boundary) -> Self {
        let stride = bounds.stride();
        let start = (2 * stride + 1).next_multiple_of(LANES);
        let end = start + bounds.words();
        // Kernels read up to a chunk of vectors, and two lines, past the end.
        let blank = vec![0; end + start + LANES * LANES];
        let (mut first, mut last, mut sites) = (blank.clone(), blank.clone(), blank);
        sites[start..end].fill(u64::MAX);
        for line in (start..end).step_by(stride) {
            first[line] = u64::MAX;
            last[line + stride - 1] = u64::MAX;
            sites[line + stride - 1] = bounds.tail();
        }
        let torus = if boundary == Boundary::Torus { u64::MAX } else { 0 };
        Self { stride, start, end, torus, last_bit: bounds.tail().ilog2(), first, last, sites }
    }

    pub fn buffer(&self) -> Vec<u64> {
        vec![0; self.sites.len()]
    }

    /// The first word of each vector of the map.
    #[inline(always)]
    pub fn vectors(&self) -> impl Iterator<Item = usize> + use<> {
        (self.start..self.end).step_by(LANES)
    }

    #[inline(always)]
    pub fn fill_halo(&self, plane: &mut [u64]) {
        let Self { stride, start, end, torus, .. } = *self;
        for word in 0..stride {
            plane[start - stride + word] = plane[end - stride + word] & torus;
            plane[end + word] = plane[start + word] & torus;
        }
    }

    /// Copies a map into a buffer, halo included.
    #[inline(always)]
    pub fn copy_in(&self, map: &[u64], plane: &mut [u64]) {
        plane[self.start..self.end].copy_from_slice(map);
        self.fill_halo(plane);
    }

    /// The states of the neighbours along −x and +x. Bits that are no sites may hold anything.
    #[inline(always)]
    pub fn beside<L: Lanes>(&self, plane: &[u64], at: usize) -> [L; 2] {
        self.beside_in(plane, at, at)
    }

    /// The states of the neighbours along −x and +x of the sites at `at`, which is `like` or a line
    /// above or below it.
    #[inline(always)]
    fn beside_in<L: Lanes>(&self, plane: &[u64], at: usize, like: usize) -> [L; 2] {
        let (here, torus) = (L::load(plane, at), L::splat(self.torus));
        let (first, last) = (L::load(&self.first, like), L::load(&self.last, like));
        let line_end = L::load(plane, at + self.stride - 1).shr(self.last_bit);
        let line_start = (L::load(plane, at + 1 - self.stride) & L::splat(1)).shl(self.last_bit);
        [
            here.shl(1) | (L::load(plane, at - 1).shr(63) & !first) | (line_end & first & torus),
            here.shr(1) | (L::load(plane, at + 1).shl(63) & !last) | (line_start & last & torus),
        ]
    }

    /// The three binary digits of each site's number of occupied neighbours, the lowest first.
    #[inline(always)]
    pub fn neighbours<L: Lanes>(&self, plane: &[u64], at: usize) -> [L; 3] {
        let [a, b] = self.beside::<L>(plane, at);
        digits_of_sum(a, b, L::load(plane, at - self.stride), L::load(plane, at + self.stride))
    }

    /// The three binary digits of each site's number of occupied diagonal neighbours.
    #[inline(always)]
    pub fn diagonals<L: Lanes>(&self, plane: &[u64], at: usize) -> [L; 3] {
        let [a, b] = self.beside_in::<L>(plane, at - self.stride, at);
        let [c, d] = self.beside_in::<L>(plane, at + self.stride, at);
        digits_of_sum(a, b, c, d)
    }
}

#[inline(always)]
fn digits_of_sum<L: Lanes>(a: L, b: L, c: L, d: L) -> [L; 3] {
    let (one, other) = (a ^ b, c ^ d);
    [one ^ other, (a & b) ^ (c & d) ^ (one & other), a & b & c & d]
}
