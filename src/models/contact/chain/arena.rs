//! An unbounded lattice: one byte a site, in a box that doubles when the infection reaches its rim.

use crate::error::{Result, fail};
use crate::lattice::{BitGrid, Bounds, MAX_VOLUME, Site};

/// The bits of a site's byte.
pub(super) const INFECTED: u8 = 1;
/// The site is listed, but its neighbours may not be.
pub(super) const FRESH: u8 = 2;
pub(super) const LISTED: u8 = 4;
/// On the rim of the box. Such a site is never infected or listed.
pub(super) const RIM: u8 = 8;

pub(super) struct Arena {
    dimension: usize,
    /// Every side is a power of two, and the width at least 64.
    bounds: Bounds,
    pub(super) cells: Vec<u8>,
    /// For ages: the event at which each site was last infected. Empty if they are not wanted.
    pub(super) stamps: Vec<u64>,
    /// What to add, wrapping, to a site's index for its neighbours along −x, +x, −y, +y, −z, +z.
    pub(super) offsets: [u32; 8],
}

impl Arena {
    /// The first box for an infection that starts within `start`.
    pub(super) fn first_bounds(dimension: usize, start: Bounds) -> Bounds {
        let least = [[1024, 1, 1], [128, 128, 1], [64, 32, 32]][dimension - 1];
        let mut bounds = start;
        for (axis, least) in least.into_iter().enumerate().take(dimension) {
            bounds.size[axis] = (start.size[axis] + 8).next_power_of_two().max(least);
            bounds.origin[axis] -= ((bounds.size[axis] - start.size[axis]) / 2) as i64;
        }
        bounds
    }

    pub(super) fn new(dimension: usize, bounds: Bounds, ages: bool) -> Result<Self> {
        if !bounds.is_allowed() {
            fail!(
                "the infection outgrew the largest lattice ({MAX_VOLUME} sites); \
                 ask for fewer events or a shorter time"
            );
        }
        let [width, height, depth] = bounds.size;
        let mut cells = vec![0; width * height * depth];
        for (index, line) in cells.chunks_exact_mut(width).enumerate() {
            let outermost = |coordinate: usize, side: usize| {
                side > 1 && (coordinate == 0 || coordinate == side - 1)
            };
            if outermost(index & (height - 1), height) || outermost(index >> height.ilog2(), depth)
            {
                line.fill(RIM);
            }
            (line[0], line[width - 1]) = (RIM, RIM);
        }
        let [x, y, z] = [1, width as u32, (width * height) as u32];
        let offsets = [x.wrapping_neg(), x, y.wrapping_neg(), y, z.wrapping_neg(), z, 0, 0];
        let stamps = vec![0; if ages { cells.len() } else { 0 }];
        Ok(Self { dimension, bounds, cells, stamps, offsets })
    }

    pub(super) fn index(&self, site: Site) -> u32 {
        self.bounds.bit(site) as u32
    }

    /// A site far from the rim.
    pub(super) fn centre(&self) -> u32 {
        self.index(
            [0, 1, 2].map(|axis| self.bounds.origin[axis] + self.bounds.size[axis] as i64 / 2),
        )
    }

    fn site(&self, index: u32) -> Site {
        let ([width, height, _], index) = (self.bounds.size, index as usize);
        let line = index >> width.ilog2();
        let within_box = [index & (width - 1), line & (height - 1), line >> height.ilog2()];
        [0, 1, 2].map(|axis| self.bounds.origin[axis] + within_box[axis] as i64)
    }

    /// Doubles the box along each axis on which the site `near` is next to the rim, and renumbers
    /// `list`, which holds every site whose byte is set. No draw depends on the box.
    pub(super) fn grow(&mut self, near: u32, list: &mut [u32]) -> Result<()> {
        let (site, last, mut bounds) = (self.site(near), self.bounds.last(), self.bounds);
        for axis in 0..self.dimension {
            if site[axis] <= bounds.origin[axis] + 1 || site[axis] >= last[axis] - 1 {
                bounds.origin[axis] -= (bounds.size[axis] / 2) as i64;
                bounds.size[axis] *= 2;
            }
        }
        let mut grown = Self::new(self.dimension, bounds, !self.stamps.is_empty())?;
        for index in list {
            let (old, new) = (*index as usize, grown.index(self.site(*index)));
            grown.cells[new as usize] = self.cells[old];
            if let Some(stamp) = self.stamps.get(old) {
                grown.stamps[new as usize] = *stamp;
            }
            *index = new;
        }
        *self = grown;
        Ok(())
    }

    /// The infected sites, in their smallest box.
    pub(super) fn infected(&self) -> Option<BitGrid> {
        // The product gathers the lowest bits of eight bytes in the top byte.
        let gather = |bytes: &[u8; 8]| {
            (u64::from_le_bytes(*bytes) & 0x0101_0101_0101_0101).wrapping_mul(0x0102_0408_1020_4080)
                >> 56
        };
        let word =
            |eights: &[[u8; 8]; 8]| eights.iter().rev().fold(0, |word, b| word << 8 | gather(b));
        let words = self.cells.as_chunks::<8>().0.as_chunks::<8>().0.iter().map(word).collect();
        BitGrid { bounds: self.bounds, words }.trimmed()
    }
}
