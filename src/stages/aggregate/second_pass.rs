//! What cannot be added up a batch at a time: the median, and the intervals that hold the mean.
//!
//! The estimates and intervals of a large cell wait in a temporary file, sorted by group within
//! each slab. They come back a few groups at a time, or one if it is large.

use super::slab::{Slab, float_column};
use crate::error::{IoContext, Result};
use crate::stats::median::Median;
use polars::prelude::Column;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use tempfile::SpooledTempFile;

/// Up to this many bytes stay in memory, and need no file.
const SPOOLED: usize = 4 << 20;

/// About this many estimates are read back at once.
const AT_ONCE: usize = 250_000;

/// An estimate and the ends of its interval, less its shift (see `query.rs`), with NaN for what is
/// absent. An estimate that has no truth is left out.
type SpilledEstimate = [f64; 3];
const RECORD_BYTES: usize = size_of::<SpilledEstimate>();

/// The results for each group of some cells.
#[derive(Default)]
pub struct Results {
    medians: Vec<Option<Median>>,
    /// The intervals that hold the group's mean.
    centred: Vec<u64>,
}

impl Results {
    pub fn columns(&self) -> [Column; 3] {
        [
            float_column("median", self.medians.iter().map(|median| Some(median.as_ref()?.value))),
            float_column(
                "median_bias_mcse",
                self.medians.iter().map(|median| median.as_ref()?.std_error),
            ),
            float_column("n_centred", self.centred.iter().map(|count| Some(*count as f64))),
        ]
    }
}

/// The estimates and intervals of one cell, as they wait for the second pass.
pub struct Spill<'a> {
    scratch: &'a Path,
    file: SpooledTempFile,
    groups: usize,
    /// The replicates of each slab.
    slabs: Vec<usize>,
}

impl<'a> Spill<'a> {
    /// `scratch` is the folder for the file, if one is needed.
    pub fn new(scratch: &'a Path) -> Self {
        Self {
            scratch,
            file: tempfile::spooled_tempfile_in(SPOOLED, scratch),
            groups: 0,
            slabs: Vec::new(),
        }
    }

    pub fn add(&mut self, slab: &Slab) -> Result<()> {
        let columns = ["estimate", "ci_low", "ci_high"].map(|name| slab.numbers(name));
        let mut bytes = Vec::with_capacity(slab.rows * RECORD_BYTES);
        for (row, shift) in slab.shifts().into_iter().enumerate() {
            let [estimate, low, high] = columns.each_ref().map(|column| column[row]);
            for value in [shift.and(estimate), low, high] {
                let aligned = value.map_or(f64::NAN, |value| value - shift.unwrap_or(0.0));
                bytes.extend(aligned.to_le_bytes());
            }
        }
        self.groups = slab.groups();
        self.slabs.push(slab.replicates());
        self.file.write_all(&bytes).doing("write a temporary file in", self.scratch)
    }

    /// `means` holds the mean aligned estimate of each of the cell's groups.
    pub fn finish(mut self, means: &[f64], results: &mut Results) -> Result<()> {
        let step = (AT_ONCE / self.slabs.iter().sum::<usize>()).max(1);
        for (chunk, means) in means.chunks(step).enumerate() {
            self.read_groups(chunk * step, means, results)
                .doing("read a temporary file in", self.scratch)?;
        }
        Ok(())
    }

    fn read_groups(
        &mut self,
        first: usize,
        means: &[f64],
        results: &mut Results,
    ) -> io::Result<()> {
        let (mut estimates, mut centred) =
            (vec![Vec::new(); means.len()], vec![[0; 2]; means.len()]);
        let mut slab_start = 0;
        for &replicates in &self.slabs {
            let mut bytes = vec![0; means.len() * replicates * RECORD_BYTES];
            self.file
                .seek(SeekFrom::Start(((slab_start + first * replicates) * RECORD_BYTES) as u64))?;
            self.file.read_exact(&mut bytes)?;
            let records = bytes.as_chunks::<8>().0.as_chunks::<3>().0;
            for (group, records) in records.chunks(replicates).enumerate() {
                for [estimate, low, high] in
                    records.iter().map(|record| record.map(f64::from_le_bytes))
                {
                    estimates[group].extend(Some(estimate).filter(|value| !value.is_nan()));
                    centred[group][usize::from(estimate.is_nan())] +=
                        u64::from(low <= means[group] && means[group] <= high);
                }
            }
            slab_start += self.groups * replicates;
        }
        results.medians.extend(estimates.iter_mut().map(|values| Median::of(values)));
        // Replicates with no truth count only in a group where none has one.
        let chosen =
            |(counts, values): (&[u64; 2], &Vec<f64>)| counts[usize::from(values.is_empty())];
        results.centred.extend(centred.iter().zip(&estimates).map(chosen));
        Ok(())
    }
}
