//! The discrete contact process on Z², estimated from successive maps (Guyon & Pumo 2007).
//!
//! At each step a plant dies with probability γ; a survivor seeds each of its 4 neighbours with
//! probability λ.

mod census;
mod maps;
mod mple;
mod plane;
mod process;
mod sandwich;
mod step;
#[cfg(test)]
mod tests;

pub use census::{CLASSES, Census};
pub use maps::{Maps, fits_in_memory};
pub use mple::{Mple, empty_next};
pub use process::Process;

use super::keys::{Checked, Key, Kind, LEVEL, PROBABILITY, SITES, invalid};
use super::{About, Estimate, Horizon, Job, Model, Params, Region, Slot, Spec, Variant};
use crate::error::Result;
use crate::lattice::{Bounds, MAX_COORDINATE, Runs, Site};
use crate::stats::simd::Path;
use crate::stats::stream::Stream;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Boundary {
    /// Opposite edges are joined.
    Torus,
    /// Seeds that leave the plot are lost, and its outer ring serves only as neighbours.
    Open,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mask {
    All,
    Interior,
    /// Two opposite corners.
    Box(Site, Site),
}

impl Mask {
    pub fn region(self, bounds: Bounds, boundary: Boundary) -> Region {
        let ring = i64::from(boundary == Boundary::Open || self == Self::Interior);
        let ([x0, y0, z], [x1, y1, _]) = (bounds.origin, bounds.last());
        let runs =
            Runs::filling(bounds).clipped([x0 + ring, y0 + ring, z], [x1 - ring, y1 - ring, z]);
        match self {
            Self::Box(low, high) => Region::sites(runs.clipped(low, high), bounds.volume()),
            _ => Region::sites(runs, bounds.volume()),
        }
    }
}

const RANGE: Kind = Kind::List(&Kind::Count(-MAX_COORDINATE, MAX_COORDINATE), 2);

pub struct DiscreteContact;

impl Model for DiscreteContact {
    const ABOUT: &'static About = &About {
        name: "discrete-contact",
        simulator_version: 1,
        parameters: &[
            Key::new("gamma", PROBABILITY, "the probability that a plant dies in a step"),
            Key::new("lambda", PROBABILITY, "the probability that a survivor seeds each neighbour"),
            Key::new(
                "size",
                Kind::List(&Kind::Count(1, 1 << 20), 2),
                "width and height, or one side of a square",
            ),
            Key::new(
                "boundary",
                Kind::Choice(&["torus", "open"]),
                "whether opposite edges are joined",
            )
            .or("\"torus\""),
            Key::new("steps", Kind::Count(1, 1_000_000), "the number of steps"),
            Key::new(
                "initial_density",
                PROBABILITY,
                "the chance that a site is occupied at the start",
            )
            .or("1"),
            Key::new("initial", SITES, "the occupied sites at the start, counted from 0"),
        ],
        masks: &[
            Variant { name: "all", doc: "every site whose neighbours are known", options: &[] },
            Variant {
                name: "interior",
                doc: "all but the outer ring, on a torus too",
                options: &[],
            },
            Variant {
                name: "box",
                doc: "a rectangle",
                options: &[
                    Key::new("x", RANGE, "the first and last x").required(),
                    Key::new("y", RANGE, "the first and last y").required(),
                ],
            },
        ],
        estimators: &[Variant {
            name: "mple",
            doc: "maximum marginal pseudo-likelihood",
            options: &[
                Key::new(
                    "interval",
                    Kind::Choice(&["sandwich", "naive", "none"]),
                    "the method for the interval; `naive` ignores dependence between sites",
                )
                .or("\"sandwich\""),
                LEVEL,
            ],
        }],
        default_mask: r#"{"kind": "all"}"#,
        default_estimator: r#""mple""#,
        details: &["informative_sites", "impossible_births"],
        derived: &[],
    };

    type Process = Process;
    type Known = Boundary;
    type Run = Maps;
    type Mask = Mask;
    type Estimator = Mple;

    fn resolve(params: &mut Params) -> Checked<()> {
        if let Ok(&[side]) = params.counts("size").as_deref() {
            params.set("size", vec![side, side]);
        }
        if params.has("initial") {
            if params.real("initial_density").is_ok_and(|density| density != 1.0) {
                return invalid("initial", "give `initial` or `initial_density`, not both");
            }
            params.set_sites("initial", &params.sites("initial", 2)?, 2);
            params.set("initial_density", ());
        }
        Ok(())
    }

    fn process(params: &Params) -> Checked<Process> {
        Process::new(params, Self::known(params)?)
    }

    fn known(params: &Params) -> Checked<Boundary> {
        let boundary =
            if params.word("boundary") == "open" { Boundary::Open } else { Boundary::Torus };
        let size = params.counts("size").unwrap_or_default();
        if boundary == Boundary::Torus && size.iter().any(|side| *side < 3) {
            let problem = format!(
                "on a torus of {size:?} a site has under 4 distinct neighbours; give sides of 3 or more, or an open boundary"
            );
            return invalid("size", problem);
        }
        Ok(boundary)
    }

    fn mask(Spec { name, options }: &Spec) -> Checked<Mask> {
        let range = |axis: &str| match options.counts(axis)?[..] {
            [first, last] if first <= last => Ok((first, last)),
            _ => invalid(axis, format!("{} is not a range; give [first, last]", options.get(axis))),
        };
        Ok(match *name {
            "all" => Mask::All,
            "interior" => Mask::Interior,
            _ => {
                let (x, y) = (range("x")?, range("y")?);
                Mask::Box([x.0, y.0, 0], [x.1, y.1, 0])
            }
        })
    }

    fn estimator(spec: &Spec, _: &Boundary) -> Checked<Mple> {
        Mple::new(&spec.options)
    }

    fn check_mask(process: &Process, mask: &Mask) -> Checked<()> {
        let [width, height, _] = process.bounds.size;
        match matches!(mask, Mask::Box(..))
            && mask.region(process.bounds, process.boundary).size == Some(0)
        {
            true => invalid(
                "",
                format!(
                    "the box has no usable site of the {width} × {height} lattice, which is counted from 0"
                ),
            ),
            false => Ok(()),
        }
    }

    fn horizon(process: &Process) -> Horizon {
        Horizon { end: process.steps as f64, unit: "steps", whole: true }
    }

    fn cost(process: &Process) -> f64 {
        20_000.0 + 32.0 * process.bounds.words() as f64 * process.steps as f64
    }

    fn check_size(process: &Process, looks: &[f64], stored: bool) -> Checked<()> {
        match !stored
            || maps::fits_in_memory(process.bounds, looks.last().map_or(0, |last| *last as usize))
        {
            true => Ok(()),
            false => invalid(
                "steps",
                "one replicate's maps would pass 1 GiB; take fewer steps or a smaller size, or set `keep: estimates`, which stores no maps",
            ),
        }
    }

    fn simulate(process: &Process, looks: &[f64], stream: Stream) -> Result<Maps> {
        Ok(Maps::simulate(
            process,
            looks.last().map_or(0, |last| *last as usize),
            stream,
            Path::best(),
        ))
    }

    fn regions(
        boundary: &Boundary,
        maps: &Maps,
        looks: &[f64],
        masks: &[(String, Mask)],
    ) -> Vec<Vec<Region>> {
        vec![
            masks.iter().map(|(_, mask)| mask.region(maps.bounds, *boundary)).collect();
            looks.len()
        ]
    }

    fn estimate(job: &Job<Self>, emit: &mut dyn FnMut(Slot, Estimate)) {
        let regions = &job.regions[0];
        let pairs = job.estimators.iter().any(|(_, mple)| mple.needs_pairs());
        census::at_looks(
            job.run,
            *job.known,
            regions,
            pairs,
            job.looks,
            Path::best(),
            |look, censuses| {
                for slot in job.slots(look) {
                    let estimates = job.estimators[slot.estimator].1.estimate(&censuses[slot.mask]);
                    estimates.into_iter().for_each(|estimate| emit(slot, estimate));
                }
            },
        );
    }

    fn truth(process: &Process, _: &Region, parameter: &str) -> Option<f64> {
        Some(if parameter == "gamma" { process.gamma } else { process.lambda })
    }
}
