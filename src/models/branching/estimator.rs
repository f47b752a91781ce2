//! The choice of estimator and interval.

use super::offspring::Offspring;
use super::series::Span;
use super::{least_squares, likelihood, perron};
use crate::models::keys::{Checked, invalid};
use crate::models::{Estimate, Spec, Status};
use crate::stats::quantile::{gamma_quantile, normal_multiplier, student_multiplier};
use crate::stats::stream::Stream;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Method {
    Perron { runs: u64 },
    Clse,
    ConditionedClse,
    Mle,
    SurvivalMle,
    Posterior { shape: f64, rate: f64, median: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interval {
    /// The estimator's own: bootstrap, Wald, profile or quantiles.
    Usual,
    Growth,
    Paper,
    QuasiPoisson,
    None,
}

#[derive(Clone, Copy, Debug)]
pub struct Estimator {
    method: Method,
    pub(super) interval: Interval,
    level: f64,
    pub(super) multiplier: f64,
    /// The range of a search.
    pub(super) bounds: (f64, f64),
    pub(super) wants_rho: bool,
}

impl Estimator {
    pub fn new(Spec { name, options }: &Spec, offspring: &Offspring) -> Checked<Self> {
        let method = match *name {
            "perron" => Method::Perron { runs: options.count("runs")? as u64 },
            "clse" => Method::Clse,
            "conditioned-clse" => Method::ConditionedClse,
            "mle" => Method::Mle,
            "survival-mle" => Method::SurvivalMle,
            _ if !offspring.is_renewal() => {
                return invalid("", "`posterior` needs b = 0; use `mle` instead");
            }
            _ => Method::Posterior {
                shape: options.real("prior_shape")?,
                rate: options.real("prior_rate")?,
                median: options.word("point") == "median",
            },
        };
        let interval = match options.word("interval") {
            "growth" => Interval::Growth,
            "paper" => Interval::Paper,
            "quasi-poisson" => Interval::QuasiPoisson,
            "none" => Interval::None,
            _ => Interval::Usual,
        };
        let bounds = match options.reals("bounds").as_deref() {
            Err(_) => (0.0, f64::INFINITY),
            Ok(&[low, high]) if low < high => (low, high),
            Ok(other) => {
                return invalid(
                    "bounds",
                    format!("{other:?} is not a range; give [least, greatest]"),
                );
            }
        };
        let level = options.real("level")?;
        let multiplier = match method {
            Method::Perron { runs } => student_multiplier(level, runs as f64 - 1.0),
            _ => normal_multiplier(level),
        };
        Ok(Self { method, interval, level, multiplier, bounds, wants_rho: options.flag("rho") })
    }

    pub fn estimate(&self, span: &Span, stream: impl Fn() -> Stream) -> Estimate {
        if span.terms.is_empty() {
            return Estimate::missing("theta", Status::EmptyMask);
        }
        let informative = span.informative().count();
        let estimate = match self.method {
            _ if informative == 0 => Estimate::missing("theta", Status::NoExposure),
            Method::Perron { runs } => perron::perron(self, span, runs, stream),
            Method::Clse => least_squares::clse(self, span),
            Method::ConditionedClse => least_squares::conditioned(self, span),
            Method::Mle => likelihood::mle(self, span),
            Method::SurvivalMle => likelihood::survival_mle(self, span),
            Method::Posterior { shape, rate, median } => self.posterior(span, shape, rate, median),
        };
        let sourceless: f64 = span.sourceless().map(|(_, cases)| cases).sum();
        estimate.with_detail(0, informative as u64).with_detail(1, sourceless as u64)
    }

    /// The result of a search.
    pub(super) fn found(&self, theta: f64) -> Estimate {
        let on_edge = theta == self.bounds.0 || theta == self.bounds.1;
        Estimate::new("theta", theta, if on_edge { Status::Boundary } else { Status::Ok })
    }

    /// The multiplier for a variance that is scaled by the estimated dispersion.
    pub(super) fn quasi_multiplier(&self, degrees: f64) -> f64 {
        if degrees > 1e4 { self.multiplier } else { student_multiplier(self.level, degrees) }
    }

    /// Cori et al. (2013). Cases with no possible source stay in the sum, as in EpiEstim.
    fn posterior(&self, span: &Span, shape: f64, rate: f64, median: bool) -> Estimate {
        let shape = shape + span.terms.iter().map(|term| term.cases).sum::<f64>();
        let exposure = span.sum(|term| term.a);
        let status = if exposure < rate { Status::PriorOnly } else { Status::Ok };
        let rate = rate + exposure;
        let point = if median { gamma_quantile(shape, 0.5, 0.0) } else { shape };
        let estimate = Estimate::new("theta", point / rate, status);
        if self.interval == Interval::None {
            return estimate;
        }
        let end = |side: f64| {
            gamma_quantile(shape, 0.5 + side * self.level / 2.0, side * self.multiplier) / rate
        };
        estimate.with_error(shape.sqrt() / rate).with_interval(end(-1.0), end(1.0))
    }
}
