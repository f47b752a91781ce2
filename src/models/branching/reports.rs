//! Counts as they are published: by period, with gaps, and not yet complete.

use super::nowcast::Triangle;

/// The longest period of a report, in steps.
pub const MAX_PERIOD: usize = 92;

/// The share of a step's cases that are reported so far is kept in millionths.
pub const WHOLE_SHARE: i64 = 1_000_000;

/// The local cases of some successive steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Report {
    /// Both are included. The first step of a series is 1.
    pub first: i64,
    pub last: i64,
    pub count: i64,
}

impl Report {
    /// Its length in steps.
    pub fn steps(&self) -> i64 {
        self.last - self.first + 1
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Reports {
    /// In order. A step that none covers is unknown.
    pub all: Vec<Report>,
    /// The shares of the last steps that are reported so far, newest first.
    pub shares: Vec<i64>,
    /// When the cases were reported, if that is known. A nowcast then gives the shares.
    pub triangle: Option<Triangle>,
}

impl Reports {
    /// A count for each step, for estimators that need one: 0 where it is unknown, and a period's
    /// count spread evenly.
    pub fn spread(&self, steps: usize) -> Vec<i64> {
        let mut counts = vec![0; steps];
        for Report { first, last, count } in &self.all {
            let period = &mut counts[*first as usize - 1..*last as usize];
            let length = period.len() as i64;
            period.iter_mut().zip(0..).for_each(|(step, index)| *step = (count + index) / length);
        }
        counts
    }

    /// Those that are in by a step.
    pub fn until(&self, step: usize) -> &[Report] {
        &self.all[..self.all.partition_point(|report| report.last <= step as i64)]
    }
}
