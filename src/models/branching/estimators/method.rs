//! What an estimator of the branching process is given, and what it answers.

use crate::models::branching::offspring::Offspring;
use crate::models::branching::series::Span;
use crate::models::{Detailed, Estimate, Method, Status, details};
use crate::settings::Checked;
use crate::stats::stream::Stream;

details! {
    pub struct Details {
        /// The steps at which some earlier case could infect.
        informative_steps,
        /// The cases that have no possible source.
        sourceless_cases,
    }
}

pub trait Estimator: Method {
    /// Refuses options that are each within range, and yet cannot be used with these weights.
    fn check(&self, _offspring: &Offspring) -> Checked<()> {
        Ok(())
    }

    /// Whether a row for the growth rate follows that of θ.
    fn wants_rho(&self) -> bool;

    /// Estimates θ in a window that has an informative step. `stream` gives the random stream of an
    /// estimator that simulates.
    fn theta(&self, span: &Span, stream: &dyn Fn() -> Stream) -> Estimate;

    /// θ in any window.
    fn estimate(&self, span: &Span, stream: &dyn Fn() -> Stream) -> Detailed<Details> {
        if span.terms.is_empty() {
            let estimate = Estimate::missing("theta", Status::EmptyMask);
            return Detailed { estimate, details: Details::default() };
        }
        let informative = span.informative().count() as u64;
        let is_exposed_throughout = informative == span.terms.len() as u64;
        let sourceless: f64 = if is_exposed_throughout {
            0.0
        } else {
            span.sourceless().map(|(_, cases)| cases).sum()
        };
        Detailed {
            estimate: match informative {
                0 => Estimate::missing("theta", Status::NoExposure),
                _ => self.theta(span, stream),
            },
            details: Details {
                informative_steps: Some(informative),
                sourceless_cases: Some(sourceless as u64),
            },
        }
    }
}
