//! Tests of the real program in scratch folders. They are one binary, because each binary would
//! have to link polars.

#[cfg(unix)]
mod any_truth;
mod archives;
#[cfg(unix)]
mod backtest;
#[cfg(unix)]
mod configs;
mod designs;
mod docs;
#[cfg(unix)]
mod fake_slurm;
#[cfg(unix)]
mod faults;
mod field_maps;
mod fit;
mod forecasts;
mod format_v1;
mod format_v2;
#[cfg(unix)]
mod guide;
mod handover;
mod headline;
mod hosts;
mod latex;
mod library;
mod measures;
mod misread;
mod neighbours;
mod own;
mod papers;
mod promises;
mod published_counts;
mod rasters;
mod real_data;
mod real_data_in_real_time;
mod real_time;
mod reference;
mod report;
mod reuse;
#[cfg(target_os = "linux")]
mod signals;
#[cfg(unix)]
mod slurm;
mod smooth;
#[cfg(unix)]
mod submit;
mod support;
mod tiff_format;
mod verdicts;
