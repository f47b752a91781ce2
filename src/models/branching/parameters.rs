//! The parameters of the branching process.

use super::offspring::{MAX_ORDER, Offspring};
use crate::settings::{Checked, Record, Rules, choice, invalid, required, settings};

pub const MAX_STEPS: i64 = 1_000_000;

pub const THETA: Rules = Rules::real(0.0, 1e12);
pub const STEPS: Rules = Rules::count(1, MAX_STEPS);
const WEIGHTS: Rules = Rules::real(0.0, 1e12).lists(&[MAX_ORDER]);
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
        if let Some(phases) = &self.phases {
            let total = phases.iter().map(|phase| phase.steps).sum();
            if self.steps.replace(total).is_some_and(|steps| steps != total) {
                return invalid("steps", format!("the phases last {total} steps; remove `steps`"));
            }
        }
        Ok(())
    }

    pub(crate) fn offspring(&self) -> Checked<Offspring> {
        Offspring::new(required!(self.a)?, required!(self.b)?)
    }
}
