//! Counts as they stand on the day: report times, the nowcast, wild counts, and the delay from infection.

use crate::headline::FirstLine;
use crate::support::*;
use chrono::{Days, NaiveDate};
use rand::SeedableRng;
use rand_distr::{Distribution, Gamma, Poisson};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};
use spreadlab::fit::{self, Data, Fit};

const SERIAL: &str = "--si-mean 4.8 --si-sd 2.3";

/// The shares of a day's cases that are reported after each delay.
const DELAYS: [f64; 6] = [0.2, 0.3, 0.2, 0.15, 0.1, 0.05];

/// Day 0 is Monday, 1 January 2024.
pub fn date(day: usize) -> NaiveDate {
    NaiveDate::from_ymd_opt(2024, 1, 1).unwrap() + Days::new(day as u64)
}

/// What `fit branching` prints of a file in tests/fixtures/cases/counts: its first line, all its
/// text, and its messages.
fn case(file: &str, flags: &str) -> (FirstLine, String, String) {
    let line = format!("fit branching $ROOT/tests/fixtures/cases/counts/{file} {SERIAL} {flags}");
    let (text, messages) = Scratch::new().run(&line);
    (FirstLine::of(&text).unwrap(), text, messages)
}

#[track_caller]
fn assert_covers(first: &FirstLine, truth: f64, widest: f64) {
    assert!(
        first.low < truth && truth < first.high && first.high - first.low < widest,
        "{first:?}"
    );
}

/// The new cases of each day and delay, also those that come after the last day.
fn late_reports(days: usize) -> Vec<[u64; 6]> {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(1);
    let cases = |day: usize| 20.0 * (0.02 * day as f64).exp();
    let mut draw = |mean: f64| Poisson::new(mean).unwrap().sample(rng) as u64;
    (0..days).map(|day| DELAYS.map(|share| draw(share * cases(day)))).collect()
}

/// The reports up to the day `last`, as a row for each day and day of report.
fn long_file(reports: &[[u64; 6]], last: usize) -> String {
    let mut text = String::from("date,reported,cases\n");
    for (day, row) in reports.iter().enumerate() {
        for (delay, count) in row.iter().enumerate().filter(|(delay, _)| day + delay <= last) {
            text += &format!("{},{},{count}\n", date(day), date(day + delay));
        }
    }
    text
}

/// The rows of a fit, without the name of its file.
fn rows_of(scratch: &Scratch, file_and_flags: &str) -> Vec<Value> {
    let mut rows =
        scratch.json(&format!("fit branching {file_and_flags}")).as_array().unwrap().clone();
    rows.iter_mut().for_each(|row| row["source"] = Value::Null);
    rows
}

#[test]
fn every_shape_of_report_times_gives_the_same_answer() {
    let (scratch, reports) = (Scratch::new(), late_reports(50));
    scratch.write("long.csv", long_file(&reports, 49));
    let [mut list, mut versions, mut triangle] =
        ["onset_date,reported\n", "date,reported,cases\n", "date,0,1,2,3,4,5\n"].map(String::from);
    for (day, row) in reports.iter().enumerate() {
        triangle += &date(day).to_string();
        for (delay, count) in row.iter().enumerate() {
            let is_in = day + delay < 50;
            triangle += &if is_in { format!(",{count}") } else { ",".into() };
            let line = format!("{},{}\n", date(day), date(day + delay));
            list += &line.repeat(if is_in { *count as usize } else { 0 });
        }
        triangle += "\n";
        for version in day..50 {
            let total: u64 = row.iter().take(version - day + 1).sum();
            versions += &format!("{},{},{total}\n", date(day), date(version));
        }
    }
    scratch.write("list.csv", list);
    scratch.write("versions.csv", versions);
    let reversed =
        triangle.lines().map(|line| line.rsplit(',').collect::<Vec<_>>().join(",") + "\n");
    scratch.write("reversed.csv", reversed.collect::<String>());
    scratch.write("triangle.csv", triangle);
    let fit = |file: &str| rows_of(&scratch, &format!("{file} {SERIAL} --forecast 3"));
    let long = fit("long.csv --report-time reported");
    assert_eq!(long.iter().filter(|row| row["parameter"] == "nowcast").count(), 6);
    assert_eq!(fit("list.csv --report-time reported"), long);
    assert_eq!(fit("versions.csv --report-time reported --report-kind total"), long);
    assert_eq!(fit("triangle.csv --layout triangle"), long);
    assert_eq!(fit("reversed.csv --layout triangle"), long);

    // The newest day has a fifth of its cases, and the interval holds what it came to.
    let newest = only(&long, json!({"parameter": "nowcast", "date_end": date(49).to_string()}));
    let in_the_end = reports[49].iter().sum::<u64>() as f64;
    assert!((number(&newest["ci_low"])..=number(&newest["ci_high"])).contains(&in_the_end));
    assert!(number(&newest["ci_low"]) > 1.5 * reports[49][0] as f64, "{newest}");
}

#[test]
fn as_of_sees_only_what_was_reported_by_then() {
    let (scratch, mut reports) = (Scratch::new(), late_reports(120));
    scratch.write("then.csv", long_file(&reports, 99));
    for (day, row) in reports.iter_mut().enumerate() {
        row.iter_mut().skip(100usize.saturating_sub(day)).for_each(|count| *count = 7 * *count + 1);
    }
    scratch.write("now.csv", long_file(&reports, 119));
    for flags in
        [SERIAL, "", "--forecaster flat", &format!("{SERIAL} --forecaster model --total 7")]
    {
        let fit = |file: &str| {
            rows_of(&scratch, &format!("{file} --report-time reported --forecast 7 {flags}"))
        };
        assert_eq!(fit(&format!("now.csv --as-of {}", date(99))), fit("then.csv"));
        assert_ne!(fit(&format!("now.csv --as-of {}", date(100))), fit("then.csv"));
    }
}

#[test]
fn unused_report_dates_are_in_the_headline_and_mend_the_answer() {
    for (file, flags, truth, widest) in [
        ("late-triangle.csv", "--time reference_date --repeated sum", 1.15, 0.2),
        ("late-linelist.csv", "--time onset_date --window 7", 1.2, 0.8),
    ] {
        let (plain, ..) = case(file, flags);
        assert!(plain.value < 0.9);
        assert_has(&plain.text, &["--report-time report_date"]);
        let (first, text, _) = case(file, &format!("{flags} --report-time report_date"));
        assert_covers(&first, truth, widest);
        assert_has(&text, &["reported so far", "expected in the end"]);
        let (standing, ..) =
            case(file, &format!("{flags} --report-time report_date --nowcast none"));
        assert!(standing.value < 0.9, "{standing:?}");
    }
}

#[test]
fn a_short_history_of_reports_is_said_and_is_wide() {
    let (scratch, reports) = (Scratch::new(), late_reports(60));
    let text = long_file(&reports, 59);
    // The file of versions begins five days before its end.
    let mut short = String::from("date,reported,cases\n");
    for (day, row) in reports.iter().enumerate() {
        for version in day.max(55)..60 {
            let total: u64 = row.iter().take(version - day + 1).sum();
            short += &format!("{},{},{total}\n", date(day), date(version));
        }
    }
    scratch.write("long.csv", text);
    scratch.write("short.csv", short);
    let [long, short] = ["long.csv", "short.csv --report-kind total"].map(|file| {
        let fit = format!("{file} --report-time reported {SERIAL}");
        let first = FirstLine::of(&scratch.run(&format!("fit branching {fit}")).0).unwrap();
        let newest = rows_of(&scratch, &fit).pop().unwrap();
        (first.text, first.high - first.low, number(&newest["ci_high"]) - number(&newest["ci_low"]))
    });
    assert!(!long.0.contains("too short") && short.0.contains("too short"), "{short:?}");
    assert!(short.1 > long.1 && short.2 > 1.5 * long.2, "{short:?} {long:?}");
}

#[test]
fn a_pause_in_reporting_is_no_fall_to_zero_and_teaches_nothing() {
    let (scratch, unpaused) = (Scratch::new(), late_reports(140));
    let holidays = |day: usize| [99, 100, 125, 126].contains(&day);
    let weekends = |day: usize| day % 7 >= 5;
    for is_paused in [&holidays as &dyn Fn(usize) -> bool, &weekends] {
        // What falls due in a pause comes with the next report, and the file has zeros until then.
        let mut text = String::from("date,reported,cases\n");
        for (day, row) in unpaused.iter().enumerate() {
            let mut held = 0;
            for (reported, count) in (day..).zip(row.iter().chain(&[0, 0])) {
                held += count;
                // One late case trickles in.
                let count = if is_paused(reported) {
                    held.min(u64::from(reported == day + 3))
                } else {
                    held
                };
                held -= count;
                text += &format!("{},{},{count}\n", date(day), date(reported));
            }
        }
        scratch.write("c.csv", text);
        for origin in 124..=131 {
            let fit = format!("c.csv --report-time reported --as-of {} {SERIAL}", date(origin));
            let rows = rows_of(&scratch, &fit);
            for (day, counts) in unpaused.iter().enumerate().take(origin + 1).skip(origin - 2) {
                let row =
                    only(&rows, json!({"parameter": "nowcast", "date_end": date(day).to_string()}));
                let truth = counts.iter().sum::<u64>() as f64;
                let [low, median, high] =
                    ["ci_low", "estimate", "ci_high"].map(|column| number(&row[column]) / truth);
                // A first report has about 50 cases, so it varies by 14%; this is three times that.
                assert!((median - 1.0).abs() < 0.42 && low > 0.4 && high < 2.0, "{origin}: {row}");
            }
            let text = scratch.run(&format!("fit branching {fit}")).0;
            assert_eq!(text.contains("seems to have paused"), is_paused(origin), "{text}");
            // The counts grow by 2% a day, so R is about 1.1.
            assert!(FirstLine::of(&text).unwrap().high > 1.05, "{text}");
        }
    }
}

#[test]
fn an_incomplete_last_week_is_doubted_and_takes_its_share() {
    let file = "weekly-last-partial.csv";
    assert_has(&case(file, "--si-unit days").0.text, &["incomplete, or a real turn"]);
    assert_has(&case(file, "--si-unit days --incomplete 0.6").0.text, &["--incomplete-rows"]);
    assert_covers(&case(file, "--si-unit days --incomplete-rows 0.6").0, 1.2, 0.3);
    let (.., messages) = case("no-backlog.csv", "--to 2024-03-20 --incomplete 0.1,0.1,0.1");
    assert_has(&messages, &["--to leaves 3 shares outside the fit"]);
}

#[test]
fn a_wild_count_is_named_and_stops_the_verdict() {
    let (first, ..) = case("backlog.csv", "");
    assert_has(&first.text, &["no verdict", "2024-03-23 has 2716 cases", "--exclude 2024-03-23"]);
    assert!(!first.text.contains("growing"));
    let (without, ..) = case("backlog.csv", "--exclude 2024-03-23");
    assert_covers(&without, 0.9, 0.2);
    assert_has(&first.text, &[&format!("Without it, R is {}", without.value)]);
    assert_has(&case("today-zero.csv", "").0.text, &["2024-03-24 has 0 cases"]);
    assert!(!case("no-backlog.csv", "").2.contains("--exclude"));
}

#[test]
fn noisy_counts_are_seldom_called_wild() {
    let (scratch, rng) = (Scratch::new(), &mut Xoshiro256PlusPlus::seed_from_u64(2));
    let mut text = String::from("run,date,cases\n");
    for run in 0..200 {
        let (level, size) = ([5.0, 500.0][run % 2], [5.0, 50.0][run / 2 % 2]);
        for day in 0..70 {
            let weekday = [1.35, 1.2, 1.1, 1.05, 1.0, 0.7, 0.6][day % 7];
            let mean = level * weekday * (day as f64 / 15.0 + run as f64).sin().exp();
            let mean = Gamma::new(size, mean / size).unwrap().sample(rng);
            text += &format!("{run},{},{}\n", date(day), Poisson::new(mean).unwrap().sample(rng));
        }
    }
    scratch.write("c.csv", text);
    let mut options = fit::Branching::default();
    options.file.by = Some("run".into());
    let answer = options.fit(&Data::path(scratch.path("c.csv"))).unwrap();
    let checks: Vec<_> = answer.checks().iter().filter(|check| check.check == "outlier").collect();
    // At the level of 1%, more than 7 of 200 has a chance of 0.001.
    assert_eq!(checks.len(), 200);
    assert!(checks.iter().filter(|check| !check.passed).count() <= 7);
}

#[test]
fn a_change_to_weekly_totals_is_seen() {
    let file = "daily-then-weekly-total.csv";
    assert_has(&case(file, "--cumulative").0.text, &["--zeros unreported"]);
    assert_covers(&case(file, "--cumulative --zeros unreported").0, 1.15, 0.2);
}

#[test]
fn r_is_dated_by_report_unless_the_delay_is_given() {
    let (plain, text, _) = case("delayed.csv", "--to 2024-03-07");
    assert_has(&text, &["R is dated by the file's times", "lags infection"]);
    let (moved, text, _) = case("delayed.csv", "--to 2024-03-07 --delay 9");
    assert_eq!(
        (moved.value, &moved.window),
        (plain.value, &["2024-02-21", "2024-02-27"].map(String::from))
    );
    assert_has(&text, &["dated by infection, 9 days"]);
}

#[test]
fn observed_files_get_the_same_r_as_a_fit() {
    let scratch = Scratch::with_config(
        "{name: s, model: branching, observed: {files: c.csv, report_time: reported, as_of: 2024-02-15, delay: 4, si_mean: 4.8, si_sd: 2.3}, masks: {kind: window, length: 7}, estimators: smooth}",
    );
    scratch.write("c.csv", long_file(&late_reports(60), 59));
    scratch.run("run s.yaml --out s");
    let fitted = rows_of(
        &scratch,
        &format!("c.csv {SERIAL} --report-time reported --as-of 2024-02-15 --delay 4"),
    );
    let (stored, fitted) = (
        &scratch.dataset("s", "estimates")[0],
        only(&fitted, json!({"date_start": "2024-02-05", "parameter": "theta"})),
    );
    for column in ["estimate", "ci_low", "ci_high", "date_end"] {
        assert_eq!(stored[column], fitted[column], "{column}");
    }
}

#[test]
fn simulated_delays_hold_cases_back_and_the_nowcast_covers() {
    let scratch = Scratch::with_config(
        "{name: s, model: branching, replicates: 200, parameters: {a: [0.1, 0.3, 0.3, 0.2, 0.1], theta: 1.05, initial: 200, steps: 80, report_delay_mean: 4, report_delay_variation: 0.3}, masks: {kind: window, length: 7}, estimators: [posterior, smooth]}",
    );
    scratch.run("run s.yaml --out s");
    let summary = scratch.summary("s");
    let of = |estimator: &str, measure: &str| {
        number(&only(&summary, json!({"estimator": estimator}))[measure])
    };
    assert!(of("posterior", "bias") < -0.2 && of("posterior", "coverage") < 0.05);
    // 0.90 is three standard errors under 0.95.
    assert!(of("smooth", "bias").abs() < 0.02 && of("smooth", "coverage") > 0.9);
}

#[test]
fn report_times_past_a_limit_or_at_odds_with_the_flags_are_refused() {
    let scratch = Scratch::new();
    let text = long_file(&late_reports(30), 29);
    scratch.write("c.csv", &text);
    scratch.write("early.csv", text.clone() + "2024-01-20,2024-01-03,4\n");
    scratch.write("twice.csv", text + "2024-01-20,2024-01-21,4\n");
    scratch.write("hole.csv", "day,d0,d1,d2\n1,5,,1\n2,6,3,\n3,4,,\n");
    scratch.write("far.csv", "day,d0,d1,d400\n1,5,2,1\n2,6,3,\n3,4,,\n");
    let long: String = (0..60_000).map(|day| format!("{day},{day},1\n")).collect();
    scratch.write("long.csv", format!("day,reported,cases\n{long}"));
    for (flags, said) in [
        ("c.csv --report-time reported --max-delay 367", "366"),
        ("long.csv --report-time reported --max-delay 366", "over the limit of 20000000"),
        ("c.csv --report-time reported --as-of 2023-01-01", "the first report is of 2024-01-01"),
        ("c.csv --report-time reported --as-of soon", "is no date"),
        ("c.csv --repeated sum --as-of 2024-01-20", "needs the times of reports"),
        ("c.csv --report-time reported --cumulative", "--report-kind total"),
        ("c.csv --report-time reported --exclude 2025-01-01", "not one of the times"),
        ("c.csv --layout triangle", "by their delays"),
        ("hole.csv --layout triangle", "line 2"),
        ("far.csv --layout triangle", "over the limit of 366"),
        ("early.csv --report-time reported", "was reported before its time"),
        ("twice.csv --report-time reported", "--repeated sum"),
    ] {
        assert_has(&scratch.expect(2, &format!("fit branching {flags}")).1, &[said]);
    }
}
