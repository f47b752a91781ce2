//! Shards, and their submission to Slurm, which does the scheduling.

pub mod queue;
pub mod sbatch;
mod shard;
pub mod slurm;
pub mod ticket;

pub use shard::{Shard, assign};
