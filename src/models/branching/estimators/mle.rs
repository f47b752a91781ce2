//! Maximum likelihood.

use super::bounds::{BOUNDS, Bounds};
use super::method::Estimator;
use crate::models::branching::diagnostics::Dispersion;
use crate::models::branching::likelihood::Likelihood;
use crate::models::branching::offspring::Offspring;
use crate::models::branching::parameters::WEIGHTS;
use crate::models::branching::series::Span;
use crate::models::{Estimate, Method};
use crate::settings::{Checked, Rules, choice, settings};
use crate::stats::quantile::normal_multiplier;
use crate::stats::stream::Stream;

choice! {
    /// A method for the interval of [`Mle`].
    pub enum MleInterval {
        /// From the profile likelihood.
        Profile = "profile",
        /// Widened by the dispersion of the counts.
        QuasiPoisson = "quasi-poisson",
        /// No interval.
        None = "none",
    }
}

settings! {
    /// Maximum likelihood.
    pub struct Mle {
        /// The method for the interval.
        interval: MleInterval = MleInterval::Profile,
        /// The interval's confidence level.
        level: f64 [Rules::LEVEL] = 0.95,
        /// The least and greatest θ to search.
        bounds: Option<Vec<f64>> [BOUNDS] = None,
        /// Also estimate the growth rate.
        rho: bool = false,
        /// The weights of θ that it is told, in place of the true ones.
        a: Option<Vec<f64>> [WEIGHTS] = None,
        /// Likewise, the mean offspring apart from θ.
        b: Option<Vec<f64>> [WEIGHTS] = None,
    }
}

impl Method for Mle {
    fn interval(&self) -> (&'static str, f64) {
        (self.interval.name(), self.level)
    }

    fn cost(&self, simulation: f64) -> f64 {
        1_000.0 + simulation
    }

    /// Revision 1 changed the dispersion, so that rare cases cannot swamp it.
    fn revision(&self) -> u32 {
        u32::from(self.interval == MleInterval::QuasiPoisson)
    }
}

impl Estimator for Mle {
    fn check(&self, _: &Offspring) -> Checked<()> {
        Bounds::check(&self.bounds)
    }

    fn wants_rho(&self) -> bool {
        self.rho
    }

    fn theta(&self, span: &Span, _: &dyn Fn() -> Stream) -> Estimate {
        let bounds = Bounds::of(&self.bounds);
        let likelihood = Likelihood::new(span);
        let theta = likelihood.maximiser(bounds.low, bounds.high);
        let (inflation, multiplier) = match self.interval {
            MleInterval::None => return bounds.found(theta),
            MleInterval::QuasiPoisson => match Dispersion::of(span) {
                Some(found) => (found.ratio.max(1.0).sqrt(), found.multiplier(self.level)),
                None => return bounds.found(theta),
            },
            MleInterval::Profile => (1.0, normal_multiplier(self.level)),
        };
        bounds
            .profiled(theta, inflation * multiplier, likelihood.scale(theta), |x| {
                likelihood.gain(theta, x)
            })
            .with_error(inflation * likelihood.error(theta))
    }
}
