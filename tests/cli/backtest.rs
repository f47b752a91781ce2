//! Backtests: nothing leaks from the future, the scores are right, and only what is new is redone.

use crate::support::*;
use chrono::{Days, NaiveDate};
use serde_json::{Value, json};
use spreadlab::arrow::array::{
    ArrayRef, AsArray, Float64Array, Int64Array, RecordBatch, StringArray,
};
use spreadlab::arrow::datatypes::Int64Type;
use spreadlab::study::{Dataset, Runner, Study};
use std::sync::Arc;

/// The Saturday that ends a week, counted from 0.
fn week(number: u64) -> NaiveDate {
    NaiveDate::from_ymd_opt(2023, 1, 7).unwrap() + Days::new(7 * number)
}

/// A count as it stood after a delay. It is complete after two weeks.
fn count(place: usize, time: u64, delay: u64) -> u64 {
    let cases =
        (100.0 + 150.0 * place as f64) * (time as f64 / 5.0).sin().exp() + (time * 37 % 11) as f64;
    (cases * [0.7, 0.95, 1.0][delay.min(2) as usize]) as u64
}

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Plain,
    /// Each report adds to those before it.
    Reports,
    /// The whole series anew each week, but in week 22.
    Versions,
}

/// A file of two places over some weeks. `change` is given a week of reporting, and a count in it.
pub fn counts(shape: Shape, weeks: u64, change: impl Fn(u64, u64) -> u64) -> String {
    let mut text = String::from(if shape == Shape::Plain {
        "place,week_ending,cases\n"
    } else {
        "place,week_ending,as_of,cases\n"
    });
    for (known, time) in (0..weeks).flat_map(|known| (0..=known).map(move |time| (known, time))) {
        for (place, name) in ["01", "b, c"].into_iter().enumerate() {
            let (delay, row) = (known - time, format!("\"{name}\",{}", week(time)));
            let before = delay.checked_sub(1).map_or(0, |delay| count(place, time, delay));
            text += &match shape {
                Shape::Plain if delay == 0 => {
                    format!("{row},{}\n", change(known, count(place, time, 2)))
                }
                Shape::Reports if delay <= 2 => format!(
                    "{row},{},{}\n",
                    week(known),
                    change(known, count(place, time, delay) - before)
                ),
                Shape::Versions if known != 22 => {
                    format!("{row},{},{}\n", week(known), change(known, count(place, time, delay)))
                }
                _ => continue,
            };
        }
    }
    text
}

/// A forecaster that would cheat if it could: its answer depends on every row that it is given.
pub const SUMS: &str = r#"echo "$SPREADLAB_KNOWN" >> starts.log; cp "$1" seen.csv
awk -F, 'NR > 1 { sum += $NF } END {
    print "id,location,horizon,level,value"
    for (h = 1; h <= 2; h++) for (q = 1; q <= 3; q++) print "0,1," h "," q / 4 "," sum / NR + 10 * q
}' "$1" > "$2"
"#;

pub fn config(shape: Shape, forecasters: &str) -> String {
    let reports = match shape {
        Shape::Plain => "",
        Shape::Reports => "report_time: as_of,",
        Shape::Versions => "report_time: as_of, report_kind: total,",
    };
    format!(
        "{{name: s, model: branching, observed: {{files: counts.csv, by: place, {reports} a: 1, si_unit: steps}},
          backtest: {{from: {}, horizon: 2}}, forecasters: [{forecasters}]}}",
        week(18)
    )
}

pub const MINE: &str = "{name: mine, command: [sh, mine.sh], format: csv}";

pub fn study(shape: Shape, forecasters: &str) -> Scratch {
    let scratch = Scratch::with_config(&config(shape, forecasters));
    scratch.write("counts.csv", counts(shape, 26, |_, count| count));
    scratch.write("mine.sh", SUMS);
    scratch
}

/// Forecasts of 100, 200 and 300 for one place, whose `reference_date` is a week after each origin.
fn hub_file(origins: std::ops::Range<u64>) -> String {
    let mut text = String::from(
        "reference_date,location,target,horizon,target_end_date,output_type,output_type_id,value\n",
    );
    for (origin, horizon) in origins.flat_map(|origin| (0..3).map(move |horizon| (origin, horizon)))
    {
        let row = format!("{},01,flu,{horizon},{}", week(origin + 1), week(origin + 1 + horizon));
        text += &format!(
            "{row},mean,NA,1\n{row},quantile,0.25,100\n{row},quantile,0.5,200\n{row},quantile,0.75,300\n"
        );
    }
    text
}

const HUB: &str = "{name: hub, forecasts: hub.csv, lead: 1}";

/// The same as [`SUMS`], as a function.
fn sums(table: &RecordBatch, _: &str) -> Result<RecordBatch, String> {
    let sum: i64 = table["count"].as_primitive::<Int64Type>().values().iter().sum();
    let columns: [(&str, ArrayRef); 4] = [
        ("location", Arc::new(StringArray::from(vec!["01"]))),
        ("horizon", Arc::new(Int64Array::from(vec![1]))),
        ("level", Arc::new(Float64Array::from(vec![0.5]))),
        ("value", Arc::new(Float64Array::from(vec![sum as f64]))),
    ];
    RecordBatch::try_from_iter(columns).map_err(|error| error.to_string())
}

#[test]
fn no_forecast_moves_when_all_that_came_after_its_origin_is_changed() {
    for shape in [Shape::Plain, Shape::Reports, Shape::Versions] {
        let scratch = study(shape, &format!("flat, learned, model, {MINE}, {HUB}"));
        scratch.write("hub.csv", hub_file(0..30));
        let run = |out: &str| {
            let runner = Runner::new(scratch.path("s.yaml")).out(scratch.path(out));
            let back = if shape == Shape::Plain { "backtest.back=" } else { "backtest.back=2" };
            let runner =
                runner.set(back).unwrap().set(&format!("backtest.to={}", week(21))).unwrap();
            runner.forecaster("function", "1", sums).run().unwrap();
            scratch.dataset(out, "forecasts")
        };
        let before = run("before");
        scratch.write(
            "counts.csv",
            counts(shape, 29, |known, count| if known > 20 { 3 * count + 50 } else { count }),
        );
        let after = run("after");
        for forecaster in ["flat", "learned", "model", "mine", "hub", "function"] {
            for origin in 18..=21 {
                let of = |rows: &[Value]| {
                    let is_wanted = |row: &&Value| {
                        row["forecaster"] == forecaster && row["origin"] == week(origin).to_string()
                    };
                    rows.iter().filter(is_wanted).cloned().collect::<Vec<_>>()
                };
                assert!(!of(&before).is_empty());
                assert_eq!(
                    of(&before) == of(&after),
                    origin <= 20 || forecaster == "hub",
                    "{forecaster} at {origin}"
                );
            }
        }
        let study = Study::open(scratch.path("after")).unwrap();
        let rows: usize =
            study.read(Dataset::Forecasts).unwrap().map(|batch| batch.unwrap().num_rows()).sum();
        assert_eq!(
            (rows, study.summary().unwrap().num_rows()),
            (after.len(), scratch.summary("after").len())
        );
    }
}

#[test]
fn a_backtest_forecasts_what_fit_would_have_on_the_day() {
    for (shape, kind) in [(Shape::Reports, "new"), (Shape::Versions, "total")] {
        let scratch = study(shape, "flat, learned, model");
        scratch.run("run s.yaml --out s --set backtest.back=1 --set backtest.total=2 --set backtest.every=5");
        let stored = scratch.dataset("s", "forecasts");
        for forecaster in ["flat", "learned", "model"] {
            scratch.run(&format!(
                "fit branching counts.csv --by place --a 1 --si-unit steps --report-time as_of --report-kind {kind} --as-of {} \
                 --forecast 2 --total 2 --forecaster {forecaster} --quantiles q.parquet --format csv",
                week(23)
            ));
            let mut fitted = rows(&scratch.path("q.parquet"));
            fitted.retain(|row| number(&row["horizon"]) >= -1.0);
            assert_eq!(fitted.len(), 2 * 4 * 23);
            for row in fitted {
                let wanted = json!({
                    "forecaster": forecaster, "origin": row["reference_date"], "location": row["location"],
                    "horizon": row["horizon"], "date": row["target_end_date"], "level": row["output_type_id"],
                });
                assert_eq!(only(&stored, wanted)["value"], row["value"], "{forecaster}: {row}");
            }
        }
    }
}

#[test]
fn the_scores_are_those_of_the_shared_levels_and_targets() {
    let scratch = study(Shape::Versions, &format!("{HUB}, flat"));
    scratch.write("hub.csv", hub_file(19..24));
    let printed = scratch.run("run s.yaml --out s").0;
    assert_has(
        &printed,
        &[
            "7 origins, best first",
            "`flat` did best",
            "compare their relative scores",
            "scores.csv",
        ],
    );
    let (scores, forecasts) = (scratch.summary("s"), scratch.dataset("s", "forecasts"));
    assert_eq!(csv_rows(&scratch.read("s/scores.csv")).len(), 2 * 3);
    // Week 22 has no version, and so is no origin. The last count is that of week 25.
    let targets = || [19, 20, 21, 23].into_iter().flat_map(|origin| [(origin, 1), (origin, 2)]);
    let outcome = |time: u64| count(0, time, 25 - time) as f64;
    // One interval with α = ½, and the median: formula (1) of Bracher et al.
    let wis = |[low, median, high]: [f64; 3], y: f64| {
        let interval = high - low + 4.0 * (low - y).max(0.0) + 4.0 * (y - high).max(0.0);
        ((y - median).abs() / 2.0 + interval / 4.0) / 1.5
    };
    let total = |forecaster: &str, scale: fn(f64) -> f64| -> f64 {
        let score = |(origin, horizon): (u64, u64)| {
            let value = |level: f64| {
                let wanted = json!({"forecaster": forecaster, "origin": week(origin).to_string(), "location": "01", "horizon": horizon, "level": level});
                scale(number(&only(&forecasts, wanted)["value"]))
            };
            wis([0.25, 0.5, 0.75].map(value), scale(outcome(origin + horizon)))
        };
        targets().map(score).sum()
    };
    let [hub, flat] =
        ["hub", "flat"].map(|name| only(&scores, json!({"forecaster": name, "horizon": null})));
    let held = targets()
        .filter(|(origin, horizon)| (100.0..=300.0).contains(&outcome(origin + horizon)))
        .count();
    for (found, expected) in [
        (&hub["n"], 8.0),
        (&hub["wis"], total("hub", |y| y) / 8.0),
        (&hub["log_wis"], total("hub", f64::ln_1p) / 8.0),
        (&hub["spread"], 200.0 / 4.0 / 1.5),
        (&hub["coverage_50"], held as f64 / 8.0),
        (&hub["relative_wis"], 1.0),
        (&flat["n"], 2.0 * 11.0),
        (&flat["n_shared"], 8.0),
        (&flat["relative_wis"], total("flat", |y| y) / total("hub", |y| y)),
        (&flat["relative_log_wis"], total("flat", f64::ln_1p) / total("hub", f64::ln_1p)),
    ] {
        // The sums are taken in another order.
        assert_close(found, &json!(expected), 1e-10);
    }
    assert!(flat["coverage_95"].is_null());
    assert_has(
        &scratch.read("s/report.html"),
        &["The ranking", "By horizon", "Over time", "Calibration", "The forecasts", "b, c"],
    );
}

fn starts(scratch: &Scratch) -> usize {
    std::fs::read_to_string(scratch.path("starts.log")).map_or(0, |log| log.lines().count())
}

#[test]
fn only_forecasts_whose_input_has_changed_are_redone() {
    let scratch = study(Shape::Plain, &format!("flat, {MINE}"));
    assert_has(
        &scratch.run("plan s.yaml").0,
        &["a backtest from 8 origins", "forecasters: flat, mine"],
    );
    assert_eq!(starts(&scratch), 0);
    let mut fresh = 0..;
    let mut run = |flags: &str, made: &str| {
        assert_has(&scratch.run(&format!("run s.yaml --out s {flags}")).1, &[made]);
        let out = format!("fresh{}", fresh.next().unwrap());
        scratch.run(&format!("run s.yaml --out {out} --threads 1 {flags}"));
        scratch.assert_same("s", &out);
    };
    run("", "(16 forecasts made)");
    scratch.write("counts.csv", counts(Shape::Plain, 27, |_, count| count));
    run("", "(2 forecasts made)");
    scratch.write(
        "counts.csv",
        counts(Shape::Plain, 27, |known, count| count + u64::from(known == 24)),
    );
    run("", "(6 forecasts made)");
    scratch.write("mine.sh", SUMS.replace("10 * q", "20 * q"));
    run("", "(9 forecasts made)");
    run(&format!("--set 'forecasters=[learned, {MINE}, flat]'"), "(9 forecasts made)");
    assert_has(
        &scratch.expect(2, "run s.yaml --out s").1,
        &["no longer has the forecasts of learned", "--overwrite"],
    );

    // The manifest has the outcomes, so scoring needs neither the file nor a forecaster.
    let (scores, before) = (scratch.read("s/scores.csv"), starts(&scratch));
    for file in ["counts.csv", "s/scores.parquet", "s/truth.parquet", "s/report.html"] {
        std::fs::remove_file(scratch.path(file)).unwrap();
    }
    scratch.run("report s");
    assert_eq!((scratch.read("s/scores.csv"), starts(&scratch)), (scores, before));
    assert_eq!(scratch.json("status s --verify")["complete"], true);
}

#[test]
fn a_command_is_given_each_count_as_it_stood() {
    let scratch = study(Shape::Reports, MINE);
    scratch
        .run(&format!("run s.yaml --out s --set backtest.to={} --set backtest.back=0", week(18)));
    let known: Value = serde_json::from_str(&scratch.read("starts.log")).unwrap();
    assert_eq!(known["origin"], week(18).to_string());
    assert_eq!(
        (&known["horizons"], known["levels"].as_array().unwrap().len()),
        (&json!([0, 1, 2]), 23)
    );
    assert_eq!(known["dates"][2], week(20).to_string());
    let seen = scratch.read("seen.csv");
    assert!(seen.starts_with("id,seed,location,date,report_date,count\n"));
    let expected: Vec<String> = (0..=18)
        .flat_map(|time| (0..=(18 - time).min(2)).map(move |delay| (time, delay)))
        .map(|(time, delay)| {
            format!("{},{},{}", week(time), week(time + delay), count(1, time, delay))
        })
        .collect();
    assert_eq!(
        seen.lines().filter_map(|line| Some(line.split_once("\"b, c\",")?.1)).collect::<Vec<_>>(),
        expected
    );
}

#[test]
fn a_forecasters_failure_is_named_or_recorded() {
    let scratch = study(Shape::Plain, &format!("flat, {MINE}"));
    let fails = format!(
        "case $SPREADLAB_KNOWN in *'\"origin\":\"{}'*) echo no luck; exit 1;; esac\n{SUMS}",
        week(20)
    );
    scratch.write("mine.sh", fails);
    let origin = format!("That was on the origin {}", week(20));
    assert_has(
        &scratch.expect(1, "run s.yaml --out s").1,
        &["the forecaster `mine`", &origin, "no luck"],
    );
    assert_has(
        &scratch.run("run s.yaml --out s --set forecasters.1.on_error=record").0,
        &["`mine` failed at 1 origin"],
    );
    only(
        &scratch.dataset("s", "forecasts"),
        json!({"status": "error", "origin": week(20).to_string(), "value": null}),
    );
    only(&scratch.summary("s"), json!({"forecaster": "mine", "horizon": 1, "n_failed": 1, "n": 6}));
    for (old, new, expected) in [
        ("+ 10 * q", "- 10 * q", "quantiles that fall"),
        ("\"0,1,\"", "\"0,7,\"", "gave the location `7`"),
        ("q / 4", "q / 2", "a level lies between 0 and 1"),
        ("level,value", "quantile,value", "no column `level`"),
    ] {
        scratch.write("mine.sh", SUMS.replace(old, new));
        assert_has(&scratch.expect(1, "run s.yaml --out other").1, &[expected]);
    }
}

#[test]
fn a_backtest_that_cannot_be_meant_is_refused() {
    let scratch = study(Shape::Plain, &format!("flat, {HUB}"));
    scratch.write("hub.csv", hub_file(18..20));
    for (settings, expected) in [
        ("backtest.horizon=", "backtest.horizon: missing"),
        ("backtest.horizon=27", "at most 26"),
        ("backtest.back=1", "nowcasts need the times of reports"),
        ("backtest.from=2031-01-04", "there is no origin"),
        ("backtest.from=soon", "`soon` is no date"),
        ("backtest=", "forecasters need it"),
        ("estimators=clse", "no meaning in a backtest"),
        ("forecasters=[flat,flat]", "listed twice"),
        ("forecasters=[lerned]", "did you mean `learned`?"),
        ("forecasters=model --set observed.a=", "needs a serial interval"),
        ("forecasters.1.name=flat", "built-in forecaster"),
        ("forecasters.1.lead=9", "See `lead`"),
        ("forecasters.1.target=rsv", "but for flu"),
    ] {
        assert_has(&scratch.expect(2, &format!("run s.yaml --set {settings}")).1, &[expected]);
    }
    for (old, new, expected) in [
        (",01,", ",AL,", "its locations are AL"),
        ("flu,2", "rsv,2", "several targets"),
        ("0.75,300", "0.5,300", "the level 0.5 twice"),
        ("0.5,200", "0.5,many", "line 4: `value` is `many`"),
    ] {
        scratch.write("hub.csv", hub_file(18..20).replace(old, new));
        assert_has(&scratch.expect(2, "run s.yaml").1, &["forecasters: hub", expected]);
    }
}

#[test]
fn counts_that_raise_a_grave_doubt_are_studied_and_resumed_with_its_warning() {
    let rising: String =
        (0..20).map(|time| format!("{},{}\n", week(time), 10 + 10 * time)).collect();
    for more in ["", ", backtest: {horizon: 1}, forecasters: flat"] {
        let scratch = Scratch::with_config(&format!(
            "{{name: s, model: branching, observed: {{files: counts.csv, a: 1, si_unit: steps}}{more}}}"
        ));
        scratch.write("counts.csv", format!("date,cases\n{rising}"));
        assert_has(&scratch.run("run s.yaml --out s").1, &["may be cumulative"]);
        let times = scratch.times("s");
        scratch.run("run s.yaml --out s");
        assert_eq!(scratch.times("s"), times);
    }
}

#[test]
fn absent_weeks_before_an_origin_are_zeros_if_so_said_and_give_the_model_no_forecast() {
    let counts = |with_zeros: bool| {
        let cases = |time: u64| if (20..45).contains(&time) { 0 } else { count(0, time, 2) };
        let times = (0..50).filter(|time| with_zeros || cases(*time) > 0);
        let lines: String = times.map(|time| format!("{},{}\n", week(time), cases(time))).collect();
        format!("week_ending,cases\n{lines}")
    };
    let scratch = Scratch::with_config(&format!(
        "{{name: s, model: branching, forecasters: [flat, learned, model], backtest: {{from: {}, every: 21, horizon: 2}},
          observed: {{files: counts.csv, missing: zero, si_mean: 3, si_sd: 1.5, si_unit: days}}}}",
        week(19)
    ));
    let [listed, absent] = [true, false].map(|with_zeros| {
        scratch.write("counts.csv", counts(with_zeros));
        scratch.run(&format!("run s.yaml --out {with_zeros}"));
        scratch.dataset(&with_zeros.to_string(), "forecasts")
    });
    let values = |rows: &[Value], forecaster: &str, origin: u64| -> Vec<f64> {
        let is_wanted = |row: &&Value| {
            row["forecaster"] == forecaster && row["origin"] == week(origin).to_string()
        };
        rows.iter().filter(is_wanted).filter_map(|row| row["value"].as_f64()).collect()
    };
    for forecaster in ["flat", "learned"] {
        assert_eq!(values(&absent, forecaster, 40).len(), 2 * 23);
        assert_eq!(values(&absent, forecaster, 40), values(&listed, forecaster, 40));
    }
    assert_eq!([19, 40].map(|origin| values(&absent, "model", origin).len()), [2 * 23, 0]);
}

#[test]
fn a_series_without_dates_has_whole_numbers_for_them() {
    let scratch = Scratch::with_config(
        "{name: s, model: branching, observed: {files: counts.csv}, backtest: {horizon: 1}}",
    );
    let lines: String =
        (0..20).map(|time| format!("{},{}\n", 100 + 2 * time, count(0, time, 2))).collect();
    scratch.write("counts.csv", format!("time,cases\n{lines}"));
    scratch.run("run s.yaml --out s");
    let wanted =
        json!({"forecaster": "flat", "origin": 122, "location": "all", "date": 124, "level": 0.5});
    assert_eq!(
        number(&only(&scratch.dataset("s", "forecasts"), wanted)["value"]),
        count(0, 11, 2) as f64
    );
    only(&scratch.summary("s"), json!({"forecaster": "learned", "horizon": null, "n": 8}));
}

#[test]
fn the_line_of_a_fit_on_its_past_is_what_a_backtest_finds() {
    // With 24 weeks and a forecast of 4, the fit's 12 origins are weeks 8 to 19.
    let scratch = study(Shape::Plain, "flat, learned");
    scratch.write("counts.csv", counts(Shape::Plain, 24, |_, count| count));
    scratch.run(&format!(
        "run s.yaml --out s --set 'backtest={{from: {}, to: {}, horizon: 4}}'",
        week(8),
        week(19)
    ));
    let scores = scratch.summary("s");
    let row = only(&scores, json!({"forecaster": "learned", "horizon": null}));
    let line = format!(
        "Tried in 2 groups from 12 origins over the last 15 weeks, `learned` had {:.2} times the error of `flat`",
        number(&row["relative_wis"])
    );
    let held = format!("held {:.0}% of the outcomes", 100.0 * number(&row["coverage_95"]));
    let fit = "fit branching counts.csv --by place --forecast 4";
    assert_has(&scratch.run(fit).0, &[&line, &held]);
    assert_has(&scratch.run(&format!("{fit} --forecaster model")).0, &["`model` had"]);
    assert!(!scratch.run(&format!("{fit} --forecaster flat")).0.contains("Tried"));
}

/// The configs of two seasons of FluSight, with the figures of a separate implementation: the
/// baseline's targets and score, and the ensemble's relative scores.
#[test]
#[ignore = "needs REAL_DATA"]
fn real_data_the_flusight_baseline_and_ensemble_get_their_known_scores() {
    let folder =
        format!("{}/realtime", std::env::var("REAL_DATA").expect("REAL_DATA names the folder"));
    for (season, expected) in
        [("2023-24", "6234 42.139 0.714 0.720"), ("2024-25", "4992 126.458 0.621 0.597")]
    {
        let scratch = Scratch::new();
        let folders = ["observed", "forecasters.0", "forecasters.1"]
            .map(|key| format!("--set '{key}.folder={folder}'"));
        println!(
            "{}",
            scratch
                .run(&format!(
                    "run $ROOT/benches/configs/flusight-{season}.yaml --out s {}",
                    folders.join(" ")
                ))
                .0
        );
        let scores = scratch.summary("s");
        let [baseline, ensemble, learned] = ["baseline", "ensemble", "learned"]
            .map(|name| only(&scores, json!({"forecaster": name, "horizon": null})));
        let found = [&baseline["wis"], &ensemble["relative_wis"], &ensemble["relative_log_wis"]]
            .map(number);
        assert_eq!(
            format!("{} {:.3} {:.3} {:.3}", baseline["n"], found[0], found[1], found[2]),
            expected
        );
        assert!(learned["n_shared"] == baseline["n"] && number(&learned["relative_wis"]) < 0.8);
    }
}
