//! A map with a byte for each site, for neighbourhoods of any shape.

use super::neighbourhood::{Neighbours, Offset};
use super::parameters::Boundary;
use crate::lattice::Bounds;

/// The states of a map, 0 or 1, within a margin. On a torus the margin repeats the opposite edge,
/// and otherwise it is 0. Sites are counted from 0.
pub struct PaddedMap {
    width: usize,
    margin: usize,
    cells: Vec<u8>,
}

/// The bits of a byte, the lowest first.
fn cells_of(byte: u8) -> [u8; 8] {
    const EACH_BYTE: u64 = 0x0101_0101_0101_0101;
    // The k-th of eight copies keeps its k-th bit, and adding 127 carries that to its top.
    let kept = (u64::from(byte) * EACH_BYTE) & 0x8040_2010_0804_0201;
    ((kept + 127 * EACH_BYTE) >> 7 & EACH_BYTE).to_le_bytes()
}

impl PaddedMap {
    /// `words` are those of a [`BitGrid`](crate::lattice::BitGrid) with these bounds.
    pub fn new(bounds: Bounds, words: &[u64], margin: usize, boundary: Boundary) -> Self {
        let [width, height, _] = bounds.size;
        let padded = width + 2 * margin;
        let mut cells = vec![0; padded * (height + 2 * margin)];
        // The site that an index of the padded map stands for. In the margin, only a torus has one.
        let source = |index: usize, side: usize| {
            let site = index as i64 - margin as i64;
            let is_inside = (0..side as i64).contains(&site);
            (is_inside || boundary == Boundary::Torus)
                .then(|| site.rem_euclid(side as i64) as usize)
        };
        for (padded_y, line) in cells.chunks_exact_mut(padded).enumerate() {
            let Some(y) = source(padded_y, height) else { continue };
            let words = &words[y * bounds.stride()..];
            let mut bytes = words.iter().flat_map(|word| word.to_le_bytes()).map(cells_of);
            let (eights, rest) = line[margin..margin + width].as_chunks_mut();
            eights.iter_mut().zip(&mut bytes).for_each(|(eight, cells)| *eight = cells);
            rest.iter_mut().zip(bytes.flatten()).for_each(|(cell, state)| *cell = state);
            for padded_x in (0..margin).chain(margin + width..padded) {
                line[padded_x] = source(padded_x, width).map_or(0, |x| line[margin + x]);
            }
        }
        Self { width, margin, cells }
    }

    /// For each site of line `y`, the state of the site at this offset from it, within the margin.
    #[inline]
    pub fn line(&self, y: usize, [dx, dy]: Offset) -> &[u8] {
        let row = (y + self.margin).wrapping_add_signed(dy as isize);
        let column = self.margin.wrapping_add_signed(dx as isize);
        &self.cells[row * (self.width + 2 * self.margin) + column..][..self.width]
    }

    /// For each site of line `y`, how many of the sites at these offsets are occupied.
    pub fn count(&self, y: usize, offsets: &[Offset]) -> Vec<u8> {
        let mut counts = vec![0; self.width];
        for offset in offsets {
            counts.iter_mut().zip(self.line(y, *offset)).for_each(|(count, state)| *count += state);
        }
        counts
    }

    /// For each site of line `y`, the chance that no occupied neighbour seeds it, where each does
    /// so with probability `rate` times its weight.
    pub fn unseeded(&self, y: usize, neighbours: &Neighbours, rate: f64) -> Vec<f64> {
        let mut chances = vec![1.0; self.width];
        for ring in &neighbours.rings {
            let miss = 1.0 - rate * ring.weight;
            let powers = std::iter::successors(Some(1.0), |power| Some(power * miss));
            let powers: Vec<f64> = powers.take(ring.offsets.len() + 1).collect();
            for (chance, count) in chances.iter_mut().zip(self.count(y, &ring.offsets)) {
                *chance *= powers[usize::from(count)];
            }
        }
        chances
    }
}
