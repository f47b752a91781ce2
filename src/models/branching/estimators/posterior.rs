//! The gamma posterior of Cori et al. (2013). Cases with no possible source stay in the sum, as in
//! EpiEstim.

use super::method::Estimator;
use crate::models::branching::offspring::Offspring;
use crate::models::branching::parameters::WEIGHTS;
use crate::models::branching::series::Span;
use crate::models::branching::uncertain::DOUBT;
use crate::models::{Estimate, Method, Status};
use crate::settings::{Checked, Rules, choice, invalid, settings};
use crate::stats::moments::Moments;
use crate::stats::quantile::{gamma_quantile, normal_multiplier};
use crate::stats::solve::root;
use crate::stats::stream::Stream;
use statrs::function::gamma::checked_gamma_lr;

choice! {
    /// The summary of the posterior that [`Posterior`] gives as its estimate.
    pub enum PosteriorPoint {
        /// Its mean.
        Mean = "mean",
        /// Its median.
        Median = "median",
    }
}

choice! {
    /// A method for the interval of [`Posterior`].
    pub enum PosteriorInterval {
        /// From the quantiles of the posterior.
        Quantiles = "quantiles",
        /// No interval.
        None = "none",
    }
}

settings! {
    /// The gamma posterior of θ, for b = 0.
    pub struct Posterior {
        /// The method for the interval.
        interval: PosteriorInterval = PosteriorInterval::Quantiles,
        /// The interval's confidence level.
        level: f64 [Rules::LEVEL] = 0.95,
        /// The shape of the gamma prior.
        prior_shape: f64 [Rules::real(0.01, 1e9)] = 1.0,
        /// Its rate.
        prior_rate: f64 [Rules::real(0.0, 1e9)] = 0.2,
        /// The posterior's summary.
        point: PosteriorPoint = PosteriorPoint::Mean,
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

impl Posterior {
    fn is_uncertain(&self) -> bool {
        self.si_mean_sd > 0.0 || self.si_sd_sd > 0.0
    }

    /// The mixture of the posteriors under each serial interval.
    fn mixed(&self, span: &Span, shape: f64, status: Status) -> Estimate {
        let counts: Vec<f64> = span.counts.iter().map(|count| *count as f64).collect();
        let exposures = span.whole.intervals([self.si_mean_sd, self.si_sd_sd]).exposures(&counts);
        let rates: Vec<f64> = exposures.iter().map(|exposure| self.prior_rate + exposure).collect();
        let means = Moments::of(rates.iter().map(|rate| shape / rate));
        let between = means.variance().unwrap_or(0.0) * (1.0 - (rates.len() as f64).recip());
        let variance = between + (between + means.mean * means.mean) / shape;
        // For large shapes the incomplete gamma function is slow, and the cube root is normal.
        let below = |x: f64| match shape > 1e3 {
            true => {
                libm::erfc(
                    (1.0 - 1.0 / (9.0 * shape) - libm::cbrt(x / shape)) * (4.5 * shape).sqrt(),
                ) / 2.0
            }
            false => checked_gamma_lr(shape, x).unwrap_or(0.0),
        };
        let quantile = |p: f64| {
            let share = |theta: f64| {
                rates.iter().map(|rate| below(theta * rate)).sum::<f64>() / rates.len() as f64
            };
            // Cantelli's inequality bounds the quantile.
            let most = means.mean + (variance / (1.0 - p)).sqrt();
            root(|theta| share(theta) - p, 0.0, most).unwrap_or(f64::NAN)
        };
        let point = if self.point == PosteriorPoint::Mean { means.mean } else { quantile(0.5) };
        let estimate = Estimate::new("theta", point, status);
        match self.interval {
            PosteriorInterval::None => estimate,
            PosteriorInterval::Quantiles => {
                let [low, high] = [-1.0, 1.0].map(|side| quantile(0.5 + side * self.level / 2.0));
                estimate.with_error(variance.sqrt()).with_interval(low, high)
            }
        }
    }
}

impl Method for Posterior {
    fn interval(&self) -> (&'static str, f64) {
        (self.interval.name(), self.level)
    }

    fn cost(&self, simulation: f64) -> f64 {
        if self.is_uncertain() { 2e6 } else { 2_000.0 + 0.1 * simulation }
    }

    /// Revision 1 added the status `prior_only`.
    fn revision(&self) -> u32 {
        1
    }

    fn has_prior(&self) -> bool {
        true
    }
}

impl Estimator for Posterior {
    fn check(&self, offspring: &Offspring) -> Checked<()> {
        match offspring.is_renewal() {
            true => Ok(()),
            false => invalid("", "`posterior` needs b = 0; use `mle` instead"),
        }
    }

    fn wants_rho(&self) -> bool {
        self.rho
    }

    fn theta(&self, span: &Span, _: &dyn Fn() -> Stream) -> Estimate {
        let exposure = span.sum(|term| term.a);
        let shape = self.prior_shape + span.terms.iter().map(|term| term.cases).sum::<f64>();
        let rate = self.prior_rate + exposure;
        let point = match self.point {
            PosteriorPoint::Mean => shape,
            PosteriorPoint::Median => gamma_quantile(shape, 0.5, 0.0),
        };
        let status = if exposure < self.prior_rate { Status::PriorOnly } else { Status::Ok };
        if self.is_uncertain() {
            return self.mixed(span, shape, status);
        }
        let estimate = Estimate::new("theta", point / rate, status);
        if self.interval == PosteriorInterval::None {
            return estimate;
        }
        let z = normal_multiplier(self.level);
        let end = |side: f64| gamma_quantile(shape, 0.5 + side * self.level / 2.0, side * z) / rate;
        estimate.with_error(shape.sqrt() / rate).with_interval(end(-1.0), end(1.0))
    }
}
