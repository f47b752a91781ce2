//! What it costs to hand observations to a command, and to take its answers.

use crate::program::timed;
use crate::{least, row};
use parquet::arrow::ArrowWriter;
use parquet::file::reader::{FileReader, SerializedFileReader};
use spreadlab::arrow::array::{ArrayRef, Float64Array, Int32Array, RecordBatch, StringArray};
use std::fs::File;
use std::sync::Arc;

const CONFIG: &str = "benches/configs/many-runs.yaml";

/// The rows of one of its series: 2 of history, and 80 steps.
const ROWS: i64 = 82;

/// The argument that makes this program an estimator.
pub const AS_ESTIMATOR: &str = "as-estimator";

/// An estimator that does as little as one can: it reads only the number of rows.
pub fn estimate(input: &str, output: &str) {
    let rows = SerializedFileReader::new(File::open(input).unwrap())
        .unwrap()
        .metadata()
        .file_metadata()
        .num_rows();
    let ids = 0..(rows / ROWS) as i32;
    let columns: [(&str, ArrayRef); 3] = [
        ("id", Arc::new(Int32Array::from_iter_values(ids.clone()))),
        ("parameter", Arc::new(StringArray::from_iter_values(ids.clone().map(|_| "theta")))),
        ("estimate", Arc::new(Float64Array::from_iter_values(ids.map(f64::from)))),
    ];
    let table = RecordBatch::try_from_iter(columns).unwrap();
    let mut writer =
        ArrowWriter::try_new(File::create(output).unwrap(), table.schema(), None).unwrap();
    writer.write(&table).unwrap();
    writer.close().unwrap();
}

/// Measures the cost of handing over: the time that `estimate` takes with a command, less its time
/// with a built-in estimator that costs next to nothing. It includes starting the command.
pub fn handover() {
    let command = serde_json::json!([std::env::current_exe().unwrap(), AS_ESTIMATOR]);
    let with = |setting: String| ["replicates=100000".into(), setting];
    let [with_command, built_in, simulation] = least([
        &mut || {
            timed(
                "estimate",
                CONFIG,
                &with(format!("estimators={{name: mine, command: {command}}}")),
                1,
            )
        },
        &mut || timed("estimate", CONFIG, &with("estimators=clse(interval=none)".into()), 1),
        &mut || timed("simulate", CONFIG, &with("keep=all".into()), 1),
    ]);
    let work = "time to hand 100,000 series of 80 steps to a command";
    row(
        work,
        format!("{:.2} s", with_command - built_in),
        format!("`simulate`: {simulation:.2} s"),
        (with_command - built_in) / simulation,
    );
}
