//! The masks of a series: its windows.

use super::clock::Clock;
use super::parameters::STEPS;
use crate::models::{Region, Shape};
use crate::settings::{Checked, Rules, invalid, settings, variants};

const TIME: Rules = Rules::count(-1_000_000_000_000_000, 1_000_000_000_000_000);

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
    }
}

impl Window {
    /// From one time to another. In a series without times of its own, the first step is 1.
    pub fn between(from: i64, to: i64) -> Self {
        Self { from: Some(from), to: Some(to), length: None }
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
            Window { from: Some(_), length: Some(_), .. } => {
                invalid("length", "give `from` or `length`, not both")
            }
            Window { from: Some(from), to: Some(to), .. } if from > to => {
                invalid("from", format!("{from} is after `to` ({to})"))
            }
            _ => Ok(()),
        }
    }

    /// The window after `steps` steps. One that they do not hold whole is empty.
    pub fn region(self, clock: &Clock, steps: usize) -> Region {
        let Window { from, to, length } = self.window();
        let last = to.map_or(steps as i64, |to| clock.step(to));
        let first = from
            .map(|from| clock.step(from - 1) + 1)
            .or(length.map(|length| last - length + 1))
            .unwrap_or(1);
        let size =
            if 1 <= first && first <= last && last <= steps as i64 { last - first + 1 } else { 0 };
        Region::part(Shape::Window(clock.window(first, last)), size as u64, steps as u64)
    }
}
