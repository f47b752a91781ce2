//! The headline of a fit: its estimator, level, window and doubts, and the warnings beside it.

use crate::support::*;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use serde_json::{Value, json};

const CASES: &str = "$ROOT/tests/fixtures/cases";
const SURVEILLANCE: &str = "$ROOT/tests/fixtures/reference/surveillance.csv";
const SERIAL: &str = "--si-mean 4.8 --si-sd 2.3";

/// The numbers of a first line such as "R = 1.2 (95% interval 1.1 to 1.3) for A to B, by smooth".
#[derive(Debug)]
pub struct FirstLine {
    pub text: String,
    pub value: f64,
    pub level: f64,
    pub low: f64,
    pub high: f64,
    /// Half a unit of the last digit.
    pub rounding: f64,
    pub window: [String; 2],
    pub estimator: String,
}

impl FirstLine {
    /// `None` if the answer has no estimate.
    pub fn of(printed: &str) -> Option<Self> {
        let text = printed.lines().next().unwrap();
        let words: Vec<&str> =
            text.split([' ', '(', ')', ',', ':', '%']).filter(|word| !word.is_empty()).collect();
        let [
            _,
            "=",
            value,
            level,
            "interval",
            low,
            "to",
            high,
            "for",
            from,
            "to",
            to,
            "by",
            estimator,
            ..,
        ] = words[..]
        else {
            assert!(text.contains("is unknown"), "{text}");
            return None;
        };
        let decimals = value.split_once('.').map_or(0, |(_, digits)| digits.len());
        let [value, level, low, high] =
            [value, level, low, high].map(|word| word.parse::<f64>().unwrap());
        Some(Self {
            text: text.into(),
            value,
            level: level / 100.0,
            low,
            high,
            rounding: 0.5001 / 10f64.powi(decimals as i32),
            window: [from.into(), to.into()],
            estimator: estimator.into(),
        })
    }
}

pub fn first_line(scratch: &Scratch, arguments: &str) -> FirstLine {
    FirstLine::of(&scratch.run(&format!("fit branching {arguments}")).0).unwrap()
}

fn last_theta(scratch: &Scratch, arguments: &str) -> Value {
    let rows = scratch.json(&format!("fit branching {arguments}"));
    rows.as_array().unwrap().iter().rfind(|row| row["parameter"] == "theta").unwrap().clone()
}

#[test]
fn the_headline_has_its_own_level_never_narrows_with_doubt_and_is_the_row_of_auto() {
    let scratch = Scratch::new();
    let files = [
        SURVEILLANCE.to_string(),
        format!("{CASES}/clean_daily.csv"),
        format!("{CASES}/second_wave.csv"),
        format!("{CASES}/died_out.csv"),
        format!("{CASES}/mid_start_rising.csv"),
        format!("{CASES}/counts/groups-latest.csv --where region=Small"),
        format!("{CASES}/na_days.csv --missing unknown"),
        "short.csv".into(),
    ];
    scratch.write("short.csv", "4\n30\n9\n61\n20\n95\n41\n170\n66\n240\n");
    let pick = |choices: &[&'static str]| prop::sample::select(choices.to_vec());
    let flags = (
        prop::sample::select(files.to_vec()),
        pick(&["", "--window 7", "--window 3", "--rho", "--forecast 2", "--breaks 8"]),
        pick(&["", "", "smooth", "posterior", "clse", "mle", "perron"]),
        prop::sample::select(vec![0.5, 0.8, 0.95, 0.99]),
        any::<bool>(),
        pick(&[
            "--si-mean-sd 0.01",
            "--si-mean-sd 0.1",
            "--si-sd-sd 0.5",
            "--si-mean-sd 1 --si-sd-sd 1",
        ]),
    );
    let config =
        Config { cases: 120, failure_persistence: None, max_shrink_iters: 0, ..Config::default() };
    let mut runner =
        TestRunner::new_with_rng(config, TestRng::from_seed(RngAlgorithm::ChaCha, &[20; 32]));
    let outcome = runner.run(&flags, |(file, windows, name, level, is_in_brackets, doubt)| {
        let name = if file.contains("--missing") && !name.is_empty() { "smooth" } else { name };
        let estimator = match (name, is_in_brackets) {
            ("", _) => format!("--level {level}"),
            (_, true) => format!("--estimator '{name}(level={level})'"),
            (_, false) => format!("--estimator {name} --level {level}"),
        };
        let arguments = format!("{file} {SERIAL} {windows} {estimator}");
        let headline = |more: &str| {
            FirstLine::of(&scratch.run(&format!("fit branching {arguments} {more}")).0)
        };
        let certain = headline("");
        if name.is_empty() {
            let row = last_theta(&scratch, &format!("{arguments} --estimator auto"));
            prop_assert_eq!(certain.is_some(), row["estimate"].is_number());
            if let Some(line) = &certain {
                for (shown, column) in
                    [(line.value, "estimate"), (line.low, "ci_low"), (line.high, "ci_high")]
                {
                    prop_assert!(
                        (shown - number(&row[column])).abs() <= line.rounding,
                        "{line:?} {row}"
                    );
                }
                let end =
                    if row["date_end"].is_null() { &row["window_end"] } else { &row["date_end"] };
                prop_assert_eq!(end.to_string().replace('"', ""), &*line.window[1]);
                prop_assert_eq!(
                    (&row["estimator"], &row["level"]),
                    (&json!(line.estimator), &json!(level))
                );
            }
        }
        let Some(certain) = certain else { return Ok(()) };
        prop_assert_eq!(certain.level, level);
        prop_assert!(name.is_empty() || certain.estimator == name);
        let is_growing = certain.text.contains(": growing");
        prop_assert!(is_growing == (certain.low > 1.0) || certain.low == 1.0, "{}", certain.text);
        if ["", "smooth", "posterior"].contains(&name)
            && let Some(doubted) = headline(doubt)
        {
            let rounding = certain.rounding + doubted.rounding;
            let holds =
                doubted.low <= certain.low + rounding && doubted.high >= certain.high - rounding;
            prop_assert!(holds && doubted.window == certain.window, "{certain:?} {doubted:?}");
        }
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn a_named_estimator_leads_and_is_widened_where_its_checks_fail() {
    let scratch = Scratch::new();
    let fit = format!("{SURVEILLANCE} --si-mean 4.7 --si-sd 2.9 --window 7");
    scratch.run(&format!("fit branching {fit} --checks c.json"));
    let checks: Vec<Value> = serde_json::from_str(&scratch.read("c.json")).unwrap();
    let dispersion = number(&only(&checks, json!({"check": "dispersion"}))["statistic"]);
    for doubt in ["", "--si-mean-sd 0.1"] {
        let arguments = format!("{fit} --estimator posterior {doubt}");
        let line = first_line(&scratch, &arguments);
        assert_has(&line.text, &["by posterior, widened", "not clearly growing"]);
        let row = last_theta(&scratch, &arguments);
        assert_close(&row["estimate"], &json!(line.value), line.rounding);
        // The row keeps EpiEstim's interval, which is for Poisson counts. Student's multiplier on the
        // dispersion's 60 or so degrees of freedom adds 2%, and the rounding of the ends 1%.
        let widening = (line.high - line.low) / (number(&row["ci_high"]) - number(&row["ci_low"]));
        assert_close(&json!(widening / dispersion.sqrt()), &json!(1.02), 0.03);
    }
}

#[test]
fn every_table_names_the_level_of_its_intervals() {
    let scratch = Scratch::new();
    let examples = "$ROOT/data/examples";
    let counts = format!("branching {examples}/simulated-cases.csv --si-mean 2.6 --si-sd 1.5");
    for (fit, estimator) in [
        (counts.clone(), "smooth"),
        (counts.clone(), "clse"),
        (format!("contact {examples}/simulated-snapshot.csv"), "ratio"),
        (format!("discrete-contact {examples}/simulated-field.csv"), "background-mple"),
    ] {
        let (text, _) = scratch.run(&format!("fit {fit} --estimator '{estimator}(level=0.5)'"));
        let (before_profile, _) = text.split_once("Against the fraction").unwrap_or((&text, ""));
        assert!(
            before_profile.contains("50% interval") && !before_profile.contains("95%"),
            "{text}"
        );
    }
    let (text, _) = scratch.run(&format!("fit {counts} --estimator 'smooth(level=0.5)'"));
    assert_has(text.lines().next().unwrap(), &["declining", "misses 50% of the time"]);
    let (text, _) = scratch.run(&format!("fit {counts} --estimator 'clse(level=0.5),mle'"));
    let row = |name: &str| text.lines().skip(1).find(|line| line.contains(name)).unwrap();
    assert!(row("clse(").contains(" 50% ") && row(" mle ").contains(" 95% "), "{text}");
}

#[test]
fn the_unit_of_a_serial_interval_is_doubted_in_the_headline_until_it_is_given() {
    let scratch = Scratch::new();
    let fit = format!("{CASES}/counts/weekly-turn.csv {SERIAL}");
    let doubted = first_line(&scratch, &fit);
    assert_has(&doubted.text, &["4.8 steps of 7 days", "--si-unit days", "--si-unit steps"]);
    let (text, said) = scratch.run(&format!("fit branching {fit} --si-unit steps"));
    assert!(!text.contains("--si-unit") && !said.contains("--si-unit"), "{text}{said}");
    assert_eq!(FirstLine::of(&text).unwrap().value, doubted.value);
    // The file was made with R = 1.3 in its last weeks.
    let in_days = first_line(&scratch, &format!("{fit} --si-unit days"));
    assert!(in_days.low < 1.3 && 1.3 < in_days.high && in_days.low > 1.0, "{in_days:?}");
}

#[test]
fn warnings_are_about_the_estimator_of_the_output_that_they_stand_beside() {
    let scratch = Scratch::new();
    let counts = format!("fit branching {CASES}/counts/no-backlog.csv {SERIAL} --window 7");
    let maps = "fit discrete-contact $ROOT/data/examples/simulated-field.csv".to_string();
    for (fit, check, leader) in
        [(&counts, "dispersion", "smooth"), (&maps, "impossible-births", "background-mple")]
    {
        for (flags, is_warned) in
            [("", false), ("--format csv", true), ("--format csv --estimator auto", false)]
        {
            let (_, said) = scratch.run(&format!("{fit} {flags} --checks c.json"));
            assert_eq!(said.contains("warning"), is_warned, "{said}");
            let checks: Vec<Value> = serde_json::from_str(&scratch.read("c.json")).unwrap();
            only(&checks, json!({"check": check, "passed": false}));
        }
        let [auto, named] =
            ["auto", leader].map(|name| scratch.json(&format!("{fit} --estimator {name}")));
        assert_eq!(auto, named);
    }
    let line = first_line(&scratch, counts.trim_start_matches("fit branching"));
    assert!(line.low < 0.9 && 0.9 < line.high && line.high < 1.0, "{line:?}");
    assert_has(&scratch.expect(2, &format!("{counts} --estimator auto,mle")).1, &["name no other"]);
}

#[test]
fn a_fall_at_the_end_may_be_real_and_no_shares_are_made_up_for_it() {
    let scratch = Scratch::new();
    let (text, said) = scratch.run(&format!("fit branching {CASES}/counts/true-peak.csv {SERIAL}"));
    assert_has(&FirstLine::of(&text).unwrap().text, &["incomplete, or a real turn"]);
    assert!(!text.contains("likely too low") && !said.contains("--incomplete 0"), "{text}{said}");
}

#[test]
fn each_group_has_its_latest_week_as_it_would_alone() {
    let scratch = Scratch::new();
    let fit = format!("{CASES}/counts/groups-latest.csv {SERIAL}");
    let (text, _) = scratch.run(&format!("fit branching {fit} --by region"));
    assert_eq!(text.matches("2024-03-18 to 2024-03-24").count(), 3, "{text}");
    let alone = first_line(&scratch, &format!("{fit} --where region=Small"));
    let week = last_theta(
        &scratch,
        &format!("{fit} --where region=Small --from 2024-03-18 --estimator clse"),
    );
    assert_close(&week["estimate"], &json!(alone.value), alone.rounding);
    let row = text.lines().find(|line| line.starts_with("Small")).unwrap();
    assert_eq!(row.split_whitespace().nth(1).unwrap().parse(), Ok(alone.value));
}

#[test]
fn many_groups_lead_with_a_sorted_table_and_share_their_messages_and_a_figure() {
    let scratch = Scratch::new();
    // Group g grows by a factor of its own each week, in an order that is not that of the names.
    let growth = |group: i32| 0.8 + 0.01 * f64::from(group * 7 % 50);
    let row = |group: i32, week: i32| {
        let date = chrono::NaiveDate::from_ymd_opt(2024, 1, 1).unwrap()
            + chrono::Days::new(7 * week as u64);
        format!("g{group},{date},{}\n", (1e5 * growth(group).powi(week)).round())
    };
    let rows: String =
        (0..50).flat_map(|group| (0..12).map(move |week| row(group, week))).collect();
    scratch.write("c.csv", format!("region,date,cases\n{rows}"));
    let (text, said) =
        scratch.run("fit branching c.csv --a 1 --by region --plot p.svg --report r.html");
    // What was read; that steps are weeks; and that counts which never fall may be running totals.
    assert_eq!(said.lines().count(), 3, "{said}");
    assert_has(
        &said,
        &["50 groups: ", "counts from `cases`", "50 groups fail the check `coarse-steps`"],
    );
    assert!(
        text.starts_with("R in 50 groups, highest first: 29 growing, 1 unclear, 20 declining"),
        "{text}"
    );
    let mut order: Vec<i32> = (0..50).collect();
    order.sort_by(|a, b| growth(*b).total_cmp(&growth(*a)));
    let names: Vec<&str> =
        text.lines().skip(2).take(50).map(|line| line.split(' ').next().unwrap()).collect();
    assert_eq!(names, order.iter().map(|group| format!("g{group}")).collect::<Vec<_>>());
    let (figure, page) = (scratch.read("p.svg"), scratch.read("r.html"));
    assert!(names.iter().all(|name| figure.lines().any(|line| line == *name)));
    let (top, sections) = page.split_once("<details").unwrap();
    assert!(
        top.find("<table").unwrap() < top.find("<svg").unwrap() && top.contains("<td>g49</td>")
    );
    assert_eq!(sections.matches("class=\"group\"").count(), 50);
    assert!(!page.contains('`') && page.contains("<code>cases</code>"));
}

#[test]
fn a_solid_patch_with_a_hole_is_first_said_to_be_no_contact_process() {
    let scratch = Scratch::new();
    let (text, said) = scratch.run(&format!("fit contact {CASES}/maps/solid-disc.csv"));
    assert!(text.starts_with("This snapshot does not look like a contact process"), "{text}");
    assert_has(&said, &["healthy sites, where a contact process"]);
}

#[test]
fn true_contact_processes_pass_the_check_of_their_healthy_share() {
    for (dimension, lambda) in [(1, 3), (1, 20), (2, 2), (2, 10), (2, 70), (3, 2), (3, 20)] {
        let scratch = Scratch::with_config(&format!(
            "{{name: s, model: contact, replicates: 4, parameters: {{dimension: {dimension}, lambda: {lambda}, events: 20000}}}}"
        ));
        scratch.run("simulate s.yaml --out s");
        let mut made = 0;
        for replicate in 0..4 {
            scratch.run(&format!("export s --replicate {replicate} --output {replicate}.csv"));
            scratch.run(&format!("fit contact {replicate}.csv --checks c.json"));
            let checks: Vec<Value> = serde_json::from_str(&scratch.read("c.json")).unwrap();
            for check in checks.iter().filter(|check| check["check"] == "healthy-share") {
                assert_eq!(check["passed"], true, "{dimension} {lambda} {check}");
                made += 1;
            }
        }
        assert!(made > 0, "{dimension} {lambda}");
    }
}

/// The width and height of each panel of a page, as a desktop shows them.
fn panel_sizes(page: &str) -> Vec<[f64; 2]> {
    let size = |svg: &str| {
        let (view, _) = svg.split_once("viewBox=\"0 0 ")?.1.split_once('"')?;
        let (width, height) = view.split_once(' ')?;
        Some([width.parse().ok()?, height.parse().ok()?])
    };
    page.split("<svg").skip(1).filter_map(size).filter(|[_, height]| *height > 20.0).collect()
}

#[test]
fn a_page_gives_the_recent_weeks_a_large_panel_and_a_narrow_plot_its_shape() {
    let scratch = Scratch::new();
    scratch.write("c.csv", (0..1000).map(|day| format!("{}\n", 50 + day % 9)).collect::<String>());
    scratch.run(&format!(
        "fit branching c.csv {SERIAL} --estimator smooth --forecast 7 --report r.html"
    ));
    let page = scratch.read("r.html");
    assert_has(
        &page,
        &["The latest counts, and the forecast", "All the counts", "class=\"narrow\""],
    );
    assert_eq!(panel_sizes(&page)[0][0], 1140.0);

    let site = |x: i32, y: i32| {
        format!("{x},{y},{},{}\n", i32::from(y % 9 == 0), i32::from(y % 9 < 2 + x % 2))
    };
    let sites: String = (1..=6).flat_map(|x| (1..=90).map(move |y| site(x, y))).collect();
    scratch.write("m.csv", format!("x,y,2020,2021\n{sites}"));
    scratch.run("fit discrete-contact m.csv --report m.html");
    let [width, height] = panel_sizes(&scratch.read("m.html"))[0];
    assert!(height > 3.0 * width, "{width} × {height}");
}
