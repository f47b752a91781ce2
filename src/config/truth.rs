//! True values that come with a run, from a user's file or simulator.

use crate::models::{Model, Region};

/// The true values of one run, by estimand. Each has one value for the whole run, or one for each
/// step from step 1, with NaN where it is not known.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Truths(Vec<(&'static str, Vec<f64>)>);

impl Truths {
    /// Sets the truth of an estimand, in place of any that it has.
    pub fn set(&mut self, estimand: &'static str, values: Vec<f64>) {
        self.0.retain(|(name, _)| *name != estimand);
        self.0.push((estimand, values));
    }

    pub fn of(&self, estimand: &str) -> Option<&[f64]> {
        self.0.iter().find(|(name, _)| *name == estimand).map(|(_, values)| &values[..])
    }
}

/// The one number that all of `values` are, if they are. NaN counts as equal to itself.
pub fn constant(mut values: impl Iterator<Item = f64>) -> Option<f64> {
    let first = values.next()?;
    values.all(|value| value == first || value.is_nan() && first.is_nan()).then_some(first)
}

/// A run with the truths that came with it. One from a model's own simulator has none, as its
/// process knows them.
#[derive(Clone, Debug)]
pub struct RunAndTruths<M: Model> {
    pub run: M::Run,
    pub truths: Truths,
}

impl<M: Model> RunAndTruths<M> {
    pub fn bare(run: M::Run) -> Self {
        Self { run, truths: Truths::default() }
    }

    /// The truth of an estimand in a region, at the time `look`. Where it changes over the region,
    /// that is its mean weighted by exposure.
    pub fn truth(
        &self,
        known: &M::Known,
        look: f64,
        region: &Region,
        estimand: &str,
    ) -> Option<f64> {
        let given = |estimand: &str| {
            let truth = match self.truths.of(estimand)? {
                [only] => *only,
                by_step => weighted_mean(by_step, &M::exposures(known, &self.run, look, region))?,
            };
            truth.is_finite().then_some(truth)
        };
        match self.truths.of(estimand) {
            Some(_) => given(estimand),
            None => M::implied_truth(known, estimand, &given),
        }
    }
}

/// `exposures` has steps, counted from 1, each with its weight.
fn weighted_mean(by_step: &[f64], exposures: &[(usize, f64)]) -> Option<f64> {
    let at = |step: usize| by_step.get(step - 1).copied().unwrap_or(f64::NAN);
    // Equal values need no exposure, and suffer no rounding.
    constant(exposures.iter().map(|(step, _)| at(*step))).or_else(|| {
        let exposed = || exposures.iter().filter(|(_, weight)| *weight > 0.0);
        let total: f64 = exposed().map(|(_, weight)| weight).sum();
        (total > 0.0)
            .then(|| exposed().map(|(step, weight)| weight * at(*step)).sum::<f64>() / total)
    })
}
