//! Counts as they are published: by period, with gaps, and not yet complete.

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

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Reports {
    /// In order. A step that none covers is unknown.
    pub all: Vec<Report>,
    /// The shares of the last steps that are reported so far, newest first.
    pub shares: Vec<i64>,
}

impl Reports {
    /// A count for each step, for estimators that need one: 0 where it is unknown, and a period's
    /// count spread evenly.
    pub fn spread(&self, steps: usize) -> Vec<i64> {
        let mut counts = vec![0; steps];
        for Report { first, last, count } in &self.all {
            let own = &mut counts[*first as usize - 1..*last as usize];
            let length = own.len() as i64;
            own.iter_mut().zip(0..).for_each(|(own, place)| *own = (count + place) / length);
        }
        counts
    }

    /// Those that are in by a step.
    pub fn until(&self, step: usize) -> &[Report] {
        &self.all[..self.all.partition_point(|report| report.last <= step as i64)]
    }
}
