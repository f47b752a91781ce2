//! Tables that are easy to misread. Each gives its clean twin's answer, or a hint that leads to it.

use crate::support::*;
use serde_json::{Value, json};

const SERIAL: &str = "--si-mean 4.8 --si-sd 2.3";

fn cases(folder: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.copy(format!("{ROOT}/tests/fixtures/cases/{folder}").as_ref(), ".");
    scratch
}

/// The dates and the estimate of each row.
fn counts(scratch: &Scratch, arguments: &str) -> Vec<[Value; 3]> {
    let rows = scratch.json(&format!("fit branching {arguments} {SERIAL}"));
    let of_row = |row: &Value| ["date_start", "date_end", "estimate"].map(|name| row[name].clone());
    rows.as_array().unwrap().iter().map(of_row).collect()
}

fn says(scratch: &Scratch, code: i32, arguments: &str) -> String {
    scratch.expect(code, &format!("fit branching {arguments} {SERIAL}")).1
}

/// The rows of a file, under another header.
fn renamed(scratch: &Scratch, file: &str, header: &str) -> &'static str {
    let text = scratch.read(file);
    scratch.write("renamed.csv", format!("{header}\n{}", text.split_once('\n').unwrap().1));
    "renamed.csv"
}

#[test]
fn years_and_weeks_are_found_under_their_usual_names() {
    let scratch = cases("counts");
    let with_header = |header, flags| {
        counts(&scratch, &format!("{} {flags}", renamed(&scratch, "epi-year.csv", header)))
    };
    let mmwr = with_header("Year,Week,Cases", "--weeks mmwr");
    assert_eq!(mmwr[0][1], "2021-02-07");
    assert_eq!(counts(&scratch, "epi-year.csv --weeks mmwr"), mmwr);
    assert_eq!(with_header("MMWR Year,MMWR Week,Cases", ""), mmwr);
    let iso = with_header("Year,Week,Cases", "");
    assert_eq!(iso[0][1], "2021-02-08");
    for header in ["ISO year,ISO week,Cases", "Meldejahr,Meldewoche,Cases", "year,week_no,Cases"] {
        assert_eq!(with_header(header, ""), iso, "{header}");
    }
}

#[test]
fn a_short_year_may_come_first() {
    let scratch = cases("counts");
    let text = scratch.read("two-digit-year.csv");
    scratch.write("clean.csv", text.replace("21-Mar-", "2021-03-"));
    let clean = counts(&scratch, "clean.csv");
    for start in ["21-Mar-", "21/03/", "21.03."] {
        scratch.write("short.csv", text.replace("21-Mar-", start));
        assert_has(&says(&scratch, 2, "short.csv"), &["2021-03-01 (--date-order ymd)"]);
        assert_eq!(counts(&scratch, "short.csv --date-order ymd"), clean);
    }
    // A spreadsheet's usual form, with the year last, needs no flag.
    let year_last = |line: &str| match line.strip_prefix("21-Mar-") {
        Some(rest) => rest.replace(',', "-Mar-21,") + "\n",
        None => format!("{line}\n"),
    };
    scratch.write("usual.csv", text.lines().map(year_last).collect::<String>());
    assert_eq!(counts(&scratch, "usual.csv"), clean);
}

#[test]
fn withheld_counts_are_a_stated_number_or_unknown() {
    let scratch = cases("counts");
    let text = scratch.read("suppressed.csv");
    scratch.write("twos.csv", text.replace("<5", "2"));
    scratch.write("blanks.csv", text.replace("<5", ""));
    let [twos, blanks] =
        ["twos.csv", "blanks.csv --missing unknown"].map(|file| counts(&scratch, file));
    for mark in ["<5", "≤4", "1-4", "*"] {
        scratch.write("marked.csv", text.replace("<5", mark));
        let hints = ["line 2", "--suppressed 2", "--suppressed unknown"];
        assert_has(&says(&scratch, 2, "marked.csv"), &hints);
        assert_eq!(counts(&scratch, "marked.csv --suppressed 2"), twos);
        assert_eq!(counts(&scratch, "marked.csv --suppressed unknown"), blanks);
    }
    // Absent days are zeros, while withheld ones stay unknown.
    scratch.write("no_zeros.csv", text.replace("2024-01-04,0\n", ""));
    assert_eq!(counts(&scratch, "no_zeros.csv --suppressed unknown --missing zero"), blanks);
    assert_has(&says(&scratch, 2, "suppressed.csv --suppressed 5"), &["--suppressed 4 or less"]);
    assert_has(&says(&scratch, 2, "suppressed.csv --suppressed few"), &["or a whole number"]);
    // With no header, the first count must not be taken for one.
    scratch.write("bare.csv", "<5\n6\n9\n12\n");
    assert_has(&says(&scratch, 2, "bare.csv"), &["line 1", "--suppressed"]);
}

#[test]
fn a_list_of_cases_covers_the_days_after_its_last_case() {
    let scratch = cases("counts");
    let text = scratch.read("linelist-ended.csv");
    let days =
        |month: u32, last: u32| (1..=last).map(move |day| format!("2024-{month:02}-{day:02}"));
    let row = |date: String| format!("{date},{}\n", text.matches(&date).count());
    let daily: String = days(1, 31).chain(days(2, 20)).map(row).collect();
    scratch.write("daily.csv", format!("date,cases\n{daily}"));
    let clean = counts(&scratch, "daily.csv --window 7");
    assert_eq!(counts(&scratch, "linelist-ended.csv --window 7 --to 2024-02-20"), clean);
    assert_has(&says(&scratch, 2, "daily.csv --to 2024-02-21"), &["not one of the times"]);

    // A group runs to the end of the whole list, in its steps, though its own cases are weeks apart.
    let north: String =
        text.lines().skip(1).map(|line| format!("{},North\n", &line[line.len() - 10..])).collect();
    let south = "2024-01-02,South\n2024-01-09,South\n2024-02-20,South\n";
    scratch.write("regions.csv", format!("onset_date,region\n{north}{south}"));
    let grouped = counts(&scratch, "regions.csv --by region --window 7");
    assert_eq!(grouped[..clean.len()], clean);
    assert_eq!(grouped.last().unwrap()[..2], clean.last().unwrap()[..2]);
}

#[test]
fn dates_that_end_their_weeks_are_read_so_or_doubted() {
    let scratch = cases("counts");
    let ending = counts(&scratch, "week-ending.csv --si-unit days --period-label end");
    assert_eq!(ending[0][..2], ["2023-01-01", "2023-12-30"]);
    for name in ["week_ending_date", "target_end_date", "WeekEnd", "Week ending"] {
        let file = renamed(&scratch, "week-ending.csv", &format!("{name},cases"));
        assert_eq!(counts(&scratch, &format!("{file} --si-unit days")), ending, "{name}");
        assert!(!says(&scratch, 0, &format!("{file} --si-unit days")).contains("Saturdays"));
    }
    let plain = format!("{} --si-unit days", renamed(&scratch, "week-ending.csv", "date,cases"));
    assert_has(&says(&scratch, 0, &plain), &["Saturdays", "--period-label end"]);
    assert_eq!(counts(&scratch, &format!("{plain} --period-label end")), ending);
    assert!(!says(&scratch, 0, &format!("{plain} --period-label start")).contains("Saturdays"));

    let last_date = |header: &str, times: [&str; 4]| {
        let rows: String = times
            .iter()
            .zip([300, 340, 420, 450])
            .map(|(time, cases)| format!("{time},{cases}\n"))
            .collect();
        scratch.write("periods.csv", format!("{header},cases\n{rows}"));
        counts(&scratch, "periods.csv --si-unit days")[0][1].clone()
    };
    assert_eq!(
        last_date("date", ["2023-01-31", "2023-02-28", "2023-03-31", "2023-04-30"]),
        "2023-04-30"
    );
    // The name of a month or a week is no day, whatever its column is called.
    assert_eq!(
        last_date("month_ending", ["2023-01", "2023-02", "2023-03", "2023-04"]),
        "2023-04-30"
    );
    assert_eq!(
        last_date("week_ending", ["2023-W01", "2023-W02", "2023-W03", "2023-W04"]),
        "2023-01-29"
    );
}

fn rates(scratch: &Scratch, arguments: &str) -> Vec<f64> {
    let rows =
        scratch.json(&format!("fit discrete-contact {arguments} --estimator background-mple"));
    rows.as_array().unwrap().iter().map(|row| number(&row["estimate"])).collect()
}

/// Sites that are summed in another order move the last digits.
#[track_caller]
fn assert_same_rates(scratch: &Scratch, arguments: &str, twin: &str) {
    let (found, expected) = (rates(scratch, arguments), rates(scratch, twin));
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.into_iter().zip(expected) {
        assert_close(&json!(found), &json!(expected), 1e-7);
    }
}

fn maps_say(scratch: &Scratch, code: i32, arguments: &str) -> String {
    scratch.expect(code, &format!("fit discrete-contact {arguments}")).1
}

/// A list with its first two columns divided by these.
fn rescaled(scratch: &Scratch, file: &str, divisors: [f64; 2]) -> &'static str {
    let line = |line: &str| {
        let cell = |(column, cell): (usize, &str)| match (divisors.get(column), cell.parse::<f64>())
        {
            (Some(divisor), Ok(value)) => (value / divisor).to_string(),
            _ => cell.into(),
        };
        line.split(',').enumerate().map(cell).collect::<Vec<_>>().join(",") + "\n"
    };
    scratch.write("rescaled.csv", scratch.read(file).lines().map(line).collect::<String>());
    "rescaled.csv"
}

#[test]
fn coordinates_in_other_units_get_their_spacing_as_a_hint() {
    let scratch = cases("maps");
    assert_has(&maps_say(&scratch, 2, "arrival-in-metres.csv"), &["give --spacing 1000\n"]);
    let twin = rescaled(&scratch, "arrival-in-metres.csv", [1000.0; 2]);
    assert_same_rates(&scratch, "arrival-in-metres.csv --spacing 1000", twin);

    assert_has(&maps_say(&scratch, 2, "twenty-km.csv"), &["give --spacing 20000\n"]);
    assert_same_rates(&scratch, "twenty-km.csv --spacing 20000", "clean.csv");

    for flags in ["--spacing 0.5", ""] {
        let refusal = maps_say(&scratch, 2, &format!("half-spacing.csv --time onset {flags}"));
        assert_has(&refusal, &["--spacing 1,0.5"]);
    }
    let twin = format!("{} --time onset", rescaled(&scratch, "half-spacing.csv", [1.0, 0.5]));
    assert_same_rates(&scratch, "half-spacing.csv --time onset --spacing 1,0.5", &twin);
}

#[test]
fn a_few_rows_never_make_a_huge_plot() {
    let scratch = cases("maps");
    // Positions by GPS have no common divisor.
    let text = scratch.read("arrival-in-metres.csv").replacen("401000,", "401003,", 1);
    scratch.write("gps.csv", text.replacen(",201000,", ",200998,", 1));
    assert_has(&maps_say(&scratch, 2, "gps.csv"), &["900 rows leave nearly empty", "--spacing"]);
    assert_same_rates(&scratch, "gps.csv --spacing 1000", "arrival-in-metres.csv --spacing 1000");
    scratch.write("far.csv", "x,y\n1,1\n1,2\n2,2\n30000,30000\n");
    assert_has(&scratch.expect(2, "fit contact far.csv").1, &["line 5", "nearly empty"]);
}

#[test]
fn coordinates_and_surveys_are_told_from_other_columns() {
    let scratch = cases("maps");
    for arguments in [
        "wide-scores.csv --spacing 1000 --infected '>0'",
        "score-named-y.csv --state y --infected '<9'",
        "wide-covariates.csv",
    ] {
        assert_same_rates(&scratch, arguments, "clean.csv");
    }
    assert_has(
        &maps_say(&scratch, 2, "score-named-y.csv"),
        &["--state y --infected", "(1, 2, 3, "],
    );
    assert_same_rates(&scratch, "score-named-y.csv --state y --infected 1-8", "clean.csv");
    // A rule makes states of the covariates too.
    assert_has(&maps_say(&scratch, 2, "wide-covariates.csv --infected '>0'"), &["--state x"]);
    assert_same_rates(&scratch, "wide-covariates.csv --infected '>0' --state x", "clean.csv");
    assert_has(&maps_say(&scratch, 2, "clean.csv --y state --state state"), &["both name `state`"]);
}

#[test]
fn the_hint_for_repeated_sites_names_columns_that_separate_them() {
    let scratch = cases("maps");
    let text = scratch.read("four-plots.csv");
    let with_labels = |header: &str, labels: [&str; 4]| {
        let plots = ["\nA,", "\nB,", "\nC,", "\nD,"].into_iter().zip(labels);
        let text = plots
            .fold(text.clone(), |text, (plot, label)| text.replace(plot, &format!("\n{label},")));
        scratch.write("plots.csv", text.replacen("plot", header, 1));
        maps_say(&scratch, 2, "plots.csv")
    };
    let of_plot_a = rates(&scratch, "four-plots.csv --where plot=A");
    for labels in [["A", "B", "C", "D"], ["1", "2", "3", "4"]] {
        assert_has(&with_labels("plot", labels), &["--by plot"]);
        assert_eq!(rates(&scratch, "plots.csv --by plot")[..3], of_plot_a);
    }
    // No one column tells these apart.
    assert_has(&with_labels("block", ["I", "I", "II", "II"]), &["--where 'block=I' --by water"]);
    assert_eq!(rates(&scratch, "plots.csv --where block=I --by water")[..3], of_plot_a);
}

#[test]
fn a_column_that_marks_unsurveyed_sites_is_pointed_out() {
    let scratch = cases("maps");
    let text = scratch.read("censused.csv");
    scratch.write("marked.csv", text.replace(",0,0\n", ",NA,0\n"));
    for name in ["censused", "v5"] {
        let file = renamed(&scratch, "censused.csv", &format!("year,x,y,state,{name}"));
        let hint = format!("--where '{name}=1'");
        assert_has(&maps_say(&scratch, 0, file), &["450 rows", &hint]);
        assert_same_rates(&scratch, &format!("{file} {hint}"), "marked.csv");
    }
    assert!(!maps_say(&scratch, 0, "marked.csv").contains("not surveyed"));
    assert!(!maps_say(&scratch, 0, "four-plots.csv --by plot").contains("not surveyed"));
}

#[test]
fn a_column_of_remarks_changes_nothing_and_a_spreadsheets_day_numbers_are_dates() {
    let scratch = cases("maps");
    let text = scratch.read("wide-covariates.csv").replace('\n', ",checked\n");
    scratch.write("remarks.csv", text.replacen("checked", "Remarks", 1));
    assert_same_rates(&scratch, "remarks.csv", "clean.csv");

    let scratch = cases("counts");
    let text = scratch.read("week-ending.csv");
    // 2023-01-07 is a spreadsheet's day 44933.
    let row = |(week, line): (usize, &str)| format!("{}{}\n", 44_933 + 7 * week, &line[10..]);
    let rows: String = text.lines().skip(1).enumerate().map(row).collect();
    scratch.write("numbers.csv", format!("week_ending_date,cases\n{rows}"));
    let [numbers, dates] = ["numbers.csv", "week-ending.csv"]
        .map(|file| counts(&scratch, &format!("{file} --si-unit days")));
    assert_eq!(numbers, dates);
}
