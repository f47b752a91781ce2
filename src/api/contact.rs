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
//!
//! With other options, and a plot that has an unsurveyed cell:
//!
//! ```
//! use spreadlab::contact::{Mask, Ratio, RatioInterval, Snapshot};
//!
//! let mut cells: Vec<_> = (0..40 * 40).map(|cell| Some(cell * cell % 7 < 2)).collect();
//! cells[85] = None;
//! let mut ratio = Ratio::default();
//! ratio.interval = RatioInterval::Split;
//! ratio.parts = 9;
//! ratio.level = 0.9;
//! let estimate = Snapshot::from_cells([40, 40], &cells)?.mask(Mask::Interior)?.estimate(ratio, 1)?;
//! assert!(estimate.interval.is_some());
//! # Ok::<(), spreadlab::Error>(())
//! ```

use super::engine::{Law, Sample, check_estimator, check_mask};
use crate::error::{Error, refuse};
use crate::lattice::{BitGrid, Bounds, MAX_COORDINATE, MAX_VOLUME};
use crate::models::contact::{self as model, Contact, Peel, Scale};
use crate::models::{Estimate, Region};
use crate::settings::Variants;

pub use crate::lattice::{Centre, Rule};
pub use crate::models::contact::Parameters;
pub use crate::models::contact::estimators::*;

/// Runs that are conditioned on being alive at their end.
#[derive(Debug)]
pub struct Process(Law<Contact>);

impl Process {
    /// A process in 1, 2 or 3 dimensions that starts at the origin, and stops after `events` state changes.
    pub fn new(dimension: usize, lambda: f64, events: u64) -> Result<Self, Error> {
        let (lambda, events) = (Some(lambda), Some(events));
        Self::with_parameters(Parameters { dimension, lambda, events, ..Parameters::default() })
    }

    /// A process with any of the parameters that a config takes.
    pub fn with_parameters(parameters: Parameters) -> Result<Self, Error> {
        Law::new(parameters).map(Self)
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
    /// All but the outer ring of the frame: that of [`Snapshot::from_cells`], or else the smallest
    /// box around the infected sites.
    Interior,
    /// [`Self::Scale`], towards this centre.
    ScaleTowards(f64, Centre),
    /// [`Self::Peel`], by this rule.
    PeelBy(f64, Rule),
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

    /// A surveyed plot of this size along x, y and z, counted from 0. `cells` runs along x first;
    /// each is whether the site is infected, or `None` if it was not surveyed.
    pub fn from_cells<const D: usize>(
        size: [usize; D],
        cells: &[Option<bool>],
    ) -> Result<Self, Error> {
        let (infected, surveyed) = super::engine::grids(&size, cells)?;
        if infected.count() == 0 {
            refuse!("no site is infected, so there is nothing to fit");
        }
        let surveyed = cells.contains(&None).then_some(surveyed);
        Ok(Self(vec![model::Snapshot::observed(D, infected, surveyed)]))
    }

    /// The events since each of [`Self::sites`] was infected, if the process recorded ages.
    pub fn ages(&self) -> Option<&[i64]> {
        self.0[0].ages.as_deref()
    }

    /// The infected sites as (x, y, z), in order of (z, y, x). Axes beyond the dimension are 0.
    pub fn sites(&self) -> Vec<[i64; 3]> {
        self.0[0].infected.sites()
    }

    /// Applies a mask. It fails if a fraction is not from 0 to 1.
    pub fn mask(&self, mask: Mask) -> Result<Masked<'_>, Error> {
        let mask = match mask {
            Mask::All => model::Mask::All,
            Mask::Hull => model::Mask::Hull,
            Mask::Scale(fraction) => Scale { fraction, centre: Centre::Mean }.into(),
            Mask::ScaleTowards(fraction, centre) => Scale { fraction, centre }.into(),
            Mask::Peel(fraction) => Peel::new(fraction).into(),
            Mask::PeelBy(fraction, rule) => Peel { fraction, rule }.into(),
            Mask::Ball => model::Mask::Ball,
            Mask::Interior => model::Mask::Interior,
        };
        check_mask::<Contact>(&mask)?;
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
        self.estimate_checked(Ratio::default().into(), 0)
    }

    /// λ̂ by any estimator. `seed` matters only to an interval that simulates.
    pub fn estimate(
        &self,
        estimator: impl Into<AnyEstimator>,
        seed: u64,
    ) -> Result<Estimate, Error> {
        let estimator = estimator.into();
        check_estimator::<Contact>(&estimator, &())?;
        Ok(self.estimate_checked(estimator, seed))
    }

    fn estimate_checked(&self, estimator: AnyEstimator, seed: u64) -> Estimate {
        let sample = Sample::<Contact> {
            known: &(),
            run: &self.snapshot.0,
            look: 0.0,
            mask: (self.mask.id(), self.mask),
            region: self.region.clone(),
        };
        sample.estimate(&(estimator.id(), estimator), seed)[0]
    }
}
