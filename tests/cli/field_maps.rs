//! Maps as field workers keep them. Each hint is tested by following it.

use crate::support::*;
use serde_json::Value;

pub fn cases() -> Scratch {
    let scratch = Scratch::new();
    scratch.copy(format!("{ROOT}/tests/fixtures/cases/maps").as_ref(), ".");
    scratch.copy(format!("{ROOT}/tests/fixtures/input/rasters").as_ref(), ".");
    scratch
}

pub fn estimates(scratch: &Scratch, line: &str) -> Vec<Value> {
    let rows = scratch.json(&format!("fit {line}"));
    // Summing the same sites in another order moves the last digits.
    let rounded = |row: &Value| {
        format!("{:.9} ± {:.9?}", number(&row["estimate"]), row["std_error"].as_f64()).into()
    };
    rows.as_array().unwrap().iter().map(rounded).collect()
}

/// The rows of `maps.csv`, as [t, x, y, state].
fn rows_of(scratch: &Scratch, file: &str) -> Vec<[i64; 4]> {
    csv_rows(&scratch.read(file))
        .iter()
        .map(|row| ["t", "x", "y", "state"].map(|name| number(&row[name]) as i64))
        .collect()
}

#[test]
fn every_shape_of_maps_gives_the_estimates_of_its_clean_twin() {
    let scratch = cases();
    let rows = rows_of(&scratch, "maps.csv");
    let wide = |header: &str, order: [usize; 4]| {
        let line = |site: usize| {
            format!(
                "{},{},{}\n",
                rows[site][1],
                rows[site][2],
                order.map(|time| rows[120 * time + site][3].to_string()).join(",")
            )
        };
        format!("x,y,{header}\n{}", (0..120).map(line).collect::<String>())
    };
    scratch.write("newest_first.csv", wide("sev_2022,sev_2021,sev_2020,sev_2019", [3, 2, 1, 0]));
    scratch.write("dated.csv", wide("2021-05-03,2021-05-10,2021-05-17,2021-05-24", [0, 1, 2, 3]));
    scratch.write("seasons.csv", wide("spring,summer,autumn,winter", [0, 1, 2, 3]));
    let untimed: String =
        rows.iter().map(|[_, x, y, state]| format!("{x},{y},{state}\n")).collect();
    scratch.write("untimed.csv", format!("x,y,state\n{untimed}"));
    let clean = estimates(&scratch, "discrete-contact maps.csv");
    for arguments in [
        "w1.png w2.png w3.png w4.png --infected white",
        "stack.tif --infected white",
        "bands-planar.tif",
        "bands-mixed.tif",
        "stack-fortran.npy",
        "wide_years.csv",
        "wide_rowplant.csv",
        "newest_first.csv",
        "dated.csv",
        "seasons.csv --layout wide",
        "sheets_lists.xlsx",
        "sheets_matrix.xlsx",
        "list1.csv list2.csv list3.csv list4.csv",
        "severity.csv --state severity --infected '>0'",
        "severity.csv --infected 1-5",
        "severity.csv --infected '>=1'",
        "percent.csv --state severity --infected '>0'",
        "letters.csv",
        "rowplant_block.csv",
        "utm_gps.csv --spacing 5",
        "annual_dates.csv",
        "twoday.csv",
        "twoday.csv --uneven steps",
        "months.csv",
        "months.csv --time none",
        "untimed.csv --time none",
    ] {
        assert_eq!(
            estimates(&scratch, &format!("discrete-contact {arguments}")),
            clean,
            "{arguments}"
        );
    }
    let clean = estimates(&scratch, "discrete-contact si_maps.csv");
    for arguments in [
        "first_date_cases.csv --size 12,10",
        "first_t_zero.csv --size 12,10",
        "first_t_zero.csv --never 0",
        "first_date_blank.csv --layout first-infection",
        "first_date_blank.csv",
    ] {
        assert_eq!(
            estimates(&scratch, &format!("discrete-contact {arguments}")),
            clean,
            "{arguments}"
        );
    }
}

#[test]
fn every_shape_of_snapshot_gives_the_estimate_of_its_clean_twin() {
    let scratch = cases();
    let whole = [
        "xyz.csv",
        "xyz.csv --state z",
        "label01.png",
        "label01_16.png",
        "plain.asc",
        "imagej.tif --infected white",
        "palette.tif",
        "bilevel.tif --infected white",
        "rgb.tif --infected black",
        "mask.npy",
        "imagej_text.txt",
        "matrix_letters.csv",
    ];
    let gappy = [
        "nodata.asc",
        "c30_nodata.asc",
        "c30_nodata.asc --spacing 30",
        "geo.tif",
        "float-tiled.tif --infected '>=0.7'",
    ];
    for (twin, files) in [("matrix.csv", &whole[..]), ("matrix_na.csv", &gappy)] {
        for file in files {
            let [found, clean] = [file, &twin]
                .map(|file| estimates(&scratch, &format!("contact --mask interior {file}")));
            assert_eq!(found, clean, "{file}");
        }
    }
}

#[test]
fn a_hint_leads_to_the_right_answer() {
    let scratch = cases();
    let clean = estimates(&scratch, "discrete-contact maps.csv");
    for (arguments, hint) in [
        ("plot_2011.csv plot_2012.csv plot_2015.csv plot_2020.csv", "--uneven steps"),
        ("blankstate.csv", "--blank healthy"),
        ("severity.csv", "--state severity --infected '>0'"),
        ("severity.csv --state severity", "--infected '>0'"),
        ("stack.tif", "--infected white"),
        ("utm_gps.csv", "--spacing 5"),
    ] {
        let line = format!("discrete-contact {arguments}");
        assert_has(&scratch.expect(2, &format!("fit {line}")).1, &[hint.trim_end_matches(" 5")]);
        assert_eq!(estimates(&scratch, &format!("{line} {hint}")), clean, "{arguments}");
    }
    // The third survey found nothing new, so no row names it.
    let late = scratch
        .read("first_date_cases.csv")
        .replace("2021-05-24", "2021-05-31")
        .replace("2021-05-17", "2021-05-24");
    scratch.write("late.csv", late);
    assert_has(
        &scratch.expect(2, "fit discrete-contact late.csv --size 12,10").1,
        &["--uneven fill"],
    );
    assert_eq!(
        scratch.json("fit discrete-contact late.csv --size 12,10 --uneven fill")[0]["observed_at"],
        4.0
    );
}

#[test]
fn what_was_taken_as_infected_is_said_and_what_matches_nothing_is_refused() {
    let scratch = cases();
    for (code, arguments, said) in [
        (
            0,
            "discrete-contact w1.png w2.png w3.png w4.png",
            "`black` is infected (--infected chooses): 85, 71, 72, 74 sites",
        ),
        (
            0,
            "discrete-contact percent.csv --infected '>0'",
            "`>0` is infected (--infected chooses): 35, 49, 48, 46 sites",
        ),
        (0, "contact imagej_text.txt", "`255` is infected (--infected chooses): 46 infected sites"),
        (
            0,
            "discrete-contact severity.csv --infected 1,2,3,4,5,6",
            "--infected `6` matches no cell",
        ),
        (0, "discrete-contact first_t_zero.csv", "0 in `t` is taken as never infected"),
        (2, "discrete-contact severity.csv --infected 9", "--infected 9 matches no cell"),
        (2, "discrete-contact severity.csv --infected '>5'", "the states are `0`, `1`, `2`"),
        (2, "contact matrix.csv --infected sick", "--infected sick matches no cell"),
        (2, "contact stack.tif --infected white", "a stack of 4 maps"),
        (2, "discrete-contact list1.csv matrix.csv", "give every survey in one form"),
    ] {
        assert_has(&scratch.expect(code, &format!("fit {arguments}")).1, &[said]);
    }
    scratch.write("list3.csv", scratch.read("list3.csv").replacen("2,1,1", "2,1,seven", 1));
    assert_has(
        &scratch.expect(2, "fit discrete-contact list1.csv list2.csv list3.csv").1,
        &["line 3 of list3.csv"],
    );
}

#[test]
fn a_raster_that_claims_too_much_is_refused_from_its_header() {
    let scratch = cases();
    scratch.write("huge.asc", "ncols 2000000\nnrows 2000000\ncellsize 1\n0 1 0\n");
    let npy = |shape: &str| {
        let header = format!("{{'descr': '|u1', 'fortran_order': False, 'shape': {shape}, }}\n");
        [
            b"\x93NUMPY\x01\x00",
            &(header.len() as u16).to_le_bytes()[..],
            header.as_bytes(),
            &[0; 64],
        ]
        .concat()
    };
    scratch.write("huge.npy", npy("(2000000, 2000000)"));
    scratch.write("deep.npy", npy("(100000000, 8, 8)"));
    // Each entry is a tag and a LONG: width, height, bits, black is zero, and the one strip's
    // offset and length.
    let entries =
        [(256u16, 2_000_000u32), (257, 2_000_000), (258, 8), (262, 1), (273, 8), (279, 4)];
    let entries = entries.map(|(tag, value)| {
        [&tag.to_le_bytes()[..], &[4, 0, 1, 0, 0, 0], &value.to_le_bytes()].concat()
    });
    scratch
        .write("huge.tif", [b"II\x2a\0\x08\0\0\0\x06\0", &entries.concat()[..], &[0; 4]].concat());
    for file in ["huge.asc", "huge.npy", "deep.npy", "huge.tif"] {
        assert_has(
            &scratch.expect(2, &format!("fit contact {file}")).1,
            &["over the limit of 400000000 pixels"],
        );
    }
    scratch.write("short.npy", npy("(10000, 10000)"));
    scratch.write("short.asc", "ncols 10000\nnrows 10000\n0 1 0\n");
    assert_has(&scratch.expect(2, "fit contact short.npy").1, &["shorter than its header says"]);
    assert_has(&scratch.expect(2, "fit contact short.asc").1, &["has 3 cells"]);
}

#[test]
fn a_damaged_raster_is_read_or_refused_and_never_crashes() {
    use rand::{RngExt, SeedableRng};
    let (scratch, mut rng) = (cases(), rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1));
    scratch.copy(format!("{ROOT}/tests/fixtures/cases/rasters").as_ref(), ".");
    for file in [
        "geo.tif",
        "palette.tif",
        "bands-planar.tif",
        "bilevel.tif",
        "float-tiled.tif",
        "masked.tif",
        "sparse.tif",
        "zstd.tif",
        "small-lzw-tiles.tif",
        "mask.npy",
        "nodata.asc",
        "label01_16.png",
    ] {
        for _ in 0..25 {
            let mut bytes = std::fs::read(scratch.path(file)).unwrap();
            let offset = rng.random_range(4..bytes.len().min(300));
            bytes[offset] = rng.random();
            scratch.write("damaged", bytes);
            let output = scratch
                .command("fit contact damaged --infected '>0' --plot p.svg")
                .output()
                .unwrap();
            assert!(
                matches!(output.status.code(), Some(0 | 2)),
                "{file} at {offset}: {}",
                String::from_utf8_lossy(&output.stderr)
            );
        }
    }
}

/// The heights on the page of the ticks of the last map's y axis, with their labels.
fn y_ticks(figure: &str) -> Vec<(f64, String)> {
    let ticks =
        figure.split("<text ").filter(|text| text.starts_with("text-anchor=\"end\" x=\"67.0\""));
    let tick = |text: &str| {
        let (_, rest) = text.split_once("y=\"").unwrap();
        let (y, label) = rest.split_once("\">").unwrap();
        (y.parse().unwrap(), label.split('<').next().unwrap().trim().to_owned())
    };
    let mut ticks: Vec<(f64, String)> = ticks.map(tick).collect();
    ticks.sort_by(|a, b| a.0.total_cmp(&b.0));
    ticks
}

#[test]
fn a_figure_is_the_way_up_that_its_file_is_and_has_its_times() {
    let scratch = cases();
    for (arguments, top, bottom) in [
        ("contact matrix.csv", "0", "10"),
        ("contact matrix_letters.csv", "A", "I"),
        ("contact xyz.csv", "10", "0"),
        ("contact c30_nodata.asc", "4410500", "4410200"),
        ("contact float-tiled.tif --infected '>0'", "4410500", "4410200"),
    ] {
        scratch.run(&format!("fit {arguments} --plot p.svg"));
        let ticks = y_ticks(&scratch.read("p.svg"));
        assert_eq!([&ticks[0].1, &ticks[ticks.len() - 1].1], [top, bottom], "{arguments}");
    }
    scratch.run("fit discrete-contact annual_dates.csv --plot p.svg");
    assert_has(&scratch.read("p.svg"), &["2019-06-12", "2022-06-14", "Risk of infection"]);
}

#[test]
fn a_mask_is_read_however_its_numbers_are_written() {
    let scratch = cases();
    let plain = scratch.read("imagej_text.txt");
    for on in ["255.0", "2.550000000000000000e+02"] {
        scratch
            .write("floats.txt", plain.replace("255", "on").replace('0', "0.0").replace("on", on));
        assert_eq!(
            estimates(&scratch, "contact floats.txt"),
            estimates(&scratch, "contact matrix.csv")
        );
    }
}

#[test]
fn an_infection_has_died_out_only_if_its_sites_were_seen_to_recover() {
    let scratch = cases();
    let rows = rows_of(&scratch, "maps.csv");
    let status = |last: &dyn Fn(i64) -> &'static str| {
        let line = |[t, x, y, state]: &[i64; 4]| format!("{},{x},{y},{}\n", t + 1, last(*state));
        let added: String = rows[360..].iter().map(line).collect();
        let earlier: String =
            rows.iter().map(|[t, x, y, state]| format!("{t},{x},{y},{state}\n")).collect();
        scratch.write("five.csv", format!("t,x,y,state\n{earlier}{added}"));
        scratch.json("fit discrete-contact five.csv")[0]["status"].clone()
    };
    assert_eq!(status(&|_| "NA"), "ok");
    assert_eq!(status(&|before| if before == 1 { "NA" } else { "0" }), "ok");
    assert_eq!(status(&|_| "0"), "extinct");
    assert_eq!(status(&|before| if before == 1 { "0" } else { "NA" }), "extinct");
}

#[test]
fn the_answer_accounts_for_every_new_case_and_its_advice_can_be_followed() {
    let scratch = Scratch::new();
    scratch.run("init examples");
    let fit = "fit discrete-contact data/examples/simulated-field.csv";
    // The infected trees go from 23 to 149, and none recovers.
    assert_has(&scratch.run(fit).0, &["Of 106 new cases", "The maps show 126 new cases"]);
    assert!(!scratch.run(&format!("{fit} --boundary torus")).0.contains("The maps show"));
    assert_has(
        &scratch.run(&format!("{fit} --per-survey")).0,
        &["--estimator background-mple and without --per-survey"],
    );
}
