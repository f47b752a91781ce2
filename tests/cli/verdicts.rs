//! Files on which `fit` could give a wild answer. All are invented.

use crate::support::*;
use serde_json::{Value, json};

const CASES: &str = "$ROOT/tests/fixtures/cases";
const SHORT: &str = "--si-mean 2.6 --si-sd 1.5";
const LONG: &str = "--si-mean 4.7 --si-sd 2.9";

fn rows_of(scratch: &Scratch, line: &str, parameter: &str) -> Vec<Value> {
    let mut rows = scratch.json(line).as_array().unwrap().clone();
    rows.retain(|row| row["parameter"] == parameter);
    rows
}

/// The number that follows a phrase.
pub fn number_after(text: &str, phrase: &str) -> f64 {
    let rest = text.split_once(phrase).unwrap_or_else(|| panic!("no `{phrase}` in {text}")).1;
    rest.split_whitespace().next().unwrap().trim_end_matches('.').parse().unwrap()
}

pub const EXTINCTION: &str = "if θ stays as it is, is ";

#[test]
fn a_second_wave_grows_in_the_verdict_and_in_the_forecast() {
    let scratch = Scratch::new();
    let fit = format!("fit branching {CASES}/second_wave.csv {SHORT} --window 7 --forecast 3");
    let (text, warnings) = scratch.run(&fit);
    assert_has(&text, &["the epidemic grows."]);
    assert_has(&warnings, &["next to nobody was infectious, at time 47"]);
    assert!(number_after(&text, "Dispersion: ") < 1.2 && number_after(&text, EXTINCTION) < 0.001);
    // The counts end 38, 48, 60: a quarter more each day.
    assert_close(&rows_of(&scratch, &fit, "cases")[0]["estimate"], &76.into(), 2.0);

    let text = scratch
        .run(&format!("fit branching {CASES}/second_wave_early.csv {SHORT} --breaks 10,34"))
        .0;
    let verdicts: Vec<&str> =
        text.lines().filter_map(|line| line.split("; the epidemic ").nth(1)).collect();
    assert_eq!(verdicts[1..], ["grows.", "declines.", "grows."], "{text}");
}

#[test]
fn an_outbreak_that_has_died_out_shows_no_prior_as_a_finding() {
    let scratch = Scratch::new();
    let fit = format!("fit branching {CASES}/died_out.csv {LONG} --window 7");
    for steps in [3, 7, 100] {
        let cases = rows_of(&scratch, &format!("{fit} --forecast {steps}"), "cases");
        assert!(cases.len() == steps && cases.iter().all(|row| number(&row["ci_high"]) <= 1.0));
    }
    let last = rows_of(&scratch, &fit, "theta").pop().unwrap();
    assert_eq!(last["status"], "prior_only");
    assert_close(&last["estimate"], &5.into(), 0.05);
    assert_has(&scratch.run(&format!("{fit} --plot p.svg")).0, &[": unknown."]);
    // The prior's interval reaches 18, and no measured window's passes 10.
    assert!(!scratch.read("p.svg").lines().any(|text| text == "15"));

    scratch.write("s.yaml", format!(
        "{{model: branching, observed: {{files: {ROOT}/tests/fixtures/cases/died_out.csv, si_mean: 4.7, si_sd: 2.9}}, masks: [all, window(length=7)], estimators: posterior}}"
    ));
    scratch.run("run s.yaml --out s");
    assert!(!scratch.read("s/figures/mean.svg").contains("window("));
}

#[test]
fn cases_that_arrive_after_a_quiet_spell_set_off_no_explosion() {
    let scratch = Scratch::new();
    for end in ["8\n", "8\n0\n", "500\n0\n0\n"] {
        scratch.write("c.csv", format!("{}{}{end}", "3\n5\n4\n2\n".repeat(3), "0\n".repeat(40)));
        let fit = format!("fit branching c.csv {LONG} --window 7 --forecast 7");
        assert!(!scratch.run(&fit).0.contains("the epidemic grows."));
        assert!(rows_of(&scratch, &fit, "cases").iter().all(|row| number(&row["estimate"]) < 20.0));
    }
}

#[test]
fn totals_labels_and_month_days_are_not_misread() {
    let scratch = Scratch::new();
    let totals =
        scratch.run(&format!("fit branching {CASES}/cum_fall.csv {LONG} --estimator clse")).1;
    assert_has(&totals, &["may be cumulative"]);
    let labelled = format!("fit branching {CASES}/label_like_month.csv --a 1");
    assert_has(&scratch.run(&labelled).1, &["times from `day`"]);
    for label in ["May 2023", "Monkeypox 2023", "Decatur 2021"] {
        scratch
            .write("c.csv", format!("day,cases,outbreak\n1,5,{label}\n2,7,{label}\n3,9,{label}\n"));
        assert_has(&scratch.run("fit branching c.csv --a 1").1, &["times from `day`"]);
    }

    let monthly = format!("{ROOT}/tests/fixtures/cases/monthly_28th.csv");
    let windows = rows_of(&scratch, &format!("fit branching {monthly} --a 1 --window 1"), "theta");
    let dates: Vec<_> = windows.iter().map(|row| row["date_end"].as_str().unwrap()).collect();
    assert_eq!(dates, ["2021-03-28", "2021-04-28", "2021-05-28", "2021-06-28", "2021-07-28"]);
    // The same from stored snapshots.
    scratch.write("s.yaml", format!("{{model: branching, observed: {{files: {monthly}, a: 1}}}}"));
    ["simulate", "mask"]
        .iter()
        .for_each(|stage| _ = scratch.run(&format!("{stage} s.yaml --out s")));
    assert_eq!(scratch.dataset("s", "masks")[0]["date_end"], "2021-07-28");
}

#[test]
fn a_box_and_an_origin_are_in_the_files_coordinates() {
    let scratch = Scratch::new();
    let fit = format!("fit discrete-contact {CASES}/maps/m_2x2.csv --spacing 2");
    let boxed = rows_of(&scratch, &format!("{fit} --box 4,16,4,16"), "lambda").remove(0);
    assert_close(&boxed["estimate"], &0.239.into(), 5e-4);
    assert_eq!(rows_of(&scratch, &format!("{fit} --box 2.5,17,3,16.5"), "lambda"), [boxed]);
    assert_eq!(scratch.json(&format!("{fit} --size 12,10 --origin 2")), scratch.json(&fit));
}

#[test]
fn a_serial_interval_keeps_its_mean_however_narrow() {
    let scratch = Scratch::new();
    let fit = format!("fit branching {CASES}/second_wave.csv --estimator clse");
    // Either side of the change of method, and down to no spread at all.
    for (mean, sd) in [(5.0, 0.0041), (5.0, 0.0039), (5.0, 1e-7), (5.0, 1e-8), (5.25, 1e-300)] {
        let row = scratch.json(&format!("{fit} --si-mean {mean} --si-sd {sd:e}"))[0].take();
        let weights: Vec<f64> = row["param_a"].as_array().unwrap().iter().map(number).collect();
        let found: f64 = weights.iter().zip(1..).map(|(weight, lag)| weight * f64::from(lag)).sum();
        assert_close(&found.into(), &mean.into(), 1e-7);
        // Beyond a whole mean lies E(G − mean)⁺, which is sd/√(2π) for a normal G.
        let beyond = if mean == 5.0 { sd / std::f64::consts::TAU.sqrt() } else { 0.25 };
        assert_close(&json!(weights.get(5).unwrap_or(&0.0)), &beyond.into(), 1e-7);
    }
    assert_has(&scratch.expect(2, &format!("{fit} --si-mean 5 --si-sd 1e9")).1, &["reaches past"]);
}

#[test]
fn names_in_flags_mean_the_same_in_any_case() {
    let scratch = Scratch::new();
    let examples = "$ROOT/data/examples";
    for (fit, flags) in [
        ("contact simulated-snapshot.csv", "--mask Peel,Scale --fraction 0.4"),
        ("contact simulated-snapshot.csv", "--mask Interior"),
        ("discrete-contact simulated-maps.csv", "--mask Box --box 2,9,2,9"),
        ("branching simulated-cases.csv --a 1", "--estimator Perron"),
        ("branching simulated-cases.csv --a 1", "--estimator ALL --history Zeros"),
        ("branching simulated-cases.csv --a 1", "--window 7 --interval Quantiles"),
    ] {
        let fit = format!("fit {}", fit.replacen(' ', &format!(" {examples}/"), 1));
        let run = |flags: &str| scratch.run(&format!("{fit} {flags}"));
        assert_eq!(run(flags), run(&flags.to_lowercase()));
    }
}
