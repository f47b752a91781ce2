//! Running the program, and reading what it wrote without its help.

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use serde_json::Value;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::SystemTime;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_spreadlab");
pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");
pub const DATASETS: [&str; 3] = ["snapshots", "masks", "estimates"];

/// A small study of each model, with several parts, looks and masks.
pub const CONFIGS: [&str; 3] = [
    "{name: s, model: contact, replicates: 40, parameters: {events: 500000}, sweep: {lambda: [0.6, 2]}, observe: [30, 2000], masks: [all, {kind: peel, fraction: 0.3}]}",
    "{name: s, model: discrete-contact, replicates: 40, parameters: {gamma: 0.4, size: [70, 9], steps: 10000}, sweep: {lambda: [0.1, 0.3]}, observe: [1, 3, 9], masks: [all, interior]}",
    "{name: s, model: branching, replicates: 40, parameters: {a: [0.01, 0.08], b: [0.05, 0.05], initial: 10, steps: 50000}, sweep: {theta: [9, 11]}, observe: [10, 30], masks: [all, {kind: window, length: 5}], estimators: [mle, {name: perron, interval: bootstrap, runs: 10, rho: true}]}",
];

pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A scratch folder that has `text` as `s.yaml`.
    pub fn with_config(text: &str) -> Self {
        let scratch = Self::new();
        scratch.write("s.yaml", text);
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The arguments as a shell would split them; `$ROOT` is the repository.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(PROGRAM);
        command
            .current_dir(self.0.path())
            .args(shlex::split(line).unwrap().iter().map(|word| word.replace("$ROOT", ROOT)));
        command
    }

    /// Standard output and standard error of a command that must end with this code.
    #[track_caller]
    pub fn expect(&self, code: i32, line: &str) -> (String, String) {
        ended(code, &mut self.command(line))
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> (String, String) {
        self.expect(0, line)
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --format json")).0).unwrap()
    }

    pub fn files(&self, study: &str, dataset: &str) -> Vec<PathBuf> {
        let entries = std::fs::read_dir(self.path(study).join(dataset))
            .into_iter()
            .flatten()
            .map(|entry| entry.unwrap().path());
        let mut files: Vec<_> = entries
            .filter(|path| path.extension().is_some_and(|extension| extension == "parquet"))
            .collect();
        files.sort();
        files
    }

    /// The rows are sorted by cell id and then by replicate, however they are divided among files.
    pub fn dataset(&self, study: &str, dataset: &str) -> Vec<Value> {
        let mut all: Vec<Value> =
            self.files(study, dataset).iter().flat_map(|file| rows(file)).collect();
        all.sort_by_cached_key(|row| (row["cell_id"].to_string(), row["replicate"].as_u64()));
        all
    }

    /// The summary of a backtest is its scores.
    pub fn summary_path(&self, study: &str) -> PathBuf {
        let scores = self.path(study).join("scores.parquet");
        if scores.exists() { scores } else { self.path(study).join("summary.parquet") }
    }

    pub fn summary(&self, study: &str) -> Vec<Value> {
        rows(&self.summary_path(study))
    }

    /// Asserts that both studies have the same values throughout.
    #[track_caller]
    pub fn assert_same(&self, a: &str, b: &str) {
        for dataset in DATASETS.into_iter().chain(["forecasts"]) {
            assert!(
                self.dataset(a, dataset) == self.dataset(b, dataset),
                "{dataset} of {a} and {b} differ"
            );
        }
        let sorted = |study| {
            self.summary(study)
                .iter()
                .map(Value::to_string)
                .collect::<std::collections::BTreeSet<_>>()
        };
        assert!(
            sorted(a) == sorted(b) && !sorted(a).is_empty(),
            "the summaries of {a} and {b} differ"
        );
    }

    /// Both studies have the same rows, and the later one every value of the earlier. It may have
    /// more columns.
    #[track_caller]
    pub fn assert_kept(&self, earlier: &str, later: &str) {
        let tables = |study| {
            DATASETS.map(|name| self.dataset(study, name)).into_iter().chain([self.summary(study)])
        };
        for (earlier, later) in tables(earlier).zip(tables(later)) {
            assert_eq!(earlier.len(), later.len());
            for (old, new) in earlier.iter().zip(&later) {
                for (column, value) in old.as_object().unwrap() {
                    assert_eq!(Some(value), new.get(column), "{column}");
                }
            }
        }
    }

    /// Every file under a folder, with when it was written.
    pub fn times(&self, folder: &str) -> BTreeMap<PathBuf, SystemTime> {
        let files = glob::glob(&format!("{}/**/*", self.path(folder).display()))
            .unwrap()
            .flatten()
            .filter(|path| path.is_file());
        files.map(|path| (path.clone(), path.metadata().unwrap().modified().unwrap())).collect()
    }

    pub fn copy(&self, from: &Path, to: &str) {
        for file in glob::glob(&format!("{}/**/*", from.display()))
            .unwrap()
            .flatten()
            .filter(|path| path.is_file())
        {
            self.write(
                &format!("{to}/{}", file.strip_prefix(from).unwrap().display()),
                std::fs::read(&file).unwrap(),
            );
        }
    }
}

#[track_caller]
pub fn ended(code: i32, command: &mut Command) -> (String, String) {
    let Output { status, stdout, stderr } = command.output().unwrap();
    let [stdout, stderr] =
        [stdout, stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert_eq!(status.code(), Some(code), "{command:?}\n{stdout}\n{stderr}");
    (stdout, stderr)
}

fn value(field: &Field) -> Value {
    match field {
        Field::Null => Value::Null,
        Field::Long(number) => (*number).into(),
        Field::Double(number) if number.is_infinite() => number.to_string().into(),
        Field::Double(number) => {
            Value::Number(serde_json::Number::from_f64(*number).expect("never NaN"))
        }
        Field::Str(text) => text.as_str().into(),
        Field::Bytes(bytes) => {
            bytes.data().iter().map(|byte| format!("{byte:02x}")).collect::<String>().into()
        }
        Field::ListInternal(list) => list.elements().iter().map(value).collect(),
        other => other.to_string().into(),
    }
}

pub fn rows(file: &Path) -> Vec<Value> {
    let reader = SerializedFileReader::new(std::fs::File::open(file).unwrap()).unwrap();
    reader
        .get_row_iter(None)
        .unwrap()
        .map(|row| {
            row.unwrap()
                .get_column_iter()
                .map(|(name, field)| (name.as_str(), value(field)))
                .collect()
        })
        .collect()
}

/// Cells that are numbers become numbers.
pub fn csv_rows(text: &str) -> Vec<Value> {
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let header = reader.headers().unwrap().clone();
    let cell = |text: &str| text.parse::<f64>().map_or(text.into(), Value::from);
    reader
        .records()
        .map(|record| header.iter().zip(record.unwrap().iter().map(cell)).collect())
        .collect()
}

/// The one row that has all these values.
#[track_caller]
pub fn only(rows: &[Value], wanted: Value) -> &Value {
    let same = |a: &Value, b: &Value| a == b || (a.is_number() && a.as_f64() == b.as_f64());
    let found: Vec<_> = rows
        .iter()
        .filter(|row| {
            wanted.as_object().unwrap().iter().all(|(name, value)| same(&row[name], value))
        })
        .collect();
    assert_eq!(found.len(), 1, "rows with {wanted}");
    found[0]
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

#[track_caller]
pub fn assert_close(found: &Value, expected: &Value, tolerance: f64) {
    assert!(
        (number(found) - number(expected)).abs() <= tolerance,
        "{found} is not within {tolerance} of {expected}"
    );
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "`{part}` is not in:\n{text}"));
}
