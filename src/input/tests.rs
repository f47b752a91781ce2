//! Files as people save them give the clean file's result; doubtful ones are refused with the cure.

mod counts;
mod fuzz;
mod plots;

use super::*;
use crate::config::flags::FlagSet;
use crate::error::Result;
use crate::lattice::{BitGrid, Bounds};
use crate::models::branching::{Branching, Series};
use crate::models::contact::{Contact, Snapshot};
use crate::models::discrete_contact::DiscreteContact;
use serde_json::{Map, Value};
use std::path::PathBuf;

/// Flags as the keys of `observed`. One without a value is a switch.
fn values_of(flags: &str) -> Map<String, Value> {
    let mut values = Map::new();
    for words in shlex::split(flags).unwrap().chunk_by(|_, next| !next.starts_with("--")) {
        let list =
            values.entry(words[0][2..].replace('-', "_")).or_insert(Value::Array(Vec::new()));
        list.as_array_mut().unwrap().push(words.get(1).map_or("true", String::as_str).into());
    }
    values
}

fn read_files<M: Readable>(contents: &[&[u8]], flags: &str) -> Result<Vec<Observation<M>>> {
    let folder = tempfile::tempdir().unwrap();
    let paths: Vec<PathBuf> =
        (0..contents.len()).map(|index| folder.path().join(format!("file{index}"))).collect();
    paths.iter().zip(contents).for_each(|(path, bytes)| std::fs::write(path, bytes).unwrap());
    let groups =
        M::read_groups(&Data::paths(paths), &M::Reader::from_values(&values_of(flags)).unwrap())?;
    groups.into_iter().map(|(_, observation)| observation).collect()
}

#[track_caller]
fn read<M: Readable>(contents: impl AsRef<[u8]>, flags: &str) -> Observation<M> {
    match read_files::<M>(&[contents.as_ref()], flags) {
        Ok(mut observations) => observations.remove(0),
        Err(error) => panic!("{error}\nfor {}", String::from_utf8_lossy(contents.as_ref())),
    }
}

#[track_caller]
fn assert_refused<M: Readable>(contents: &str, flags: &str, expected: &[&str]) {
    let Err(crate::Error::Input(message)) = read_files::<M>(&[contents.as_bytes()], flags) else {
        panic!("accepted: {contents}")
    };
    assert!(expected.iter().all(|part| message.contains(part)), "{message}");
}

#[track_caller]
fn series(contents: impl AsRef<[u8]>, flags: &str) -> Series {
    read::<Branching>(contents, &format!("--a 1 {flags}")).run
}

const COUNTS: [i64; 6] = [3, 0, 12, 1200, 950, 7];
const DAYS: [&str; 6] =
    ["2021-02-26", "2021-02-27", "2021-02-28", "2021-03-01", "2021-03-02", "2021-03-03"];
const XLSX: &[u8] = include_bytes!("../../tests/fixtures/input/cases.xlsx");
const PARQUET: &[u8] = include_bytes!("../../tests/fixtures/input/cases.parquet");

/// A line for each day; `#` stands for the row's number, `@` for its count, and the rest is a date format.
fn table(header: &str, line: &str) -> String {
    let row = |index: usize| {
        let moment =
            DAYS[index].parse::<chrono::NaiveDate>().unwrap().and_hms_opt(17, 5, 0).unwrap();
        moment
            .format(line)
            .to_string()
            .replace('#', &(index + 1).to_string())
            .replace('@', &COUNTS[index].to_string())
            + "\n"
    };
    format!("{header}{}", (0..6).map(row).collect::<String>())
}

/// Infected at (1, 1), (3, 1), (2, 2) and (5, 3).
const MATRIX: &str = "1,0,1,0,0\n0,1,0,0,0\n0,0,0,0,1\n";

#[track_caller]
fn snapshot(contents: impl AsRef<[u8]>, flags: &str) -> Snapshot {
    read::<Contact>(contents, flags).run.remove(0)
}

/// Every cell of [`MATRIX`] on a line.
fn long_form(line: impl Fn(usize, usize, &str) -> String) -> String {
    MATRIX
        .lines()
        .zip(1..)
        .flat_map(|(row, y)| row.split(',').zip(1..).map(move |(state, x)| (x, y, state)))
        .map(|(x, y, state)| line(x, y, state))
        .collect()
}

#[test]
fn what_is_read_but_may_be_misread_earns_a_warning() {
    let warns = |remarks: Remarks, expected: &str| {
        assert!(remarks.checks.iter().any(|check| check.message.contains(expected)), "{remarks:?}")
    };
    for (file, flags, expected) in [
        ("9\n4\n8\n3\n24", "", "the sum of the others"),
        ("date,age\n2021-01-01,50\n2021-01-02,31", "", "`age` is taken for the counts"),
        (
            "t,cases\n1,5\n2,0\n3,9",
            "--cumulative --negative zero",
            "sum to 14, but the last total is 9",
        ),
        ("t,cases\n0.5,5\n1,4", "", "not whole"),
    ] {
        warns(read::<Branching>(file, &format!("--a 1 {flags}")).remarks, expected);
    }
    let coded = format!(
        "x,y,result\n{}",
        long_form(|x, y, state| format!(
            "{x},{y},{}\n",
            if (x, y) == (4, 2) {
                "-9"
            } else if state == "1" {
                "pos"
            } else {
                "neg"
            }
        ))
    );
    warns(read::<Contact>(&coded, "").remarks, "--state result");
    warns(
        read::<Contact>(&coded, "--state result --infected pos").remarks,
        "`-9`, `neg` all count as healthy",
    );
    assert_eq!(
        snapshot(&coded, "--state result --infected pos --unsurveyed -9"),
        snapshot(MATRIX.replace("0,1,0,0,0", "0,1,0,NA,0"), "")
    );

    let spaced = MATRIX.replacen('\n', "\n,,,,\n", 1);
    warns(read::<Contact>(&spaced, "").remarks, "1 empty row");
    assert_eq!(snapshot(&spaced, ""), snapshot(MATRIX, ""));
    assert_eq!(
        snapshot(spaced.replace('0', ""), "--blank healthy"),
        snapshot(MATRIX.replacen('\n', "\n0,0,0,0,0\n", 1), "")
    );

    let small = snapshot(MATRIX, "");
    let mut large = BitGrid::empty(Bounds::plane(40, 24));
    BitGrid::full(large.bounds)
        .sites()
        .into_iter()
        .for_each(|[x, y, _]| large.set([x, y, 0], small.infected.get([x / 8 + 1, y / 8 + 1, 0])));
    warns(read::<Contact>(to_png(&large).unwrap(), "").remarks, "about 8.0 times");
    assert_eq!(snapshot(to_png(&large).unwrap(), "--spacing 8"), small);
}
