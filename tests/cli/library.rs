//! The public API for studies and fits, against the program.

use crate::support::*;
use serde_json::{Value, json};
use spreadlab::Error;
use spreadlab::arrow::array::{ArrayRef, AsArray, Date32Array, Int32Array, RecordBatch};
use spreadlab::arrow::datatypes::Float64Type;
use spreadlab::fit::{self, Data, Fit};
use spreadlab::study::{Cancel, Dataset, Event, Runner, Study};
use std::sync::Arc;

#[test]
fn a_cancelled_run_goes_on_to_the_programs_result() {
    let scratch = Scratch::with_config(CONFIGS[0]);
    scratch.run("run s.yaml --out program");
    let runner = || Runner::from_yaml(CONFIGS[0]).out(scratch.path("library"));

    let cancel = Cancel::default();
    let cancelled = runner().cancel_with(&cancel).on_event(move |event| {
        if matches!(event, Event::Progress { done, .. } if done > 0.0) {
            cancel.cancel();
        }
    });
    assert!(matches!(cancelled.run(), Err(Error::Cancelled)));
    let study = Study::open(scratch.path("library")).unwrap();
    assert!(matches!(study.summary(), Err(Error::Incomplete(_))));

    runner().run().unwrap();
    scratch.assert_same("program", "library");
    let mut estimates = Vec::new();
    for batch in study.read(Dataset::Estimates).unwrap() {
        estimates.extend(batch.unwrap()["estimate"].as_primitive::<Float64Type>());
    }
    let mut stored: Vec<_> = scratch
        .dataset("program", "estimates")
        .iter()
        .map(|row| row["estimate"].as_f64())
        .collect();
    for values in [&mut estimates, &mut stored] {
        values.sort_by(|a, b| a.partial_cmp(b).unwrap());
    }
    assert_eq!(estimates, stored);

    let other_seed = runner().set("seed=2").unwrap();
    assert!(matches!(other_seed.run(), Err(Error::WouldDiscard(_))));
}

#[test]
fn a_fit_of_an_arrow_table_equals_that_of_its_file() {
    let counts = [2, 3, 5, 8, 12, 17, 22, 31, 40, 57];
    let lines = counts.iter().zip(1..).map(|(count, day)| format!("1970-02-{day:02},{count}\n"));
    let scratch = Scratch::new();
    scratch.write("c.csv", format!("date,cases\n{}", lines.collect::<String>()));
    let (printed, _) =
        scratch.run("fit branching c.csv --si-mean 2.6 --si-sd 1.5 --window 4 --format csv");

    let table = RecordBatch::try_from_iter([
        ("date", Arc::new(Date32Array::from_iter_values(31..41)) as ArrayRef),
        ("cases", Arc::new(Int32Array::from_iter_values(counts))),
    ]);
    let table = table.unwrap();
    let data = Data::arrow("c.csv", [table.slice(0, 3), table.slice(3, 7)]);
    let flags = [("si_mean", "2.6"), ("si_sd", "1.5"), ("window", "4")];
    let mut options = fit::Branching::from_flags(flags).unwrap();
    let mut written = Vec::new();
    options.fit(&data).unwrap().write_csv(&mut written).unwrap();
    assert_eq!(String::from_utf8(written).unwrap(), printed);

    options.estimation.level = 2.0;
    assert!(matches!(options.fit(&data), Err(Error::Input(message)) if message.contains("level")));
}

#[test]
fn a_study_of_observed_files_makes_the_checks_of_fit() {
    let scratch = Scratch::new();
    let checks = |file| serde_json::from_str::<Vec<Value>>(&scratch.read(file)).unwrap();
    let (_, from_fit) = scratch.run(
        "fit branching $ROOT/tests/fixtures/cases/overdispersed.csv --si-mean 4.7 --si-sd 2.9 --checks c.json --format csv",
    );
    let dispersion = only(&checks("c.json"), json!({"check": "dispersion"})).clone();
    assert_eq!(dispersion["passed"], false);
    assert!(number(&dispersion["statistic"]) > 1.2 && number(&dispersion["p_value"]) < 0.01);
    assert_has(&from_fit, &[dispersion["message"].as_str().unwrap()]);

    for keep in ["all", "estimates"] {
        let (_, from_run) = scratch.run(&format!(
            "run $ROOT/tests/fixtures/cases/observed_no_warning.yaml --out {keep} --set keep={keep}"
        ));
        let stored = Study::open(scratch.path(keep)).unwrap().checks().unwrap();
        let stored_check = stored.iter().find(|check| check.check == "dispersion").unwrap();
        assert_eq!(
            (stored_check.passed, stored_check.statistic),
            (false, dispersion["statistic"].as_f64())
        );
        assert_has(&from_run, &[&stored_check.message]);
        assert_has(&scratch.read(&format!("{keep}/report.html")), &["dispersion"]);
    }
}
