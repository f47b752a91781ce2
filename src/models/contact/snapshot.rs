//! The infected sites at one moment.

use crate::lattice::BitGrid;

#[derive(Clone, Debug, PartialEq)]
pub struct Snapshot {
    pub dimension: usize,
    /// The infected sites. Their box is the surveyed frame, or else the smallest that holds the
    /// infection.
    pub infected: BitGrid,
    /// Present if some cells of the box were not surveyed.
    pub surveyed: Option<BitGrid>,
    /// The events since each infected site was last infected, in order of (z, y, x).
    pub ages: Option<Vec<i64>>,
    /// For a simulation: the events so far, and the starts that it took to survive.
    pub events: Option<i64>,
    pub starts: Option<i64>,
}

impl Snapshot {
    pub fn observed(dimension: usize, infected: BitGrid, surveyed: Option<BitGrid>) -> Self {
        Self { dimension, infected, surveyed, ages: None, events: None, starts: None }
    }

    /// If some cells were not surveyed, returns the sites that were surveyed and lie next to no
    /// unsurveyed cell.
    pub fn usable(&self) -> Option<BitGrid> {
        self.surveyed.as_ref().map(|surveyed| surveyed.eroded(self.dimension, true))
    }
}
