//! The public face of the models: simulate, mask and estimate in memory. All of it is promised for
//! good, so it stays small.

pub mod branching;
pub mod contact;
pub mod discrete_contact;
mod engine;
