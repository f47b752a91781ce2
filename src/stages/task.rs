//! What is left to do of a part.

use crate::config::Segment;
use crate::store::Dataset;

/// Replicates that the same datasets lack.
#[derive(Clone, Debug)]
pub struct Gap {
    pub segment: Segment,
    pub datasets: Vec<Dataset>,
}

/// What is to be done for one part: it gives one file in each dataset that has a gap.
#[derive(Clone, Debug)]
pub struct Task {
    pub share: usize,
    pub gaps: Vec<Gap>,
}

impl Task {
    pub fn segments(&self) -> impl Iterator<Item = &Segment> {
        self.gaps.iter().map(|gap| &gap.segment)
    }

    /// What its file in a dataset will hold. Gaps that meet are one segment.
    pub fn segments_of(&self, dataset: Dataset) -> Vec<Segment> {
        let mut joined: Vec<Segment> = Vec::new();
        for Gap { segment, .. } in self.gaps.iter().filter(|gap| gap.datasets.contains(&dataset)) {
            match joined.last_mut() {
                Some(last)
                    if (last.cell, last.replicates.end)
                        == (segment.cell, segment.replicates.start) =>
                {
                    last.replicates.end = segment.replicates.end;
                }
                _ => joined.push(segment.clone()),
            }
        }
        joined
    }
}
