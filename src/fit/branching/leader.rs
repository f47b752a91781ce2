//! Which estimator gives the headline, and for which window.

use super::analysis::Analysis;
use super::estimators::RowEstimators;
use super::poisson_checks::warm_up_end;
use super::windows::WindowOptions;
use crate::fit::estimation::{Choice, Estimation};
use crate::models::branching::estimators::{AnyEstimator, Smooth};
use crate::settings::Variants;
use std::ops::{Range, RangeInclusive};

/// `smooth` leads unasked only for a series within these lengths.
const SMOOTHED_STEPS: RangeInclusive<usize> = 14..=20_000;

/// The ways in which counts can fail the Poisson model, and that `smooth` allows for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Misfit {
    pub is_overdispersed: bool,
    pub starts_mid_epidemic: bool,
}

/// What the choice of a leader depends on, of counts that the Poisson model can fit.
#[derive(Clone, Copy)]
pub struct Facts {
    pub steps: usize,
    pub is_renewal: bool,
    pub misfit: Misfit,
}

impl Facts {
    pub fn of(analysis: &Analysis) -> Self {
        Self {
            steps: analysis.series.steps(),
            is_renewal: analysis.offspring.is_renewal(),
            misfit: Misfit {
                is_overdispersed: analysis.overdispersed(),
                starts_mid_epidemic: warm_up_end(analysis).is_some(),
            },
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Leader {
    /// With the misfit that made it lead, if it was not asked for.
    Smooth(Smooth, Option<Misfit>),
    /// An estimator of the Poisson model that the user chose, by its name or by its interval.
    Named(AnyEstimator),
    /// In each window, the estimator of the Poisson model that suits it.
    Recommended,
}

impl Leader {
    /// Doubt about the serial interval never changes the choice, so it can only widen the answer.
    pub fn choose(
        estimation: &Estimation,
        options: &WindowOptions,
        asked: &RowEstimators,
        facts: Option<Facts>,
    ) -> Self {
        if let Some(smooth) = asked.smooth.first() {
            return Self::Smooth(smooth.clone(), None);
        }
        match (&estimation.choice, &estimation.interval, facts) {
            (Choice::Named(_), ..) => Self::Named(asked.poisson[0].clone()),
            (_, Some(method), _) => {
                let has_it = |estimator: &&AnyEstimator| {
                    estimator.method().interval().0.eq_ignore_ascii_case(method)
                };
                // Of several with that interval, `clse` is the one that suits most windows.
                let with_it = asked.poisson.iter().filter(has_it);
                let best = with_it.min_by_key(|estimator| estimator.name() != "clse");
                best.map_or(Self::Recommended, |estimator| Self::Named(estimator.clone()))
            }
            (
                Choice::Usual | Choice::Auto,
                None,
                Some(Facts { steps, is_renewal: true, misfit }),
            ) if misfit != Misfit::default() && SMOOTHED_STEPS.contains(&steps) => {
                let [si_mean_sd, si_sd_sd] = options.doubts();
                let smooth =
                    Smooth { level: estimation.level, si_mean_sd, si_sd_sd, ..Smooth::default() };
                Self::Smooth(smooth, Some(misfit))
            }
            _ => Self::Recommended,
        }
    }

    pub fn smooth(&self) -> Option<&Smooth> {
        match self {
            Self::Smooth(smooth, _) => Some(smooth),
            _ => None,
        }
    }

    pub fn is_smooth(&self) -> bool {
        self.smooth().is_some()
    }

    /// Whether it is for the present even where no window is given. The paper's estimators are
    /// for a constant θ, so they keep the whole series if they are named, or if b is not 0.
    pub fn follows_the_present(&self, analysis: &Analysis) -> bool {
        match self {
            Self::Smooth(..) => true,
            Self::Named(_) => false,
            Self::Recommended => analysis.estimation.is_open() && analysis.offspring.is_renewal(),
        }
    }

    /// The steps of the headline: the last window that the user chose, or else the latest week.
    pub fn latest_window(&self, analysis: &Analysis, options: &WindowOptions) -> Range<usize> {
        let windows = analysis.windows;
        let is_chosen = windows.steps.len() > 1 || options.from.is_some();
        match is_chosen || !self.follows_the_present(analysis) {
            true => windows.last().clone(),
            false => windows.latest_week(),
        }
    }
}
