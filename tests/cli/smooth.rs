//! `smooth`, an uncertain serial interval, and simulated reporting.

use crate::published_counts::{SERIAL, cases};
use crate::support::*;
use serde_json::{Value, json};

#[test]
fn smooth_agrees_with_a_separate_implementation() {
    let (scratch, folder) = (Scratch::new(), format!("{ROOT}/tests/fixtures/reference"));
    let rows = scratch.json(&format!("fit branching $ROOT/tests/fixtures/reference/surveillance.csv {SERIAL} --estimator smooth --window 7"));
    let expected = std::fs::read_to_string(format!("{folder}/surveillance-expected.json")).unwrap();
    for expected in serde_json::from_str::<Vec<Value>>(&expected).unwrap() {
        let row = only(
            rows.as_array().unwrap(),
            json!({"date_start": expected["date_start"], "date_end": expected["date_end"]}),
        );
        // The reference is said to be good to 0.01. It has one tuning, so our error is a little larger.
        assert_close(&row["estimate"], &expected["estimate"], 0.01);
        let ratio = number(&row["std_error"])
            / number(&row["estimate"])
            / number(&expected["std_error_of_log"]);
        assert!((0.97..1.25).contains(&ratio), "{ratio}");
    }
}

#[test]
fn smooth_finds_the_theta_of_exact_growth_with_offsets_imports_and_periods() {
    let scratch = Scratch::new();
    // 10⁶ cases and more that grow by 5% a day. With a = 1 on lag 2, θ = 1.05² − b.
    let count = |day: i32| (1e6 * 1.05f64.powi(day)).round();
    let file = |line: &dyn Fn(i32) -> String, step: usize| {
        (0..42).step_by(step).map(line).collect::<String>()
    };
    scratch.write(
        "daily.csv",
        format!(
            "day,local,imported\n{}",
            file(&|day| format!("{day},{},{}\n", count(day), count(day) / 4.0), 1)
        ),
    );
    scratch.write(
        "weekly.csv",
        format!(
            "day,cases\n{}",
            file(&|day| format!("{day},{}\n", (day..day + 7).map(count).sum::<f64>()), 7)
        ),
    );
    for (arguments, theta) in [
        ("daily.csv --imported none", 1.1025),
        ("daily.csv --imported none --b 0,0.3", 0.8025),
        ("daily.csv --fractional round --from 10", 1.1025 / 1.25),
        ("weekly.csv --si-unit days --window 7", 1.1025),
    ] {
        for row in scratch
            .json(&format!("fit branching {arguments} --a 0,1 --estimator smooth"))
            .as_array()
            .unwrap()
        {
            assert_close(&row["estimate"], &json!(theta), 1e-4);
        }
    }
}

#[test]
fn the_shipped_study_covers_in_every_kind_of_report() {
    let scratch = Scratch::new();
    scratch.run("run $ROOT/configs/studies/reporting.yaml --out s --set replicates=20");
    let summary = scratch.summary("s");
    // Six cells in turn, each of 16 windows by each estimator. A kind has 1,920 intervals, whose
    // dependence leaves a standard error of about 0.012.
    for (kind, rows) in summary.chunks(6 * 32).enumerate() {
        let covers = |estimator: &str| {
            let matching = rows.iter().filter(|row| {
                row["estimator"] == estimator && number(&row["window_start"]) >= 22.0
            });
            matching.map(|row| number(&row["coverage"])).sum::<f64>() / (6.0 * 13.0)
        };
        // Each is within four of those errors of docs/findings.md, and none covers always.
        let documented = [0.99, 0.97, 0.97, 0.92, 0.97][kind];
        let found = covers("smooth");
        assert!((found - documented).abs() < 0.048 && found < 0.999, "{kind}: {found}");
        assert_eq!(covers("posterior") > 0.88, kind == 0);
    }
}

#[test]
fn simulated_reports_are_stored_exported_and_seen_only_up_to_the_look() {
    let scratch = Scratch::with_config(
        "{name: s, model: branching, replicates: 2, estimators: [smooth, posterior], observe: [24, 42], masks: window(length=7),
          parameters: {a: [0.3, 0.4, 0.3], initial: 300, steps: 42, theta: 1.1, wave_amplitude: 0.1, wave_period: 30,
                       report_days: [2, 7], report_noise: 40, report_missing: 0.2}}",
    );
    scratch.run("run s.yaml --out whole");
    for stage in ["simulate", "mask", "estimate", "aggregate"] {
        scratch.run(&format!("{stage} s.yaml --out staged"));
    }
    scratch.assert_same("whole", "staged");
    scratch.run("run s.yaml --out early --set observe=24");
    let estimate = |study, look: f64| {
        only(
            &scratch.dataset(study, "estimates"),
            json!({"replicate": 0, "observed_at": look, "estimator": "smooth"}),
        )["estimate"]
            .clone()
    };
    assert_eq!(estimate("early", 24.0), estimate("whole", 24.0));
    // The mean of θ over a window lies within the range that θ has there.
    let truth = number(&scratch.summary("whole")[0]["truth"]);
    assert!(
        (1.0..1.1 + 0.1 * (std::f64::consts::TAU * 18.0 / 30.0).sin()).contains(&truth),
        "{truth}"
    );
    scratch.run("export whole --output e.csv");
    let flags = "--a 0.3,0.4,0.3 --si-unit days --period-label end --missing unknown --window 7";
    let rows = scratch.json(&format!("fit branching e.csv {flags}"));
    // The file does not say where its first period begins, which moves the weekday factors a little.
    let last = rows.as_array().unwrap().last().unwrap();
    assert_close(&last["estimate"], &estimate("whole", 42.0), number(&last["std_error"]));
}

#[test]
fn an_uncertain_serial_interval_is_the_mixture_of_certain_ones() {
    let scratch = cases();
    for estimator in ["posterior", "smooth"] {
        let fit = |serial: &str| {
            scratch.json(&format!(
                "fit branching clean_daily.csv --from 2023-04-10 --estimator {estimator} {serial}"
            ))[0]
                .clone()
        };
        // Gauss–Hermite's three points, which are exact for polynomials of degree 5.
        let points = [(-3f64.sqrt(), 1.0 / 6.0), (0.0, 2.0 / 3.0), (3f64.sqrt(), 1.0 / 6.0)];
        let certain = points
            .map(|(z, weight)| (weight, fit(&format!("--si-mean {} --si-sd 2.9", 4.7 + 0.7 * z))));
        let mean = |of: &dyn Fn(&Value) -> f64| {
            certain.iter().map(|(weight, row)| weight * of(row)).sum::<f64>()
        };
        let centre = mean(&|row| number(&row["estimate"]));
        let variance = mean(&|row| {
            number(&row["std_error"]).powi(2) + (number(&row["estimate"]) - centre).powi(2)
        });
        let mixed = fit(&format!("{SERIAL} --si-mean-sd 0.7"));
        assert_close(&mixed["estimate"], &json!(centre), 0.003);
        assert_close(&mixed["std_error"], &json!(variance.sqrt()), 0.02 * variance.sqrt());
        assert_close(
            &json!(number(&mixed["ci_high"]) - number(&mixed["ci_low"])),
            &json!(3.92 * variance.sqrt()),
            0.01,
        );
    }
    let refused = scratch
        .expect(2, &format!("fit branching clean_daily.csv {SERIAL} --si-sd-sd 1 --estimator clse"))
        .1;
    assert_has(&refused, &["--si-sd-sd", "`clse`"]);
}

/// EpiEstim draws 2,000 serial intervals, and 500 values of R under each. The error of its mean is
/// then 0.022 of the posterior's deviation, and that of its outer quantiles about 0.07.
#[test]
#[ignore = "needs R and EpiEstim"]
fn epiestim_agrees_on_an_uncertain_serial_interval() {
    let scratch = cases();
    let script = "set.seed(1); counts <- read.csv('clean_daily.csv')$cases
        config <- EpiEstim::make_config(list(t_start = 36, t_end = 42, n1 = 2000, n2 = 500,
          mean_si = 4.7, std_mean_si = 0.5, min_mean_si = 1.2, max_mean_si = 8.2,
          std_si = 2.5, std_std_si = 0.4, min_std_si = 0.1, max_std_si = 4.9))
        cat(unlist(EpiEstim::estimate_R(counts, method = 'uncertain_si', config = config)$R[1, c(3, 4, 5, 11)]))";
    let (printed, _) = ended(
        0,
        std::process::Command::new("Rscript").args(["-e", script]).current_dir(scratch.path("")),
    );
    let theirs: Vec<f64> = printed.split(' ').map(|word| word.parse().unwrap()).collect();
    let ours = &scratch.json("fit branching clean_daily.csv --from 2023-04-10 --si-mean 4.7 --si-sd 2.5 --si-mean-sd 0.5 --si-sd-sd 0.4")[0];
    println!("{theirs:?} {ours}");
    for ((column, error), value) in
        [("estimate", 0.022), ("std_error", 0.016), ("ci_low", 0.07), ("ci_high", 0.07)]
            .into_iter()
            .zip(&theirs)
    {
        assert_close(&ours[column], &json!(value), 4.0 * error * theirs[1]);
    }
}

#[test]
fn smooth_starts_at_the_first_row_whatever_the_history() {
    let scratch = cases();
    let [usual, zeros, first] = ["", "--history zeros", "--history first"].map(|history| {
        let row = &scratch.json(&format!(
            "fit branching clean_daily.csv --a 0.2,0.5,0.3 --estimator smooth {history}"
        ))[0];
        ["date_start", "estimate", "std_error"].map(|name| row[name].clone())
    });
    assert_eq!(usual[0], "2023-03-06");
    assert_eq!([&zeros, &first], [&usual; 2]);
}

#[test]
fn a_forecast_from_an_unknown_r_is_flagged_and_not_shown() {
    let scratch = Scratch::new();
    let outbreak = "1\n0\n2\n1\n0\n3\n0\n5\n2\n0\n1\n2\n0\n1\n0\n1\n";
    let fit = format!("fit branching c.csv {SERIAL} --estimator smooth --forecast 7");
    for (zeros, status) in [(0, "ok"), (70, "prior_only")] {
        scratch.write("c.csv", format!("{outbreak}{}", "0\n".repeat(zeros)));
        let (text, _) = scratch.run(&format!("{fit} --plot p.svg"));
        let is_known = status == "ok";
        assert_eq!(text.contains("is unknown"), !is_known, "{text}");
        assert_eq!(text.contains("No forecast is shown"), !is_known, "{text}");
        assert_eq!(text.contains("median cases"), is_known, "{text}");
        assert_eq!(scratch.read("p.svg").contains("forecast"), is_known);
        let rows = scratch.json(&fit);
        let cases = rows.as_array().unwrap().iter().filter(|row| row["parameter"] == "cases");
        assert_eq!(cases.map(|row| &row["status"]).collect::<Vec<_>>(), [status; 7]);
    }
}
