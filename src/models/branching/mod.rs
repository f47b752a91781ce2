//! A Poisson branching process of order d, estimated from case counts (Pénisson 2014).
//!
//! X(k) ~ Poisson(Σ Ψⱼ X(k − j)), with Ψⱼ = aⱼθ + bⱼ and a, b known.

pub mod diagnostics;
mod estimator;
pub mod forecast;
mod least_squares;
mod likelihood;
mod offspring;
mod perron;
mod process;
mod serial_interval;
mod series;
mod survival;
#[cfg(test)]
mod tests;

pub use estimator::Estimator;
pub use offspring::{MAX_ORDER, Offspring};
pub use process::Process;
pub use serial_interval::discretised_serial_interval;
pub use series::{Calendar, Clock, Mask, Series, Terms};

use super::keys::{Checked, Key, Kind, LEVEL, invalid};
use super::{
    About, Estimate, Horizon, Job, MAX_REPLICATE_BYTES, Model, Params, Region, Slot, Spec, Variant,
};
use crate::error::Result;
use crate::stats::stream::Stream;

const THETA: Kind = Kind::Real(0.0, 1e12);
const STEPS: Kind = Kind::Count(1, process::MAX_STEPS);
const WEIGHTS: Kind = Kind::List(&Kind::Real(0.0, 1e12), MAX_ORDER);
const TIME: Kind = Kind::Count(-1_000_000_000_000_000, 1_000_000_000_000_000);

const RHO: Key = Key::new("rho", Kind::Flag, "also estimate the growth rate").or("false");
const BOUNDS: Key = Key::new("bounds", Kind::List(&THETA, 2), "the least and greatest θ to search");

const fn interval(methods: &'static [&'static str], default: &'static str) -> Key {
    Key::new("interval", Kind::Choice(methods), "the method for the interval").or(default)
}

pub struct Branching;

impl Model for Branching {
    const ABOUT: &'static About = &About {
        name: "branching",
        simulator_version: 1,
        parameters: &[
            Key::new("theta", THETA, "the infection parameter"),
            Key::new("a", WEIGHTS, "the weights of θ, for lags 1, 2, …"),
            Key::new(
                "b",
                WEIGHTS,
                "the mean offspring apart from θ, for lags 1, 2, …; zeros if absent",
            ),
            Key::new(
                "initial",
                Kind::List(&Kind::Count(0, 1_000_000_000_000_000), MAX_ORDER),
                "the d counts before step 1, oldest first, or their total",
            ),
            Key::new("steps", STEPS, "the number of counts to simulate"),
            Key::new(
                "phases",
                Kind::List(
                    &Kind::Record(&[
                        Key::new("theta", THETA, "the phase's θ").required(),
                        Key::new("steps", STEPS, "its length").required(),
                    ]),
                    1000,
                ),
                "successive phases, in place of `theta` and `steps`",
            ),
            Key::new(
                "survival",
                Kind::Choice(&["none", "at-end", "each-step"]),
                "how runs are conditioned on survival",
            )
            .or("\"none\""),
        ],
        masks: &[
            Variant { name: "all", doc: "every step up to the look", options: &[] },
            Variant {
                name: "window",
                doc: "the counts of a span of time, both ends included",
                options: &[
                    Key::new("from", TIME, "its first time; the first step if absent"),
                    Key::new("to", TIME, "its last time; the look if absent"),
                    Key::new("length", STEPS, "its number of steps, in place of `from`"),
                ],
            },
        ],
        estimators: &[
            Variant {
                name: "perron",
                doc: "θ from the observed growth rate",
                options: &[
                    interval(&["none", "bootstrap"], "\"none\""),
                    LEVEL,
                    Key::new("runs", Kind::Count(10, 100_000), "the runs of `bootstrap`")
                        .or("1000"),
                    RHO,
                ],
            },
            Variant {
                name: "clse",
                doc: "conditional least squares, in closed form",
                options: &[
                    interval(&["wald", "growth", "quasi-poisson", "none"], "\"wald\""),
                    LEVEL,
                    RHO,
                ],
            },
            Variant {
                name: "conditioned-clse",
                doc: "least squares for the process conditioned on surviving each step",
                options: &[interval(&["wald", "paper", "none"], "\"wald\""), LEVEL, BOUNDS, RHO],
            },
            Variant {
                name: "mle",
                doc: "maximum likelihood",
                options: &[
                    interval(&["profile", "quasi-poisson", "none"], "\"profile\""),
                    LEVEL,
                    BOUNDS,
                    RHO,
                ],
            },
            Variant {
                name: "survival-mle",
                doc: "maximum likelihood given survival to the end",
                options: &[interval(&["profile", "none"], "\"profile\""), LEVEL, BOUNDS, RHO],
            },
            Variant {
                name: "posterior",
                doc: "the mean of the gamma posterior, for b = 0",
                options: &[
                    interval(&["quantiles", "none"], "\"quantiles\""),
                    LEVEL,
                    Key::new("prior_shape", Kind::Real(0.01, 1e9), "the shape of the gamma prior")
                        .or("1"),
                    Key::new("prior_rate", Kind::Real(0.0, 1e9), "its rate").or("0.2"),
                    Key::new("point", Kind::Choice(&["mean", "median"]), "the posterior's summary")
                        .or("\"mean\""),
                    RHO,
                ],
            },
        ],
        default_mask: r#"{"kind": "all"}"#,
        default_estimator: r#""clse""#,
        details: &["informative_steps", "sourceless_cases"],
        derived: &["critical_theta"],
    };

    type Process = Process;
    type Known = Offspring;
    type Run = Series;
    type Mask = Mask;
    type Estimator = Estimator;

    fn resolve(params: &mut Params) -> Checked<()> {
        let Ok(order) = params.reals("a").map(|a| a.len() as i64) else { return Ok(()) };
        if !params.has("b") {
            params.set("b", vec![0.0; order as usize]);
        }
        if let Ok(&[total]) = params.counts("initial").as_deref() {
            // Split evenly, with the remainder on the latest counts.
            let share = |oldest_first: i64| (total + oldest_first) / order;
            params.set("initial", (0..order).map(share).collect::<Vec<_>>());
        }
        if let Some(phases) = params.get("phases").as_array() {
            let total: i64 = phases.iter().filter_map(|phase| phase["steps"].as_i64()).sum();
            if params.count("steps").is_ok_and(|steps| steps != total) {
                return invalid("steps", format!("the phases last {total} steps; remove `steps`"));
            }
            params.set("steps", total);
        }
        Ok(())
    }

    fn process(params: &Params) -> Checked<Process> {
        Process::new(params, Self::known(params)?)
    }

    fn known(params: &Params) -> Checked<Offspring> {
        Offspring::new(params.reals("a")?, params.reals("b")?)
    }

    fn mask(spec: &Spec) -> Checked<Mask> {
        Mask::new(&spec.options)
    }

    fn estimator(spec: &Spec, offspring: &Offspring) -> Checked<Estimator> {
        Estimator::new(spec, offspring)
    }

    /// 1: the status `prior_only`, and a dispersion that rare cases cannot swamp.
    fn revision(spec: &Spec) -> u32 {
        u32::from(spec.name == "posterior" || spec.options.word("interval") == "quasi-poisson")
    }

    fn check_mask(process: &Process, mask: &Mask) -> Checked<()> {
        let steps = process.steps();
        match mask.region(&Clock::STEPS, steps).size {
            Some(0) => invalid("", format!("the window does not lie within steps 1 to {steps}")),
            _ => Ok(()),
        }
    }

    fn horizon(process: &Process) -> Horizon {
        Horizon { end: process.steps() as f64, unit: "steps", whole: true }
    }

    fn cost(process: &Process) -> f64 {
        5_000.0 + process.steps() as f64 * (100.0 + process.offspring.order() as f64)
    }

    fn check_size(_: &Process, looks: &[f64], stored: bool) -> Checked<()> {
        match stored && 8.0 * looks.iter().sum::<f64>() > MAX_REPLICATE_BYTES {
            true => invalid(
                "observe",
                "each look stores the counts up to it, and these would pass 1 GiB a replicate; take fewer looks, or set `keep: estimates`",
            ),
            false => Ok(()),
        }
    }

    fn derived(offspring: &Offspring) -> Vec<f64> {
        vec![offspring.critical_theta()]
    }

    fn simulate(process: &Process, looks: &[f64], stream: Stream) -> Result<Series> {
        process.simulate(
            looks.last().map_or(0, |last| *last as usize),
            &mut stream.named("counts").generator(),
        )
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

    fn estimate(job: &Job<Self>, emit: &mut dyn FnMut(Slot, Estimate)) {
        let terms = Terms::new(job.known, job.run);
        for slot in (0..job.looks.len()).flat_map(|look| job.slots(look)) {
            let estimator = &job.estimators[slot.estimator].1;
            let span = terms.span(&job.regions[slot.look][slot.mask]);
            let theta = estimator.estimate(&span, || job.stream_for(slot));
            emit(slot, theta);
            if estimator.wants_rho {
                emit(slot, job.known.growth_estimate(theta));
            }
        }
    }

    fn truth(process: &Process, region: &Region, parameter: &str) -> Option<f64> {
        let theta = process.theta_over(region.window()?)?;
        if parameter == "rho" { process.offspring.growth_rate(theta) } else { Some(theta) }
    }
}
