//! The masks of a series: its windows.

use super::clock::Clock;
use super::parameters::STEPS;
use crate::models::{Region, Shape};
use crate::settings::{
    Checked, Kind, Rules, Setting, SettingValue, Style, invalid, settings, variants,
};
use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

const TIME: Rules = Rules::count(-1_000_000_000_000_000, 1_000_000_000_000_000);

/// A date, written as 2023-04-01.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Day(NaiveDate);

impl TryFrom<String> for Day {
    type Error = crate::Error;

    fn try_from(text: String) -> Result<Self, crate::Error> {
        let fault = || {
            crate::Error::Input(format!(
                "`{text}` is neither a whole number nor a date such as 2023-04-01"
            ))
        };
        text.trim().parse().map(Self).map_err(|_| fault())
    }
}

impl From<Day> for String {
    fn from(day: Day) -> Self {
        day.0.to_string()
    }
}

impl SettingValue for Day {
    fn format(&self, _: Style) -> Option<String> {
        Some(self.0.to_string())
    }
}

impl Setting for Day {
    fn kind(_: Rules) -> Kind {
        Kind::Text
    }
}

settings! {
    /// A span of time, both ends included. The default is all of it.
    #[derive(Copy)]
    pub struct Window {
        /// Its first time; the first step if absent.
        from: Option<i64> [TIME] = None,
        /// Its last time; the look if absent.
        to: Option<i64> [TIME] = None,
        /// Its number of steps, in place of `from`.
        length: Option<i64> [STEPS] = None,
        /// Makes a window of `length` steps slide from `from` to `to`, by this many steps at a time.
        stride: Option<i64> [STEPS] = None,
        /// In place of `from`, for a series with dates. In a config, `from` takes a date too.
        from_date: Option<Day> = None,
        /// In place of `to`, likewise.
        to_date: Option<Day> = None,
    }
}

impl Window {
    /// From one time to another. In a series without times of its own, the first step is 1.
    pub fn between(from: i64, to: i64) -> Self {
        Self { from: Some(from), to: Some(to), ..Self::default() }
    }
}

variants! {
    /// The counts that an estimator explains.
    #[derive(Copy)]
    pub enum Mask {
        /// Every step up to the look.
        All = "all",
        /// The counts of a span of time, both ends included.
        Window(Window) = "window",
    }
}

impl Mask {
    fn window(self) -> Window {
        match self {
            Self::All => Window::default(),
            Self::Window(window) => window,
        }
    }

    pub(super) fn check(self) -> Checked<()> {
        match self.window() {
            Window { from: Some(_), from_date: Some(_), .. }
            | Window { to: Some(_), to_date: Some(_), .. } => {
                invalid("", "give each end as a time or as a date, not both")
            }
            Window { from_date: Some(from), to_date: Some(to), .. } if from > to => {
                invalid("from", format!("{} is after `to` ({})", from.0, to.0))
            }
            Window { stride: Some(_), length: None, .. } => {
                invalid("stride", "needs the `length` of the window that slides")
            }
            Window { from, from_date, length: Some(_), stride: None, .. }
                if from.is_some() || from_date.is_some() =>
            {
                invalid("length", "give `from` or `length`, not both; or add a `stride`")
            }
            Window { from: Some(from), to: Some(to), .. } if from > to => {
                invalid("from", format!("{from} is after `to` ({to})"))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn has_dates(self) -> bool {
        self.window().from_date.or(self.window().to_date).is_some()
    }

    pub(super) fn length(self) -> Option<i64> {
        self.window().length
    }

    /// The first and last step after `steps` steps; for a sliding window, of all that it slides over.
    fn ends(self, clock: &Clock, steps: usize) -> (i64, i64) {
        let Window { from, to, length, stride, from_date, to_date } = self.window();
        if self.has_dates() && clock.calendar.is_none() {
            return (1, 0);
        }
        let time = |date: Option<NaiveDate>| Some(clock.calendar?.time(date?));
        let from =
            from.or(time(from_date.and_then(|day| day.0.pred_opt())).map(|before| before + 1));
        let to = to.or(time(to_date.map(|day| day.0)));
        let last = to.map_or(steps as i64, |to| clock.step(to));
        let first = from.map(|from| clock.step(from - 1) + 1);
        match stride {
            Some(_) => (first.unwrap_or(1).max(1), last.min(steps as i64)),
            None => (first.or(length.map(|length| last - length + 1)).unwrap_or(1), last),
        }
    }

    /// The window after `steps` steps. One that they do not hold whole is empty.
    pub fn region(self, clock: &Clock, steps: usize) -> Region {
        let (first, last) = self.ends(clock, steps);
        let reach = self.length().map_or(last, |length| last.max(first + length - 1));
        between(clock, first, reach, steps, last)
    }

    /// Each place of a sliding window. `None` if it does not slide, or has no room.
    pub(crate) fn sliding(
        self,
        clock: &Clock,
        steps: usize,
    ) -> Option<impl ExactSizeIterator<Item = Region>> {
        let (length, stride) = self.length().zip(self.window().stride)?;
        let (first, last) = self.ends(clock, steps);
        let room = Some(last - first + 1 - length).filter(|room| *room >= 0)?;
        Some((0..(room / stride + 1) as usize).map(move |place| {
            let start = first + place as i64 * stride;
            between(clock, start, start + length - 1, steps, last)
        }))
    }
}

/// The steps `first` to `last`, out of `steps`. The region is empty if it passes the step `end`.
fn between(clock: &Clock, first: i64, last: i64, steps: usize, end: i64) -> Region {
    let is_held = 1 <= first && first <= last && last <= end.min(steps as i64);
    let size = if is_held { last - first + 1 } else { 0 };
    Region::part(Shape::Window(clock.window(first, last)), size as u64, steps as u64)
}
