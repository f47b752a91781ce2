//! Spread between neighbours against infection from outside, and the test of a snapshot.

use crate::field_maps::cases;
use crate::support::*;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

pub fn check(scratch: &Scratch, name: &str) -> Value {
    let checks: Vec<Value> = serde_json::from_str(&scratch.read("checks.json")).unwrap();
    only(&checks, json!({"check": name})).clone()
}

/// The fits of a separate implementation, for the files whose names begin with `folder`.
pub fn assert_reference(scratch: &Scratch, folder: &str, prefix: &str) {
    let expected: Value = serde_json::from_str(
        &std::fs::read_to_string(format!("{ROOT}/tests/fixtures/reference/maps-expected.json"))
            .unwrap(),
    )
    .unwrap();
    let files: Vec<_> =
        expected.as_object().unwrap().iter().filter(|(file, _)| file.starts_with(folder)).collect();
    assert!(!files.is_empty());
    for (file, fits) in files {
        for (setting, expected) in fits.as_object().unwrap() {
            if setting == "neighbour-effect" {
                let found = check(scratch, setting);
                // The reference gives three decimals, and three digits.
                assert_close(&found["statistic"], &expected["statistic"], 1e-3);
                assert_close(
                    &found["p_value"],
                    &expected["p_value"],
                    0.005 * number(&expected["p_value"]),
                );
                continue;
            }
            let [boundary, options, ..] = setting.split(", ").collect::<Vec<_>>()[..] else {
                panic!("{setting}")
            };
            let file = format!("{prefix}{}", file.split_once('/').unwrap().1);
            let rows = scratch.json(&format!("fit discrete-contact {file} --boundary {boundary} --uneven steps --estimator 'background-mple({options})' --checks checks.json"));
            assert_eq!(rows.as_array().unwrap().len(), 3);
            for row in rows.as_array().unwrap() {
                let expected = &expected[row["parameter"].as_str().unwrap()];
                // The reference gives six decimals.
                assert_close(&row["estimate"], &expected["estimate"], 2e-6);
                assert_eq!(row["std_error"].is_null(), expected["std_error"].is_null());
                if !expected["std_error"].is_null() {
                    assert_close(&row["std_error"], &expected["std_error"], 2e-6);
                }
            }
        }
    }
}

#[test]
fn fits_match_the_reference() {
    let scratch = Scratch::new();
    assert_reference(&scratch, "reference/background", "$ROOT/tests/fixtures/reference/");
    scratch.run("fit contact $ROOT/tests/fixtures/reference/snapshot.csv --checks checks.json");
    assert_close(&check(&scratch, "pair-balance")["statistic"], &json!(0.782536), 1e-6);
    let row = &scratch
        .json("fit contact $ROOT/tests/fixtures/reference/snapshot.csv --estimator pair-balance")
        [0];
    assert_close(&row["estimate"], &json!(1.727915 - 1.692938), 2e-6);
}

#[test]
fn maps_with_no_spread_lead_with_the_extended_model_and_keep_their_rows() {
    let scratch = cases();
    let (text, _) =
        scratch.run("fit discrete-contact nospread.csv --checks checks.json --report r.html");
    assert!(text.starts_with("No neighbour effect is shown"), "{text}");
    assert_has(&text, &["best candidate is no spread", "--estimator auto"]);
    assert!(!text.contains("came from neighbours"), "{text}");
    assert_has(
        &scratch.read("r.html"),
        &["No neighbour effect is shown", "ΔCLIC", "Risk of infection"],
    );
    assert_eq!(
        (
            &check(&scratch, "neighbour-effect")["passed"],
            &check(&scratch, "impossible-births")["passed"]
        ),
        (&json!(false), &json!(false))
    );
    for flags in ["", "--estimator all"] {
        let rows = scratch.json(&format!("fit discrete-contact nospread.csv {flags}"));
        assert_eq!((rows.as_array().unwrap().len(), &rows[1]["estimator"]), (2, &json!("mple")));
    }
}

#[test]
fn independent_cells_are_no_contact_process() {
    let (scratch, mut rng) = (cases(), rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1));
    assert_has(
        &scratch.run("fit contact noise.csv --mask interior").0,
        &["does not measure an infection rate here", "the size of a cell"],
    );
    for density in [0.3, 0.4, 0.5, 0.6, 0.7] {
        let mut line = || {
            (0..60)
                .map(|_| u8::from(rng.random_bool(density)).to_string())
                .collect::<Vec<_>>()
                .join(",")
                + "\n"
        };
        scratch.write("field.csv", (0..60).map(|_| line()).collect::<String>());
        scratch.run("fit contact field.csv --mask interior --checks checks.json");
        assert_eq!(check(&scratch, "pair-balance")["passed"], false, "{density}");
    }
}

#[test]
fn each_survey_has_the_rates_of_its_own_two_maps() {
    let scratch = cases();
    let years = ["2011", "2012", "2015", "2020"];
    let files = years.map(|year| format!("plot_{year}.csv"));
    for flags in
        ["--estimator mple", "--estimator 'background-mple(neighbourhood=8)' --box 2,9,3,9"]
    {
        let rows =
            scratch.json(&format!("fit discrete-contact {} --per-survey {flags}", files.join(" ")));
        for (pair, year) in files.windows(2).zip(&years[1..]) {
            for alone in scratch
                .json(&format!("fit discrete-contact {} {flags}", pair.join(" ")))
                .as_array()
                .unwrap()
            {
                let year: i64 = year.parse().unwrap();
                let wanted = json!({"window_end": year, "parameter": alone["parameter"], "estimate": alone["estimate"], "std_error": alone["std_error"]});
                only(rows.as_array().unwrap(), wanted);
            }
        }
    }
    let rows = scratch
        .json(&format!("fit discrete-contact {} --per-survey --uneven skip", files.join(" ")));
    assert!(
        rows.as_array()
            .unwrap()
            .iter()
            .all(|row| row["window_end"] == 2012 && row["estimator"] == "background-mple")
    );
    let row = &scratch.json("fit discrete-contact annual_dates.csv --per-survey")[0];
    assert_eq!(
        (&row["date_start"], &row["date_end"]),
        (&json!("2019-06-12"), &json!("2020-06-15"))
    );
}

#[test]
fn a_window_in_a_config_is_the_same_fit() {
    let scratch = Scratch::with_config(
        "{model: discrete-contact, replicates: 3, parameters: {gamma: 0.3, lambda: 0.1, background: 0.05, neighbourhood: 8, size: 30, initial_density: 0.2, steps: 4},
          observe: [2, 4], masks: [all, {kind: window, to: 2}, {kind: window, from: 3}, {kind: window, length: 1, stride: 1}], estimators: [mple, {name: background-mple, neighbourhood: 8}]}",
    );
    scratch.run("run s.yaml --out s");
    for stage in ["simulate", "mask", "estimate", "aggregate"] {
        scratch.run(&format!("{stage} s.yaml --out staged"));
    }
    scratch.assert_same("s", "staged");
    let rows = scratch.dataset("s", "estimates");
    for row in rows.iter().filter(|row| row["mask"] == "all" && row["observed_at"] == 2.0) {
        let same = ["replicate", "estimator", "parameter", "estimate", "std_error", "truth"]
            .map(|name| (name.to_owned(), row[name].clone()));
        only(
            &rows,
            Value::Object(
                same.into_iter()
                    .chain([
                        ("mask_id".into(), "window(to=2)".into()),
                        ("observed_at".into(), 4.into()),
                    ])
                    .collect(),
            ),
        );
    }
    assert!(
        rows.iter()
            .filter(|row| row["mask_id"] == "window(from=3)")
            .all(|row| (row["status"] == "empty_mask") == (row["observed_at"] == 2.0))
    );
    let summary = scratch.summary("s");
    only(
        &summary,
        json!({"observed_at": 4, "window_start": 3, "window_end": 3, "parameter": "background", "truth": 0.05, "param_neighbourhood": "8", "n_used": 3}),
    );
}

#[test]
fn a_risk_is_the_formula_at_the_estimates_in_the_files_own_coordinates() {
    let scratch = cases();
    let rates = scratch.json(
        "fit discrete-contact m_2x2.csv --spacing 2 --estimator background-mple --risk risk.csv",
    );
    let [gamma, lambda, background] = [0, 1, 2].map(|row| number(&rates[row]["estimate"]));
    let mut last = csv_rows(&scratch.read("m_2x2.csv"));
    last.retain(|row| row["t"] == 4.0);
    let risks = csv_rows(&scratch.read("risk.csv"));
    assert_eq!(risks.len(), last.iter().filter(|row| row["state"] == 0.0).count());
    for risk in risks {
        let distance = |row: &&Value| {
            ["x", "y"]
                .map(|axis| (number(&row[axis]) - number(&risk[axis])).abs())
                .iter()
                .sum::<f64>()
        };
        let near = last.iter().filter(|row| row["state"] == 1.0 && distance(row) == 2.0).count();
        match 1.0 - (1.0 - background) * (1.0 - (1.0 - gamma) * lambda).powi(near as i32) {
            // These maps have no background, and yet no site is quite safe.
            0.0 => assert!((0.001..0.01).contains(&number(&risk["risk"]))),
            formula => assert_close(&risk["risk"], &json!(formula), 1e-6),
        }
    }
}

#[test]
fn the_criterion_finds_the_model_that_made_the_maps() {
    for (parameters, best) in [
        ("neighbourhood: 4", "4 neighbours"),
        ("neighbourhood: 8", "8 neighbours"),
        ("neighbourhood: power, exponent: 1", "power(exponent=1,radius=3)"),
    ] {
        let scratch = Scratch::with_config(&format!(
            "{{model: discrete-contact, replicates: 1, parameters: {{gamma: 0.3, lambda: 0.08, background: 0.03, {parameters}, size: 120, boundary: open, initial_density: 0.05, steps: 3}}}}"
        ));
        scratch.run("simulate s.yaml --out s");
        scratch.write("maps.csv", scratch.run("export s").0);
        assert_has(
            &scratch.run("fit discrete-contact maps.csv").0,
            &["Neighbours matter", &format!("The best candidate is {best} with")],
        );
    }
}

/// With no spread, a background that rises as the plot fills gives the pooled test a false effect.
#[test]
fn rising_rates_are_not_taken_for_spread() {
    let (scratch, mut rng) = (Scratch::new(), rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(2));
    let (mut text, mut infected) = (String::from("t,x,y,state\n"), [false; 1600]);
    for (time, rate) in [0.05, 0.05, 0.2, 0.5].into_iter().enumerate() {
        for (site, state) in infected.iter_mut().enumerate() {
            *state |= rng.random_bool(rate);
            text += &format!("{time},{},{},{}\n", site % 40, site / 40, u8::from(*state));
        }
    }
    scratch.write("maps.csv", text);
    let (text, _) = scratch.run("fit discrete-contact maps.csv --checks checks.json");
    assert!(text.starts_with("No neighbour effect is shown once risk may vary"), "{text}");
    let passed = ["neighbour-effect", "neighbour-effect-by-survey", "class-fit"]
        .map(|name| check(&scratch, name)["passed"] == true);
    assert_eq!(passed, [true, false, false]);
    scratch.run("fit discrete-contact maps.csv --per-survey --checks checks.json");
    assert_eq!(
        ["neighbour-effect", "class-fit"].map(|name| check(&scratch, name)["passed"] == true),
        [false, true]
    );
}

#[test]
fn one_bad_plot_does_not_stop_the_others() {
    let scratch = cases();
    let rows: String =
        scratch.read("maps.csv").lines().skip(1).map(|line| format!("north,{line}\n")).collect();
    scratch.write("plots.csv", format!("plot,t,x,y,state\n{rows}south,1,1,1,1\nsouth,1,2,1,0\n"));
    let rows = scratch.json("fit discrete-contact plots.csv --by plot");
    only(rows.as_array().unwrap(), json!({"source": "south", "status": "not_applicable"}));
    only(
        rows.as_array().unwrap(),
        json!({"source": "north", "parameter": "lambda", "status": "ok"}),
    );
}

/// Fewer replicates of the shipped studies. Each bound is four Monte Carlo errors from what they find in full.
#[test]
fn intervals_cover_and_tests_keep_their_size() {
    let scratch = Scratch::new();
    let run = |study: &str, settings: &str| {
        scratch.run(&format!("run $ROOT/configs/studies/{study}.yaml --out {study} {settings}"));
        scratch.summary(study)
    };
    let rows = run("coverage-background", "--set replicates=500 --set sweep.gamma=[0.3]");
    for (kind, id) in [("4", ""), ("8", "(neighbourhood=8)"), ("power", "(neighbourhood=power)")] {
        for parameter in ["gamma", "lambda", "background"] {
            let row = only(
                &rows,
                json!({"param_neighbourhood": kind, "estimator_id": format!("background-mple{id}"), "parameter": parameter}),
            );
            assert_close(&row["coverage"], &json!(0.95), 0.04);
        }
    }
    let mut rows = run(
        "neighbour-effect",
        "--set replicates=1500 --set sweep.lambda=[0] --set sweep.size=[12]",
    );
    rows.retain(|row| row["parameter"] == "lambda");
    rows.extend(run(
        "pair-balance",
        "--set replicates=1500 --set sweep.missed=[0] --set sweep.events=[10000]",
    ));
    assert_eq!(rows.len(), 6);
    rows.iter()
        .for_each(|row| assert!((0.001..0.03).contains(&number(&row["rejection"])), "{row}"));
}
