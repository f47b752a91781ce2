//! Nowcasts, R and forecasts on real counts as they stood on the day. These tests are opt-in: set
//! REAL_DATA to the folder of real observations and pass `--ignored real_data`. With `--nocapture`
//! they print the figures of docs/findings.md.

use crate::support::*;
use chrono::{Days, NaiveDate};
use serde_json::Value;
use std::collections::BTreeMap;

/// The levels at which the German nowcast hub scored.
const GERMAN_LEVELS: [f64; 7] = [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975];

fn file(name: &str) -> String {
    format!("{}/{name}", std::env::var("REAL_DATA").expect("REAL_DATA names the folder"))
}

fn day(text: &str) -> NaiveDate {
    text.parse().unwrap()
}

fn day_in(row: &Value, column: &str) -> NaiveDate {
    day(row[column].as_str().unwrap())
}

fn origins(first: &str, last: &str, every: usize) -> impl Iterator<Item = NaiveDate> {
    let last = day(last);
    day(first).iter_days().step_by(every).take_while(move |origin| *origin <= last)
}

/// Quantiles with what came to pass.
#[derive(Default)]
struct Scores {
    /// Sums of twice the pinball loss, on counts and on log(1 + count).
    losses: [f64; 2],
    quantiles: f64,
    missed: f64,
    targets: f64,
}

impl Scores {
    fn add(&mut self, level: f64, value: f64, truth: f64) {
        for (loss, gap) in
            self.losses.iter_mut().zip([truth - value, truth.ln_1p() - value.ln_1p()])
        {
            *loss += 2.0 * gap * (level - f64::from(gap < 0.0));
        }
        self.quantiles += 1.0;
        self.targets += f64::from(level == 0.5);
        self.missed +=
            f64::from(level == 0.025 && truth < value || level == 0.975 && truth > value);
    }

    /// The weighted interval score, on counts and on logarithms.
    fn wis(&self) -> [f64; 2] {
        self.losses.map(|loss| loss / self.quantiles)
    }

    fn coverage(&self) -> f64 {
        1.0 - self.missed / self.targets
    }
}

fn quantiles(scratch: &Scratch, file_and_flags: &str) -> Vec<Value> {
    scratch.run(&format!("fit branching {file_and_flags} --quantiles q.parquet"));
    rows(&scratch.path("q.parquet"))
}

/// The mean absolute error of the latest week's R against hindsight, and how often its interval
/// holds that. Hindsight has the final counts, to three weeks after the origin.
fn against_hindsight(fit: &str, origins: impl Iterator<Item = NaiveDate>) -> (f64, f64) {
    let (scratch, mut errors, mut covered) = (Scratch::new(), Vec::new(), 0.0);
    for origin in origins {
        let r = |flags: String| {
            let rows =
                scratch.json(&format!("fit branching {fit} --window 7 --estimator smooth {flags}"));
            let wanted = serde_json::json!({"parameter": "theta", "date_end": origin.to_string()});
            only(rows.as_array().unwrap(), wanted).clone()
        };
        let then = r(format!("--as-of {origin}"));
        let later = r(format!("--nowcast none --to {}", origin + Days::new(21)));
        let truth = number(&later["estimate"]);
        errors.push((number(&then["estimate"]) - truth).abs());
        covered += f64::from((number(&then["ci_low"])..=number(&then["ci_high"])).contains(&truth));
    }
    let count = errors.len() as f64;
    println!(
        "R at {count} origins: error {}, covers {}",
        errors.iter().sum::<f64>() / count,
        covered / count
    );
    (errors.iter().sum::<f64>() / count, covered / count)
}

#[test]
#[ignore = "needs REAL_DATA"]
fn german_admissions_are_nowcast_as_well_as_by_the_hub() {
    let (scratch, path) = (Scratch::new(), file("realtime/germany_hospitalisations.csv"));
    let mut finals = BTreeMap::<NaiveDate, f64>::new();
    for row in csv_rows(&std::fs::read_to_string(&path).unwrap()) {
        *finals.entry(day_in(&row, "reference_date")).or_default() += number(&row["count"]);
    }
    let fit = format!("{path} --time reference_date --report-time report_date");
    let mut scores = Scores::default();
    for origin in origins("2021-11-22", "2022-04-29", 1) {
        for row in quantiles(&scratch, &format!("{fit} --as-of {origin} --total 7")) {
            let (level, end) = (number(&row["output_type_id"]), day_in(&row, "target_end_date"));
            if number(&row["horizon"]) >= -28.0 && GERMAN_LEVELS.contains(&level) {
                let truth = finals.range(end - Days::new(6)..=end).map(|(_, count)| count).sum();
                scores.add(level, number(&row["value"]), truth);
            }
        }
    }
    println!("nowcast: WIS {}, covers {}", scores.wis()[0], scores.coverage());
    assert_eq!(scores.targets, 159.0 * 29.0);
    assert!(scores.wis()[0] <= 92.0 && (0.92..=0.98).contains(&scores.coverage()));

    let fit = format!("{fit} --si-mean 4.8 --si-sd 2.3");
    let (error, coverage) = against_hindsight(&fit, origins("2021-08-14", "2022-06-15", 5));
    assert!(error <= 0.05 && coverage >= 0.9);
}

#[test]
#[ignore = "needs REAL_DATA"]
fn a_weekly_triangle_whose_reports_fall_is_covered() {
    let (scratch, path) = (Scratch::new(), file("realtime/germany_sari_triangle.csv"));
    let mut finals = BTreeMap::new();
    for row in csv_rows(&std::fs::read_to_string(&path).unwrap()) {
        let counts = (0..=10).map(|delay| row[format!("value_{delay}w")].as_f64());
        if let Some(total) = counts.sum::<Option<f64>>().filter(|_| row["age_group"] == "00+") {
            finals.insert(day_in(&row, "date"), total);
        }
    }
    let fit =
        format!("{path} --layout triangle --time date --where age_group=00+ --period-label end");
    // Hindsight needs three more weeks that are final.
    let last = (*finals.keys().next_back().unwrap() - Days::new(21)).to_string();
    let weeks = || origins("2023-12-31", &last, 7);
    let mut scores = Scores::default();
    for origin in weeks() {
        for row in quantiles(&scratch, &format!("{fit} --as-of {origin}")) {
            let (level, end) = (number(&row["output_type_id"]), day_in(&row, "target_end_date"));
            // A week that has had its ten delays is final, and would always be covered.
            if number(&row["horizon"]) > -10.0 {
                scores.add(level, number(&row["value"]), finals[&end]);
            }
        }
    }
    let [wis, _] = scores.wis();
    println!("nowcast of {} weeks: WIS {wis}, covers {}", scores.targets, scores.coverage());
    let fit = format!("{fit} --si-mean 3.2 --si-sd 1.6 --si-unit days");
    let (_, coverage) = against_hindsight(&fit, weeks());
    assert!(scores.coverage() >= 0.88 && coverage >= 0.88);
}

#[test]
#[ignore = "needs REAL_DATA"]
fn daily_forecasts_beat_last_week() {
    let scratch = Scratch::new();
    let table = std::fs::read_to_string(file("raw/jhu_confirmed_24_countries.csv")).unwrap();
    let mut scores = [Scores::default(), Scores::default()];
    for line in table.lines().skip(1) {
        let totals: Vec<f64> = line.split(',').skip(4).map(|cell| cell.parse().unwrap()).collect();
        let counts: Vec<f64> = totals.windows(2).map(|pair| (pair[1] - pair[0]).max(0.0)).collect();
        for origin in (180..counts.len() - 6).step_by(45) {
            let dated = day("2020-01-23").iter_days().zip(&counts).take(origin).skip(origin - 112);
            let lines: String = dated.map(|(date, count)| format!("{date},{count}\n")).collect();
            scratch.write("c.csv", format!("date,cases\n{lines}"));
            for (forecaster, scores) in ["learned", "model"].iter().zip(&mut scores) {
                let rows = scratch.json(&format!(
                    "fit branching c.csv --si-mean 4.7 --si-sd 2.9 --estimator smooth --forecast 7 --forecaster {forecaster}"
                ));
                for (row, count) in rows.as_array().unwrap()[1..].iter().zip(&counts[origin..]) {
                    for (level, column) in
                        [(0.025, "ci_low"), (0.5, "estimate"), (0.975, "ci_high")]
                    {
                        scores.add(level, number(&row[column]), *count);
                    }
                }
            }
        }
    }
    // The same weekday of last week scores 0.163.
    for (scores, most) in scores.iter().zip([0.143, 0.163]) {
        println!("score {}, covers {}", scores.wis()[1], scores.coverage());
        assert!(scores.wis()[1] < most && (0.92..=0.97).contains(&scores.coverage()));
    }
}
