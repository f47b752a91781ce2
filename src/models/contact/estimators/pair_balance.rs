//! A test of the model: λ̂ from the balance of sites, less λ̂₂ from the balance of neighbouring pairs.

use super::method::{Details, Estimator, Sample};
use crate::models::contact::pair_tally::PairTally;
use crate::models::contact::split::{cut, usable_side};
use crate::models::contact::tally::{Counts, Tally};
use crate::models::{Detailed, Estimate, Method, Region, Status};
use crate::settings::{Rules, settings};
use crate::stats::quantile::student_multiplier;

pub const IMBALANCE: &str = "imbalance";

/// The mask is cut into this many parts a side, as for `split`.
const SIDE: u64 = 4;

settings! {
    /// The difference between two estimates of λ, which is 0 in a contact process in equilibrium.
    pub struct PairBalance {
        /// The interval's confidence level.
        level: f64 [Rules::LEVEL] = 0.95,
    }
}

/// The two estimates, and the standard error of their difference.
#[derive(Clone, Copy, Debug)]
pub struct Balance {
    pub by_sites: f64,
    pub by_pairs: f64,
    pub std_error: f64,
    pub parts: u64,
}

impl Balance {
    /// `None` if the region is unbounded, or has too few contacts to be cut into parts.
    pub fn of(tally: &Tally, region: &Region) -> Option<Self> {
        let (runs, snapshot) = (region.runs()?, tally.snapshot);
        let (side, of_sites) = usable_side(tally, runs, SIDE)?;
        let of_pairs = cut(&PairTally::new(snapshot), snapshot, runs, side);
        // The estimate, and what each part adds to its error.
        let influences = |parts: &[Counts]| {
            let mut whole = Counts::default();
            parts.iter().for_each(|part| whole += *part);
            let lambda = whole.ratio()?;
            let influence =
                |part: &Counts| (part.n as f64 - lambda * part.k as f64) / whole.k as f64;
            Some((lambda, parts.iter().map(influence).collect::<Vec<_>>()))
        };
        let ((by_sites, first), (by_pairs, second)) =
            (influences(&of_sites)?, influences(&of_pairs)?);
        let squares: f64 = first.iter().zip(second).map(|(a, b)| (a - b).powi(2)).sum();
        let parts = side * side;
        let std_error = (squares * parts as f64 / (parts - 1) as f64).sqrt();
        Some(Self { by_sites, by_pairs, std_error, parts })
    }

    pub fn difference(&self) -> f64 {
        self.by_sites - self.by_pairs
    }

    pub fn degrees(&self) -> f64 {
        self.parts as f64 - 1.0
    }
}

impl Method for PairBalance {
    fn interval(&self) -> (&'static str, f64) {
        ("split", self.level)
    }
}

impl Estimator for PairBalance {
    fn estimate(&self, sample: &Sample) -> Detailed<Details> {
        let (counts, balance) =
            (sample.tally.of_region(sample.region), Balance::of(sample.tally, sample.region));
        let estimate = match (balance, sample.region.size) {
            (Some(balance), _) => Estimate::new(IMBALANCE, balance.difference(), Status::Ok)
                .with_wald(balance.std_error, student_multiplier(self.level, balance.degrees())),
            (None, None) => Estimate::missing(IMBALANCE, Status::NotApplicable),
            (None, Some(0)) => Estimate::missing(IMBALANCE, Status::EmptyMask),
            (None, Some(_)) => Estimate::missing(IMBALANCE, Status::NoExposure),
        };
        let parts = balance.map(|balance| balance.parts);
        Detailed { estimate, details: Details { n: Some(counts.n), k: Some(counts.k), parts } }
    }
}
