//! Shards, and their submission to Slurm, which does the scheduling.
//!
//! `shard.rs` divides the work. `slurm.rs` writes the jobs' scripts, `sbatch.rs` submits one, and
//! `queue.rs` records the jobs and asks Slurm about them. `ticket.rs` lets a job start before
//! `submit` has handed the folder over.

pub mod queue;
pub mod sbatch;
mod shard;
pub mod slurm;
pub mod ticket;

pub use shard::{Shard, assign};
