//! The counts of each period as they stood after each delay.

/// The longest delay, in periods, and the most periods times delays.
pub const MAX_DELAY: usize = 366;
pub const MAX_CELLS: usize = 20_000_000;

/// A *period* is a row of the series, such as a day or a week, and they are numbered from 0. An
/// *origin* is a period seen as a time of reporting: what is reported of period t at the origin
/// t + j has the delay j.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Triangle {
    /// The last step of each period.
    pub ends: Vec<i64>,
    pub max_delay: usize,
    /// The origin of the latest reports. It is not before the last period.
    pub origin: usize,
    /// Whether a period is a day, so that reports may depend on their weekday.
    pub is_daily: bool,
    /// For each period in turn, its count after each delay from 0 to `max_delay`, or [`Self::UNKNOWN`].
    pub totals: Vec<i64>,
}

impl Triangle {
    /// For a delay that has not passed yet, or an origin from which there is no version of the counts.
    pub const UNKNOWN: i64 = -1;

    pub fn periods(&self) -> usize {
        self.ends.len()
    }

    pub fn first_step(&self, period: usize) -> i64 {
        period.checked_sub(1).map_or(1, |before| self.ends[before] + 1)
    }

    /// The count of a period after a delay.
    pub fn total(&self, period: usize, delay: usize) -> Option<f64> {
        let total = *self.totals.get(period * (self.max_delay + 1) + delay)?;
        (delay <= self.max_delay && total != Self::UNKNOWN).then_some(total as f64)
    }

    /// The longest delay after which a period's count is known, and that count.
    pub fn latest(&self, period: usize) -> Option<(usize, f64)> {
        (0..=self.max_delay).rev().find_map(|delay| Some((delay, self.total(period, delay)?)))
    }

    /// Makes a period unknown.
    pub fn forget(&mut self, period: usize) {
        let width = self.max_delay + 1;
        self.totals[period * width..][..width].fill(Self::UNKNOWN);
    }

    /// What was known when this many periods had ended.
    pub fn until(&self, periods: usize) -> Self {
        let (width, origin) = (self.max_delay + 1, periods.saturating_sub(1));
        let mut totals = self.totals[..periods * width].to_vec();
        for (period, row) in totals.chunks_mut(width).enumerate() {
            row[(origin - period + 1).min(width)..].fill(Self::UNKNOWN);
        }
        Self { ends: self.ends[..periods].to_vec(), origin, totals, ..*self }
    }
}
