//! simulate → mask → estimate → aggregate, written once for all models.

mod aggregate;
mod deferred;
mod execute;
mod handover;
mod part;
mod precision;
mod prepare;
mod reuse;
mod spot_check;
mod supply;
mod task;
mod trial;
mod worker;

pub use aggregate::{aggregate, check_complete, has_summary_csv};
pub use execute::{execute, reseal};
pub use handover::Handover;
pub use precision::advance;
pub use prepare::{Plan, Request, Stage, prepare};
pub use spot_check::spot_check;
pub use trial::trial;
pub use worker::Worker;
