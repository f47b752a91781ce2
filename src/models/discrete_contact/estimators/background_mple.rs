//! The pseudo-likelihood estimator of γ, λ and the background rate ε, on any neighbourhood.

use super::method::{Details, Estimator};
use crate::models::discrete_contact::background::{
    BACKGROUND, BackgroundFit, ClassTable, Dependence, Held, NAMES,
};
use crate::models::discrete_contact::neighbourhood::{
    EXPONENT, Neighbourhood, Neighbours, RADIUS, USUAL_EXPONENT, USUAL_RADIUS,
};
use crate::models::discrete_contact::{Boundary, Sample};
use crate::models::{Estimate, Method, Status};
use crate::settings::{Checked, Rules, choice, settings};

choice! {
    /// A way to the intervals of [`BackgroundMple`].
    pub enum BackgroundInterval {
        /// With the dependence between nearby sites.
        Sandwich = "sandwich",
        /// Without it.
        Naive = "naive",
        /// By likelihood ratios, which are right where γ or λ is 0, as sites are then independent.
        Profile = "profile",
        /// No interval.
        None = "none",
    }
}

settings! {
    /// The pseudo-likelihood estimator of γ, λ and the chance of infection from outside.
    pub struct BackgroundMple {
        /// The sites that a plant is taken to seed, whatever was simulated.
        neighbourhood: Neighbourhood = Neighbourhood::Four,
        /// For `power`: how fast seeding falls with distance; 2 if absent.
        exponent: Option<f64> [EXPONENT] = None,
        /// For `power`: the furthest that a seed goes; 3 if absent.
        radius: Option<f64> [RADIUS] = None,
        /// Holds the background at this value, and estimates only γ and λ.
        background: Option<f64> [Rules::real(0.0, 0.999)] = None,
        /// The method for the interval; only `sandwich` allows for dependence between sites.
        interval: BackgroundInterval = BackgroundInterval::Sandwich,
        /// The interval's confidence level.
        level: f64 [Rules::LEVEL] = 0.95,
    }
}

impl BackgroundMple {
    pub(crate) fn neighbours(&self) -> Checked<Neighbours> {
        Neighbours::new(self.neighbourhood, self.exponent, self.radius)
    }

    /// The exponent and the radius, for `power`.
    pub(crate) fn kernel(&self) -> Option<(f64, f64)> {
        let numbers =
            (self.exponent.unwrap_or(USUAL_EXPONENT), self.radius.unwrap_or(USUAL_RADIUS));
        (self.neighbourhood == Neighbourhood::Power).then_some(numbers)
    }

    pub(crate) fn held(&self) -> Held {
        [None, None, self.background]
    }

    /// The fit, or the reason why there is none.
    fn fit(&self, sample: &Sample) -> Result<BackgroundFit, Status> {
        let neighbours = self.neighbours().map_err(|_| Status::NotApplicable)?;
        if sample.is_empty() {
            return Err(Status::EmptyMask);
        }
        let [width, height, _] = sample.maps.bounds.size;
        if sample.boundary == Boundary::Torus && width.min(height) < neighbours.least_torus() {
            return Err(Status::NotApplicable);
        }
        let table = ClassTable::of(sample, &neighbours);
        if table.classes.is_empty() {
            return Err(Status::NoExposure);
        }
        let dependence = match self.interval {
            BackgroundInterval::Sandwich => Dependence::Full,
            _ => Dependence::Ignored,
        };
        let fit = BackgroundFit::new(sample, table, self.held(), dependence);
        if fit.maximum.log_likelihood.is_finite() { Ok(fit) } else { Err(Status::NotApplicable) }
    }
}

impl Method for BackgroundMple {
    fn interval(&self) -> (&'static str, f64) {
        (self.interval.name(), self.level)
    }

    fn cost(&self, simulation: f64) -> f64 {
        let neighbours = self.neighbours().map_or(4, |neighbours| neighbours.count()) as f64;
        let pairs = if self.interval == BackgroundInterval::Sandwich {
            neighbours * neighbours
        } else {
            0.0
        };
        50_000.0 * neighbours + (20.0 + pairs) * simulation.min(1e9)
    }
}

impl Estimator for BackgroundMple {
    fn check(&self) -> Checked<()> {
        self.neighbours().map(drop)
    }

    fn estimate(&self, sample: &Sample) -> (Vec<Estimate>, Details) {
        let axes = (0..NAMES.len()).filter(|axis| *axis != BACKGROUND || self.background.is_none());
        let fit = match self.fit(sample) {
            Ok(fit) => fit,
            Err(status) => {
                return (
                    axes.map(|axis| Estimate::missing(NAMES[axis], status)).collect(),
                    Details::default(),
                );
            }
        };
        let estimate = |axis: usize| match self.interval {
            BackgroundInterval::Sandwich | BackgroundInterval::Naive => {
                fit.with_wald(axis, self.level)
            }
            BackgroundInterval::Profile => fit.with_profile(axis, self.level),
            BackgroundInterval::None => fit.estimate(axis),
        };
        let details = Details {
            informative_sites: Some(fit.table.sum(|class| class.sites)),
            impossible_births: Some(fit.table.isolated_births()),
        };
        (axes.map(estimate).collect(), details)
    }
}
