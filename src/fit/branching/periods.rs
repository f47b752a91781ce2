//! A series in its file's own periods, such as days or weeks: what nowcasts and forecasts are of.

use super::windows::WindowOptions;
use crate::error::{Result, refuse};
use crate::models::branching::Series;
use crate::models::branching::forecasters::{History, Spacing};
use chrono::Datelike;

/// `learned` leads unasked from this many days of counts on, if at least this share of the last ones is known.
const LEARNED_FROM_DAYS: usize = 84;
const LEAST_KNOWN: f64 = 0.8;

pub struct Periods {
    /// The steps of a period.
    pub length: i64,
    /// The last step of the last period.
    pub end: i64,
    pub spacing: Spacing,
    /// The counts that are expected in the end. A report of another length counts as unknown.
    pub history: History,
}

impl Periods {
    /// The periods within the first `seen` steps. They are as long as most of the latest reports.
    pub fn of(series: &Series, seen: usize) -> Self {
        let (data, clock) = (series.published(seen), &series.clock);
        let recent = || data.reports.iter().rev().take(12);
        let usual = recent()
            .max_by_key(|report| recent().filter(|other| other.steps() == report.steps()).count());
        let (length, anchor) = usual.map_or((1, data.last), |report| (report.steps(), report.last));
        let end = anchor + (data.last - anchor) / length * length;
        let first_step = data.reports.first().map_or(1, |report| report.first);
        let periods = ((end - first_step + 1) / length).max(0) as usize;
        // How many steps a period's last step lies before the last step of the data.
        let distance = |last: i64| (data.last - last) as usize;
        let mut counts = vec![None; periods];
        for report in data
            .reports
            .iter()
            .filter(|report| report.steps() == length && (end - report.last) % length == 0)
        {
            let share = data.shares.get(
                distance(report.last)..=distance(report.first).min(data.shares.len().max(1) - 1),
            );
            let share = share.map_or(1.0, |shares| {
                1.0 + shares.iter().map(|share| share - 1.0).sum::<f64>() / length as f64
            });
            let count = ((report.count as f64 + 0.5) / share - 0.5).max(0.0);
            counts[periods - 1 - ((end - report.last) / length) as usize] = Some(count);
        }
        let by_period = |errors: &Vec<f64>| {
            errors.iter().skip(distance(end)).step_by(length as usize).copied().collect()
        };
        let errors = data.share_errors.iter().map(by_period).collect();

        let date = clock.calendar.and_then(|calendar| calendar.date(clock.time(end)));
        let (spacing, last) = match clock.calendar.zip(date) {
            Some((calendar, date)) if calendar.months > 0 => (
                Spacing::Other,
                (i64::from(date.year()) * 12 + i64::from(date.month0())) / calendar.months,
            ),
            Some((calendar, date)) => {
                let days = calendar.days * length;
                let spacing = match days {
                    1 => Spacing::Daily,
                    7 => Spacing::Weekly,
                    _ => Spacing::Other,
                };
                (spacing, i64::from(date.num_days_from_ce()) / days)
            }
            None => {
                let spacing = if length == 7 { Spacing::Weekly } else { Spacing::Other };
                (spacing, clock.time(end).div_euclid(clock.stride * length))
            }
        };
        Self {
            length,
            end,
            spacing,
            history: History { first: last + 1 - periods as i64, counts, errors },
        }
    }

    /// The periods that it takes to reach this many steps ahead.
    pub fn ahead(&self, steps: usize) -> usize {
        steps.div_ceil(self.length as usize)
    }

    /// The periods of `--total`.
    pub fn total(&self, options: &WindowOptions) -> Result<usize> {
        match options.total {
            Some(steps) if steps as i64 % self.length != 0 => {
                refuse!(
                    "--total {steps}: a row has {} steps, so give a multiple of that",
                    self.length
                )
            }
            steps => Ok(steps.map_or(1, |steps| steps / self.length as usize)),
        }
    }

    /// Whether there are 12 weeks of regular counts to learn from.
    pub fn suit_learning(&self) -> bool {
        let least = match self.spacing {
            Spacing::Daily => LEARNED_FROM_DAYS,
            Spacing::Weekly => LEARNED_FROM_DAYS / 7,
            Spacing::Other => return false,
        };
        let counts = &self.history.counts;
        counts.len() >= least
            && counts.iter().rev().take(least).flatten().count() as f64
                >= LEAST_KNOWN * least as f64
    }
}
