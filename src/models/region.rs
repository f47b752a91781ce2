//! The share of an observation that a mask leaves to the estimators.

use crate::lattice::Runs;
use chrono::NaiveDate;
use std::sync::Arc;

/// A span of time, both ends included, in the series' own times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    pub start: i64,
    pub end: i64,
    pub dates: Option<(NaiveDate, NaiveDate)>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    /// The whole, unbounded lattice.
    Everything,
    Sites(Arc<Runs>),
    Window(Window),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    pub shape: Shape,
    /// The number of sites or steps.
    pub size: Option<u64>,
    /// The share of the hull, plot or series that was left out.
    pub removed: Option<f64>,
}

impl Region {
    pub const EVERYTHING: Self = Self { shape: Shape::Everything, size: None, removed: None };

    /// What is left of `whole` sites or steps.
    pub fn part(shape: Shape, size: u64, whole: u64) -> Self {
        let removed = (whole > 0).then(|| whole.saturating_sub(size) as f64 / whole as f64);
        Self { shape, size: Some(size), removed }
    }

    pub fn sites(runs: Runs, whole: u64) -> Self {
        let size = runs.size();
        Self::part(Shape::Sites(Arc::new(runs)), size, whole)
    }

    pub fn runs(&self) -> Option<&Runs> {
        match &self.shape {
            Shape::Sites(runs) => Some(runs),
            _ => None,
        }
    }

    pub fn window(&self) -> Option<Window> {
        match self.shape {
            Shape::Window(window) => Some(window),
            _ => None,
        }
    }
}
