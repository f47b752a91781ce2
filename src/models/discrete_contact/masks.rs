//! The masks of a plot.

use super::parameters::Boundary;
use crate::lattice::{Bounds, MAX_COORDINATE, Runs};
use crate::models::{self, Region, Shape};
use crate::settings::{Checked, Rules, invalid, settings, variants};
use std::ops::RangeInclusive;

const RANGE: Rules = Rules::count(-MAX_COORDINATE, MAX_COORDINATE).lists(&[2]);
const STEP: Rules = Rules::count(1, 1_000_000);

settings! {
    /// A rectangle of sites, with its edges included.
    pub struct Rectangle {
        /// The first and last x.
        x: Vec<i64> [RANGE],
        /// The first and last y.
        y: Vec<i64> [RANGE],
    }
}

impl Rectangle {
    /// From the first and last x, and the first and last y.
    pub fn new(x: [i64; 2], y: [i64; 2]) -> Self {
        Self { x: x.into(), y: y.into() }
    }
}

settings! {
    /// Some of the steps, both ends included. Step 1 is the change from the first map to the second.
    pub struct Window {
        /// Its first step; 1 if absent.
        from: Option<usize> [STEP] = None,
        /// Its last step; the look if absent.
        to: Option<usize> [STEP] = None,
        /// Its number of steps, in place of `from`.
        length: Option<usize> [STEP] = None,
        /// Makes a window of `length` steps slide from `from` to `to`, by this many steps at a time.
        stride: Option<usize> [STEP] = None,
        /// The first and last x; all if absent.
        x: Option<Vec<i64>> [RANGE] = None,
        /// The first and last y; all if absent.
        y: Option<Vec<i64>> [RANGE] = None,
    }
}

impl Window {
    fn check(&self) -> Checked<()> {
        match *self {
            Self { stride: Some(_), length: None, .. } => {
                invalid("stride", "needs the `length` of the window that slides")
            }
            Self { from: Some(_), length: Some(_), stride: None, .. } => {
                invalid("length", "give `from` or `length`, not both; or add a `stride`")
            }
            Self { from: Some(from), to: Some(to), .. } if from > to => {
                invalid("from", format!("{from} is after `to` ({to})"))
            }
            _ => Ok(()),
        }
    }

    /// The first and last step, out of `steps`; for a sliding window, of all that it slides over.
    fn ends(&self, steps: usize) -> [i64; 2] {
        let last = self.to.unwrap_or(steps);
        match (self.stride, self.length) {
            (Some(_), _) => [self.from.unwrap_or(1) as i64, last.min(steps) as i64],
            (None, Some(length)) => [last as i64 + 1 - length as i64, last as i64],
            (None, None) => [self.from.unwrap_or(1) as i64, last as i64],
        }
    }

    /// The region from step `start` to step `end`. It is empty unless all of it lies within the
    /// `steps`.
    fn region(&self, [start, end]: [i64; 2], steps: usize) -> Region {
        let size = end + 1 - start;
        let is_held = start >= 1 && end <= steps as i64 && size >= self.length.unwrap_or(1) as i64;
        let shape = Shape::Window(models::Window { start, end, dates: None });
        Region::part(shape, if is_held { size as u64 } else { 0 }, steps as u64)
    }

    /// The region at each position of the window. There is only one if the window does not slide,
    /// or has no room to.
    pub(crate) fn positions(&self, steps: usize) -> impl ExactSizeIterator<Item = Region> {
        let [first, last] = self.ends(steps);
        let (length, stride) = match self.length.zip(self.stride) {
            Some((length, stride)) if length as i64 <= last + 1 - first => {
                (length as i64, stride as i64)
            }
            _ => (last + 1 - first, 1),
        };
        (0..((last + 1 - first - length) / stride + 1) as usize).map(move |index| {
            let start = first + index as i64 * stride;
            self.region([start, start + length - 1], steps)
        })
    }
}

/// The steps that a region holds after `steps` steps.
pub fn steps_of(region: &Region, steps: usize) -> RangeInclusive<usize> {
    match (region.window(), region.size) {
        (Some(_), Some(0)) => RangeInclusive::new(1, 0),
        (Some(window), _) => window.start as usize..=window.end as usize,
        (None, _) => 1..=steps,
    }
}

variants! {
    /// The sites and steps that an estimator may use.
    pub enum Mask {
        /// Every site whose neighbours are known.
        All = "all",
        /// All but the outer ring, on a torus too.
        Interior = "interior",
        /// A rectangle.
        Box(Rectangle) = "box",
        /// Some of the steps.
        Window(Window) = "window",
    }
}

impl Mask {
    /// The ranges of x and y that it names.
    pub(crate) fn ranges(&self) -> [Option<&[i64]>; 2] {
        match self {
            Self::All | Self::Interior => [None; 2],
            Self::Box(Rectangle { x, y }) => [Some(x), Some(y)],
            Self::Window(Window { x, y, .. }) => [x.as_deref(), y.as_deref()],
        }
    }

    pub(super) fn check(&self) -> Checked<()> {
        for (axis, range) in ["x", "y"].into_iter().zip(self.ranges()) {
            if let Some(range) = range.filter(|range| range.len() != 2 || range[0] > range[1]) {
                return invalid(axis, format!("{range:?} is not a range; give [first, last]"));
            }
        }
        if let Self::Window(window) = self { window.check() } else { Ok(()) }
    }

    /// The sites of the mask, which must have passed [`Self::check`].
    pub(crate) fn sites(&self, bounds: Bounds, boundary: Boundary) -> Region {
        let ring = i64::from(boundary == Boundary::Open || *self == Self::Interior);
        let (mut low, mut high) = (bounds.origin, bounds.last());
        for (axis, range) in self.ranges().into_iter().enumerate() {
            low[axis] = (low[axis] + ring).max(range.map_or(i64::MIN, |range| range[0]));
            high[axis] = (high[axis] - ring).min(range.map_or(i64::MAX, |range| range[1]));
        }
        Region::sites(Runs::filling(bounds).clipped(low, high), bounds.volume())
    }

    /// The region that the datasets record for the mask after `steps` steps: a window's steps, or
    /// any other mask's sites.
    pub(crate) fn region(&self, bounds: Bounds, boundary: Boundary, steps: usize) -> Region {
        match self {
            Self::Window(window) => window.region(window.ends(steps), steps),
            _ => self.sites(bounds, boundary),
        }
    }
}
