//! Spread among hosts as the stages see it.

use super::estimator::{AnyEstimator, Details, Kernel};
use super::masks::{Mask, Selection};
use super::parameters::Parameters;
use super::process::Process;
use super::surveys::{State, Surveys, effect_of};
use crate::error::Result;
use crate::models::{Detailed, Emit, Horizon, Job, Method, Model, Region};
use crate::settings::{Checked, invalid, required};
use crate::stats::stream::Stream;

#[derive(Clone, Copy, Debug)]
pub struct Hosts;

impl Model for Hosts {
    const NAME: &'static str = "hosts";
    const SIMULATOR_VERSION: u32 = 1;
    const ESTIMANDS: &'static [&'static str] =
        &["lambda", "background", "exponent", "share", "effect:covariate"];

    const SHOWS_EARLIER_LOOKS: bool = true;

    type Parameters = Parameters;
    type Mask = Mask;
    type Estimator = AnyEstimator;
    type Details = Details;
    type Process = Process;
    type Known = ();
    type Run = Surveys;

    /// Observed hosts may have covariates of any name.
    fn estimand(name: &str) -> Option<&'static str> {
        let usual = Self::ESTIMANDS.iter().copied().find(|estimand| *estimand == name);
        usual.or_else(|| name.strip_prefix("effect:").map(effect_of))
    }

    fn default_mask() -> Mask {
        Mask::All
    }

    fn default_estimator() -> AnyEstimator {
        Kernel::default().into()
    }

    fn resolve(parameters: &mut Parameters) -> Checked<()> {
        parameters.resolve()
    }

    fn process(parameters: &Parameters) -> Checked<Process> {
        Process::new(parameters)
    }

    fn known(_: &Parameters) -> Checked<()> {
        Ok(())
    }

    fn check_mask(mask: &Mask) -> Checked<()> {
        mask.check()
    }

    fn check_mask_on(process: &Process, mask: &Mask) -> Checked<()> {
        match (mask, process.fixed_places()) {
            (Mask::Window(_), _) if mask.region(&[], process.steps).size == Some(0) => {
                invalid("", format!("the window does not fit in steps 1 to {}", process.steps))
            }
            (_, Some(places)) if mask.region(places, process.steps).size == Some(0) => {
                invalid("", "the mask holds no host; a grid's coordinates begin at 0")
            }
            _ => Ok(()),
        }
    }

    fn method(estimator: &AnyEstimator) -> &dyn Method {
        estimator.method()
    }

    fn check_estimator(_: &AnyEstimator, (): &()) -> Checked<()> {
        Ok(())
    }

    fn horizon(process: &Process) -> Horizon {
        Horizon { end: process.steps as f64, unit: "steps", whole: true }
    }

    fn stated_horizon(parameters: &Parameters) -> Checked<Horizon> {
        Ok(Horizon { end: required!(parameters.steps)? as f64, unit: "steps", whole: true })
    }

    fn stop_at(parameters: &mut Parameters, end: f64) {
        parameters.steps = Some(end as usize);
    }

    fn cost(process: &Process) -> f64 {
        let hosts = process.hosts() as f64;
        hosts * (1000.0 + 20.0 * process.steps as f64 + 2.0 * hosts)
    }

    fn check_size(_: &Process, _: &[f64], _: bool) -> Checked<()> {
        // A process is within the limit on hosts and surveys, which keeps a run small.
        Ok(())
    }

    fn simulate(process: &Process, looks: &[f64], stream: Stream) -> Result<Surveys> {
        Ok(process.simulate(looks.last().map_or(0, |last| *last as usize), stream))
    }

    fn regions(
        (): &(),
        surveys: &Surveys,
        looks: &[f64],
        masks: &[(String, Mask)],
    ) -> Vec<Vec<Region>> {
        let at_look = |look: &f64| {
            masks.iter().map(|(_, mask)| mask.region(&surveys.places, *look as usize)).collect()
        };
        looks.iter().map(at_look).collect()
    }

    fn estimate(job: &Job<Self>, emit: &mut Emit<Details>) {
        for slot in (0..job.looks.len()).flat_map(|look| job.slots(look)) {
            let region = &job.regions[slot.look][slot.mask];
            let selection = Selection::of(region, job.run, job.looks[slot.look] as usize);
            let AnyEstimator::Kernel(kernel) = &job.estimators[slot.estimator].1;
            let (estimates, details) = kernel.estimate(job.run, &selection);
            estimates
                .into_iter()
                .for_each(|estimate| emit(slot, region, Detailed { estimate, details }));
        }
    }

    /// A step is exposed to the infected hosts of the survey before it.
    fn exposures((): &(), surveys: &Surveys, look: f64, region: &Region) -> Vec<(usize, f64)> {
        let steps = Selection::of(region, surveys, look as usize).steps;
        steps
            .map(|step| (step, surveys.hosts_in(State::Infected, step - 1).count() as f64))
            .collect()
    }

    fn truth_in_run(
        process: &Process,
        surveys: &Surveys,
        look: f64,
        region: &Region,
        parameter: &str,
    ) -> Option<f64> {
        match parameter {
            "share" => process.share(surveys, &Selection::of(region, surveys, look as usize)),
            _ => Self::truth(process, region, parameter),
        }
    }

    fn truth(process: &Process, _: &Region, parameter: &str) -> Option<f64> {
        match parameter {
            "lambda" => Some(process.lambda),
            "background" => Some(process.background),
            "exponent" => Some(process.exponent),
            "effect:covariate" => process.effect,
            _ => None,
        }
    }
}
