//! A series in its file's own periods, such as days or weeks: what nowcasts and forecasts are of.

use super::forecast::PATHS;
use super::forecasters::{History, Spacing};
use super::series::Series;
use crate::error::{Result, refuse};
use chrono::Datelike;

/// `learned` leads unasked from this many days of counts on, if at least this share of the last ones is known.
const LEARNED_FROM_DAYS: usize = 84;
const LEAST_KNOWN: f64 = 0.8;

#[derive(Clone)]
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

    /// The periods of `--total`, which is in steps.
    pub fn total(&self, steps: Option<usize>) -> Result<usize> {
        match steps {
            Some(steps) if steps as i64 % self.length != 0 => {
                refuse!(
                    "--total {steps}: a row has {} steps, so give a multiple of that",
                    self.length
                )
            }
            steps => Ok(steps.map_or(1, |steps| steps / self.length as usize)),
        }
    }

    /// The same, with this many unknown periods after the last.
    pub fn extended(mut self, periods: usize) -> Self {
        self.end += periods as i64 * self.length;
        self.history.counts.extend(std::iter::repeat_n(None, periods));
        for errors in &mut self.history.errors {
            errors.splice(0..0, std::iter::repeat_n(0.0, periods));
        }
        self
    }

    /// The total of the steps `first` to `last` on each path, in ascending order. `paths` has the counts
    /// of each step after the `seen` ones. Steps that have passed count as reported, with the nowcast's
    /// errors. `None` if one of those is unknown.
    pub fn totals(&self, seen: i64, paths: &[Vec<f64>], first: i64, last: i64) -> Option<Vec<f64>> {
        let Self { length, end, history, .. } = self;
        let mut totals = vec![0.0; PATHS];
        for step in first..=last {
            if step > seen {
                totals
                    .iter_mut()
                    .zip(&paths[(step - seen - 1) as usize])
                    .for_each(|(total, count)| *total += count);
                continue;
            }
            let back = usize::try_from((end - step).div_euclid(*length)).ok()?;
            let count = (*history.counts.get(history.counts.len().checked_sub(back + 1)?)?)?
                / *length as f64;
            for (path, total) in totals.iter_mut().enumerate() {
                let error = history
                    .errors
                    .get(path % history.errors.len().max(1))
                    .and_then(|errors| errors.get(back));
                *total += count * error.map_or(1.0, |error| error.exp());
            }
        }
        totals.sort_unstable_by(f64::total_cmp);
        Some(totals)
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
