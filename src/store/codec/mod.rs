//! How each model's observations, and all models' regions, are stored.

mod bits;
mod branching;
mod contact;
mod discrete_contact;
mod encoding;
mod hosts;
pub mod region;

pub use encoding::Codec;
