//! Maximises the log-likelihood less log P(alive at the end | x₀).

use super::bounds::{BOUNDS, Bounds};
use super::method::Estimator;
use crate::models::branching::likelihood::Likelihood;
use crate::models::branching::offspring::Offspring;
use crate::models::branching::parameters::WEIGHTS;
use crate::models::branching::series::Span;
use crate::models::branching::survival::Outlook;
use crate::models::{Estimate, Method, Status};
use crate::settings::{Checked, Rules, choice, settings};
use crate::stats::quantile::normal_multiplier;
use crate::stats::solve::maximise;
use crate::stats::stream::Stream;

choice! {
    /// A method for the interval of [`SurvivalMle`].
    pub enum SurvivalMleInterval {
        /// From the profile likelihood.
        Profile = "profile",
        /// No interval.
        None = "none",
    }
}

settings! {
    /// Maximum likelihood given survival to the end.
    pub struct SurvivalMle {
        /// The method for the interval.
        interval: SurvivalMleInterval = SurvivalMleInterval::Profile,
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

impl Method for SurvivalMle {
    fn interval(&self) -> (&'static str, f64) {
        (self.interval.name(), self.level)
    }

    fn cost(&self, simulation: f64) -> f64 {
        40.0 * simulation
    }
}

impl Estimator for SurvivalMle {
    fn check(&self, _: &Offspring) -> Checked<()> {
        Bounds::check(&self.bounds)
    }

    fn wants_rho(&self) -> bool {
        self.rho
    }

    fn theta(&self, span: &Span, _: &dyn Fn() -> Stream) -> Estimate {
        let bounds = Bounds::of(&self.bounds);
        if !span.is_alive() {
            return Estimate::missing("theta", Status::Extinct);
        }
        let likelihood = Likelihood::new(span);
        let plain = likelihood.maximiser(bounds.low, bounds.high);
        let log_survival = |theta: f64| {
            Outlook::over(span.terms.len(), &span.offspring.means(theta))
                .log_survival(span.history())
        };
        // Cases from outside keep an epidemic alive by other means than the model's.
        if span.has_imports() || !log_survival(plain).is_finite() {
            return Estimate::missing("theta", Status::NotApplicable);
        }
        // With b = 0 both terms are infinite at θ = 0; their difference has a limit there.
        let objective = |theta: f64| {
            let theta = theta.max(1e-12 * plain);
            likelihood.gain(plain, theta) - log_survival(theta)
        };
        // Survival grows with θ, so the maximum lies at or below the plain one. It lies above the θ
        // at which the likelihood has lost more than conditioning could give back. So search
        // downwards for a bracket.
        let (low, scale) = (bounds.low, likelihood.scale(plain));
        let (mut upper, mut best, mut step) = (plain, (plain, objective(plain)), scale);
        let lower = loop {
            let next = (best.0 - step).max(low);
            let value = objective(next);
            if value <= best.1 || next == low {
                break next;
            }
            (upper, best, step) = (best.0, (next, value), 2.0 * step);
        };
        let (theta, top) = maximise(objective, lower, upper, 1e-7 * scale);
        // Near θ = 0 the objective is a difference of large terms, whose rounding can hide the edge.
        let theta = if theta - low < 1e-5 * scale { low } else { theta };
        if self.interval == SurvivalMleInterval::None {
            return bounds.found(theta);
        }
        let h = (0.01 * scale).min(theta / 2.0);
        let curvature = (2.0 * top - objective(theta - h) - objective(theta + h)) / (h * h);
        bounds
            .profiled(theta, normal_multiplier(self.level), scale, objective)
            .with_error(curvature.sqrt().recip())
    }
}
