//! What the verdict on growth and the forecast rest on: one estimate of θ, with the noise of the
//! counts around it. Both take the same, so that they cannot contradict each other.

use super::analysis::Analysis;
use crate::fit::cells::{interval_text, scale};
use crate::models::Estimate;
use crate::models::branching::diagnostics::{Dispersion, LEAST_EXPOSURE};
use crate::settings::Variants;
use crate::stats::quantile::normal_multiplier;
use crate::stats::stream::Stream;
use crate::text::grid::rounded_by;
use std::ops::Range;

/// A window that must be lengthened for a forecast goes back until it has this much exposure: the
/// least that measures a θ near the critical one to within its own size.
const FORECAST_EXPOSURE: f64 = 1.0;

pub struct Trend {
    /// Counted from 0.
    pub steps: Range<usize>,
    /// The estimator's id.
    pub estimator: String,
    pub theta: Estimate,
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
        let mut theta = estimator.method().estimate(&span, &stream).estimate;
        let dispersion = if quasi { local_dispersion(analysis, &steps).max(1.0) } else { 1.0 };
        let information = span.sum(|term| term.a) / dispersion;
        if let (Some(value), None) = (theta.value, theta.interval) {
            let mean = span.sum(|term| term.cases) / span.sum(|term| term.a);
            theta = if mean > 0.0 {
                // The window has too few steps to show a dispersion of its own.
                let error = (mean / information).sqrt();
                let wald = theta.with_wald(error, normal_multiplier(analysis.estimation.level));
                wald.clipped(value.min(0.0), f64::INFINITY)
            } else {
                // The exact Poisson bound for a count of 0.
                let most = -((1.0 - analysis.estimation.level) / 2.0).ln();
                theta.with_interval(value, value + most / information)
            };
        }
        let exposure = span.exposure() / dispersion;
        Self { steps, estimator: estimator.id(), theta, dispersion, information, exposure }
    }

    /// Whether there was enough exposure for the estimate to mean anything.
    pub fn is_measured(&self) -> bool {
        self.theta.value.is_some() && self.exposure >= LEAST_EXPOSURE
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

    /// Whether the epidemic grows.
    pub fn verdict(&self, analysis: &Analysis) -> String {
        let span = analysis.label(&self.steps);
        let rho = analysis.offspring.growth_estimate(self.theta);
        let Some(value) = rho.value.filter(|_| self.is_measured()) else {
            let noise = if self.dispersion > 1.0 { ", for counts this erratic," } else { "" };
            return format!(
                "Growth rate, {span}: unknown. Too few earlier cases were still infectious{noise} to measure it."
            );
        };
        let trend = match rho.interval {
            Some((low, _)) if low > 1.0 => "the epidemic grows",
            Some((_, high)) if high < 1.0 => "the epidemic declines",
            _ => "the data do not settle the direction",
        };
        let range = rho.interval.map_or(String::new(), |_| format!(" ({})", interval_text(&rho)));
        let value = rounded_by(value, scale(&rho));
        format!("Growth rate, {span}: ρ = {value}{range} a step by {}; {trend}.", self.estimator)
    }
}

/// The dispersion that holds in a window. In real counts it rises and falls with their size, so
/// that of the whole series serves only where the window's own agrees with it. A window without
/// one of its own takes that of the last stretch before it.
fn local_dispersion(analysis: &Analysis, steps: &Range<usize>) -> f64 {
    let of = |steps: Range<usize>| Dispersion::of(&analysis.local_terms.between(steps));
    let (first, length) = (analysis.windows.whole().start, analysis.stretch_length());
    let ends = (first + 1..=steps.end).rev().step_by(length);
    let own = of(steps.clone())
        .or_else(|| ends.filter_map(|end| of(end.saturating_sub(length).max(first)..end)).next());
    match (own, analysis.dispersion) {
        (Some(own), Some(pooled)) if own.agrees_with(pooled.ratio) => pooled.ratio,
        (own, pooled) => own.or(pooled).map_or(1.0, |dispersion| dispersion.ratio),
    }
}
