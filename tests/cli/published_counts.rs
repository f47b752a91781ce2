//! Files of counts as agencies publish them. Each hint is tested by following it.

use crate::support::*;
use serde_json::{Value, json};

pub const SERIAL: &str = "--si-mean 4.7 --si-sd 2.9";

pub fn cases() -> Scratch {
    let scratch = Scratch::new();
    scratch.copy(format!("{ROOT}/tests/fixtures/cases").as_ref(), ".");
    scratch
}

fn last_estimate(scratch: &Scratch, arguments: &str) -> Value {
    scratch.json(&format!("fit branching {arguments}")).as_array().unwrap().last().unwrap()["estimate"].clone()
}

#[test]
fn every_shape_of_file_gives_the_estimate_of_its_clean_twin() {
    let (scratch, clse) = (cases(), format!("{SERIAL} --estimator clse"));
    for (file, twin, model) in [
        ("linelist.csv --time onset_date", "linelist_clean.csv", clse.as_str()),
        ("linelist.csv --layout cases", "linelist_clean.csv", &clse),
        ("linelist_caseno.csv", "linelist_clean.csv", &clse),
        ("linelist_caseno.csv --repeated sum --missing zero", "linelist_clean.csv", &clse),
        ("wide.csv --where region=North --cumulative", "wide_clean.csv", &clse),
        ("counts.csv.gz", "wide_clean.csv", &clse),
        ("counts.zip", "wide_clean.csv", &clse),
        (
            "trailing_blank.csv --from 2023-04-10 --to 2023-04-16",
            "clean_daily.csv --from 2023-04-10",
            &clse,
        ),
        (
            "cum_blank_tail.csv --cumulative --missing zero",
            "clean_daily.csv --to 2023-04-12",
            &clse,
        ),
        ("mmwr53.csv", "mmwr53_clean.csv", "--a 1 --estimator clse"),
        ("ili2015.csv", "ili2015_clean.csv", "--a 1 --estimator clse"),
        ("ili2015.csv --weeks mmwr", "ili2015_clean.csv", "--a 1 --estimator clse"),
    ] {
        let [found, clean] = [file, twin]
            .map(|file| scratch.json(&format!("fit branching {file} {model}"))[0].clone());
        for column in ["estimate", "date_start", "date_end"] {
            assert_eq!(found[column], clean[column], "{file}");
        }
    }
    assert_has(
        &scratch.run(&format!("fit branching linelist.csv {clse}")).1,
        &["1 case with no `onset_date` left out"],
    );
    assert_has(
        &scratch.expect(2, "fit branching ili2015.csv --a 1 --weeks iso").1,
        &["a gap", "--weeks mmwr"],
    );
}

#[test]
fn a_hint_leads_to_the_right_answer() {
    let scratch = cases();
    // All come from one epidemic with R = 1.3, whose intervals reach about 0.05 either side.
    for (file, code, hint) in [
        ("weekly.csv", 0, "--si-unit days"),
        ("twice_weekly.csv", 2, "--si-unit days"),
        ("na_days.csv", 2, "--missing unknown"),
        ("gap.csv", 2, "--missing unknown"),
        ("cum_fall.csv --negative zero --estimator smooth", 0, "--cumulative"),
    ] {
        let arguments = format!("{file} {SERIAL} --window 7");
        assert_has(&scratch.expect(code, &format!("fit branching {arguments}")).1, &[hint]);
        assert_close(&last_estimate(&scratch, &format!("{arguments} {hint}")), &json!(1.3), 0.06);
    }
    // These stand beside the rows of `posterior`. The user must know the shares.
    for (file, hint, flags) in [
        ("incomplete_tail.csv", "--incomplete", "--incomplete 0.1,0.3,0.55,0.75,0.9"),
        ("weekend_to_monday.csv", "--estimator smooth", "--estimator smooth"),
    ] {
        let arguments = format!("{file} {SERIAL} --window 7");
        assert_has(&scratch.run(&format!("fit branching {arguments} --format csv")).1, &[hint]);
        assert_close(&last_estimate(&scratch, &format!("{arguments} {flags}")), &json!(1.3), 0.06);
    }
    let refusal =
        |arguments: &str| scratch.expect(2, &format!("fit branching {arguments} {SERIAL}")).1;
    assert_has(
        &refusal("new_as_cum.csv --cumulative"),
        &["not running totals; remove --cumulative"],
    );
    assert_has(&refusal("na_days.csv --missing unknown --estimator clse"), &["only `smooth`"]);
    assert_has(&refusal("nested_groups.csv"), &["--by country"]);
    assert_has(
        &scratch.run(&format!("fit branching nested_groups.csv {SERIAL} --by country")).0,
        &["\nS "],
    );
    for file in ["mid_start_rising.csv", "leading_zeros_flat.csv"] {
        assert_has(
            &scratch.run(&format!("fit branching {file} {SERIAL} --window 7 --format csv")).1,
            &["mid-epidemic"],
        );
    }
}

#[test]
fn a_row_covers_the_days_that_its_label_says() {
    let scratch = cases();
    for (label, first, last) in
        [("start", "2023-03-06", "2023-05-14"), ("end", "2023-02-28", "2023-05-08")]
    {
        let row = &scratch.json(&format!(
            "fit branching weekly.csv {SERIAL} --si-unit days --period-label {label}"
        ))[0];
        assert_eq!(
            (&row["date_start"], &row["date_end"], &row["estimator"]),
            (&json!(first), &json!(last), &json!("smooth"))
        );
    }
}

#[test]
fn lags_in_days_are_doubted_where_nothing_says_how_long_a_row_is() {
    let scratch = Scratch::new();
    let rows: String = (1..=12).map(|week| format!("{week},{}\n", 100 + week % 3)).collect();
    for (time, is_doubted) in [("t", true), ("week", false)] {
        scratch.write("w.csv", format!("{time},cases\n{rows}"));
        let (_, said) = scratch.run(&format!("fit branching w.csv {SERIAL} --si-unit days"));
        assert_eq!(said.contains("each row is taken as one day"), is_doubted, "{said}");
    }
}

#[test]
fn a_bad_group_is_a_warning_and_a_row_with_a_status() {
    let scratch = cases();
    let command = format!("fit branching by_one_short.csv {SERIAL} --estimator clse --by area");
    let (printed, said) = scratch.run(&format!("{command} --plot p.svg"));
    assert_has(&printed, &["R in 3 groups", "\nNorth ", "\nUnknown ", "not fitted"]);
    assert_has(&said, &["not fitted", "`Unknown`"]);
    assert_has(&scratch.read("p.svg"), &["North: R", "South: R"]);
    let rows = scratch.json(&command);
    only(
        rows.as_array().unwrap(),
        json!({"source": "Unknown", "status": "not_applicable", "estimate": null}),
    );
    assert_eq!(rows.as_array().unwrap().len(), 3);
    scratch.expect(2, &format!("{command} --where area=Unknown"));
    scratch.run(&format!("fit branching by_one_empty.csv {SERIAL} --by region --forecast 3"));
}

#[test]
fn a_window_of_a_config_takes_dates() {
    let scratch = cases();
    scratch.run("run observed_date_window.yaml --out s");
    let flags = format!(
        "overdispersed.csv {SERIAL} --estimator posterior --from 2023-04-01 --to 2023-04-14"
    );
    only(
        &scratch.dataset("s", "estimates"),
        json!({"estimate": last_estimate(&scratch, &flags), "date_start": "2023-04-01"}),
    );
    assert_has(&scratch.run("run s").1, &["nothing to do"]);
    assert_has(&scratch.expect(2, "run s --set masks=window(from=2023-02-30)").1, &["2023-02-30"]);
}

#[test]
fn the_answer_leads_with_smooth_when_the_poisson_model_fails_and_the_rows_stay() {
    let scratch = cases();
    std::fs::copy(scratch.path("weekday.csv"), scratch.path("<b>.csv")).unwrap();
    let command = format!("fit branching '<b>.csv' {SERIAL} --window 7 --forecast 3");
    let (printed, _) = scratch.run(&format!("{command} --report r.html"));
    assert!(printed.starts_with("R = 1.20"), "{printed}");
    assert_has(&printed, &["by smooth: growing, doubling in 17 days", "--estimator auto"]);
    assert_eq!(scratch.json(&command)[0]["estimator"], "posterior");
    let page = scratch.read("r.html");
    assert_has(
        &page,
        &["R = 1.20", "<svg", "<b>failed</b> dispersion", "&lt;b&gt;.csv", "Forecast"],
    );
    assert!(!page.contains("<b>.csv") && !page.contains("src="));
}

#[test]
fn zeros_that_stand_for_no_report_are_doubted_and_can_be_made_unknown() {
    let scratch = Scratch::new();
    let line = |day| {
        if (20..24).contains(&day) { format!("{day},0,0\n") } else { format!("{day},200,12\n") }
    };
    scratch.write("c.csv", format!("day,cases,sites\n{}", (1..=26).map(line).collect::<String>()));
    let arguments = format!("c.csv {SERIAL} --estimator smooth --window 7");
    assert_has(
        &scratch.run(&format!("fit branching {arguments}")).1,
        &["drop to 0 at time 20", "--reported"],
    );
    assert_close(
        &last_estimate(&scratch, &format!("{arguments} --reported sites")),
        &json!(1.0),
        1e-3,
    );
}
