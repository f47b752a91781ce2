//! The hosts and steps whose new cases are fitted. Every infected host is a source, in a mask or not.

use super::surveys::{MAX_SURVEYS, Place, State, Surveys};
use super::tree::corners;
use crate::lattice::{Run, Runs};
use crate::models::discrete_contact::steps_of;
use crate::models::{self, Region, Shape};
use crate::settings::{Checked, Rules, invalid, settings, variants};
use std::ops::RangeInclusive;

const RANGE: Rules = Rules::NONE.lists(&[2]);
const STEP: Rules = Rules::count(1, MAX_SURVEYS as i64);

settings! {
    /// The hosts in a rectangle, with its edges included.
    pub struct Rectangle {
        /// The least and greatest x.
        x: Vec<f64> [RANGE],
        /// The least and greatest y.
        y: Vec<f64> [RANGE],
    }
}

impl Rectangle {
    /// From the least and greatest x, and the least and greatest y.
    pub fn new(x: [f64; 2], y: [f64; 2]) -> Self {
        Self { x: x.into(), y: y.into() }
    }
}

settings! {
    /// The hosts away from the edges, where unseen hosts outside the plot matter least.
    pub struct Interior {
        /// The least distance from the sides of the smallest rectangle around the hosts.
        margin: f64 [Rules::real(0.0, 1e12)] = 1.0,
    }
}

settings! {
    /// Some of the steps, both ends included. Step 1 is the change from the first survey to the second.
    pub struct Window {
        /// Its first step.
        from: usize [STEP] = 1,
        /// Its last step; the look if absent.
        to: Option<usize> [STEP] = None,
    }
}

variants! {
    /// The hosts and steps whose new cases an estimator may use.
    pub enum Mask {
        /// Every host.
        All = "all",
        /// The hosts away from the edges.
        Interior(Interior) = "interior",
        /// A rectangle.
        Box(Rectangle) = "box",
        /// Some of the steps.
        Window(Window) = "window",
    }
}

impl Mask {
    pub(super) fn check(&self) -> Checked<()> {
        match self {
            Self::Box(Rectangle { x, y }) => {
                let is_faulty =
                    |(_, range): &(&str, &Vec<f64>)| range.len() != 2 || range[0] > range[1];
                [("x", x), ("y", y)].into_iter().find(is_faulty).map_or(Ok(()), |(axis, range)| {
                    invalid(axis, format!("{range:?} is not a range; give [least, greatest]"))
                })
            }
            Self::Window(Window { from, to: Some(to) }) if from > to => {
                invalid("from", format!("{from} is after `to` ({to})"))
            }
            _ => Ok(()),
        }
    }

    /// Its region after `steps` steps: a window's steps, or any other mask's hosts. Those are sites
    /// along x, by their indices. The mask must have passed [`Self::check`].
    pub(crate) fn region(&self, places: &[Place], steps: usize) -> Region {
        let [low, high] = corners(places);
        let [low, high] = match self {
            Self::All => [low, high],
            Self::Interior(Interior { margin }) => {
                [low.map(|end| end + margin), high.map(|end| end - margin)]
            }
            Self::Box(Rectangle { x, y }) => [[x[0], y[0]], [x[1], y[1]]],
            Self::Window(Window { from, to }) => {
                let end = to.unwrap_or(steps);
                let size = if end <= steps { (end + 1).saturating_sub(*from) } else { 0 };
                let window = models::Window { start: *from as i64, end: end as i64, dates: None };
                return Region::part(Shape::Window(window), size as u64, steps as u64);
            }
        };
        let is_inside = |host: &i64| {
            (0..2).all(|axis| (low[axis]..=high[axis]).contains(&places[*host as usize][axis]))
        };
        let hosts: Vec<i64> = (0..places.len() as i64).filter(is_inside).collect();
        let runs = hosts
            .chunk_by(|a, b| a + 1 == *b)
            .map(|run| Run::new(run[0], run[run.len() - 1], 0, 0));
        Region::sites(Runs::new(runs.collect()), places.len() as u64)
    }
}

/// What a region holds.
#[derive(Clone, Debug)]
pub struct Selection {
    /// For each host, whether it is in the region.
    pub hosts: Vec<bool>,
    pub steps: RangeInclusive<usize>,
}

impl Selection {
    /// The region's hosts and steps, after `steps` steps.
    pub fn of(region: &Region, surveys: &Surveys, steps: usize) -> Self {
        let mut hosts = vec![region.runs().is_none(); surveys.places.len()];
        for run in region.runs().iter().flat_map(|runs| runs.iter()) {
            hosts
                .iter_mut()
                .take(run.last as usize + 1)
                .skip(run.first as usize)
                .for_each(|host| *host = true);
        }
        Self { hosts, steps: steps_of(region, steps) }
    }

    /// Its hosts that a step could show to fall ill: those that were healthy before it, were
    /// surveyed after it, and have all their covariates.
    pub fn at_risk(&self, surveys: &Surveys, step: usize) -> impl Iterator<Item = usize> {
        surveys.hosts_in(State::Healthy, step - 1).filter(move |host| {
            self.hosts[*host]
                && matches!(surveys.states[step][*host], State::Healthy | State::Infected)
                && surveys.covariates.iter().all(|covariate| !covariate.values[*host].is_nan())
        })
    }
}
