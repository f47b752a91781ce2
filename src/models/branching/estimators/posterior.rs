//! The gamma posterior of Cori et al. (2013). Cases with no possible source stay in the sum, as in
//! EpiEstim.

use super::method::Estimator;
use crate::models::branching::offspring::Offspring;
use crate::models::branching::series::Span;
use crate::models::{Estimate, Method, Status};
use crate::settings::{Checked, Rules, choice, invalid, settings};
use crate::stats::quantile::{gamma_quantile, normal_multiplier};
use crate::stats::stream::Stream;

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
    }
}

impl Method for Posterior {
    fn interval(&self) -> (&'static str, f64) {
        (self.interval.name(), self.level)
    }

    fn cost(&self, simulation: f64) -> f64 {
        2_000.0 + 0.1 * simulation
    }

    /// 1: the status `prior_only`.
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
        let estimate = Estimate::new("theta", point / rate, status);
        if self.interval == PosteriorInterval::None {
            return estimate;
        }
        let z = normal_multiplier(self.level);
        let end = |side: f64| gamma_quantile(shape, 0.5 + side * self.level / 2.0, side * z) / rate;
        estimate.with_error(shape.sqrt() / rate).with_interval(end(-1.0), end(1.0))
    }
}
