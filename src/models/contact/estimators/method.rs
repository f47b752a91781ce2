//! What an estimator of the contact process is given, and what it answers.

use crate::models::contact::masks::Mask;
use crate::models::contact::tally::Tally;
use crate::models::{Detailed, Method, Region, details};
use crate::settings::Checked;
use crate::stats::stream::Stream;

details! {
    pub struct Details {
        /// The infected sites of the mask.
        n,
        /// The infected neighbours of its healthy sites.
        k,
        /// The parts that the `split` interval used.
        parts,
    }
}

/// A snapshot under a mask.
pub struct Sample<'a> {
    pub tally: &'a Tally<'a>,
    pub mask: Mask,
    pub region: &'a Region,
    /// Gives the stream of an estimator that simulates.
    pub stream: &'a dyn Fn() -> Stream,
}

pub trait Estimator: Method {
    /// Refuses options that are each within range, and yet cannot be used.
    fn check(&self) -> Checked<()> {
        Ok(())
    }

    fn estimate(&self, sample: &Sample) -> Detailed<Details>;
}
