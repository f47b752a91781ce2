//! The mathematics: each model's process, masks and estimators. No files, no Arrow, no YAML.

pub mod branching;
pub mod contact;
pub mod discrete_contact;
mod estimate;
pub mod hosts;
mod model;
mod region;
mod sites;

pub(crate) use estimate::details;
pub use estimate::{Detailed, Details, Estimate, Status};
pub use model::{
    About, Emit, Horizon, Job, MAX_REPLICATE_BYTES, Method, Model, Slot, SlotEstimates, law,
    with_ids,
};
pub use region::{Region, Shape, Window};
