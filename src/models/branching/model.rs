//! The branching process as the stages see it.

use super::clock::Clock;
use super::estimators::together::{ClseTogether, side_by_side};
use super::estimators::{AnyEstimator, Clse, ClseInterval, Details};
use super::masks::Mask;
use super::offspring::{Offspring, weigh};
use super::parameters::Parameters;
use super::process::Process;
use super::series::{Series, Span, Terms};
use crate::error::Result;
use crate::models::{
    Detailed, Emit, Horizon, Job, MAX_REPLICATE_BYTES, Method, Model, Region, SlotEstimates,
};
use crate::settings::{Checked, invalid, required};
use crate::stats::poisson_batch::BATCH;
use crate::stats::simd::{LANES, Path};
use crate::stats::stream::Stream;
use std::borrow::Cow;

#[derive(Clone, Copy, Debug)]
pub struct Branching;

fn published(process: &Process, series: Series, stream: Stream) -> Series {
    let series = match &process.reporting {
        Some(reporting) => reporting.publish(series, &mut stream.named("reports").generator()),
        None => series,
    };
    match &process.delays {
        Some(delays) => delays.apply(series, stream.named("delays")),
        None => series,
    }
}

impl Model for Branching {
    const NAME: &'static str = "branching";
    const SIMULATOR_VERSION: u32 = 1;
    const ESTIMANDS: &'static [&'static str] = &["theta", "rho"];
    const DERIVED: &'static [&'static str] = &["critical_theta"];
    const SHOWS_EARLIER_LOOKS: bool = true;

    type Parameters = Parameters;
    type Mask = Mask;
    type Estimator = AnyEstimator;
    type Details = Details;
    type Process = Process;
    type Known = Offspring;
    type Run = Series;

    fn default_mask() -> Mask {
        Mask::All
    }

    fn default_estimator() -> AnyEstimator {
        Clse::default().into()
    }

    fn resolve(parameters: &mut Parameters) -> Checked<()> {
        parameters.resolve()
    }

    fn process(parameters: &Parameters) -> Checked<Process> {
        Process::new(parameters)
    }

    fn known(parameters: &Parameters) -> Checked<Offspring> {
        parameters.offspring()
    }

    fn check_mask(mask: &Mask) -> Checked<()> {
        mask.check()
    }

    fn check_mask_on(process: &Process, mask: &Mask) -> Checked<()> {
        let steps = process.steps();
        match mask.region(&Clock::STEPS, steps).size {
            _ if mask.has_dates() => invalid("", "a simulated series has no dates; give steps"),
            Some(0) => invalid("", format!("the window does not lie within steps 1 to {steps}")),
            _ => Ok(()),
        }
    }

    fn method(estimator: &AnyEstimator) -> &dyn Method {
        estimator.method()
    }

    fn check_estimator(estimator: &AnyEstimator, offspring: &Offspring) -> Checked<()> {
        estimator.method().check(estimator.told(offspring)?.as_ref().unwrap_or(offspring))
    }

    fn horizon(process: &Process) -> Horizon {
        Horizon { end: process.steps() as f64, unit: "steps", whole: true }
    }

    fn stated_horizon(parameters: &Parameters) -> Checked<Horizon> {
        Ok(Horizon { end: required!(parameters.steps)? as f64, unit: "steps", whole: true })
    }

    fn stop_at(parameters: &mut Parameters, end: f64) {
        parameters.steps = Some(end as usize);
    }

    fn cost(process: &Process) -> f64 {
        let delays = process.delays.as_ref().map_or(0.0, |delays| 300.0 * delays.longest() as f64);
        let extras = delays + process.dispersion.map_or(0.0, |_| 100.0);
        5_000.0 + process.steps() as f64 * (100.0 + process.offspring.order() as f64 + extras)
    }

    fn extent(mask: &Mask, look: f64) -> (f64, f64) {
        let size = mask.region(&Clock::STEPS, look as usize).size.unwrap_or(0) as f64;
        match mask.sliding(&Clock::STEPS, look as usize) {
            Some(windows) => (windows.len() as f64, mask.length().unwrap_or(0) as f64),
            None => (1.0, size),
        }
    }

    fn critical(_: &Parameters, offspring: &Offspring, estimand: &str) -> Option<f64> {
        Some(if estimand == "rho" { 1.0 } else { offspring.critical_theta() })
    }

    fn check_size(process: &Process, looks: &[f64], stored: bool) -> Checked<()> {
        let counts_per_step = process.delays.as_ref().map_or(1, |delays| delays.longest() + 6);
        if stored && 8.0 * counts_per_step as f64 * looks.iter().sum::<f64>() > MAX_REPLICATE_BYTES
        {
            return invalid(
                "observe",
                "each look stores the counts up to it, and these would pass 1 GiB a replicate; take fewer looks, give a `window` a `stride` in their place, or set `keep: estimates`",
            );
        }
        Ok(())
    }

    fn derived(offspring: &Offspring) -> Vec<f64> {
        vec![offspring.critical_theta()]
    }

    fn simulate(process: &Process, looks: &[f64], stream: Stream) -> Result<Series> {
        let steps = looks.last().map_or(0, |last| *last as usize);
        let series = process.simulate(steps, &mut stream.named("counts").generator())?;
        Ok(published(process, series, stream))
    }

    fn lanes(process: &Process) -> usize {
        process.lanes()
    }

    fn simulate_many(process: &Process, looks: &[f64], streams: &[Stream]) -> Vec<Result<Series>> {
        let steps = looks.last().map_or(0, |last| *last as usize);
        let generators =
            |streams: [Stream; BATCH]| streams.map(|own| own.named("counts").generator());
        match streams
            .try_into()
            .ok()
            .and_then(|all| process.simulate_together(steps, generators(all)))
        {
            Some(runs) => runs
                .into_iter()
                .zip(streams)
                .map(|(run, stream)| Ok(published(process, run, *stream)))
                .collect(),
            None => streams.iter().map(|stream| Self::simulate(process, looks, *stream)).collect(),
        }
    }

    fn regions(
        _: &Offspring,
        series: &Series,
        looks: &[f64],
        masks: &[(String, Mask)],
    ) -> Vec<Vec<Region>> {
        let at = |look: &f64| {
            masks.iter().map(|(_, mask)| mask.region(&series.clock, *look as usize)).collect()
        };
        looks.iter().map(at).collect()
    }

    fn estimate(job: &Job<Self>, emit: &mut Emit<Details>) {
        let whole = Terms::new(job.known, job.run);
        // `check_estimator` has refused weights that are at fault.
        let told: Vec<Option<Offspring>> = (job.estimators.iter())
            .map(|(_, estimator)| estimator.told(job.known).ok().flatten())
            .collect();
        for (look, steps) in job.looks.iter().map(|steps| *steps as usize).enumerate() {
            // With late reports, an earlier look saw other counts, and needs terms of its own.
            let known = job.run.known_after(steps);
            let then = matches!(known, Cow::Owned(_)).then(|| Terms::new(job.known, &known));
            let terms = then.as_ref().unwrap_or(&whole);
            // An estimator that is told other weights has terms of its own too.
            let series: Vec<Option<Series>> = (told.iter())
                .map(|offspring| Some(known.with_order(offspring.as_ref()?.order())))
                .collect();
            let terms_as_told: Vec<Option<Terms>> = (told.iter().zip(&series))
                .map(|(offspring, series)| Some(Terms::new(offspring.as_ref()?, series.as_ref()?)))
                .collect();
            for slot in job.slots(look) {
                let offspring = told[slot.estimator].as_ref().unwrap_or(job.known);
                let terms = terms_as_told[slot.estimator].as_ref().unwrap_or(terms);
                let estimator = job.estimators[slot.estimator].1.method();
                let mut on = |region: &Region, stream: &dyn Fn() -> Stream| {
                    let theta =
                        estimator.estimate(&Span { seen: steps, ..terms.span(region) }, stream);
                    let region = &job.run.region_by_infection(region);
                    emit(slot, region, theta);
                    if estimator.wants_rho() {
                        let estimate = offspring.growth_estimate(theta.estimate);
                        emit(slot, region, Detailed { estimate, ..theta });
                    }
                };
                match job.masks[slot.mask].1.sliding(&job.run.clock, steps) {
                    None => on(&job.regions[slot.look][slot.mask], &|| job.stream_for(slot)),
                    Some(windows) => windows.zip(0..).for_each(|(window, number)| {
                        on(&window, &|| job.stream_for(slot).numbered(number));
                    }),
                }
            }
        }
    }

    fn estimate_together(job: &Job<Self>, runs: &[&Series]) -> Option<Vec<SlotEstimates<Details>>> {
        let estimators: Vec<&Clse> = (job.estimators.iter())
            .map(|(_, estimator)| match estimator {
                AnyEstimator::Clse(clse @ Clse { a: None, b: None, interval, .. }) => {
                    (*interval != ClseInterval::QuasiPoisson).then_some(clse)
                }
                _ => None,
            })
            .collect::<Option<_>>()?;
        let slides =
            |(_, mask): &(String, Mask)| mask.sliding(&job.run.clock, job.run.steps()).is_some();
        let is_empty = |region: &Region| job.run.steps_of(region).is_empty();
        if runs.iter().any(|run| run.reports.is_some())
            || job.masks.iter().any(slides)
            || job.regions.iter().flatten().any(is_empty)
        {
            return None;
        }
        let mut found = vec![Vec::new(); runs.len()];
        for (runs, found) in runs.chunks(LANES).zip(found.chunks_mut(LANES)) {
            let counts = &side_by_side(runs);
            for slot in (0..job.looks.len()).flat_map(|look| job.slots(look)) {
                let (clse, steps) = (
                    estimators[slot.estimator],
                    job.run.steps_of(&job.regions[slot.look][slot.mask]),
                );
                let thetas =
                    Path::best().run(ClseTogether { clse, offspring: job.known, counts, steps });
                for (rows, theta) in found.iter_mut().zip(thetas) {
                    rows.push((slot, theta));
                    if clse.rho {
                        let estimate = job.known.growth_estimate(theta.estimate);
                        rows.push((slot, Detailed { estimate, ..theta }));
                    }
                }
            }
        }
        Some(found)
    }

    fn exposures(
        offspring: &Offspring,
        series: &Series,
        _: f64,
        region: &Region,
    ) -> Vec<(usize, f64)> {
        let Some(window) = region.window().filter(|_| region.size != Some(0)) else {
            return Vec::new();
        };
        // A window that is dated by infection may begin before the series does.
        let [first, last] = [window.start, window.end].map(|time| series.clock.step(time));
        let exposure = |step: usize| weigh(&offspring.a, &series.counts[..series.order + step - 1]);
        (first.max(1) as usize..=last.max(0) as usize).map(|step| (step, exposure(step))).collect()
    }

    fn implied_truth(
        offspring: &Offspring,
        estimand: &str,
        given: &dyn Fn(&str) -> Option<f64>,
    ) -> Option<f64> {
        if estimand == "rho" { offspring.growth_rate(given("theta")?) } else { None }
    }

    fn truth(process: &Process, region: &Region, parameter: &str) -> Option<f64> {
        let theta = process.theta_over(region.window()?)?;
        if parameter == "rho" { process.offspring.growth_rate(theta) } else { Some(theta) }
    }
}
