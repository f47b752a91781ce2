//! The leader's estimates, with intervals that allow for what is known to be wrong with its model.

use super::analysis::Analysis;
use super::leader::Leader;
use super::trend::{Trend, local_dispersion, with_some_interval};
use super::windows::WindowOptions;
use crate::config::{EstimatorLabel, MaskLabel};
use crate::fit::rows::EstimateRow;
use crate::models::branching::diagnostics::LEAST_EXPOSURE;
use crate::models::branching::estimators::{
    AnyEstimator, Clse, ClseInterval, Details, Posterior, Smooth,
};
use crate::models::branching::{Branching, Span};
use crate::models::{Detailed, Estimate, Status};
use crate::settings::Variants;
use crate::stats::quantile::normal_multiplier;
use crate::stats::stream::Stream;
use std::ops::Range;
use std::sync::Arc;

pub type Rows = Vec<EstimateRow<Branching>>;

/// What an interval was widened for.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Widening {
    pub noise: bool,
    pub serial_interval: bool,
}

/// An estimate of θ in one window. It has no value if too little was infectious to measure it.
#[derive(Clone)]
pub struct Measured {
    /// Counted from 0.
    pub steps: Range<usize>,
    pub estimator: AnyEstimator,
    pub found: Detailed<Details>,
    pub widening: Widening,
}

impl Measured {
    pub fn label(&self) -> EstimatorLabel {
        let label = EstimatorLabel::of::<Branching>(&self.estimator);
        match self.widening == Widening::default() {
            true => label,
            false => EstimatorLabel {
                interval: label.interval.map(|(_, level)| ("widened", level)),
                ..label
            },
        }
    }

    fn unknown(self) -> Self {
        let estimate = Estimate::missing("theta", Status::NoExposure);
        Self { found: Detailed { estimate, ..self.found }, widening: Widening::default(), ..self }
    }
}

/// Adds an independent error to an estimate: `margin` is the half-width of that error's own interval.
fn widened(estimate: Estimate, margin: f64, multiplier: f64) -> Estimate {
    let (Some(value), Some((low, high))) = (estimate.value, estimate.interval) else {
        return estimate;
    };
    let floor = if low >= 0.0 { 0.0 } else { f64::NEG_INFINITY };
    let wider = |side: f64| side.hypot(margin);
    Estimate {
        std_error: estimate.std_error.map(|error| error.hypot(margin / multiplier)),
        interval: Some(((value - wider(value - low)).max(floor), value + wider(high - value))),
        ..estimate
    }
}

pub fn by_smooth(smooth: &Smooth, analysis: &Analysis, steps: Range<usize>) -> Measured {
    let span = Span { seen: analysis.windows.whole().end, ..analysis.terms.between(steps.clone()) };
    let estimator = AnyEstimator::from(smooth.clone());
    let found = estimator.method().estimate(&span, &|| Stream::of_fit(analysis.estimation.seed));
    Measured { steps, estimator, found, widening: Widening::default() }
}

fn by_recommended(analysis: &Analysis, doubts: [f64; 2], steps: Range<usize>) -> Measured {
    let span = analysis.local_terms.between(steps.clone());
    let trend = Trend::new(analysis, steps.clone());
    let is_measured = trend.is_measured();
    let Trend { estimator, found, .. } = trend;
    let mut measured = Measured { steps, estimator, found, widening: Widening::default() };
    if !is_measured {
        return measured.unknown();
    }
    if doubts != [0.0; 2] {
        let z = normal_multiplier(analysis.estimation.level);
        let relative_error = span.log_exposure_variance(doubts).sqrt();
        let margin = z * relative_error * found.estimate.value.unwrap_or(0.0).abs();
        measured.found.estimate = widened(found.estimate, margin, z);
        measured.widening.serial_interval = true;
    }
    measured
}

/// `row` is the estimator's own answer for these steps.
fn by_named(
    estimator: &AnyEstimator,
    analysis: &Analysis,
    steps: Range<usize>,
    row: Detailed<Details>,
) -> Measured {
    let span = analysis.local_terms.between(steps.clone());
    let stream = || Stream::of_fit(analysis.estimation.seed);
    let total_a = analysis.offspring.total_a();
    let has_introductions = analysis
        .terms
        .between(steps.clone())
        .terms
        .iter()
        .any(|term| term.is_introduction(total_a));
    let found = if has_introductions { estimator.method().estimate(&span, &stream) } else { row };
    let mut measured =
        Measured { steps, estimator: estimator.clone(), found, widening: Widening::default() };
    let noise = (analysis.overdispersed() && span.exposure() >= LEAST_EXPOSURE)
        .then(|| local_dispersion(analysis, &measured.steps))
        .flatten()
        .filter(|dispersion| dispersion.ratio > 1.0);
    let ratio = noise.map_or(1.0, |dispersion| dispersion.ratio);
    if found.estimate.value.is_none() || span.exposure() / ratio < LEAST_EXPOSURE {
        return measured.unknown();
    }
    let (method, level) = estimator.method().interval();
    if method == "none" {
        return measured;
    }
    // What the variance of the counts adds to that of Poisson counts, as in the quasi-Poisson interval.
    let is_quasi =
        matches!(estimator, AnyEstimator::Clse(Clse { interval: ClseInterval::QuasiPoisson, .. }));
    let noise = noise.filter(|_| !is_quasi && found.estimate.interval.is_some());
    let z = normal_multiplier(level);
    let poisson_error = span.sum(|term| term.cases).max(1.0).sqrt() / span.sum(|term| term.a);
    let margin = noise.map(|dispersion| {
        poisson_error * (ratio * dispersion.multiplier(level).powi(2) - z * z).max(0.0).sqrt()
    });
    let honest = |estimate: Estimate| match margin {
        Some(margin) => widened(estimate, margin, z),
        None => with_some_interval(estimate, &span, ratio, level),
    };
    let mut estimate = honest(found.estimate);
    // A mixture over serial intervals may lean to one side. It must still hold the certain interval.
    if let AnyEstimator::Posterior(posterior) = estimator
        && [posterior.si_mean_sd, posterior.si_sd_sd] != [0.0; 2]
    {
        let certain =
            AnyEstimator::from(Posterior { si_mean_sd: 0.0, si_sd_sd: 0.0, ..posterior.clone() });
        let certain = honest(certain.method().estimate(&span, &stream).estimate);
        if let Some((mixed, certain)) = estimate.interval.zip(certain.interval) {
            estimate.interval = Some((mixed.0.min(certain.0), mixed.1.max(certain.1)));
        }
    }
    measured.found.estimate = estimate;
    measured.widening.noise = margin.is_some();
    measured
}

/// The leader's estimate in any window. `None` for a named estimator, which has only those of its rows.
pub fn in_window(
    leader: &Leader,
    analysis: &Analysis,
    options: &WindowOptions,
    steps: Range<usize>,
) -> Option<Measured> {
    match leader {
        Leader::Smooth(smooth, _) => Some(by_smooth(smooth, analysis, steps)),
        Leader::Recommended => Some(by_recommended(analysis, options.doubts(), steps)),
        Leader::Named(_) => None,
    }
}

/// The leader's estimate in each window, and then in `latest` unless that is the last of them.
pub fn all(
    leader: &Leader,
    analysis: &Analysis,
    options: &WindowOptions,
    latest: &Range<usize>,
    poisson_rows: &Rows,
) -> Vec<Measured> {
    let windows = analysis.windows.steps.iter().cloned();
    if let Leader::Named(estimator) = leader {
        let id = estimator.id();
        let is_its_theta = |row: &&EstimateRow<Branching>| {
            row.estimator.id == id && row.found.estimate.parameter == "theta"
        };
        let of_windows = poisson_rows.chunk_by(|a, b| a.region.window() == b.region.window());
        let rows = of_windows.filter_map(|rows| rows.iter().find(is_its_theta));
        return windows
            .zip(rows)
            .map(|(steps, row)| by_named(estimator, analysis, steps, row.found))
            .collect();
    }
    let extra = (latest != analysis.windows.last()).then(|| latest.clone());
    windows.chain(extra).filter_map(|steps| in_window(leader, analysis, options, steps)).collect()
}

/// A row for each estimate, and one for its growth rate if its estimator or `with_rho` asks for that.
pub fn rows(analysis: &Analysis, estimates: &[Measured], with_rho: bool) -> Rows {
    let (series, mut rows) = (analysis.series, Rows::new());
    for measured in estimates {
        let mask = analysis.windows.mask(series, &measured.steps);
        let theta = EstimateRow {
            mask: Arc::new(MaskLabel::of::<Branching>(&mask)),
            region: series
                .region_by_infection(&mask.region(&series.clock, series.steps()))
                .into_owned(),
            estimator: Arc::new(measured.label()),
            found: measured.found,
        };
        let rho = (with_rho || measured.estimator.method().wants_rho()).then(|| {
            let estimate = analysis.offspring.growth_estimate(measured.found.estimate);
            EstimateRow { found: Detailed { estimate, ..measured.found }, ..theta.clone() }
        });
        rows.extend([theta].into_iter().chain(rho));
    }
    rows
}

/// The rows of each of `estimators` in each window. The first of them leads, and has been `measured`.
pub fn smooth_rows(analysis: &Analysis, estimators: &[Smooth], measured: &[Measured]) -> Rows {
    let of_window = |first: &Measured| {
        let others =
            estimators[1..].iter().map(|smooth| by_smooth(smooth, analysis, first.steps.clone()));
        [first.clone()].into_iter().chain(others).collect::<Vec<_>>()
    };
    let all: Vec<Measured> =
        measured[..analysis.windows.steps.len()].iter().flat_map(of_window).collect();
    rows(analysis, &all, false)
}
