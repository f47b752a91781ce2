//! `fit` and observed studies, on our own simulated files.

use crate::support::*;
use serde_json::json;

const EXAMPLES: &str = "$ROOT/data/examples";
const SERIAL: &str = "--si-mean 2.6 --si-sd 1.5";

#[test]
fn the_three_intervals_of_a_snapshot_hold_the_truth_and_roughly_agree() {
    let scratch = Scratch::new();
    // σ is about 2 at λ = 1. Each tolerance is three standard deviations of that method's own error.
    for (interval, tolerance) in [("split", 1.1), ("simulation", 0.5), ("covariance", 0.8)] {
        let row = &scratch
            .json(&format!("fit contact {EXAMPLES}/simulated-snapshot.csv --interval {interval}"))
            [0];
        assert!(
            row["mask_id"] == "peel(0.3)"
                && number(&row["ci_low"]) < 1.0
                && 1.0 < number(&row["ci_high"])
        );
        assert_close(
            &(number(&row["std_error"]) * number(&row["mask_size"]).sqrt()).into(),
            &2.into(),
            tolerance,
        );
    }
    let (table, notes) =
        scratch.run(&format!("fit contact {EXAMPLES}/simulated-snapshot.csv --plot p.svg"));
    assert_has(&table, &["peel(0.8)", "Recommended: --fraction 0."]);
    assert!(notes.contains("coordinates from `x`, `y`") && !notes.contains("warning"), "{notes}");
    assert_has(&scratch.read("p.svg"), &["fraction peeled"]);
}

#[test]
fn a_filled_small_and_sparse_plot_earns_its_three_warnings() {
    let scratch = Scratch::new();
    scratch.write(
        "m.csv",
        (0..22)
            .map(|y| {
                (0..22)
                    .map(|x| if (x + y) % 3 == 0 { "1" } else { "0" })
                    .collect::<Vec<_>>()
                    .join(",")
                    + "\n"
            })
            .collect::<String>(),
    );
    assert_has(
        &scratch.run("fit contact m.csv").1,
        &["--mask interior", "is small", "below the critical value"],
    );
    assert_eq!(scratch.json("fit contact m.csv --mask interior")[0]["mask_size"], 400);
}

#[test]
fn maps_report_impossible_births_and_a_one_sided_gamma() {
    let scratch = Scratch::new();
    scratch.write("m.csv", "t,x,y\n1,3,3\n1,6,6\n2,3,3\n2,6,6\n2,3,4\n2,8,2\n");
    let (table, notes) =
        scratch.run("fit discrete-contact m.csv --size 9,9 --origin 1 --plot p.svg");
    assert!(!notes.contains("no occupied neighbour"), "{notes}");
    assert_has(
        &table,
        &["1 of 2 births had no occupied neighbour", "one-sided", "observed  expected"],
    );
    let rows = scratch.json("fit discrete-contact m.csv --size 9,9 --origin 1");
    assert_eq!(
        [&rows[0]["estimate"], &rows[0]["status"], &rows[0]["impossible_births"]],
        [&json!(0.0), &json!("boundary"), &json!(1)]
    );
    // One birth among eight exposed sites.
    assert_close(&rows[1]["estimate"], &0.125.into(), 1e-7);
}

#[test]
fn phases_and_forecasts_are_reported_in_the_files_own_dates() {
    let (scratch, fit) = (
        Scratch::new(),
        format!(
            "fit branching {EXAMPLES}/simulated-cases.csv {SERIAL} --breaks 2024-03-22 --forecast 3"
        ),
    );
    let (table, _) = scratch.run(&format!("{fit} --plot p.svg"));
    assert_has(
        &table,
        &[
            "the epidemic grows.",
            "the epidemic declines.",
            "recommended",
            "2024-04-14",
            "dies out in the end",
        ],
    );
    let rows = scratch.json(&format!("{fit} --rho"));
    let rows = rows.as_array().unwrap();
    for (start, truth) in [("2024-03-02", 1.5), ("2024-03-22", 0.8)] {
        let row = only(
            rows,
            json!({"date_start": start, "estimator": "posterior", "parameter": "theta"}),
        );
        assert_close(&row["estimate"], &truth.into(), 4.0 * number(&row["std_error"]));
    }
    assert!(
        number(
            &only(
                rows,
                json!({"date_start": "2024-03-22", "estimator": "mle", "parameter": "rho"})
            )["ci_high"]
        ) < 1.0
    );
    assert!(
        number(&only(rows, json!({"date_start": "2024-04-12", "parameter": "cases"}))["ci_high"])
            > 0.0
    );
    assert_has(
        &scratch.expect(2, &fit.replace("03-22", "09-22")).1,
        &["--breaks", "2024-03-02 to 2024-04-11"],
    );
}

#[test]
fn overdispersed_counts_on_standard_input_get_a_wider_interval() {
    let scratch = Scratch::new();
    scratch.write("c.csv", "100\n160\n".repeat(20));
    let mut command = scratch.command("fit branching - --a 1 --format json");
    let (rows, notes) =
        ended(0, command.stdin(std::fs::File::open(scratch.path("c.csv")).unwrap()));
    assert_has(&notes, &["standard input", "times as much as Poisson", "quasi-Poisson"]);
    let rows: Vec<serde_json::Value> = serde_json::from_str(&rows).unwrap();
    let error = |id| number(&only(&rows, json!({"estimator_id": id}))["std_error"]);
    // Twenty rises from 100 to 160 and nineteen falls back, by hand.
    let theta = 5100.0f64 / 5040.0;
    let pearson = 20.0 * (160.0 - 100.0 * theta).powi(2) / (100.0 * theta)
        + 19.0 * (100.0 - 160.0 * theta).powi(2) / (160.0 * theta);
    assert_close(
        &(error("clse(interval=quasi-poisson)") / error("clse")).into(),
        &(pearson / 38.0).sqrt().into(),
        1e-9,
    );
}

#[test]
fn forecasts_survive_a_start_mid_epidemic_and_an_end_with_no_cases() {
    let scratch = Scratch::new();
    scratch.write("steady.csv", "95\n108\n101\n92\n104\n".repeat(8));
    let fit = "fit branching steady.csv --si-mean 5 --si-sd 1.5 --window 7 --forecast 1";
    let notes = scratch.run(&format!("{fit} --format csv")).1;
    assert!(notes.contains("mid-epidemic") && !notes.contains("as Poisson counts"), "{notes}");
    assert_close(
        &only(scratch.json(fit).as_array().unwrap(), json!({"parameter": "cases"}))["estimate"],
        &100.into(),
        5.0,
    );

    scratch.write("ended.csv", "1\n0\n0\n");
    let rows = scratch.json(
        "fit branching ended.csv --a 0.25,0.25,0.5 --history 0,0,1 --from 2 --to 2 --forecast 1",
    );
    // θ is exponential with rate 0.5. No case comes after the next step if that step has none
    // (mean 0.75·θ) or none with offspring, and the last case causes no more (mean 0.5·θ).
    let quiet = |theta: f64| (-0.5 * theta - 0.75 * theta * (1.0 - (-theta).exp())).exp();
    let expected: f64 = (0..40_000)
        .map(|i| (f64::from(i) + 0.5) / 1000.0)
        .map(|theta| 0.0005 * (-0.5 * theta).exp() * quiet(theta))
        .sum();
    // Four standard errors of 10,000 paths.
    assert_close(
        &only(rows.as_array().unwrap(), json!({"parameter": "no_later_case"}))["estimate"],
        &expected.into(),
        0.02,
    );
}

#[test]
fn an_observed_study_matches_fit_and_redoes_only_what_changed() {
    let scratch = Scratch::new();
    scratch.run("init examples");
    scratch.run("run configs/observed.yaml --out s");
    let stored = scratch.dataset("s", "estimates");
    for fitted in scratch.json(&format!("fit branching data/examples/simulated-regions.csv {SERIAL} --by region --estimator posterior")).as_array().unwrap() {
        let source = format!("../data/examples/simulated-regions.csv: {}", fitted["source"].as_str().unwrap());
        only(&stored, json!({"source": source, "mask": "all", "estimate": fitted["estimate"], "ci_low": fitted["ci_low"], "truth": null}));
    }
    scratch.write(
        "data/examples/simulated-regions.csv",
        scratch.read("data/examples/simulated-regions.csv") + "east,2024-04-12,3\n",
    );
    assert_has(&scratch.run("run configs/observed.yaml --out s").1, &["(1 replicate read)"]);
    assert_has(
        &scratch.expect(2, "run configs/observed.yaml --set observed.mising=zero").1,
        &["did you mean `missing`?"],
    );

    std::fs::rename(scratch.path("data"), scratch.path("moved")).unwrap();
    ["mask", "estimate", "report"]
        .iter()
        .for_each(|stage| _ = scratch.run(&format!("{stage} s --set masks=all")));
    std::fs::rename(scratch.path("moved"), scratch.path("data")).unwrap();

    // The other two models, through each stage by itself, with unsurveyed cells.
    scratch.write(
        "plots/a.csv",
        scratch
            .read("data/examples/simulated-maps.csv")
            .replacen("1,5,5,0", "1,5,5,NA", 1)
            .replacen("1,5,5,1", "1,5,5,NA", 1),
    );
    for (model, options, flags) in [
        ("discrete-contact", "boundary: torus", "--boundary torus"),
        ("contact", "where: {t: 1}", "--where t=1"),
    ] {
        scratch.write(
            "s.yaml",
            format!("{{model: {model}, observed: {{files: plots/*.csv, {options}}}}}"),
        );
        ["simulate", "mask", "estimate", "report"]
            .iter()
            .for_each(|stage| _ = scratch.run(&format!("{stage} s.yaml --out {model}")));
        let fitted = &scratch.json(&format!("fit {model} plots/a.csv {flags}"))[0];
        only(
            &scratch.dataset(model, "estimates"),
            json!({"source": "plots/a.csv", "estimate": fitted["estimate"], "std_error": fitted["std_error"]}),
        );
    }
}

#[test]
fn the_rows_of_counts_keep_their_released_columns_in_their_order() {
    let line = "fit branching $ROOT/data/examples/simulated-cases.csv --a 1 --format csv";
    let released = "study,model,cell_id,source,param_theta,param_a,param_b,param_initial,param_steps,param_phases,param_survival,param_theta_path,param_wave_amplitude,param_wave_period,param_weekday_factors,param_report_noise,param_report_days,param_report_missing,critical_theta,replicate,observed_at,mask_id,mask,mask_fraction,window_start,window_end,date_start,date_end,mask_size,mask_removed,estimator_id,estimator,interval,level,parameter,truth,estimate,std_error,ci_low,ci_high,status,informative_steps,sourceless_cases";
    assert_eq!(Scratch::new().run(line).0.lines().next(), Some(released));
}
