//! The one estimate that an answer leads with.

use super::cells::{interval_heading, interval_text, percent, scale};
use crate::config::EstimatorLabel;
use crate::models::Estimate;
use crate::text::grid::rounded_by;

/// A direction that rests on an interval of a lower level than this comes with a caution.
const LEAST_FIRM_LEVEL: f64 = 0.9;

/// Where a parameter lies, compared with the value at which the model's behaviour changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Above,
    Below,
    /// The data allow both.
    Unclear,
    /// There is an estimate, but nothing to judge it by.
    NotJudged,
    /// It turns on a few counts that may be wrong.
    Disputed,
    /// There is no estimate.
    Unknown,
}

impl Direction {
    /// By the estimate's interval.
    pub fn of(estimate: &Estimate, threshold: f64) -> Self {
        match (estimate.value, estimate.interval) {
            (None, _) => Self::Unknown,
            (_, None) => Self::NotJudged,
            (_, Some((low, _))) if low > threshold => Self::Above,
            (_, Some((_, high))) if high < threshold => Self::Below,
            _ => Self::Unclear,
        }
    }
}

pub struct Headline {
    /// What is estimated, such as `R` or `λ`.
    pub symbol: &'static str,
    pub estimate: Estimate,
    /// Its estimator, which has the level of its interval.
    pub estimator: EstimatorLabel,
    /// The times or the mask that it is for, as the user knows them.
    pub window: String,
    /// The value that `direction` compares it with.
    pub threshold: f64,
    pub direction: Direction,
}

impl Headline {
    /// The level of its interval, if its estimator gives one.
    pub fn level(&self) -> Option<f64> {
        self.estimator.interval.map(|(_, level)| level)
    }

    /// The estimate, to the digits that its uncertainty leaves meaningful.
    pub fn value(&self) -> Option<String> {
        Some(rounded_by(self.estimate.value?, scale(&self.estimate)))
    }

    /// Such as "R = 1.22 (95% interval 1.11 to 1.33)". `None` if there is no estimate.
    pub fn equation(&self) -> Option<String> {
        let interval = self.estimate.interval.and(self.level()).map(|level| {
            format!(" ({} {})", interval_heading(level), interval_text(&self.estimate))
        });
        Some(format!("{} = {}{}", self.symbol, self.value()?, interval.unwrap_or_default()))
    }

    /// A caution, if the direction rests on an interval that often misses.
    pub fn low_level_caution(&self) -> Option<String> {
        let level = self.level().filter(|level| *level < LEAST_FIRM_LEVEL)?;
        let is_claimed = matches!(self.direction, Direction::Above | Direction::Below);
        is_claimed.then(|| {
            format!(
                "An interval of this level misses {} of the time, so it does not settle the direction.",
                percent(1.0 - level)
            )
        })
    }
}
