//! A history with its gaps filled, and the parts of a target as seen from an origin.
//!
//! An origin is the index of the last count that a forecast may use, and a lead is the number of
//! periods from there to the end of the target.

use super::{History, Horizons, most_ahead};
use libm::{exp, expm1, log1p};
use std::ops::RangeInclusive;

/// Only this many of the latest periods are learnt from: over 3 years of days, or 23 of weeks.
const MEMORY: usize = 1200;

/// A nowcast's error is cut at this, a factor of 150, since that of a zero may be infinite.
const LARGEST_ERROR: f64 = 5.0;

/// The periods from a history's first known count to its last.
pub struct Series {
    /// The number of periods in a week.
    pub week: usize,
    /// An unknown count lies on the line between its known neighbours, on the scale log(1 + count).
    pub counts: Vec<f64>,
    pub known: Vec<bool>,
    /// The number of unknown periods after the last known count.
    pub gap: usize,
}

impl Series {
    /// The history up to the period numbered `end`. `None` if no count is known in the memory.
    pub fn new(history: &History, end: i64, horizons: &Horizons) -> Option<Self> {
        let length = usize::try_from(end.checked_sub(history.first)?).ok()? + 1;
        let start = length.saturating_sub(MEMORY.max(horizons.total));
        let given = history.counts.get(start..length.min(history.counts.len()))?;
        let (mut counts, mut known) = (Vec::<f64>::new(), Vec::new());
        let mut last = None;
        for (index, count) in given.iter().enumerate() {
            let Some(count) = count.filter(|count| count.is_finite()) else { continue };
            let count = count.max(0.0);
            if let Some((before, earlier)) = last {
                for step in 1..index - before {
                    let share = step as f64 / (index - before) as f64;
                    counts.push(expm1((1.0 - share) * log1p(earlier) + share * log1p(count)));
                    known.push(false);
                }
            }
            counts.push(count);
            known.push(true);
            last = Some((index, count));
        }
        let gap = length - 1 - (start + last?.0);
        Some(Self { week: horizons.spacing.week(), counts, known, gap })
    }

    /// The origin of the forecast itself.
    pub fn last(&self) -> usize {
        self.counts.len() - 1
    }

    /// The lead of each wanted period. Unknown counts at the end make the leads longer.
    pub fn leads(&self) -> impl Iterator<Item = usize> + use<> {
        self.gap + 1..
    }

    /// Whether the request is within the limits, and enough is known: as many counts as there are
    /// periods in `least_weeks` and in the longest lead, and the start of every total.
    pub fn can_forecast(&self, horizons: &Horizons, least_weeks: usize) -> bool {
        let known = self.known.iter().filter(|known| **known).count();
        self.gap.max(horizons.ahead) <= most_ahead(horizons.spacing)
            && known >= (least_weeks * self.week).max(self.gap + horizons.ahead)
            && (1..=self.counts.len() + self.gap + 1).contains(&horizons.total)
    }

    /// The total of the `periods` that end at `index`, or of as many as there are.
    pub fn total(&self, index: usize, periods: usize) -> f64 {
        self.counts[(index + 1).saturating_sub(periods)..=index].iter().sum()
    }

    /// The part of a target that lies at or before the last known count.
    pub fn past_part(&self, target: Target) -> f64 {
        self.total(self.last(), target.total.saturating_sub(target.lead))
    }

    /// What the part of a target after a past origin came to. `None` unless the origin, the
    /// target's last period and half of that part are known.
    pub fn outcome(&self, origin: usize, target: Target) -> Option<f64> {
        let (end, periods) = (origin + target.lead, target.future_periods());
        if !(*self.known.get(end)? && self.known[origin]) {
            return None;
        }
        let known = self.known[end + 1 - periods..=end].iter().filter(|known| **known).count();
        (2 * known >= periods).then(|| self.total(end, periods))
    }

    /// The part of a target after `origin`, if the week that ends there were repeated.
    pub fn repeated(&self, origin: usize, target: Target) -> f64 {
        let week = &self.counts[origin + 1 - self.week..=origin];
        target.future().map(|lead| week[(lead - 1) % self.week]).sum()
    }

    /// The latest `periods`, corrected by one past error of the nowcast.
    pub fn corrected(&self, errors: &[f64], periods: usize) -> Self {
        let start = self.counts.len().saturating_sub(periods);
        let mut counts = self.counts[start..].to_vec();
        for (count, error) in counts.iter_mut().rev().zip(errors.iter().skip(self.gap)) {
            if !error.is_nan() {
                *count *= exp(error.clamp(-LARGEST_ERROR, LARGEST_ERROR));
            }
        }
        Self { counts, known: self.known[start..].to_vec(), ..*self }
    }
}

/// The total of `total` periods, the last of which is `lead` periods after the origin.
#[derive(Clone, Copy)]
pub struct Target {
    pub lead: usize,
    pub total: usize,
}

impl Target {
    /// The number of its periods that come after the origin.
    pub fn future_periods(self) -> usize {
        self.total.min(self.lead)
    }

    /// The lead in weeks of `week` periods, but at least 1.
    pub fn weeks(self, week: usize) -> f64 {
        (self.lead as f64 / week as f64).max(1.0)
    }

    /// The leads of its periods after the origin.
    pub fn future(self) -> RangeInclusive<usize> {
        self.lead + 1 - self.future_periods()..=self.lead
    }
}
