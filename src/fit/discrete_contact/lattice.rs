//! What the lattice's own model cannot see: patches of risk, and hosts that do not fit its grid.

use crate::fit::spread::SpreadTests;
use crate::input::Observation;
use crate::models::discrete_contact::{DiscreteContact, Mask, Sample};
use crate::models::hosts::LatticeTests;
use crate::text::counted;
use crate::text::grid::significant;

/// The lattice wastes the data if it uses less than this share of the new cases.
const LEAST_USED: f64 = 2.0 / 3.0;

/// Sites that are further apart one way by this factor give wrong distances.
const MOST_ELONGATION: f64 = 1.25;

/// The tests of local spread, of a direction and of relapses, with the number of steps that they
/// rest on if it is not all. They use every site of the mask's box, edges too.
pub fn tests(sample: &Sample, mask: &Mask, level: f64) -> Option<(SpreadTests, Option<usize>)> {
    let bounds = sample.maps.bounds;
    let sites = [0, 1].map(|axis| {
        let from_origin =
            |site: i64| (site - bounds.origin[axis]).clamp(0, bounds.size[axis] as i64) as usize;
        mask.ranges()[axis]
            .map_or(0..bounds.size[axis], |range| from_origin(range[0])..from_origin(range[1] + 1))
    });
    let LatticeTests { local_spread, anisotropy, relapses, steps_used } =
        LatticeTests::of(sample.maps, sample.boundary, sites, sample.steps.clone(), level)?;
    Some((SpreadTests { local: local_spread, anisotropy, relapses, angle: 0.0, level }, steps_used))
}

/// The new cases of the fitted steps.
pub struct Births {
    /// All that the maps show.
    pub seen: u64,
    /// Those in the mask whose four neighbours were surveyed.
    pub used: u64,
    /// Those of them with no occupied neighbour.
    pub isolated: u64,
}

/// How a lattice ill suits the hosts.
#[derive(Clone, Copy)]
pub enum Misfit {
    /// It uses only so many of the new cases.
    Wasteful { used: u64, seen: u64 },
    /// Its sites are this far apart along x and along y.
    Elongated([f64; 2]),
}

impl Misfit {
    pub(super) fn of(
        observation: &Observation<DiscreteContact>,
        sample: &Sample,
        mask: &Mask,
        births: &Births,
    ) -> Option<Self> {
        let Births { seen, used, .. } = *births;
        // What a mask leaves out is the user's choice.
        let is_whole =
            *mask != Mask::Interior && mask.ranges() == [None; 2] && !sample.steps.is_empty();
        if is_whole && (used as f64) < LEAST_USED * seen as f64 {
            return Some(Self::Wasteful { used, seen });
        }
        let [x, y] = observation.notation.rulers.map(|ruler| ruler.spacing.abs());
        (x.max(y) > MOST_ELONGATION * x.min(y)).then_some(Self::Elongated([x, y]))
    }

    /// `command` fits the same file as hosts.
    pub fn sentence(self, command: &str) -> String {
        match self {
            Self::Wasteful { used, seen } => format!(
                "A lattice wastes these maps: its rates rest on {used} of their {}, as the others lack a surveyed site on some side. To use them all: {command}",
                counted(seen, "new case")
            ),
            Self::Elongated(spacing) => {
                let [x, y] = spacing.map(|distance| significant(distance, 2));
                format!(
                    "A lattice takes all four neighbours as equally near, but these are {x} and {y} away. For true distances: {command}"
                )
            }
        }
    }
}
