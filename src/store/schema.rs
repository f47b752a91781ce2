//! The columns of each dataset, defined once; docs/datasets.md explains them. Studies and `fit`
//! both fill their rows here.

use super::Dataset;
use super::backtest_schema::{self, ForecastCell, ForecastRow, ScoreRow};
use super::codec::Codec;
use super::columns::type_of;
use super::typed_row::{Columns, Datum, DetailColumns, IntervalEnd, columns, list_of};
use crate::config::truth::Truths;
use crate::config::{Cell, Design, EstimatorLabel, MaskLabel, for_model};
use crate::models::{About, Detailed, Details, Model, Region};
use crate::stats::measures::{LEADING_MEASURES, MEASURES};
use arrow::datatypes::DataType::{Float64, Int64, Utf8};
use arrow::datatypes::{DataType, Field};
use chrono::NaiveDate;
use serde_json::{Map, Value};

fn fields<S: Into<String>>(columns: impl IntoIterator<Item = (S, DataType)>) -> Vec<Field> {
    columns.into_iter().map(|(name, data_type)| Field::new(name, data_type, true)).collect()
}

/// What every dataset says of its cell. These columns come first.
pub struct CellColumns<'a> {
    pub study: Option<&'a str>,
    pub cell_id: Option<&'a str>,
    pub source: Option<&'a str>,
    pub params: &'a Map<String, Value>,
    pub derived: Vec<f64>,
}

impl<'a> CellColumns<'a> {
    pub fn of(design: &'a Design, cell: &'a Cell) -> Self {
        Self {
            study: Some(&design.name),
            cell_id: Some(&cell.id),
            source: cell.source.as_ref().map(|source| source.name.as_str()),
            params: &cell.params,
            derived: cell.derived.clone(),
        }
    }

    pub fn fields(about: &About) -> Vec<Field> {
        let names = ["study", "model", "cell_id", "source"].map(|name| (name, Utf8));
        let params =
            about.parameters.iter().map(|key| (format!("param_{}", key.name), type_of(&key.kind)));
        let derived = about.derived.iter().map(|name| (*name, Float64));
        [fields(names), fields(params), fields(derived)].concat()
    }

    pub fn values(self, about: &About) -> Map<String, Value> {
        let names = [
            ("study", self.study),
            ("model", Some(about.name)),
            ("cell_id", self.cell_id),
            ("source", self.source),
        ];
        let names = names.map(|(name, value)| (name.to_owned(), Value::from(value)));
        let params =
            self.params.iter().map(|(name, value)| (format!("param_{name}"), value.clone()));
        let derived =
            about.derived.iter().zip(self.derived).map(|(name, x)| ((*name).into(), x.into()));
        names.into_iter().chain(params).chain(derived).collect()
    }
}

/// The columns of a dataset whose rows are `Row`.
fn dataset<Row: Columns>(about: &About) -> Vec<Field> {
    [CellColumns::fields(about), Row::fields()].concat()
}

columns! {
    #[derive(Clone, Copy)]
    pub struct Look {
        replicate: u64,
        observed_at: f64,
    }
}

columns! {
    pub struct MaskColumns<'a> {
        mask_id: &'a str,
        mask: &'a str,
        mask_fraction: Option<f64>,
        window_start: Option<i64>,
        window_end: Option<i64>,
        date_start: Option<NaiveDate>,
        date_end: Option<NaiveDate>,
    }
}

columns! {
    /// A look under a mask.
    pub struct Masked<'a> {
        look: Look,
        mask: MaskColumns<'a>,
        mask_size: Option<u64>,
        mask_removed: Option<f64>,
    }
}

impl<'a> Masked<'a> {
    pub fn new(look: Look, mask: &'a MaskLabel, region: &Region) -> Self {
        let window = region.window();
        let dates = window.and_then(|window| window.dates);
        let mask = MaskColumns {
            mask_id: &mask.id,
            mask: mask.name,
            mask_fraction: mask.fraction,
            window_start: window.map(|window| window.start),
            window_end: window.map(|window| window.end),
            date_start: dates.map(|(start, _)| start),
            date_end: dates.map(|(_, end)| end),
        };
        Self { look, mask, mask_size: region.size, mask_removed: region.removed }
    }
}

columns! {
    pub struct EstimatorColumns<'a> {
        estimator_id: &'a str,
        estimator: &'a str,
        interval: Option<&'a str>,
        level: Option<f64>,
        parameter: &'a str,
        truth: Option<f64>,
    }
}

columns! {
    /// A row of `snapshots/`, up to the columns of its model's state.
    pub struct SnapshotHead<'a> {
        look: Look,
        encoding: &'a str,
    }
}

columns! {
    /// A row of `masks/`.
    pub struct MaskRow<'a> {
        masked: Masked<'a>,
        runs: Option<&'a [u8]>,
    }
}

columns! {
    /// A row of `estimates/`, up to the columns of its model's details.
    pub struct EstimateHead<'a> {
        masked: Masked<'a>,
        estimator: EstimatorColumns<'a>,
        estimate: Option<f64>,
        std_error: Option<f64>,
        ci_low: Option<IntervalEnd>,
        ci_high: Option<IntervalEnd>,
        status: &'a str,
    }
}

pub type EstimateRow<'a, D> = (EstimateHead<'a>, DetailColumns<D>);

pub fn estimates<M: Model>() -> Vec<Field> {
    dataset::<EstimateRow<M::Details>>(&M::about())
}

/// The truths that came with a run: the last columns of `snapshots/`, in a study that is given them.
pub struct TruthColumns<'a> {
    /// The estimands that have a column.
    estimands: &'static [&'static str],
    truths: &'a Truths,
}

impl<'a> TruthColumns<'a> {
    pub fn new(design: &Design, truths: &'a Truths) -> Self {
        Self { estimands: Self::estimands(design), truths }
    }

    pub fn estimands(design: &Design) -> &'static [&'static str] {
        if design.is_given_truths() { design.about().estimands } else { &[] }
    }

    pub fn name(estimand: &str) -> String {
        format!("truth_{estimand}")
    }
}

impl Columns for TruthColumns<'_> {
    /// They depend on the study, so [`of_dataset`] adds them.
    fn add_fields(_: &str, _: &mut Vec<Field>) {}

    fn each_cell(&self, take: &mut impl FnMut(Datum)) {
        for estimand in self.estimands {
            take(self.truths.of(estimand).map_or(Datum::Null, Datum::Floats));
        }
    }
}

pub fn of_dataset(design: &Design, which: Dataset) -> Vec<Field> {
    for_model!(design.model, M => of_dataset_in::<M>(design, which))
}

fn of_dataset_in<M: Codec>(design: &Design, which: Dataset) -> Vec<Field> {
    let about = &design.about();
    match which {
        Dataset::Snapshots => {
            let truth = |name: &&str| (TruthColumns::name(name), list_of(Float64));
            let truths = fields(TruthColumns::estimands(design).iter().map(truth));
            [dataset::<(SnapshotHead, M::State<'_>)>(about), truths].concat()
        }
        Dataset::Masks => dataset::<MaskRow>(about),
        Dataset::Estimates => dataset::<EstimateRow<M::Details>>(about),
        Dataset::Forecasts => design.backtest.as_ref().map_or(Vec::new(), |backtest| {
            backtest_schema::fields::<(ForecastCell, ForecastRow)>(&backtest.history)
        }),
    }
}

pub fn column_names(design: &Design, which: Dataset) -> Vec<String> {
    of_dataset(design, which).iter().map(|field| field.name().clone()).collect()
}

pub fn estimate_row<'a, D: Details>(
    masked: Masked<'a>,
    label: &'a EstimatorLabel,
    truth: Option<f64>,
    &Detailed { estimate, details }: &Detailed<D>,
) -> EstimateRow<'a, D> {
    let head = EstimateHead {
        masked,
        estimator: EstimatorColumns {
            estimator_id: &label.id,
            estimator: &label.name,
            interval: label.interval.map(|(method, _)| method),
            level: label.interval.map(|(_, level)| level),
            parameter: estimate.parameter,
            truth,
        },
        estimate: estimate.value,
        std_error: estimate.std_error,
        ci_low: estimate.interval.map(|(low, _)| IntervalEnd(low)),
        ci_high: estimate.interval.map(|(_, high)| IntervalEnd(high)),
        status: estimate.status.name(),
    };
    (head, DetailColumns(details))
}

/// The columns that each row of the summary copies from its estimates, after those of its cell.
pub fn summary_keys() -> Vec<Field> {
    [fields([("observed_at", Float64)]), MaskColumns::fields(), EstimatorColumns::fields()].concat()
}

/// The columns of the summary that follow its keys.
pub fn summary_results() -> Vec<Field> {
    let counts =
        ["n_used", "n_failed", "n_flagged", "n_intervals", "n_missing"].map(|name| (name, Int64));
    let measures = |measures: &[(&str, &str)]| {
        let pair = |(name, _): &(&str, &str)| [(*name).to_owned(), format!("{name}_mcse")];
        fields(measures.iter().flat_map(pair).map(|name| (name, Float64)))
    };
    let (leading, later) = MEASURES.split_at(LEADING_MEASURES);
    [
        fields(counts),
        measures(leading),
        fields([("mean_mask_size", Float64), ("mean_mask_removed", Float64)]),
        fields([("baseline_mask_id", Utf8), ("baseline_estimator_id", Utf8)]),
        measures(later),
        fields([("null_value", Float64), ("stopped_by", Utf8)]),
    ]
    .concat()
}

pub fn summary(design: &Design) -> Vec<Field> {
    match design.backtest {
        Some(_) => ScoreRow::fields(),
        None => [CellColumns::fields(&design.about()), summary_keys(), summary_results()].concat(),
    }
}
