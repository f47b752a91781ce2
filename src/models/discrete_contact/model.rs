//! The discrete contact process as the stages see it.

use super::census::{self, Census};
use super::estimators::{AnyEstimator, Details, Mple};
use super::maps::{Maps, fits_in_memory};
use super::masks::{Mask, steps_of};
use super::neighbourhood::Neighbourhood;
use super::parameters::{Boundary, Parameters};
use super::process::Process;
use super::sample::Sample;
use crate::error::Result;
use crate::models::{Detailed, Emit, Horizon, Job, Method, Model, Region};
use crate::settings::{Checked, invalid, required};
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
    const ESTIMANDS: &'static [&'static str] = &["gamma", "lambda", "background"];
    const SHOWS_EARLIER_LOOKS: bool = true;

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
        if mask.ranges() != [None; 2]
            && mask.sites(process.bounds, process.boundary).size == Some(0)
        {
            let problem = format!(
                "the box has no usable site of the {width} × {height} lattice, which is counted from 0"
            );
            return invalid("", problem);
        }
        if matches!(mask, Mask::Window(_))
            && mask.region(process.bounds, process.boundary, process.steps).size == Some(0)
        {
            return invalid("", format!("the window does not fit in steps 1 to {}", process.steps));
        }
        Ok(())
    }

    fn method(estimator: &AnyEstimator) -> &dyn Method {
        estimator.method()
    }

    fn check_estimator(estimator: &AnyEstimator, _: &Boundary) -> Checked<()> {
        estimator.method().check()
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
        let per_word = match process.neighbourhood {
            Neighbourhood::Four => 32.0,
            Neighbourhood::Eight => 48.0,
            Neighbourhood::Power => 200.0 + 8.0 * process.neighbours.count() as f64,
        };
        20_000.0 + per_word * process.bounds.words() as f64 * process.steps as f64
    }

    fn extent(mask: &Mask, look: f64) -> (f64, f64) {
        match mask {
            Mask::Window(window) => (
                window.positions(look as usize).len() as f64,
                window.length.map_or(look, |length| length as f64),
            ),
            _ => (1.0, look),
        }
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
        let region = |mask: &Mask, look: f64| mask.region(maps.bounds, *boundary, look as usize);
        // Sites are the same at every look, and are shared.
        let first: Vec<Region> = masks.iter().map(|(_, mask)| region(mask, 0.0)).collect();
        let at_look = |look: &f64| {
            let region_of = |((_, mask), first): (&(String, Mask), &Region)| match mask {
                Mask::Window(_) => region(mask, *look),
                _ => first.clone(),
            };
            masks.iter().zip(&first).map(region_of).collect()
        };
        looks.iter().map(at_look).collect()
    }

    fn estimate(job: &Job<Self>, emit: &mut Emit<Details>) {
        let (maps, boundary) = (job.run, *job.known);
        let methods = || job.estimators.iter().map(|(_, estimator)| estimator.method());
        // The masks whose census is taken in one pass over the run.
        let counted: Vec<usize> = (0..job.masks.len())
            .filter(|mask| {
                job.regions[0][*mask].window().is_none()
                    && methods().any(|method| method.needs_census())
            })
            .collect();
        let at_look = |look: usize, censuses: &[Census]| {
            let steps = job.looks[look] as usize;
            for slot in job.slots(look) {
                let mut estimate = |sites: &Region, region: &Region| {
                    let counted =
                        counted.binary_search(&slot.mask).ok().map(|index| &censuses[index]);
                    let sample =
                        Sample { maps, boundary, sites, steps: steps_of(region, steps), counted };
                    let (estimates, details) =
                        job.estimators[slot.estimator].1.method().estimate(&sample);
                    estimates
                        .into_iter()
                        .for_each(|estimate| emit(slot, region, Detailed { estimate, details }));
                };
                match &job.masks[slot.mask].1 {
                    mask @ Mask::Window(window) => {
                        let sites = mask.sites(maps.bounds, boundary);
                        window.positions(steps).for_each(|region| estimate(&sites, &region));
                    }
                    _ => estimate(&job.regions[look][slot.mask], &job.regions[look][slot.mask]),
                }
            }
        };
        let regions: Vec<Region> =
            counted.iter().map(|mask| job.regions[0][*mask].clone()).collect();
        let pairs = methods().any(|method| method.needs_pairs());
        census::at_looks(maps, boundary, &regions, pairs, job.looks, Path::best(), at_look);
    }

    /// A step is exposed to the plants of the map before it.
    fn exposures(_: &Boundary, maps: &Maps, look: f64, region: &Region) -> Vec<(usize, f64)> {
        let steps = steps_of(region, look as usize);
        let mut plants = Vec::new();
        if !steps.is_empty() {
            maps.each_map_in(steps.start() - 1..=steps.end() - 1, |words| {
                plants.push(words.iter().map(|word| f64::from(word.count_ones())).sum());
            });
        }
        steps.zip(plants).collect()
    }

    fn truth(process: &Process, _: &Region, parameter: &str) -> Option<f64> {
        match parameter {
            "gamma" => Some(process.gamma),
            "lambda" => Some(process.lambda),
            "background" => Some(process.background),
            _ => None,
        }
    }
}
