//! Shards, and their submission to Slurm, which does the scheduling.

mod shard;
pub mod slurm;

pub use shard::{Shard, assign};
