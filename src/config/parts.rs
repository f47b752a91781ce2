//! Parts: the runs of replicates that are the unit of work, of storage and of resuming.
//!
//! A part's bounds depend on its cell alone, so they belong to the file format. The first parts of
//! a cell are small, so that a small study still spreads over threads. They double every second
//! part up to some seconds of work, and then every 128th, so that a large study has few files.

use super::design::Design;

/// The work of the first parts, and of those that stop doubling quickly, in nanoseconds.
const FIRST_COST: f64 = 4e7;
const FULL_COST: f64 = 5e9;
const FULL_SIZE: u64 = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    /// The place of its cell in the study.
    pub cell: usize,
    pub first: u64,
    pub count: u64,
}

impl Part {
    pub fn replicates(&self) -> std::ops::Range<u64> {
        self.first..self.first + self.count
    }
}

/// The sizes of a cell's parts, without end.
fn sizes(cost: f64) -> impl Iterator<Item = u64> {
    let mut size = ((FIRST_COST / cost) as u64).max(1);
    let mut repeats = 0;
    std::iter::repeat_with(move || {
        let full = size >= FULL_SIZE || size as f64 * cost >= FULL_COST;
        if repeats == if full { 128 } else { 2 } {
            (size, repeats) = (2 * size, 0);
        }
        repeats += 1;
        size
    })
}

impl Design {
    pub(super) fn each_part(&self) -> impl Iterator<Item = Part> {
        self.cells.iter().enumerate().flat_map(move |(cell, about)| {
            sizes(about.cost).scan(0, move |next, size| {
                let part = Part { cell, first: *next, count: size.min(self.replicates - *next) };
                *next += part.count;
                (part.count > 0).then_some(part)
            })
        })
    }

    /// By cell, then by replicate.
    pub fn parts(&self) -> Vec<Part> {
        self.each_part().collect()
    }

    /// The expected work of a part, in nanoseconds.
    pub fn cost(&self, part: &Part) -> f64 {
        self.cells[part.cell].cost * part.count as f64
    }

    /// The name of a part's file in each dataset.
    pub fn file_name(&self, part: &Part) -> String {
        Part::file_name(&self.cells[part.cell].id, part.first)
    }
}

impl Part {
    /// The name of the file of a cell's part that starts at the replicate `first`.
    pub fn file_name(cell_id: &str, first: u64) -> String {
        format!("{cell_id}-{first:010}.parquet")
    }
}
