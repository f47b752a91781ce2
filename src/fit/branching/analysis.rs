//! A series with its windows: what the verdict, the forecast, the checks and the figure start from.

use super::windows::{Windows, window_label};
use crate::fit::estimation::Estimation;
use crate::models::Window;
use crate::models::branching::diagnostics::{Dispersion, needs_conditioning};
use crate::models::branching::estimators::{AnyEstimator, Clse, ClseInterval, ConditionedClse};
use crate::models::branching::{Offspring, Series, Span, Terms};
use std::ops::Range;

/// Sliding windows are too short to show the dispersion, and a whole epidemic has no single θ. So
/// it is pooled over stretches of at least this many steps.
const STRETCH: usize = 7;

pub struct Analysis<'a> {
    pub estimation: &'a Estimation,
    pub series: &'a Series,
    pub offspring: &'a Offspring,
    pub windows: &'a Windows,
    pub terms: Terms<'a>,
    /// The same, without the cases that must have come from outside.
    pub local_terms: Terms<'a>,
    /// Pooled over the whole fit.
    pub dispersion: Option<Dispersion>,
}

impl<'a> Analysis<'a> {
    pub fn new(
        estimation: &'a Estimation,
        series: &'a Series,
        offspring: &'a Offspring,
        windows: &'a Windows,
    ) -> Self {
        let terms = Terms::new(offspring, series);
        let local_terms = terms.without_introductions();
        let analysis =
            Self { estimation, series, offspring, windows, terms, local_terms, dispersion: None };
        Self { dispersion: analysis.pooled_dispersion(), ..analysis }
    }

    pub fn overdispersed(&self) -> bool {
        self.dispersion.is_some_and(|dispersion| dispersion.is_excessive())
    }

    /// The length of the stretches over which the dispersion of sliding windows is pooled.
    pub fn stretch_length(&self) -> usize {
        self.windows.steps[0].len().max(STRETCH)
    }

    fn pooled_dispersion(&self) -> Option<Dispersion> {
        let (whole, length) = (self.windows.whole(), self.stretch_length());
        let stretch = |start: usize| start..(start + length).min(whole.end);
        let stretches = match self.windows.sliding {
            true => whole.clone().step_by(length).map(stretch).collect(),
            false => self.windows.steps.clone(),
        };
        let of = |steps| Dispersion::of(&self.terms.between(steps));
        Dispersion::pooled(stretches.into_iter().filter_map(of))
    }

    /// Steps, counted from 0, in the file's own times, or those of the infections with `--delay`.
    pub fn window(&self, steps: &Range<usize>) -> Window {
        self.series.by_infection(self.series.clock.window(steps.start as i64 + 1, steps.end as i64))
    }

    /// The same, as text.
    pub fn label(&self, steps: &Range<usize>) -> String {
        window_label(&self.window(steps))
    }

    /// The estimator that suits a window, if the counts are Poisson.
    pub fn recommended(&self, span: &Span) -> AnyEstimator {
        let level = self.estimation.level;
        match needs_conditioning(span) {
            true => ConditionedClse { level, ..ConditionedClse::default() }.into(),
            false => Clse { level, ..Clse::default() }.into(),
        }
    }

    /// The one that suits overdispersed counts.
    pub fn quasi_poisson(&self) -> Clse {
        Clse {
            interval: ClseInterval::QuasiPoisson,
            level: self.estimation.level,
            ..Clse::default()
        }
    }
}
