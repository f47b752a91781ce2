//! The estimate of θ that suits a window of Poisson counts, with the noise of the counts around it.
//! The verdict on growth and the forecast both take it, so that they cannot contradict each other.

use super::analysis::Analysis;
use crate::models::branching::Span;
use crate::models::branching::diagnostics::{Dispersion, LEAST_EXPOSURE};
use crate::models::branching::estimators::{AnyEstimator, Details};
use crate::models::{Detailed, Estimate};
use crate::stats::quantile::normal_multiplier;
use crate::stats::stream::Stream;
use std::ops::Range;

/// A window that must be lengthened for a forecast goes back until it has this much exposure: the
/// least that measures a θ near the critical one to within its own size.
const FORECAST_EXPOSURE: f64 = 1.0;

pub struct Trend {
    /// Counted from 0.
    pub steps: Range<usize>,
    pub estimator: AnyEstimator,
    pub found: Detailed<Details>,
    /// The variance of a count over its mean, at least 1.
    pub dispersion: f64,
    /// The precision of θ̂ where there are no cases: ΣA over the dispersion.
    pub information: f64,
    /// The same in infectious cases, which does not depend on the unit of θ.
    exposure: f64,
}

impl Trend {
    /// By the recommended estimator, unless the counts vary too much for any interval but the
    /// quasi-Poisson one. Cases that must have come from outside are left out.
    pub fn new(analysis: &Analysis, steps: Range<usize>) -> Self {
        let span = analysis.local_terms.between(steps.clone());
        let quasi = analysis.overdispersed();
        let estimator =
            if quasi { analysis.quasi_poisson().into() } else { analysis.recommended(&span) };
        let stream = || Stream::of_fit(analysis.estimation.seed);
        let mut found = estimator.method().estimate(&span, &stream);
        // With next to no exposure the window is not measured, whatever the dispersion.
        let noise = (quasi && span.exposure() >= LEAST_EXPOSURE)
            .then(|| local_dispersion(analysis, &steps));
        let dispersion = noise.flatten().map_or(1.0, |dispersion| dispersion.ratio.max(1.0));
        found.estimate =
            with_some_interval(found.estimate, &span, dispersion, analysis.estimation.level);
        let information = span.sum(|term| term.a) / dispersion;
        let exposure = span.exposure() / dispersion;
        Self { steps, estimator, found, dispersion, information, exposure }
    }

    /// Whether there was enough exposure for the estimate to mean anything.
    pub fn is_measured(&self) -> bool {
        self.found.estimate.value.is_some() && self.exposure >= LEAST_EXPOSURE
    }

    /// This trend if it is measured, and else that of the shortest longer window with the same end
    /// that is. `None` if not even the whole fit is.
    pub fn for_forecast(analysis: &Analysis, steps: Range<usize>) -> Option<Self> {
        let mut trend = Self::new(analysis, steps);
        let first = analysis.windows.whole().start;
        if !trend.is_measured() {
            while trend.exposure < FORECAST_EXPOSURE && trend.steps.start > first {
                let Range { start, end } = trend.steps;
                // Long quiet spells are crossed in growing strides, until the exposure is near.
                let stride = 1 + (end - start) / 16;
                let further = start.saturating_sub(stride).max(first);
                let is_quiet =
                    analysis.local_terms.between(further..end).exposure() < FORECAST_EXPOSURE;
                let is_sharp = trend.exposure * trend.dispersion < FORECAST_EXPOSURE && !is_quiet;
                trend = Self::new(analysis, if is_sharp { start - 1 } else { further }..end);
            }
        }
        Some(trend).filter(Self::is_measured)
    }
}

/// Gives an estimate an interval where its estimator could give none: in a window with no cases, or
/// with too few steps to show a dispersion of its own.
pub fn with_some_interval(theta: Estimate, span: &Span, dispersion: f64, level: f64) -> Estimate {
    let (Some(value), None) = (theta.value, theta.interval) else { return theta };
    let information = span.sum(|term| term.a) / dispersion;
    let mean = span.sum(|term| term.cases) / span.sum(|term| term.a);
    if mean > 0.0 {
        let wald = theta.with_wald((mean / information).sqrt(), normal_multiplier(level));
        return wald.clipped(value.min(0.0), f64::INFINITY);
    }
    // The exact Poisson bound for a count of 0.
    let most = -((1.0 - level) / 2.0).ln();
    theta.with_interval(value, value + most / information)
}

/// The dispersion that holds in a window. In real counts it rises and falls with their size, so
/// that of the whole series serves only where the window's own agrees with it. A window without
/// one of its own takes that of the last stretch before it.
pub fn local_dispersion(analysis: &Analysis, steps: &Range<usize>) -> Option<Dispersion> {
    let of = |steps: Range<usize>| Dispersion::of(&analysis.local_terms.between(steps));
    let (first, length) = (analysis.windows.whole().start, analysis.stretch_length());
    let ends = (first + 1..=steps.end).rev().step_by(length);
    let local = of(steps.clone())
        .or_else(|| ends.filter_map(|end| of(end.saturating_sub(length).max(first)..end)).next());
    match (local, analysis.dispersion) {
        (Some(local), Some(pooled)) if local.agrees_with(pooled.ratio) => Some(pooled),
        (local, pooled) => local.or(pooled),
    }
}
