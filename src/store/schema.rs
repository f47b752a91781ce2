//! The columns of each dataset, defined once. docs/datasets.md explains them, and `rows` fills
//! them in this order.

use super::columns::type_of;
use crate::models::About;
use crate::stats::measures::MEASURES;
use arrow::datatypes::DataType::{Binary, Date32, Float64, Int64, Utf8};
use arrow::datatypes::{DataType, Field};

pub fn fields<S: Into<String>>(columns: impl IntoIterator<Item = (S, DataType)>) -> Vec<Field> {
    columns.into_iter().map(|(name, data_type)| Field::new(name, data_type, true)).collect()
}

/// What every dataset says of its cell.
pub fn cell(about: &About) -> Vec<Field> {
    [
        fields([("study", Utf8), ("model", Utf8), ("cell_id", Utf8), ("source", Utf8)]),
        fields(
            about.parameters.iter().map(|key| (format!("param_{}", key.name), type_of(&key.kind))),
        ),
        fields(about.derived.iter().map(|name| (*name, Float64))),
    ]
    .concat()
}

fn look(about: &About) -> Vec<Field> {
    [cell(about), fields([("replicate", Int64), ("observed_at", Float64)])].concat()
}

fn mask() -> Vec<Field> {
    fields([
        ("mask_id", Utf8),
        ("mask", Utf8),
        ("mask_fraction", Float64),
        ("window_start", Int64),
        ("window_end", Int64),
        ("date_start", Date32),
        ("date_end", Date32),
    ])
}

fn extent() -> Vec<Field> {
    fields([("mask_size", Int64), ("mask_removed", Float64)])
}

fn estimator() -> Vec<Field> {
    fields([
        ("estimator_id", Utf8),
        ("estimator", Utf8),
        ("interval", Utf8),
        ("level", Float64),
        ("parameter", Utf8),
        ("truth", Float64),
    ])
}

pub fn snapshots(about: &About, state: Vec<Field>) -> Vec<Field> {
    [look(about), fields([("encoding", Utf8)]), state].concat()
}

pub fn masks(about: &About) -> Vec<Field> {
    [look(about), mask(), extent(), fields([("runs", Binary)])].concat()
}

pub fn estimates(about: &About) -> Vec<Field> {
    let result = fields([
        ("estimate", Float64),
        ("std_error", Float64),
        ("ci_low", Float64),
        ("ci_high", Float64),
        ("status", Utf8),
    ]);
    [
        look(about),
        mask(),
        extent(),
        estimator(),
        result,
        fields(about.details.iter().map(|name| (*name, Int64))),
    ]
    .concat()
}

/// The columns that a row of the summary copies from its estimates, after those of the cell.
pub fn group() -> Vec<Field> {
    [fields([("observed_at", Float64)]), mask(), estimator()].concat()
}

pub fn summary(about: &About) -> Vec<Field> {
    let counts =
        ["n_used", "n_failed", "n_flagged", "n_intervals", "n_missing"].map(|name| (name, Int64));
    let measures = MEASURES
        .iter()
        .flat_map(|(name, _)| [((*name).to_owned(), Float64), (format!("{name}_mcse"), Float64)]);
    let rest = [
        ("mean_mask_size", Float64),
        ("mean_mask_removed", Float64),
        ("baseline_mask_id", Utf8),
        ("baseline_estimator_id", Utf8),
    ];
    [cell(about), group(), fields(counts), fields(measures), fields(rest)].concat()
}
