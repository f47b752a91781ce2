//! The discrete contact process as the stages see it.

use super::census;
use super::estimators::{AnyEstimator, Details, Mple};
use super::maps::{Maps, fits_in_memory};
use super::masks::Mask;
use super::parameters::{Boundary, Parameters};
use super::process::Process;
use crate::error::Result;
use crate::models::{Detailed, Emit, Horizon, Job, Method, Model, Region};
use crate::settings::{Checked, invalid};
use crate::stats::simd::Path;
use crate::stats::stream::Stream;

#[derive(Clone, Copy, Debug)]
pub struct DiscreteContact;

fn last_step(looks: &[f64]) -> usize {
    looks.last().map_or(0, |last| *last as usize)
}

impl Model for DiscreteContact {
    const NAME: &'static str = "discrete-contact";
    const SIMULATOR_VERSION: u32 = 1;
    const ESTIMANDS: &'static [&'static str] = &["gamma", "lambda"];

    type Parameters = Parameters;
    type Mask = Mask;
    type Estimator = AnyEstimator;
    type Details = Details;
    type Process = Process;
    type Known = Boundary;
    type Run = Maps;

    fn default_mask() -> Mask {
        Mask::All
    }

    fn default_estimator() -> AnyEstimator {
        Mple::default().into()
    }

    fn resolve(parameters: &mut Parameters) -> Checked<()> {
        parameters.resolve()
    }

    fn process(parameters: &Parameters) -> Checked<Process> {
        Process::new(parameters)
    }

    fn known(parameters: &Parameters) -> Checked<Boundary> {
        parameters.checked_boundary()
    }

    fn check_mask(mask: &Mask) -> Checked<()> {
        mask.check()
    }

    fn check_mask_on(process: &Process, mask: &Mask) -> Checked<()> {
        let [width, height, _] = process.bounds.size;
        if matches!(mask, Mask::Box(_))
            && mask.region(process.bounds, process.boundary).size == Some(0)
        {
            let problem = format!(
                "the box has no usable site of the {width} × {height} lattice, which is counted from 0"
            );
            return invalid("", problem);
        }
        Ok(())
    }

    fn method(estimator: &AnyEstimator) -> &dyn Method {
        estimator.method()
    }

    fn check_estimator(_: &AnyEstimator, _: &Boundary) -> Checked<()> {
        Ok(())
    }

    fn horizon(process: &Process) -> Horizon {
        Horizon { end: process.steps as f64, unit: "steps", whole: true }
    }

    fn stop_at(parameters: &mut Parameters, end: f64) {
        parameters.steps = Some(end as usize);
    }

    fn cost(process: &Process) -> f64 {
        20_000.0 + 32.0 * process.bounds.words() as f64 * process.steps as f64
    }

    fn check_size(process: &Process, looks: &[f64], stored: bool) -> Checked<()> {
        if stored && !fits_in_memory(process.bounds, last_step(looks)) {
            return invalid(
                "steps",
                "one replicate's maps would pass 1 GiB; take fewer steps or a smaller size, or set `keep: estimates`, which stores no maps",
            );
        }
        Ok(())
    }

    fn simulate(process: &Process, looks: &[f64], stream: Stream) -> Result<Maps> {
        Ok(Maps::simulate(process, last_step(looks), stream, Path::best()))
    }

    fn regions(
        boundary: &Boundary,
        maps: &Maps,
        looks: &[f64],
        masks: &[(String, Mask)],
    ) -> Vec<Vec<Region>> {
        let regions = masks.iter().map(|(_, mask)| mask.region(maps.bounds, *boundary)).collect();
        vec![regions; looks.len()]
    }

    fn estimate(job: &Job<Self>, emit: &mut Emit<Details>) {
        let pairs = job.estimators.iter().any(|(_, estimator)| estimator.method().needs_pairs());
        let at_look = |look, censuses: &[census::Census]| {
            for slot in job.slots(look) {
                let census = &censuses[slot.mask];
                let details = Details::of(census);
                for estimate in job.estimators[slot.estimator].1.method().estimate(census) {
                    emit(slot, &job.regions[slot.look][slot.mask], Detailed { estimate, details });
                }
            }
        };
        census::at_looks(
            job.run,
            *job.known,
            &job.regions[0],
            pairs,
            job.looks,
            Path::best(),
            at_look,
        );
    }

    fn truth(process: &Process, _: &Region, parameter: &str) -> Option<f64> {
        Some(if parameter == "gamma" { process.gamma } else { process.lambda })
    }
}
