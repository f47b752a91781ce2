//! A series' own times and dates.

use crate::models::Window;
use chrono::{Datelike, Months, NaiveDate, TimeDelta};

/// The dates of a series' times: time 1 is `first`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Calendar {
    pub first: NaiveDate,
    /// The step: one of the two is 0.
    pub days: i64,
    pub months: i64,
    /// For steps of months from a month's last day: whether they keep its number, as the 28th of
    /// every month does from February, and so are not all month ends.
    pub keeps_day: bool,
}

impl Calendar {
    /// The last time at or before a date.
    pub fn time(&self, date: NaiveDate) -> i64 {
        let months = |date: NaiveDate| i64::from(date.year()) * 12 + i64::from(date.month0());
        let time = 1 + match self.months {
            0 => (date - self.first).num_days().div_euclid(self.days),
            step => (months(date) - months(self.first)).div_euclid(step),
        };
        time - i64::from(self.date(time) > Some(date))
    }

    pub fn date(&self, time: i64) -> Option<NaiveDate> {
        let steps = time.checked_sub(1)?;
        if self.months == 0 {
            return self
                .first
                .checked_add_signed(TimeDelta::try_days(steps.checked_mul(self.days)?)?);
        }
        let shift = steps.checked_mul(self.months)?;
        let months = Months::new(shift.unsigned_abs().try_into().ok()?);
        let date = if shift < 0 {
            self.first.checked_sub_months(months)
        } else {
            self.first.checked_add_months(months)
        }?;
        // A series of month ends stays on month ends.
        match !self.keeps_day && self.first.day() == u32::from(self.first.num_days_in_month()) {
            true => date.with_day(date.num_days_in_month().into()),
            false => Some(date),
        }
    }
}

/// The series' own times: step k is at `origin + k · stride`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Clock {
    pub origin: i64,
    pub stride: i64,
    pub calendar: Option<Calendar>,
}

impl Clock {
    /// Times that are the steps themselves.
    pub const STEPS: Self = Self { origin: 0, stride: 1, calendar: None };

    /// Whether a step may be a day.
    pub fn is_daily(&self) -> bool {
        self.stride == 1 && self.calendar.is_none_or(|calendar| calendar.days == 1)
    }

    pub fn time(&self, step: i64) -> i64 {
        self.origin.saturating_add(step.saturating_mul(self.stride))
    }

    /// The last step at or before a time.
    pub fn step(&self, time: i64) -> i64 {
        (time - self.origin).div_euclid(self.stride)
    }

    pub fn window(&self, first_step: i64, last_step: i64) -> Window {
        let (start, end) = (self.time(first_step), self.time(last_step));
        let dates = self.calendar.and_then(|calendar| calendar.date(start).zip(calendar.date(end)));
        Window { start, end, dates }
    }

    /// A step as the user knows it.
    pub fn label(&self, step: i64) -> String {
        let window = self.window(step, step);
        window.dates.map_or_else(|| format!("time {}", window.start), |(date, _)| date.to_string())
    }
}
