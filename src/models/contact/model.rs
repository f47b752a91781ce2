//! The contact process as the stages see it.

use super::estimators::{AnyEstimator, Details, IMBALANCE, Ratio, Sample};
use super::masks::{Mask, Peel, regions};
use super::parameters::{CRITICAL, Parameters};
use super::process::Process;
use super::snapshot::Snapshot;
use super::tally::Tally;
use crate::error::Result;
use crate::models::{Emit, Horizon, Job, Method, Model, Region};
use crate::settings::Checked;
use crate::stats::stream::Stream;

#[derive(Clone, Copy, Debug)]
pub struct Contact;

impl Model for Contact {
    const NAME: &'static str = "contact";
    const SIMULATOR_VERSION: u32 = 1;
    const ESTIMANDS: &'static [&'static str] = &["lambda", IMBALANCE];

    type Parameters = Parameters;
    type Mask = Mask;
    type Estimator = AnyEstimator;
    type Details = Details;
    type Process = Process;
    type Known = ();
    type Run = Vec<Snapshot>;

    fn default_mask() -> Mask {
        Peel::new(Peel::USUAL_FRACTION).into()
    }

    fn default_estimator() -> AnyEstimator {
        Ratio::default().into()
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

    fn fraction(mask: &Mask) -> Option<f64> {
        match mask {
            Mask::Scale(scale) => Some(scale.fraction),
            Mask::Peel(peel) => Some(peel.fraction),
            Mask::All | Mask::Hull | Mask::Ball | Mask::Interior => None,
        }
    }

    fn method(estimator: &AnyEstimator) -> &dyn Method {
        estimator.method()
    }

    fn check_estimator(estimator: &AnyEstimator, (): &()) -> Checked<()> {
        estimator.method().check()
    }

    fn horizon(process: &Process) -> Horizon {
        process.horizon()
    }

    fn stated_horizon(parameters: &Parameters) -> Checked<Horizon> {
        Ok(match parameters.time {
            Some(end) => Horizon { end, unit: "time", whole: false },
            None => {
                Horizon { end: parameters.events.unwrap_or(0) as f64, unit: "events", whole: true }
            }
        })
    }

    fn stop_at(parameters: &mut Parameters, end: f64) {
        parameters.events = parameters.events.and(Some(end as u64));
        parameters.time = parameters.time.and(Some(end));
    }

    fn cost(process: &Process) -> f64 {
        20_000.0 + 10.0 * process.rough_events()
    }

    fn critical(parameters: &Parameters, (): &(), estimand: &str) -> Option<f64> {
        if estimand == IMBALANCE {
            return Some(0.0);
        }
        CRITICAL.get(parameters.dimension - 1).copied()
    }

    fn check_size(process: &Process, looks: &[f64], _: bool) -> Checked<()> {
        process.check_size(looks.len())
    }

    fn simulate(process: &Process, looks: &[f64], stream: Stream) -> Result<Vec<Snapshot>> {
        process.simulate(looks, stream)
    }

    fn regions((): &(), run: &Self::Run, _: &[f64], masks: &[(String, Mask)]) -> Vec<Vec<Region>> {
        let masks: Vec<Mask> = masks.iter().map(|(_, mask)| *mask).collect();
        run.iter().map(|snapshot| regions(snapshot, &masks)).collect()
    }

    fn estimate(job: &Job<Self>, emit: &mut Emit<Details>) {
        for (look, snapshot) in job.run.iter().enumerate() {
            let tally = Tally::new(snapshot);
            for slot in job.slots(look) {
                let sample = Sample {
                    tally: &tally,
                    mask: job.masks[slot.mask].1,
                    region: &job.regions[look][slot.mask],
                    stream: &|| job.stream_for(slot),
                };
                emit(
                    slot,
                    sample.region,
                    job.estimators[slot.estimator].1.method().estimate(&sample),
                );
            }
        }
    }

    fn truth(process: &Process, _: &Region, parameter: &str) -> Option<f64> {
        Some(if parameter == IMBALANCE { 0.0 } else { process.lambda })
    }
}
