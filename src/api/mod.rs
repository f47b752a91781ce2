//! The public API of the models: simulate, mask and estimate in memory. Every item here must keep
//! working in later releases, so the API stays small.

pub mod branching;
pub mod contact;
pub mod discrete_contact;
mod engine;
pub mod hosts;
