//! Forecasts of counts that need no model of the epidemic, and no serial interval.
//!
//! [`flat`] says that nothing will change. [`learned`] corrects that guess by a regression on what
//! followed similar weeks before, in all groups together. Both take a [`History`] and the wanted
//! [`Horizons`], and give [`Quantiles`] whose width comes from their own past errors.
//!
//! `series` fills a history's gaps and makes the guess of no change. `spread` turns past errors
//! into quantiles. `learned` averages two `member`s, each a `regression` on some `features`.
//! Nothing here is random.

mod features;
mod flat;
mod learned;
mod member;
mod regression;
mod series;
mod spread;
#[cfg(test)]
mod tests;

pub use flat::flat;
pub use learned::learned;

/// The length of a period.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spacing {
    Daily,
    Weekly,
    /// Months, years or undated steps. They are treated as weeks that have no time of year.
    Other,
}

impl Spacing {
    /// The number of periods in a week.
    const fn week(self) -> usize {
        match self {
            Self::Daily => 7,
            Self::Weekly | Self::Other => 1,
        }
    }
}

/// The counts of one group, in periods of equal length.
#[derive(Clone, Debug, PartialEq)]
pub struct History {
    /// The number of the first period, on an axis that all groups share.
    pub first: i64,
    /// Oldest first; `None` is unknown. The latest may be nowcasts, so they need not be whole.
    pub counts: Vec<Option<f64>>,
    /// Past errors of the nowcast, log(true / nowcast): a list for each past origin, with its
    /// newest period first. Empty without a nowcast.
    pub errors: Vec<Vec<f64>>,
}

impl History {
    /// The number of the last period, known or not. `None` if there are no periods.
    fn end(&self) -> Option<i64> {
        self.first.checked_add(i64::try_from(self.counts.len().checked_sub(1)?).ok()?)
    }
}

/// What to forecast.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Horizons<'a> {
    pub spacing: Spacing,
    /// The number of periods after the last, at most [`most_ahead`].
    pub ahead: usize,
    /// The target is the total of this many periods that end at each future one; 1 is the count.
    pub total: usize,
    /// The probabilities of the quantiles: ascending, and strictly between 0 and 1.
    pub levels: &'a [f64],
}

/// For each period `1..=ahead` after the group's own last, a value for each level.
pub type Quantiles = Vec<Vec<f64>>;

/// The most periods that can be forecast. It is also the most that may be unknown at the end of a
/// history. Past either limit there is no forecast.
pub const fn most_ahead(spacing: Spacing) -> usize {
    match spacing {
        Spacing::Daily => 56,
        Spacing::Weekly | Spacing::Other => 26,
    }
}
