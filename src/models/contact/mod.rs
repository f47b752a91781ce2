//! The contact process on Zᵈ, estimated from one snapshot (Fiocco & van Zwet 1999, 2002).
//!
//! An infected site recovers at rate 1, and infects each of its 2d neighbours at rate λ.

pub mod advice;
mod arena;
mod bootstrap;
mod chain;
mod covariance;
mod masks;
mod process;
mod ratio;
mod split;
mod tally;
#[cfg(test)]
mod tests;

pub use masks::{Mask, regions};
pub use process::Process;
pub use ratio::Ratio;

use super::keys::{Checked, Key, Kind, LEVEL, PROBABILITY, SITES};
use super::{About, Estimate, Horizon, Job, Model, Params, Region, Slot, Spec, Variant};
use crate::error::Result;
use crate::lattice::BitGrid;
use crate::stats::stream::Stream;

/// The critical λ in 1, 2 and 3 dimensions, from simulation studies in the literature.
pub const CRITICAL: [f64; 3] = [1.649, 0.412, 0.219];

/// The infected sites at one moment.
#[derive(Clone, Debug, PartialEq)]
pub struct Snapshot {
    pub dimension: usize,
    /// Its box is the surveyed frame, or else the smallest that holds the infection.
    pub infected: BitGrid,
    /// Present if some cells of the box were not surveyed.
    pub surveyed: Option<BitGrid>,
    /// The events since each infected site was last infected, in order of (z, y, x).
    pub ages: Option<Vec<i64>>,
    /// For a simulation: the events so far, and the starts that it took to survive.
    pub events: Option<i64>,
    pub starts: Option<i64>,
}

impl Snapshot {
    pub fn observed(dimension: usize, infected: BitGrid, surveyed: Option<BitGrid>) -> Self {
        Self { dimension, infected, surveyed, ages: None, events: None, starts: None }
    }

    /// With unsurveyed cells: the sites that neither are one nor lie next to one.
    pub fn usable(&self) -> Option<BitGrid> {
        self.surveyed.as_ref().map(|surveyed| surveyed.eroded(self.dimension, true))
    }
}

const FRACTION: Key = Key::new("fraction", PROBABILITY, "how much to remove").required();

pub struct Contact;

impl Model for Contact {
    const ABOUT: &'static About = &About {
        name: "contact",
        simulator_version: 1,
        parameters: &[
            Key::new("lambda", Kind::Real(0.0, 1e6), "the rate of infecting each neighbour"),
            Key::new("dimension", Kind::Count(1, 3), "the dimension of the lattice").or("2"),
            Key::new(
                "events",
                Kind::Count(1, process::MAX_EVENTS),
                "stop after this many state changes",
            ),
            Key::new(
                "time",
                Kind::Real(1e-9, 1e9),
                "stop at this time, in mean infectious periods",
            ),
            Key::new("initial", SITES, "the sites infected at the start; the origin if absent"),
            Key::new("ages", Kind::Flag, "record the events since each site was infected")
                .or("false")
                .recording(),
        ],
        masks: &[
            Variant { name: "all", doc: "the whole lattice", options: &[] },
            Variant { name: "hull", doc: "the convex hull of the infected sites", options: &[] },
            Variant {
                name: "scale",
                doc: "the hull shrunk by the factor 1 − fraction",
                options: &[
                    FRACTION,
                    Key::new(
                        "centre",
                        Kind::Choice(&["mean", "origin"]),
                        "what it shrinks towards",
                    )
                    .or("\"mean\""),
                ],
            },
            Variant {
                name: "peel",
                doc: "the hull less its outer layers",
                options: &[
                    FRACTION,
                    Key::new(
                        "rule",
                        Kind::Choice(&["at-least", "nearest"]),
                        "how a fraction becomes a depth",
                    )
                    .or("\"at-least\""),
                ],
            },
            Variant { name: "ball", doc: "the hull's sites near its mean", options: &[] },
            Variant {
                name: "interior",
                doc: "every cell whose neighbours were all surveyed",
                options: &[],
            },
        ],
        estimators: &[Variant {
            name: "ratio",
            doc: "infected sites over infected neighbours of healthy sites",
            options: &[
                Key::new(
                    "interval",
                    Kind::Choice(&["split", "simulation", "covariance", "none"]),
                    "the method for the interval",
                )
                .or("\"split\""),
                LEVEL,
                Key::new("parts", Kind::Count(4, 1024), "the parts of `split`, a square number")
                    .or("16"),
                Key::new("runs", Kind::Count(10, 100_000), "the runs of `simulation`").or("200"),
                Key::new(
                    "distance",
                    Kind::Count(1, 50),
                    "how far `covariance` sums, along each axis",
                )
                .or("3"),
            ],
        }],
        default_mask: r#"{"kind": "peel", "fraction": 0.3}"#,
        default_estimator: r#""ratio""#,
        details: &["n", "k", "parts"],
        derived: &[],
    };

    type Process = Process;
    type Known = ();
    type Run = Vec<Snapshot>;
    type Mask = Mask;
    type Estimator = Ratio;

    fn resolve(params: &mut Params) -> Checked<()> {
        if params.has("initial") {
            let dimension = params.count("dimension")? as usize;
            match params.sites("initial", dimension)?.as_slice() {
                [[0, 0, 0]] => params.set("initial", ()),
                sites => params.set_sites("initial", sites, dimension),
            }
        }
        Ok(())
    }

    fn process(params: &Params) -> Checked<Process> {
        Process::new(params)
    }

    fn known(_: &Params) -> Checked<()> {
        Ok(())
    }

    fn mask(spec: &Spec) -> Checked<Mask> {
        Mask::new(spec)
    }

    fn estimator(spec: &Spec, (): &()) -> Checked<Ratio> {
        Ratio::new(&spec.options)
    }

    fn horizon(process: &Process) -> Horizon {
        process.horizon()
    }

    fn cost(process: &Process) -> f64 {
        20_000.0 + 10.0 * process.rough_events()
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

    fn estimate(job: &Job<Self>, emit: &mut dyn FnMut(Slot, Estimate)) {
        for (look, snapshot) in job.run.iter().enumerate() {
            let tally = tally::Tally::new(snapshot);
            for slot in job.slots(look) {
                let (mask, region) = (job.masks[slot.mask].1, &job.regions[look][slot.mask]);
                let ratio = &job.estimators[slot.estimator].1;
                emit(slot, ratio.estimate(&tally, mask, region, || job.stream_for(slot)));
            }
        }
    }

    fn truth(process: &Process, _: &Region, _: &str) -> Option<f64> {
        Some(process.lambda)
    }
}
