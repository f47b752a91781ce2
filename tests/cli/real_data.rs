//! Real observations, which their licences keep out of the repository. These tests are opt-in:
//! set REAL_DATA to their folder and pass `--ignored real_data`.

use crate::support::*;
use crate::verdicts::{EXTINCTION, number_after};
use serde_json::json;

fn data() -> Scratch {
    let scratch = Scratch::new();
    scratch.copy(std::env::var("REAL_DATA").expect("REAL_DATA names the folder").as_ref(), ".");
    scratch
}

#[test]
#[ignore = "needs REAL_DATA"]
fn flu_2009_matches_epiestim() {
    let (data, flu) = (data(), "counts/flu2009_pennsylvania");
    let fit = |estimator: &str| {
        data.json(&format!("fit branching {flu}.csv --serial-interval {flu}.si.csv --estimator {estimator} --window 7"))
    };
    let (means, medians, expected) = (
        fit("posterior"),
        fit("posterior(point=median)"),
        csv_rows(&data.read(&format!("{flu}.expected_R.csv"))),
    );
    assert_eq!((means.as_array().unwrap().len(), expected.len()), (25, 25));
    for (index, expected) in expected.iter().enumerate() {
        for (ours, theirs) in [
            ("window_start", "t_start"),
            ("window_end", "t_end"),
            ("estimate", "mean"),
            ("std_error", "sd"),
            ("ci_low", "q025"),
            ("ci_high", "q975"),
        ] {
            assert_close(&means[index][ours], &expected[theirs], 1e-9);
        }
        assert_close(&medians[index]["estimate"], &expected["median"], 1e-9);
    }
}

#[test]
#[ignore = "needs REAL_DATA"]
fn every_file_is_fitted_or_leads_to_the_command_that_works() {
    let data = data();
    for (command, cures, said) in [
        (
            "branching counts/measles1861_hagelloch.csv --serial-interval counts/measles1861_hagelloch.si.csv",
            &[][..],
            "no possible source in the earlier counts, at time 3",
        ),
        (
            "branching raw/italy_dpc_regioni_campania.csv --si-mean 4.7 --si-sd 2.9",
            &["--negative zero"],
            "`nuovi_positivi`",
        ),
        (
            "branching raw/italy_dpc_regioni_campania.csv --si-mean 4.7 --si-sd 2.9 --count totale_casi",
            &[],
            "--cumulative",
        ),
        (
            "branching raw/germany_rki_influenza_berlin.tsv --a 0.8,0.2",
            &["--where 'Altersgruppe=00+'", "--missing zero"],
            "60 missing counts",
        ),
        ("contact snapshots/endive_footrot.csv", &[], "--mask interior"),
        ("contact snapshots/serengeti_woodland.matrix.csv", &[], "--mask interior"),
        ("discrete-contact maps/tomato_tswv_1929.csv", &[], "one-sided"),
        ("discrete-contact maps/citrus_ctv_el_realengo.csv", &["--uneven skip"], "unsurveyed"),
        ("discrete-contact maps/arizona_SG2_bouteloua_rothrockii.csv", &[], "impossible"),
    ] {
        let mut line = format!("fit {command} --format csv");
        for cure in cures {
            assert_has(&data.expect(2, &line).1, &[cure]);
            line += &format!(" {cure}");
        }
        let (rows, notes) = data.run(&line);
        assert!(csv_rows(&rows).iter().any(|row| row["estimate"].is_number()));
        assert_has(&notes, &[said]);
    }
}

#[test]
#[ignore = "needs REAL_DATA"]
fn the_endive_list_and_matrix_agree() {
    let data = data();
    for mask in ["interior", "peel"] {
        let list = &data
            .json(&format!("fit contact snapshots/endive_footrot.csv --size 179,14 --mask {mask}"))
            [0];
        let matrix =
            data.json(&format!("fit contact snapshots/endive_footrot.matrix.csv --mask {mask}"));
        only(
            matrix.as_array().unwrap(),
            json!({"estimate": number(&list["estimate"]), "std_error": number(&list["std_error"]), "mask_size": list["mask_size"]}),
        );
    }
}

/// What is wrong with the answer for daily counts, if anything.
fn contradiction(data: &Scratch, counts: &[f64]) -> Option<String> {
    data.write("c.csv", counts.iter().map(|count| format!("{count}\n")).collect::<String>());
    let fit = "fit branching c.csv --si-mean 4.7 --si-sd 2.9 --interval quantiles --window 7 --forecast 7 --format csv";
    let (rows, notes) = data.run(fit);
    let mut rows = csv_rows(&rows);
    rows.retain(|row| row["parameter"] == "cases");
    let total = |column: &str| rows.iter().map(|row| number(&row[column])).sum::<f64>();
    let week = |back: usize| counts.iter().rev().skip(7 * back).take(7).sum::<f64>();
    let (next, extinction) = (total("estimate"), number_after(&notes, EXTINCTION));
    let holds = if notes.contains("the epidemic grows.") {
        // Daily medians of erratic counts lie below their means, so the forecast gets some room.
        extinction < 0.1 && next >= 0.8 * week(0) && next > 0.0
    } else if notes.contains("the epidemic declines.") {
        extinction > 0.9 && next <= week(0).max(week(1))
    } else {
        // The forecast leaves room for the present level, and its centre is near that.
        total("ci_high") >= week(0) / 2.0 && next <= 10.0 * week(0).max(week(1)).max(1.0)
    };
    (!holds).then(|| format!("{} cases in the last week, {next} in the next: {notes}", week(0)))
}

#[test]
#[ignore = "needs REAL_DATA"]
fn every_country_at_every_month_end_gets_an_answer_that_agrees_with_itself() {
    let data = data();
    let countries = csv_rows(&data.read("raw/jhu_confirmed_24_countries.csv"));
    let (mut answers, mut faults) = (0, Vec::new());
    for country in &countries {
        let (mut counts, mut before) = (Vec::new(), 0.0);
        for (day, total) in country.as_object().unwrap().iter().skip(4) {
            counts.push((number(total) - std::mem::replace(&mut before, number(total))).max(0.0));
            let date = chrono::NaiveDate::parse_from_str(day, "%m/%d/%Y").unwrap();
            if date.succ_opt().unwrap().to_string().ends_with("-01")
                && date.to_string().as_str() > "2020-04"
            {
                let name = &country["Country/Region"];
                faults.extend(
                    contradiction(&data, &counts).map(|why| format!("{name}, {date}: {why}")),
                );
                answers += 1;
            }
        }
    }
    assert!(countries.len() == 24 && answers >= 24 * 12);
    assert!(faults.is_empty(), "{} of {answers}:\n{}", faults.len(), faults.join("\n"));
}

#[test]
#[ignore = "needs REAL_DATA"]
fn every_file_of_counts_is_fitted_as_it_is_published() {
    let data = data();
    for (arguments, said) in [
        (
            "counts/ebola1995_kikwit.csv --count onset --si-mean 15.3 --si-sd 9.3",
            "taken as unknown",
        ),
        (
            "raw/cdc_ilinet.csv --reported 'NUM. OF PROVIDERS' --count ILITOTAL --si-mean 2.6 --si-sd 1.5 --si-unit days",
            "MMWR",
        ),
        (
            "raw/germany_rki_influenza_berlin.tsv --by Altersgruppe --missing zero --si-mean 2.6 --si-sd 1.5 --si-unit days",
            "00+",
        ),
        (
            "raw/jhu_confirmed_24_countries.csv --by Country/Region --cumulative --negative zero --si-mean 4.7 --si-sd 2.9",
            "Fiji",
        ),
    ] {
        let (printed, notes) = data
            .run(&format!("fit branching {arguments} --estimator smooth --window 7 --format csv"));
        assert!(notes.contains(said) && !notes.contains("not fitted"), "{notes}");
        // No R is above 5 unless its interval admits as much doubt.
        let rows = csv_rows(&printed);
        let absurd = rows.iter().filter(|row| row["ci_low"].as_f64() > Some(5.0)).count();
        assert!(absurd * 500 < rows.len(), "{absurd} of {} in {arguments}", rows.len());
    }
}

/// 112 days of history, the next 7 days, and an origin every 45 days. On log(1 + count), the rule
/// "the same weekday last week" has an interval score of 0.163.
#[test]
#[ignore = "needs REAL_DATA"]
fn real_maps_match_the_reference_and_get_the_verdicts_of_their_owners() {
    let data = data();
    crate::neighbours::assert_reference(&data, "data/", "");
    for (command, verdict) in [
        ("discrete-contact maps/hop_apple_mosaic.csv", "No neighbour effect is shown"),
        ("discrete-contact hosts/vine_esca.csv", "These maps cannot tell spread from patchy risk"),
        ("hosts hosts/vine_esca.csv", "These maps cannot tell spread from patchy risk"),
        ("hosts hosts/rabies_connecticut.csv", "There is local spread"),
        ("hosts hosts/filipendula_rust.csv", "No local spread is shown"),
        ("hosts maps/hop_apple_mosaic.csv", "No local spread is shown"),
        ("hosts maps/hop_latent_virus.csv", "There is local spread"),
        ("discrete-contact maps/hop_latent_virus.csv", "Neighbours matter"),
        ("discrete-contact maps/tomato_tswv_1928_1B.csv", "No neighbour effect is shown"),
        (
            "discrete-contact maps/citrus_ctv_el_realengo.csv --per-survey",
            "No neighbour effect is shown",
        ),
        ("discrete-contact maps/watermelon_didymella.csv --per-survey", "Neighbours matter"),
        (
            "contact snapshots/endive_footrot.csv --mask interior",
            "This snapshot does not look like a contact process",
        ),
        (
            "contact snapshots/serengeti_woodland.matrix.csv --mask interior",
            "This snapshot does not look like a contact process",
        ),
    ] {
        let (text, _) = data.run(&format!("fit {command} --report r.html"));
        assert!(text.starts_with(verdict), "{command}: {text}");
    }
}
