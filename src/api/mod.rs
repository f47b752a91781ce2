//! The public API: thin, typed doors to the models. All of it is promised for good, so it stays small.

pub mod branching;
pub mod contact;
pub mod discrete_contact;

use crate::error::Result;
use crate::models::{Estimate, Job, Model, Params, Region, Spec};
use crate::stats::stream::Stream;
use serde_json::{Value, json};

/// A checked process, with the streams that a study would give it.
struct Law<M: Model> {
    params: Params,
    process: M::Process,
    text: String,
}

impl<M: Model> Law<M> {
    fn new(given: Value) -> Result<Self> {
        let mut params = Params::from_json(M::ABOUT.parameters, given)?;
        M::resolve(&mut params)?;
        Ok(Self { process: M::process(&params)?, text: params.law(M::ABOUT.name), params })
    }

    fn with(&self, name: &str, value: Value) -> Result<Self> {
        let mut given = self.params.values().clone();
        given.insert(name.into(), value);
        Self::new(given.into())
    }

    fn simulate(&self, seed: u64, replicate: u64) -> Result<M::Run> {
        M::simulate(
            &self.process,
            &[M::horizon(&self.process).end],
            Stream::root(seed, &self.text).numbered(replicate),
        )
    }
}

impl<M: Model> std::fmt::Debug for Law<M> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.params.values().fmt(formatter)
    }
}

/// As text, so that NaN is refused by name and not taken for an absent value.
fn real(value: f64) -> Value {
    value.to_string().into()
}

/// An estimator with all its defaults.
fn estimator<M: Model>(name: &str, known: &M::Known) -> Result<[(String, M::Estimator); 1]> {
    Ok([(String::new(), M::estimator(&Spec::new(M::ABOUT.estimators, name, json!({}))?, known)?)])
}

/// The estimates of one estimator on one region.
fn estimate<M: Model>(
    known: &M::Known,
    run: &M::Run,
    look: f64,
    mask: M::Mask,
    region: Region,
    estimators: &[(String, M::Estimator); 1],
) -> Vec<Estimate> {
    let (masks, regions, mut estimates) = (&[(String::new(), mask)], &[vec![region]], Vec::new());
    let job = Job::<M> {
        known,
        run,
        looks: &[look],
        masks,
        regions,
        estimators,
        stream: Stream::root(0, ""),
    };
    M::estimate(&job, &mut |_, estimate| estimates.push(estimate));
    estimates
}
