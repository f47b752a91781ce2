//! A set of sites as runs along x.

use super::{Bounds, Site};

/// The sites from `first` to `last`, both included, on the line (y, z).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    pub first: i32,
    pub last: i32,
    pub y: i32,
    pub z: i32,
}

impl Run {
    /// Coordinates within [`super::MAX_COORDINATE`] fit 32 bits.
    pub fn new(first: i64, last: i64, y: i64, z: i64) -> Self {
        Self { first: first as i32, last: last as i32, y: y as i32, z: z as i32 }
    }

    #[inline(always)]
    pub fn sites(&self) -> u64 {
        u64::from(self.last.abs_diff(self.first)) + 1
    }

    #[inline(always)]
    pub fn start(&self) -> Site {
        [self.first.into(), self.y.into(), self.z.into()]
    }

    pub fn each_site(&self) -> impl Iterator<Item = Site> + use<> {
        let [first, y, z] = self.start();
        (first..=self.last.into()).map(move |x| [x, y, z])
    }
}

/// Disjoint runs in order of (z, y, x).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Runs {
    runs: Vec<Run>,
    size: u64,
}

impl Runs {
    pub fn new(runs: Vec<Run>) -> Self {
        Self { size: runs.iter().map(Run::sites).sum(), runs }
    }

    /// The number of sites.
    pub fn size(&self) -> u64 {
        self.size
    }

    pub fn iter(&self) -> std::slice::Iter<'_, Run> {
        self.runs.iter()
    }

    /// The runs of each line in turn.
    #[inline(always)]
    pub fn lines(&self) -> impl Iterator<Item = &[Run]> {
        self.runs.chunk_by(|a, b| (a.y, a.z) == (b.y, b.z))
    }

    /// The part that lies in the box from `low` to `high`.
    pub fn clipped(&self, low: Site, high: Site) -> Self {
        let clip = |run: &Run| {
            let [first, y, z] = run.start();
            let (first, last) = (first.max(low[0]), high[0].min(run.last.into()));
            let kept = (low[1]..=high[1]).contains(&y) && (low[2]..=high[2]).contains(&z);
            (kept && first <= last).then(|| Run::new(first, last, y, z))
        };
        Self::new(self.iter().filter_map(clip).collect())
    }

    /// Every site of the box.
    pub fn filling(bounds: Bounds) -> Self {
        let (low, high) = (bounds.origin, bounds.last());
        let layer = |z| (low[1]..=high[1]).map(move |y| Run::new(low[0], high[0], y, z));
        Self::new((low[2]..=high[2]).flat_map(layer).collect())
    }
}
