//! The parameters of the branching process.

use super::offspring::{MAX_ORDER, Offspring};
use crate::settings::{Checked, Record, Rules, choice, invalid, required, settings};

pub const MAX_STEPS: i64 = 1_000_000;

pub const THETA: Rules = Rules::real(0.0, 1e12);
pub const STEPS: Rules = Rules::count(1, MAX_STEPS);
pub const WEIGHTS: Rules = Rules::real(0.0, 1e12).lists(&[MAX_ORDER]);
const COUNTS: Rules = Rules::count(0, 1_000_000_000_000_000).lists(&[MAX_ORDER]);

choice! {
    /// How runs are conditioned on survival.
    pub enum Survival {
        /// Not at all.
        None = "none",
        /// Given that the last d counts are not all 0.
        AtEnd = "at-end",
        /// The paper's chain Z: each count is drawn given that the state does not become 0.
        EachStep = "each-step",
    }
}

settings! {
    /// Successive steps with one θ.
    pub struct Phase {
        /// The phase's θ.
        theta: f64 [THETA],
        /// Its length.
        steps: usize [STEPS],
    }
}

impl Phase {
    /// This many steps at this θ.
    pub fn new(theta: f64, steps: usize) -> Self {
        Self { theta, steps }
    }
}

settings! {
    /// A point on the path of θ.
    pub struct Knot {
        /// The step.
        step: usize [STEPS],
        /// θ at that step.
        theta: f64 [THETA],
    }
}

impl Knot {
    /// This θ at this step.
    pub fn new(step: usize, theta: f64) -> Self {
        Self { step, theta }
    }
}

settings! {
    /// The law of a run. It needs `a` and `initial`, and either `theta` and `steps`, or `phases`.
    pub struct Parameters {
        /// The infection parameter.
        theta: Option<f64> [THETA] = None,
        /// The weights of θ, for lags 1, 2, ….
        a: Option<Vec<f64>> [WEIGHTS] = None,
        /// The mean offspring apart from θ, for lags 1, 2, …; zeros if absent.
        b: Option<Vec<f64>> [WEIGHTS] = None,
        /// The d counts before step 1, oldest first, or their total.
        initial: Option<Vec<u64>> [COUNTS] = None,
        /// The number of counts to simulate.
        steps: Option<usize> [STEPS] = None,
        /// Successive phases, in place of `theta` and `steps`.
        phases: Option<Vec<Phase>> [Rules::NONE.lists(&[1000])] = None,
        /// How runs are conditioned on survival.
        survival: Survival = Survival::None,
        /// In place of `theta`: values of θ at some steps, joined by straight lines.
        theta_path: Option<Vec<Knot>> [Rules::NONE.lists(&[1000])] = None,
        /// The height of a sine wave that is added to θ.
        wave_amplitude: Option<f64> [THETA] = None,
        /// Its length in steps.
        wave_period: Option<f64> [Rules::real(1.0, 1e9)] = None,
        /// What multiplies the mean reported count on each weekday, from Monday.
        weekday_factors: Option<Vec<f64>> [Rules::real(0.0, 1e3).lists(&[7])] = None,
        /// The k of negative binomial reports, whose variance is μ + μ²/k.
        report_noise: Option<f64> [Rules::real(0.01, 1e12)] = None,
        /// The weekdays, 1 to 7, on which the cases since the last report are reported.
        report_days: Option<Vec<usize>> [Rules::count(1, 7).lists(&[7])] = None,
        /// The probability that a report is lost.
        report_missing: Option<f64> [Rules::PROBABILITY] = None,
        /// The mean number of steps from a case to its report. A look then sees only what is in by then.
        report_delay_mean: Option<f64> [Rules::real(0.01, 100.0)] = None,
        /// The standard deviation of that delay; the same as its mean if absent.
        report_delay_sd: Option<f64> [Rules::real(0.01, 100.0)] = None,
        /// How much the pace of reporting varies from step to step, as a coefficient of variation.
        report_delay_variation: Option<f64> [Rules::real(0.01, 3.0)] = None,
        /// The k of each case's negative binomial offspring; a small k means superspreading. Poisson if absent.
        offspring_dispersion: Option<f64> [Rules::real(0.001, 1e12)] = None,
    }
}

impl Parameters {
    /// Only a and b, checked. Without `b`, it is zeros.
    pub(crate) fn of_weights(a: &[f64], b: Option<&[f64]>) -> Checked<Self> {
        let mut parameters = Self { a: Some(a.into()), b: b.map(Vec::from), ..Self::default() };
        parameters.check_ranges()?;
        parameters.resolve()?;
        parameters.offspring().map(|_| parameters)
    }

    pub(super) fn resolve(&mut self) -> Checked<()> {
        let Some(order) = self.a.as_ref().map(Vec::len) else { return Ok(()) };
        self.b.get_or_insert_with(|| vec![0.0; order]);
        if let Some(&[total]) = self.initial.as_deref() {
            // Split evenly, with the remainder on the latest counts.
            let order = order as u64;
            self.initial = Some((0..order).map(|place| (total + place) / order).collect());
        }
        if let Some(days) = &mut self.report_days {
            days.sort_unstable();
            days.dedup();
        }
        if let Some(phases) = &self.phases {
            let total = phases.iter().map(|phase| phase.steps).sum();
            if self.steps.replace(total).is_some_and(|steps| steps != total) {
                return invalid("steps", format!("the phases last {total} steps; remove `steps`"));
            }
        }
        Ok(())
    }

    /// θ at each step, if it follows a path or a wave.
    pub(super) fn varying_theta(&self) -> Checked<Option<Vec<f64>>> {
        if self.theta_path.is_none() && self.wave_amplitude.is_none() && self.wave_period.is_none()
        {
            return Ok(None);
        }
        if self.phases.is_some() || (self.theta.is_some() && self.theta_path.is_some()) {
            return invalid(
                "theta_path",
                "give one of `theta`, `phases` and `theta_path`; a wave goes with the first or the last",
            );
        }
        let knots = match &self.theta_path {
            Some(knots) if knots.is_sorted_by(|a, b| a.step < b.step) => knots.clone(),
            Some(_) => return invalid("theta_path", "give its steps in ascending order"),
            None => vec![Knot::new(1, required!(self.theta)?)],
        };
        let (amplitude, period) = match self.wave_amplitude.or(self.wave_period) {
            Some(_) => (required!(self.wave_amplitude)?, required!(self.wave_period)?),
            None => (0.0, 1.0),
        };
        if knots.iter().any(|knot| knot.theta < amplitude) {
            return invalid(
                "wave_amplitude",
                "is above θ, which would then fall below 0; lower it",
            );
        }
        let at = |step: usize| {
            let next = knots.partition_point(|knot| knot.step < step);
            let (before, after) =
                (&knots[next.saturating_sub(1)], &knots[next.min(knots.len() - 1)]);
            let share =
                step.saturating_sub(before.step) as f64 / (after.step - before.step).max(1) as f64;
            before.theta
                + share * (after.theta - before.theta)
                + amplitude * libm::sin(std::f64::consts::TAU * step as f64 / period)
        };
        Ok(Some((1..=required!(self.steps)?).map(|step| at(step).max(0.0)).collect()))
    }

    pub(crate) fn offspring(&self) -> Checked<Offspring> {
        Offspring::new(required!(self.a)?, required!(self.b)?)
    }
}
