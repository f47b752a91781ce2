//! The real program in scratch folders. These are one binary, as each links polars.

mod docs;
#[cfg(unix)]
mod faults;
mod fit;
mod format_v1;
mod papers;
mod promises;
mod real_data;
mod reference;
mod report;
#[cfg(unix)]
mod slurm;
mod support;
