//! The count, the mean and the sum of squares of each quantity, in each group of replicates.
//!
//! polars makes a new array of each group, which for a few replicates costs far more than their sums.
//! So small groups are summed here, by the same steps and to the same digits.

use super::query::{QUANTITIES, TALLIES, moment_names};
use polars::prelude::*;
use std::ops::Range;

/// Under this many values, polars adds them one by one.
const SMALL: usize = 128;

/// The count of the values, and their mean and variance, or 0 for what they are too few to have.
fn of_small(values: &[Option<f64>]) -> [f64; 3] {
    let known = || values.iter().flatten();
    let count = known().count() as f64;
    let mean = if count > 0.0 { known().sum::<f64>() / count } else { 0.0 };
    let squares: f64 = known().map(|value| (value - mean) * (value - mean)).sum();
    [count, mean, if count > 1.0 { squares / (count - 1.0) } else { 0.0 }]
}

fn of_large(values: &Float64Chunked) -> [f64; 3] {
    let count = (values.len() - values.null_count()) as f64;
    [count, values.mean().unwrap_or(0.0), values.var(1).unwrap_or(0.0)]
}

/// Calls `take` with the count, the mean and the variance of each group of a column.
fn each_group(column: &Float64Chunked, sizes: &[usize], mut take: impl FnMut([f64; 3])) {
    let mut start = 0;
    for alike in sizes.chunk_by(|a, b| a == b) {
        let (size, rows) = (alike[0], alike[0] * alike.len());
        if size < SMALL {
            column
                .slice(start as i64, rows)
                .to_vec()
                .chunks(size)
                .map(of_small)
                .for_each(&mut take);
        } else {
            let group = |start: usize| of_large(&column.slice(start as i64, size));
            (start..start + rows).step_by(size).map(group).for_each(&mut take);
        }
        start += rows;
    }
}

/// A row for each group of `quantities`, whose groups follow one another and have these sizes. Sums
/// of squares, and a mean of 0 for no values, can be pooled, unlike variances and nulls.
pub fn moments(quantities: &DataFrame, sizes: &[usize]) -> PolarsResult<DataFrame> {
    let floats = |name: &str| quantities.column(name).and_then(Column::f64);
    let column =
        |name: &str, values: Vec<f64>| Float64Chunked::from_vec(name.into(), values).into_column();
    let ranges =
        || sizes.iter().scan(0, |end, size| Some(std::mem::replace(end, *end + size)..*end));
    let truths = floats("truth")?.to_vec();
    let first_truths = ranges().map(|rows| truths[rows.start]);
    let mut columns = vec![
        Float64Chunked::from_iter_options("truth".into(), first_truths).into_column(),
        column(TALLIES[0], sizes.iter().map(|size| *size as f64).collect()),
    ];
    for name in &TALLIES[1..] {
        let values = floats(name)?.to_vec();
        let total =
            |rows: Range<usize>| values[rows].iter().flatten().fold(0.0, |sum, one| sum + one);
        columns.push(column(name, ranges().map(total).collect()));
    }
    for quantity in QUANTITIES {
        let mut found: [Vec<f64>; 3] = std::array::from_fn(|_| Vec::with_capacity(sizes.len()));
        each_group(floats(quantity)?, sizes, |[count, mean, variance]| {
            let squares = if count > 1.0 { variance * (count - 1.0) } else { 0.0 };
            found.iter_mut().zip([count, mean, squares]).for_each(|(all, value)| all.push(value));
        });
        columns.extend(
            moment_names(quantity).iter().zip(found).map(|(name, values)| column(name, values)),
        );
    }
    DataFrame::new(sizes.len(), columns)
}
