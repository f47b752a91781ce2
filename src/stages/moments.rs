//! The only user of polars: counts, means and variances of columns, by group.

use crate::error::{Error, Result};
use crate::stats::moments::Moments;
use polars::prelude::*;

/// The moments of each column (nulls left out) for each group, where row i is in group
/// i mod `groups`. The result is by group, then by column.
pub fn grouped_moments(columns: &[Vec<Option<f64>>], groups: usize) -> Result<Vec<Vec<Moments>>> {
    query(columns, groups).map_err(|cause| Error::Failed(format!("aggregation failed: {cause}")))
}

fn query(columns: &[Vec<Option<f64>>], groups: usize) -> PolarsResult<Vec<Vec<Moments>>> {
    let height = columns.first().map_or(0, Vec::len);
    let replicates = height / groups;
    // Rows go in sorted by group, and marked so. polars then sums slices, and hashes nothing.
    let sorted = || {
        (0..groups)
            .flat_map(|group| (0..replicates).map(move |replicate| replicate * groups + group))
    };
    let mut group = UInt32Chunked::from_vec(
        "group".into(),
        sorted().map(|row| (row % groups) as u32).collect(),
    );
    group.set_sorted_flag(polars::series::IsSorted::Ascending);
    let (mut frame, mut sums, mut used) = (vec![group.into_column()], Vec::new(), Vec::new());
    for (index, column) in
        columns.iter().enumerate().filter(|(_, column)| column.iter().any(Option::is_some))
    {
        let name = format!("column{index}");
        let values = Float64Chunked::from_iter_options(
            name.as_str().into(),
            sorted().map(|row| column[row]),
        );
        frame.push(values.into_column());
        let count = col(&name).count().cast(DataType::Float64);
        let moments =
            [("count", count), ("mean", col(&name).mean()), ("variance", col(&name).var(1))];
        sums.extend(moments.map(|(moment, sum)| sum.alias(format!("{moment}{index}"))));
        used.push(index);
    }
    let result = DataFrame::new(height, frame)?
        .lazy()
        .group_by_stable([col("group")])
        .agg(sums)
        .collect()?;
    let mut moments = vec![vec![Moments::default(); columns.len()]; groups];
    for index in used {
        let read = |moment: &str| result.column(&format!("{moment}{index}"))?.f64();
        let rows = read("count")?.iter().zip(read("mean")?.iter()).zip(read("variance")?.iter());
        for (group, ((count, mean), variance)) in moments.iter_mut().zip(rows) {
            group[index] = Moments::new(
                count.unwrap_or(0.0) as u64,
                mean.unwrap_or(0.0),
                variance.unwrap_or(0.0),
            );
        }
    }
    Ok(moments)
}
