//! simulate → mask → estimate → aggregate, written once for all models.

mod aggregate;
mod execute;
mod handover;
mod part;
mod prepare;
mod trial;

pub use aggregate::{aggregate, check_complete, summary_csv};
pub use execute::{execute, reseal};
pub use handover::Handover;
pub use part::Worker;
pub use prepare::{Plan, Request, Stage, prepare};
pub use trial::trial;
