//! The forecasters of `fit branching`, and their quantiles in the forecast hubs' layout.

use crate::real_time::date;
use crate::support::*;
use rand::SeedableRng;
use rand_distr::{Distribution, Poisson};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};
use spreadlab::fit::{self, Data, Fit};

/// 60 weeks of one wave in six regions. The last week ends on Saturday, 22 February 2025.
fn regions() -> Scratch {
    let (scratch, rng) = (Scratch::new(), &mut Xoshiro256PlusPlus::seed_from_u64(3));
    let mut text = String::from("region,week_ending,cases\n");
    for region in 1..=6 {
        for week in 0..60 {
            let mean = 40.0 * f64::from(region) * (week as f64 / 6.0).sin().exp();
            let count = Poisson::new(mean).unwrap().sample(rng);
            text += &format!("0{region},{},{count}\n", date(7 * week + 5));
        }
    }
    scratch.write("c.csv", text);
    scratch
}

fn forecasts(rows: &Value) -> Vec<&Value> {
    rows.as_array().unwrap().iter().filter(|row| row["parameter"] == "cases").collect()
}

#[test]
fn quantiles_have_the_hubs_layout() {
    let scratch = regions();
    let fit = "fit branching c.csv --by region --forecast 4 --reference-date 2025-03-01 --target 'wk inc flu hosp'";
    let estimates = scratch.json(&format!("{fit} --quantiles q.csv"));
    scratch.run(&format!("{fit} --quantiles q.parquet"));
    let text = scratch.read("q.csv");
    assert!(text.starts_with(
        "reference_date,location,target,horizon,target_end_date,output_type,output_type_id,value\n2025-03-01,01,wk inc flu hosp,0,2025-03-01,quantile,0.01,"
    ));
    let (quantiles, in_csv) = (rows(&scratch.path("q.parquet")), csv_rows(&text));
    assert_eq!((quantiles.len(), in_csv.len()), (6 * 4 * 23, 6 * 4 * 23));
    assert!(quantiles.iter().zip(&in_csv).all(|(a, b)| number(&a["value"]) == number(&b["value"])));
    for (target, row) in quantiles.chunks(23).zip(forecasts(&estimates)) {
        let values: Vec<f64> = target.iter().map(|row| number(&row["value"])).collect();
        assert!(values.is_sorted() && values[0] >= 0.0 && values[0] < values[22]);
        let end = date(425 + 7 * number(&target[0]["horizon"]) as usize).to_string();
        assert_eq!(target[0]["target_end_date"], end);
        for (level, column) in [(0.025, "ci_low"), (0.5, "estimate"), (0.975, "ci_high")] {
            assert_close(
                &only(target, json!({"output_type_id": level}))["value"],
                &row[column],
                0.0,
            );
        }
    }

    let mut options = fit::Branching::default();
    (options.file.by, options.windows.forecast) = (Some("region".into()), Some(4));
    let batches = options.fit(&Data::path(scratch.path("c.csv"))).unwrap().quantiles().unwrap();
    assert_eq!(batches.iter().map(|batch| batch.num_rows()).sum::<usize>(), quantiles.len());

    for (flags, said) in [
        ("", "give --forecast N"),
        ("--forecast 1 --reference-date 2025-03-02", "not the last day of a period"),
    ] {
        let line = format!("fit branching c.csv --by region --quantiles no.csv {flags}");
        assert_has(&scratch.expect(2, &line).1, &[said]);
        assert!(!scratch.path("no.csv").exists());
    }
}

#[test]
fn groups_learn_together_and_alike_on_any_number_of_threads() {
    let scratch = regions();
    let fit = |flags: &str| scratch.json(&format!("fit branching c.csv --forecast 4 {flags}"));
    let together = fit("--by region --threads 1");
    assert_eq!(together, fit("--by region --threads 3"));
    let alone = fit("--where region=01");
    let (together, alone) = (forecasts(&together), forecasts(&alone));
    assert!(together.iter().chain(&alone).all(|row| row["estimator"] == "learned"));
    let width = |row: &Value| number(&row["ci_high"]) - number(&row["ci_low"]);
    assert!(width(together[3]) < width(alone[3]));
    // The wave goes on, and the forecast of the largest region follows it.
    for (row, week) in together[20..].iter().zip(60..) {
        let truth = 240.0 * (f64::from(week) / 6.0).sin().exp();
        assert!((number(&row["ci_low"])..number(&row["ci_high"])).contains(&truth), "{row}");
    }
}

#[test]
fn weekly_rows_get_weekly_forecasts_whatever_the_serial_interval() {
    let scratch = regions();
    let fit = |flags: &str| {
        let rows = scratch.json(&format!("fit branching c.csv --where region=03 {flags}"));
        let columns = ["date_end", "estimate", "ci_low", "ci_high"];
        forecasts(&rows).iter().map(|row| columns.map(|name| row[name].clone())).collect::<Vec<_>>()
    };
    for forecaster in ["learned", "flat"] {
        let without = fit(&format!("--forecast 2 --forecaster {forecaster}"));
        let in_days = "--si-mean 3 --si-sd 1.5 --si-unit days --forecast 14";
        assert_eq!(fit(&format!("{in_days} --forecaster {forecaster}")), without);
        assert_eq!((without.len(), &without[1][0]), (2, &json!("2025-03-08")));
    }
    let last = csv_rows(&scratch.read("c.csv"))[179]["cases"].clone();
    assert_close(&fit("--forecast 1 --forecaster flat")[0][1], &last, 0.0);
}

#[test]
fn without_a_serial_interval_the_answer_is_the_growth_rate() {
    let scratch = Scratch::new();
    let line = |day: usize| format!("{},{:.0}\n", date(day), 1000.0 * 1.03f64.powi(day as i32));
    scratch.write("c.csv", format!("date,cases\n{}", (0..90).map(line).collect::<String>()));
    let (text, _) = scratch.run("fit branching c.csv --forecast 7");
    assert!(text.starts_with("ρ = 1.03") && !text.contains("R = "), "{text}");
    assert_has(&text, &["doubling in 23 days", "For R, give --si-mean"]);
    let rows = scratch.json("fit branching c.csv --forecast 7 --total 7");
    let [last, next] =
        [83, 90].map(|from| (from..from + 7).map(|day| 1000.0 * 1.03f64.powi(day)).sum::<f64>());
    // After twelve weeks, `learned` believes 12/16 of a trend.
    let share = (number(&forecasts(&rows)[6]["estimate"]) / last).ln() / (next / last).ln();
    assert!((0.7..0.8).contains(&share), "{share}");
    assert!(rows.as_array().unwrap().iter().all(|row| row["parameter"] != "theta"));
}

#[test]
fn the_rows_of_a_released_command_keep_the_models_forecast() {
    let scratch = Scratch::new();
    let fit = "fit branching $ROOT/data/examples/simulated-surveillance.csv --si-mean 4.7 --si-sd 2.6 --missing unknown --forecast 7";
    let by = |flags: &str| forecasts(&scratch.json(&format!("{fit} {flags}")))[0].clone();
    assert_eq!((&by("")["estimator"], by("")), (&json!("forecast"), by("--forecaster model")));
    assert_eq!(by("--estimator auto")["estimator"], "learned");
    assert_has(&scratch.run(fit).0, &["The forecast is by `learned`"]);
}
