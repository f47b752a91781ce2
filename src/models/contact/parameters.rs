//! The parameters of the contact process.

use crate::models::sites::{SITES, canonical};
use crate::settings::{Checked, Rules, settings};

/// The critical λ in 1, 2 and 3 dimensions, from simulation studies in the literature.
pub const CRITICAL: [f64; 3] = [1.649, 0.412, 0.219];

pub const MAX_EVENTS: i64 = 10_000_000_000;

settings! {
    /// The law of a run. It needs `lambda`, and either `events` or `time`.
    pub struct Parameters {
        /// The rate of infecting each neighbour.
        lambda: Option<f64> [Rules::real(0.0, 1e6)] = None,
        /// The dimension of the lattice.
        dimension: usize [Rules::count(1, 3)] = 2,
        /// Stop after this many state changes.
        events: Option<u64> [Rules::count(1, MAX_EVENTS)] = None,
        /// Stop at this time, in mean infectious periods.
        time: Option<f64> [Rules::real(1e-9, 1e9)] = None,
        /// The sites infected at the start; the origin if absent.
        initial: Option<Vec<Vec<i64>>> [SITES] = None,
        /// Record the events since each site was infected.
        ages: bool [Rules::NONE.only_records()] = false,
        /// The chance that an infected site is recorded as healthy.
        missed: Option<f64> [Rules::real(0.0, 0.99)] = Some(0.0),
    }
}

impl Parameters {
    pub(super) fn resolve(&mut self) -> Checked<()> {
        if let Some(listed) = &self.initial {
            let origin = [vec![0; self.dimension]];
            self.initial =
                Some(canonical(listed, self.dimension)?).filter(|sites| *sites != origin);
        }
        Ok(())
    }
}
