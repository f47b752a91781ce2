//! A box on the lattice, and its limits.

use super::Site;

/// The most sites in a box, with its width rounded up to a multiple of 64.
pub const MAX_VOLUME: u64 = 1 << 31;

/// The largest coordinate, either side of 0.
pub const MAX_COORDINATE: i64 = 1_000_000_000;

/// A box on the lattice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds {
    pub origin: Site,
    pub size: [usize; 3],
}

impl Bounds {
    pub fn plane(width: usize, height: usize) -> Self {
        Self { origin: [0; 3], size: [width, height, 1] }
    }

    /// The smallest box that holds the sites.
    pub fn around(sites: impl IntoIterator<Item = Site>) -> Option<Self> {
        let mut sites = sites.into_iter();
        let mut low = sites.next()?;
        let mut high = low;
        for site in sites {
            for axis in 0..3 {
                low[axis] = low[axis].min(site[axis]);
                high[axis] = high[axis].max(site[axis]);
            }
        }
        let side = |axis: usize| high[axis].abs_diff(low[axis]).saturating_add(1) as usize;
        Some(Self { origin: low, size: [0, 1, 2].map(side) })
    }

    /// The corner opposite the origin.
    pub fn last(&self) -> Site {
        [0, 1, 2].map(|axis| self.origin[axis] + self.size[axis] as i64 - 1)
    }

    /// Whether the box is within [`MAX_VOLUME`] and [`MAX_COORDINATE`].
    pub fn is_allowed(&self) -> bool {
        let factors = [64, self.stride(), self.size[1], self.size[2]];
        let volume = factors.iter().fold(1u64, |volume, side| volume.saturating_mul(*side as u64));
        let near = |site: Site| site.iter().all(|c| (-MAX_COORDINATE..=MAX_COORDINATE).contains(c));
        (1..=MAX_VOLUME).contains(&volume) && near(self.origin) && near(self.last())
    }

    pub fn contains(&self, site: Site) -> bool {
        let last = self.last();
        (0..3).all(|axis| (self.origin[axis]..=last[axis]).contains(&site[axis]))
    }

    pub fn volume(&self) -> u64 {
        self.size.iter().map(|side| *side as u64).product()
    }

    /// Words in a line along x.
    pub fn stride(&self) -> usize {
        self.size[0].div_ceil(64)
    }

    pub fn lines(&self) -> usize {
        self.size[1] * self.size[2]
    }

    pub fn words(&self) -> usize {
        self.stride() * self.lines()
    }

    /// The bits of a line's last word that are sites.
    pub fn tail(&self) -> u64 {
        u64::MAX >> (self.stride() * 64 - self.size[0])
    }

    /// The index of a site's bit among the words of the box. The site must lie in the box.
    #[inline(always)]
    pub fn bit(&self, site: Site) -> usize {
        let along = |axis: usize| (site[axis] - self.origin[axis]) as usize;
        (along(2) * self.size[1] + along(1)) * self.stride() * 64 + along(0)
    }
}
