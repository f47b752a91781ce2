//! θ from a smooth curve through counts as they are published.

use super::method::{Details, Estimator};
use crate::models::branching::offspring::Offspring;
use crate::models::branching::parameters::WEIGHTS;
use crate::models::branching::series::Span;
use crate::models::branching::uncertain::DOUBT;
use crate::models::{Detailed, Estimate, Method, Status};
use crate::settings::{Checked, Rules, choice, invalid, settings};
use crate::stats::quantile::normal_multiplier;
use crate::stats::stream::Stream;

/// Past this standard error of log θ, the interval spans a factor of 2,500, and says nothing.
const LARGEST_LOG_ERROR: f64 = 2.0;

choice! {
    /// A method for the interval of [`Smooth`].
    pub enum SmoothInterval {
        /// From the curvature at the mode, and the epidemic's own noise.
        Laplace = "laplace",
        /// No interval.
        None = "none",
    }
}

settings! {
    /// θ from a smooth curve, for counts with weekday effects, extra noise, gaps or periods.
    pub struct Smooth {
        /// The method for the interval.
        interval: SmoothInterval = SmoothInterval::Laplace,
        /// The interval's confidence level.
        level: f64 [Rules::LEVEL] = 0.95,
        /// Also estimate the growth rate.
        rho: bool = false,
        /// The standard deviation of the serial interval's mean, if that is uncertain.
        si_mean_sd: f64 [DOUBT] = 0.0,
        /// That of its standard deviation.
        si_sd_sd: f64 [DOUBT] = 0.0,
        /// The weights of θ that it is told, in place of the true ones.
        a: Option<Vec<f64>> [WEIGHTS] = None,
        /// Likewise, the mean offspring apart from θ.
        b: Option<Vec<f64>> [WEIGHTS] = None,
    }
}

impl Smooth {
    fn is_uncertain(&self) -> bool {
        self.si_mean_sd > 0.0 || self.si_sd_sd > 0.0
    }
}

impl Method for Smooth {
    fn interval(&self) -> (&'static str, f64) {
        (self.interval.name(), self.level)
    }

    fn cost(&self, simulation: f64) -> f64 {
        50_000.0 + 150.0 * simulation
    }

    /// Revision 2 seeks the tuning in another way, which moves the numbers slightly.
    fn revision(&self) -> u32 {
        2
    }
}

impl Estimator for Smooth {
    fn check(&self, offspring: &Offspring) -> Checked<()> {
        match self.is_uncertain() && !offspring.is_renewal() {
            true => invalid("", "an uncertain serial interval needs b = 0"),
            false => Ok(()),
        }
    }

    fn wants_rho(&self) -> bool {
        self.rho
    }

    fn theta(&self, span: &Span, _: &dyn Fn() -> Stream) -> Estimate {
        let Some(curve) = span.whole.curve(span.seen) else {
            return Estimate::missing("theta", Status::NoExposure);
        };
        let steps = span.first_step as i64..=(span.first_step + span.terms.len() - 1) as i64;
        let Some((theta, variance)) = curve.theta(span.offspring, steps.clone()) else {
            return Estimate::missing("theta", Status::NoExposure);
        };
        if theta <= 0.0 {
            // The offsets alone explain the cases, and a logarithm cannot serve.
            let estimate = Estimate::new("theta", theta, Status::Ok);
            return match self.interval {
                SmoothInterval::Laplace => {
                    estimate.with_wald(variance.sqrt(), normal_multiplier(self.level))
                }
                SmoothInterval::None => estimate,
            };
        }
        let mut log_variance = variance / (theta * theta);
        if self.is_uncertain() {
            let intervals = span.whole.intervals([self.si_mean_sd, self.si_sd_sd]);
            log_variance += intervals.log_exposure_variance(&curve.infectious(steps));
        }
        let log_error = log_variance.sqrt();
        if log_error.is_nan() || log_error > LARGEST_LOG_ERROR {
            return Estimate::missing("theta", Status::Unidentifiable);
        }
        let estimate = Estimate::new("theta", theta, Status::Ok);
        let factor = libm::exp(normal_multiplier(self.level) * log_error);
        match self.interval {
            SmoothInterval::Laplace => {
                estimate.with_error(theta * log_error).with_interval(theta / factor, theta * factor)
            }
            SmoothInterval::None => estimate,
        }
    }

    /// The curve reaches back before the first case, so no step needs an exposure of its own.
    fn estimate(&self, span: &Span, stream: &dyn Fn() -> Stream) -> Detailed<Details> {
        let estimate = match span.terms {
            [] => Estimate::missing("theta", Status::EmptyMask),
            _ => self.theta(span, stream),
        };
        Detailed { estimate, details: Details::default() }
    }
}
