//! The contact process on Zᵈ, estimated from one snapshot (Fiocco & van Zwet).
//!
//! An infected site recovers at rate 1, and infects each of its 2d neighbours at rate λ.
//!
//! ```
//! use spreadlab::contact::{Mask, Snapshot};
//!
//! // Three infected sites in a row, with eight contacts to healthy neighbours.
//! let snapshot = Snapshot::from_sites(&[[0, 0], [1, 0], [2, 0]])?;
//! assert_eq!(snapshot.mask(Mask::All)?.ratio().value, Some(3.0 / 8.0));
//! # Ok::<(), spreadlab::Error>(())
//! ```

use super::{Law, real};
use crate::error::{Error, refuse};
use crate::lattice::{BitGrid, Bounds, MAX_COORDINATE, MAX_VOLUME};
use crate::models::contact::{self as model, Contact};
use crate::models::{Estimate, Model, Region, Spec};
use serde_json::json;
use std::sync::LazyLock;

/// Runs from the origin, conditioned on being alive at their end.
#[derive(Debug)]
pub struct Process(Law<Contact>);

impl Process {
    /// A process in 1, 2 or 3 dimensions that stops after `events` state changes.
    pub fn new(dimension: usize, lambda: f64, events: u64) -> Result<Self, Error> {
        Law::new(json!({"dimension": dimension, "lambda": real(lambda), "events": events}))
            .map(Self)
    }

    /// The end of one run. It fails if no run survives, as happens far below the critical λ.
    pub fn simulate(&self, seed: u64, replicate: u64) -> Result<Snapshot, Error> {
        self.0.simulate(seed, replicate).map(Snapshot)
    }
}

/// The sites that an estimator may use.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Mask {
    /// The whole lattice.
    All,
    /// The lattice points of the convex hull of the infected sites.
    Hull,
    /// The hull, shrunk towards its mean by this fraction.
    Scale(f64),
    /// The hull less its outer layers, until at least this fraction is gone. 0.3 is usual.
    Peel(f64),
    /// The hull's sites within its mean L1 distance of its mean.
    Ball,
    /// All but the outer ring of the smallest box around the infected sites.
    Interior,
}

/// The infected sites at one moment.
#[derive(Clone, Debug, PartialEq)]
pub struct Snapshot(Vec<model::Snapshot>);

impl Snapshot {
    /// A snapshot in `D` = 1, 2 or 3 dimensions, with at least one site.
    pub fn from_sites<const D: usize>(sites: &[[i64; D]]) -> Result<Self, Error> {
        let sites =
            sites.iter().map(|site| [0, 1, 2].map(|axis| site.get(axis).copied().unwrap_or(0)));
        match Bounds::around(sites.clone())
            .filter(|bounds| (1..=3).contains(&D) && bounds.is_allowed())
        {
            Some(bounds) => Ok(Self(vec![model::Snapshot::observed(
                D,
                BitGrid::from_sites(bounds, sites),
                None,
            )])),
            None => refuse!(
                "give at least one site, of 1 to 3 coordinates within ±{MAX_COORDINATE}, in a box of at most {MAX_VOLUME} sites"
            ),
        }
    }

    /// The infected sites as (x, y, z), in order of (z, y, x). Axes beyond the dimension are 0.
    pub fn sites(&self) -> Vec<[i64; 3]> {
        self.0[0].infected.sites()
    }

    /// Applies a mask. It fails if a fraction is not from 0 to 1.
    pub fn mask(&self, mask: Mask) -> Result<Masked<'_>, Error> {
        let (name, options) = match mask {
            Mask::All => ("all", json!({})),
            Mask::Hull => ("hull", json!({})),
            Mask::Scale(fraction) => ("scale", json!({"fraction": real(fraction)})),
            Mask::Peel(fraction) => ("peel", json!({"fraction": real(fraction)})),
            Mask::Ball => ("ball", json!({})),
            Mask::Interior => ("interior", json!({})),
        };
        let mask = Contact::mask(&Spec::new(Contact::ABOUT.masks, name, options)?)?;
        Ok(Masked { snapshot: self, mask, region: model::regions(&self.0[0], &[mask]).remove(0) })
    }
}

/// A snapshot under a mask.
#[derive(Clone, Debug)]
pub struct Masked<'a> {
    snapshot: &'a Snapshot,
    mask: model::Mask,
    region: Region,
}

impl Masked<'_> {
    /// The number of sites in the mask; `None` for [`Mask::All`].
    pub fn size(&self) -> Option<u64> {
        self.region.size
    }

    /// λ̂ = n/k, with the 95% `split` interval.
    pub fn ratio(&self) -> Estimate {
        static RATIO: LazyLock<[(String, model::Ratio); 1]> = LazyLock::new(|| {
            super::estimator::<Contact>("ratio", &()).expect("the defaults are valid")
        });
        super::estimate::<Contact>(
            &(),
            &self.snapshot.0,
            0.0,
            self.mask,
            self.region.clone(),
            &RATIO,
        )[0]
    }
}
