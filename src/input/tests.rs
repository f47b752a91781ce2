//! Files as people save them give the clean file's result; doubtful ones are refused with the cure.

use super::observed::parse_options;
use super::*;
use crate::lattice::Bounds;
use crate::models::branching::{Branching, Series};
use crate::models::contact::{Contact, Snapshot};
use crate::models::discrete_contact::DiscreteContact;
use crate::testing::seeded;
use proptest::prelude::*;

fn read_files<M: Readable>(contents: &[&[u8]], flags: &str) -> Result<Vec<Observation<M>>> {
    let folder = tempfile::tempdir().unwrap();
    let paths: Vec<PathBuf> =
        (0..contents.len()).map(|index| folder.path().join(format!("file{index}"))).collect();
    paths.iter().zip(contents).for_each(|(path, bytes)| std::fs::write(path, bytes).unwrap());
    M::read(&paths, &parse_options::<M>(shlex::split(flags).unwrap()).unwrap())
}

#[track_caller]
fn read<M: Readable>(contents: impl AsRef<[u8]>, flags: &str) -> Observation<M> {
    match read_files::<M>(&[contents.as_ref()], flags) {
        Ok(mut observations) => observations.remove(0),
        Err(error) => panic!("{error}\nfor {}", String::from_utf8_lossy(contents.as_ref())),
    }
}

#[track_caller]
fn assert_refused<M: Readable>(contents: &str, flags: &str, expected: &[&str]) {
    let Err(crate::Error::Input(message)) = read_files::<M>(&[contents.as_bytes()], flags) else {
        panic!("accepted: {contents}")
    };
    assert!(expected.iter().all(|part| message.contains(part)), "{message}");
}

#[track_caller]
fn series(contents: impl AsRef<[u8]>, flags: &str) -> Series {
    read::<Branching>(contents, &format!("--a 1 {flags}")).run
}

const COUNTS: [i64; 6] = [3, 0, 12, 1200, 950, 7];
const DAYS: [&str; 6] =
    ["2021-02-26", "2021-02-27", "2021-02-28", "2021-03-01", "2021-03-02", "2021-03-03"];
const XLSX: &[u8] = include_bytes!("../../tests/fixtures/input/cases.xlsx");
const PARQUET: &[u8] = include_bytes!("../../tests/fixtures/input/cases.parquet");

/// A line for each day; `#` stands for the row's number, `@` for its count, and the rest is a date format.
fn table(header: &str, line: &str) -> String {
    let row = |index: usize| {
        let moment =
            DAYS[index].parse::<chrono::NaiveDate>().unwrap().and_hms_opt(17, 5, 0).unwrap();
        moment
            .format(line)
            .to_string()
            .replace('#', &(index + 1).to_string())
            .replace('@', &COUNTS[index].to_string())
            + "\n"
    };
    format!("{header}{}", (0..6).map(row).collect::<String>())
}

#[test]
fn counts_as_people_save_them_give_the_clean_series() {
    let clean = table("date,cases\n", "%F,@");
    let expected = series(&clean, "");
    assert_eq!((&expected.counts[..], expected.clock.label(1)), (&COUNTS[..], DAYS[1].into()));
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(order).collect::<Vec<u8>>()
    };
    let reversed: String = clean
        .lines()
        .take(1)
        .chain(clean.lines().rev().take(6))
        .map(|line| format!("{line}\n"))
        .collect();
    let mut files: Vec<Vec<u8>> = vec![
        utf16(&format!("\u{feff}{}", clean.replace(',', "\t")), u16::to_le_bytes),
        utf16(&clean, u16::to_be_bytes),
        encoding_rs::WINDOWS_1252
            .encode(&table("Übersicht;;\n;;\nDatum;Fälle;Größe\n", "%d.%m.%Y;@,0;1,5"))
            .0
            .into(),
        XLSX.into(),
        PARQUET.into(),
    ];
    let texts = [
        format!("\u{feff}{}", clean.replace('\n', "\r\n")),
        clean.replace('\n', "\r"),
        reversed,
        format!(
            "Daily report, March 2021\nExported,2021-03-04\n\n{}\nTotal,2172\nSource: a ministry\n",
            clean.replace("0\n2021-03", "0\n,\n\n2021-03")
        ),
        format!("# cases, by date\n{}", clean.replace("1200", "\"1,200\"")),
        clean.replace(',', ";").replace("1200", "1.200"),
        clean.replace(',', "\t").replace("1200", "1\u{202f}200"),
        clean.replace("cases\n", "cases\n-,(persons)\n"),
        table("sep=|\nDATE | New Cases (n)\n", " %Y/%m/%d | @.000 "),
        table("\"\",\"date\",\"cases\"\n", "\"#\",\"%F\",@"),
        table("\"date\" \"cases\"\n", "\"#\" \"%F\" @"),
        table("day,when,count,\n", "%A,%FT%H:%M:%S+01:00,@,"),
        table("Count,Date\n", "@,%-m/%-d/%y %-I:%M %p"),
        table("", "%d/%m/%Y,@"),
        table("date,cases\n", "\"%a, %B %-d, %Y\",@"),
        table("date,cases\n", "%d-%b-%y,@"),
        table("date,cases\n", "%Y%m%d,@"),
        table("year,month,day,cases\n", "%Y,%-m,%-d,@"),
        format!(
            "date,cases\n{}",
            COUNTS
                .iter()
                .zip(44_253..)
                .map(|(count, day)| format!("{day},{count}\n"))
                .collect::<String>()
        ),
    ];
    files.extend(texts.map(String::into_bytes));
    for file in files {
        assert_eq!(series(&file, ""), expected, "{}", String::from_utf8_lossy(&file));
    }
    for bare in [
        table("", "@"),
        table("cases\n", "@").replace("1200", "1,200"),
        table("\"\",\"x\"\n", "\"#\",@"),
        table("Cases\n\n", "@.0\n"),
        table("t,n\n", "#,@"),
    ] {
        assert_eq!(series(&bare, "").counts, COUNTS, "{bare}");
    }
}

#[test]
fn weeks_months_and_years_are_steps() {
    for (file, step_1) in [
        ("year,month,cases\n2020,December,1\n2021,January,2", "2021-01-01"),
        ("year,week,cases\n2020,53,1\n2021,1,2", "2021-01-04"),
        ("time,cases\nWeek 10,2\nWeek 9,1", "time 10"),
    ] {
        assert_eq!(
            (series(file, "").clock.label(1), series(file, "").counts),
            (step_1.into(), vec![1, 2])
        );
    }
    for (times, step_1) in [
        (["2020-W52", "2020-W53", "2021-W01"], "2020-12-28"),
        (["202052", "202053", "202101"], "2020-12-28"),
        (["2020-12", "2021-01", "2021-02"], "2021-01-01"),
        (["2021-01-31", "2021-02-28", "2021-03-31"], "2021-02-28"),
        (["2020-Q4", "2021-Q1", "2021-Q2"], "2021-01-01"),
        (["1998", "2000", "2002"], "time 2000"),
    ] {
        let found =
            series(format!("time,cases\n{},1\n{},2\n{},3\n", times[0], times[1], times[2]), "");
        assert_eq!((found.clock.label(1), found.counts), (step_1.into(), vec![1, 2, 3]));
    }
}

#[test]
fn doubtful_counts_are_refused_with_their_row_and_the_flag_that_settles_them() {
    let good = "date,cases\n2021-01-01,5\n2021-01-02,6\n";
    for (file, expected, cure, counts) in [
        (
            format!("{good}2021-01-04,7"),
            &["line 4 (date 2021-01-04)", "gap"][..],
            "--missing zero",
            &[5, 6, 0, 7][..],
        ),
        (
            format!("{good}2021-01-03,NA"),
            &["line 4 (date 2021-01-03)", "missing"],
            "--missing zero",
            &[5, 6, 0],
        ),
        (
            format!("{good}2021-01-03,-2"),
            &["line 4 (date 2021-01-03)", "negative"],
            "--negative zero",
            &[5, 6, 0],
        ),
        (
            format!("{good}2021-01-03,2.6"),
            &["line 4 (date 2021-01-03)", "whole"],
            "--fractional round",
            &[5, 6, 3],
        ),
        (
            format!("{good}2021-01-02,7"),
            &["line 4 (date 2021-01-02)", "line 3"],
            "--repeated sum",
            &[5, 13],
        ),
        (
            "t,cases\n0,5\n7,6\n17,7".into(),
            &["line 4 (t 17)", "uneven"],
            "--uneven steps",
            &[5, 6, 7],
        ),
        (
            "date,cases\n03/04/2021,5\n04/04/2021,6".into(),
            &["2021-04-03", "2021-03-04"],
            "--date-order dmy",
            &[5, 6],
        ),
        ("month,cases\n11,5\n12,6\n1,7".into(), &["line 4", "new year"], "--time none", &[5, 6, 7]),
        (
            "onset,cases\n21-Mar,5\n22-Mar,6\n23-Mar,7".into(),
            &["`onset` may be the time"],
            "--time none",
            &[5, 6, 7],
        ),
        (
            "t,cases\n1,1.200\n2,950".into(),
            &["line 2", "thousands"],
            "--decimal comma",
            &[1200, 950],
        ),
        ("cases\n5\n6\n\n7\n8".into(), &["line 4 is empty"], "--missing zero", &[5, 6, 0, 7, 8]),
        (
            "t,age,cases\n1,all,5\n1,young,2\n2,all,6".into(),
            &["--by age"],
            "--where 'age=all'",
            &[5, 6],
        ),
        ("t,cases,count\n1,5,1\n2,6,1".into(), &["could be meant"], "--count cases", &[5, 6]),
        ("t,cases,imported\n1,5,1\n2,6,1".into(), &["may or may not"], "--count-is local", &[6, 7]),
    ] {
        assert_refused::<Branching>(&file, "--a 1", &[expected, &[cure]].concat());
        assert_eq!(series(&file, cure).counts, counts);
    }
    for (file, expected) in [
        ("year,month,cases\n2020,11,5\n,12,6\n2021,1,7", "line 3: `year` is ``"),
        ("cases\n#DIV/0!\n5\n6", "`#DIV/0!`, not a number"),
        ("#DIV/0!\n5\n6", "`#DIV/0!`, not a number"),
        ("cases\n5\n6\nabout 7", "`about 7`, not a number"),
        ("t,cases,incidence\n1,,3\n2,,4", "`cases` is empty"),
        ("t,cases\n1,5\n2,1,200\n3,7", "line 3 has 3 cells"),
        ("t,cases,note\n1,5,\"open\n2,6,\n3,7,\n", "never closes"),
        ("t,cases\n1,5\n2,6\n9000000000,7", "over the limit"),
        ("t,cases\n1,5\n2,1e30", "over the limit"),
    ] {
        assert_refused::<Branching>(file, "--a 1", &[expected]);
    }
    assert!(read_files::<Branching>(&[XLSX], "--a 1 --sheet stray").is_err());
}

#[test]
fn running_totals_histories_and_groups_are_read_as_asked() {
    let totals = "t,cases\n1,2\n2,5\n3,5\n4,9\n5,10\n";
    assert!(read::<Branching>(totals, "--a 1").remarks.warnings[0].contains("--cumulative"));
    assert_eq!(series(totals, "--cumulative").counts, [2, 3, 0, 4, 1]);
    assert_eq!(
        series(totals.replace("3,5\n", ""), "--cumulative --missing zero").counts,
        [2, 3, 0, 4, 1]
    );
    for (flags, counts, first_time) in
        [("", &[2, 5][..], 3), ("--history zeros", &[0, 0, 2], 1), ("--history 6,4", &[6, 4, 2], 1)]
    {
        let found = read::<Branching>(totals, &format!("--a 1,1 {flags}")).run;
        assert!(found.counts.starts_with(counts) && found.clock.time(1) == first_time);
    }
    let groups = |bytes: &[u8]| {
        read_files::<Branching>(&[bytes], "--a 1 --by REGION")
            .unwrap()
            .into_iter()
            .map(|o| (o.group.unwrap(), o.run.counts))
            .collect::<Vec<_>>()
    };
    let accents = "region,t,cases\nOrléans,1,1\nTotal,1,5\nOrle\u{301}ans,2,2\nTotal,2,6\n";
    assert_eq!(
        groups(accents.as_bytes()),
        [("Orléans".into(), vec![1, 2]), ("Total".into(), vec![5, 6])]
    );
    let cyrillic = encoding_rs::WINDOWS_1251
        .encode("region,t,cases\nМосковская область,1,1\nМосковская область,2,2\n")
        .0;
    assert_eq!(groups(&cyrillic)[0].0, "Московская область");
}

#[test]
fn serial_intervals_are_read_in_their_usual_forms() {
    let weights = |text: &str, normalise| {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        serial_interval::weights(file.path(), normalise).map_err(|error| error.to_string())
    };
    for text in
        ["lag,weight\n1,0.25\n3,0.75", "Weight;Lag\n0;0\n0,750;3\n0;2\n0,250;1", "1\t25%\n3\t75%"]
    {
        assert_eq!(weights(text, false).unwrap(), [0.25, 0.0, 0.75]);
    }
    assert_eq!(weights("lag,weight\n1,10\n2,30", true).unwrap(), [0.25, 0.75]);
    for (text, expected) in [
        ("lag,weight\n1,10\n2,30", "--normalise"),
        ("lag,weight\n0,0.5\n1,0.5", "lag 0"),
        ("0\n0.5\n0.5", "two columns"),
    ] {
        assert!(weights(text, false).unwrap_err().contains(expected));
    }
}

/// Infected at (1, 1), (3, 1), (2, 2) and (5, 3).
const MATRIX: &str = "1,0,1,0,0\n0,1,0,0,0\n0,0,0,0,1\n";

#[track_caller]
fn snapshot(contents: impl AsRef<[u8]>, flags: &str) -> Snapshot {
    read::<Contact>(contents, flags).run.remove(0)
}

/// Every cell of [`MATRIX`] on a line.
fn long_form(line: impl Fn(usize, usize, &str) -> String) -> String {
    MATRIX
        .lines()
        .zip(1..)
        .flat_map(|(row, y)| row.split(',').zip(1..).map(move |(state, x)| (x, y, state)))
        .map(|(x, y, state)| line(x, y, state))
        .collect()
}

#[test]
fn a_snapshot_is_the_same_as_a_list_a_matrix_or_a_picture() {
    let expected = snapshot(MATRIX, "");
    assert_eq!(expected.infected.sites(), [[1, 1, 0], [3, 1, 0], [2, 2, 0], [5, 3, 0]]);
    let labelled = |header: &str, label: &dyn Fn(usize) -> String| {
        header.to_owned()
            + &MATRIX
                .lines()
                .zip(0..)
                .map(|(row, y)| format!("{},{row}\n", label(y)))
                .collect::<String>()
    };
    for (file, flags) in [
        ("x,y\n5,3\n1,1\n3,1\n2,2\n".to_owned(), ""),
        ("5 3\n1 1\n3  1\n2 2\n".into(), "--size 5,3"),
        ("Plot 7\n\nRow;Col\n3,0;5,0\n1,0;1,0\n1,0;3,0\n2,0;2,0\n".into(), ""),
        ("X,x,y\n1,5,3\n2,1,1\n3,3,1\n4,2,2\n".into(), ""),
        ("east,north\n12.5,7.5\n2.5,2.5\n7.5,2.5\n5,5\n".into(), "--spacing 2.5"),
        (
            format!(
                "x,y,Infected\n{}",
                long_form(|x, y, state| format!(
                    "{x},{y},{}\n",
                    if state == "1" { "TRUE" } else { "FALSE" }
                ))
            ),
            "",
        ),
        (
            format!(
                "x,y,status\n{}",
                long_form(|x, y, state| format!(
                    "{x},{y},{}\n",
                    if state == "1" { "sick" } else { "well" }
                ))
            ),
            "--infected sick",
        ),
        (labelled("\"\",\"V1\",\"V2\",\"V3\",\"V4\",\"V5\"\n", &|y| format!("\"{}\"", y + 1)), ""),
        (labelled(",0,1,2,3,4\n", &|y| y.to_string()), ""),
        (labelled("Field 3, June\n\n", &|y| format!("row {y}")), ""),
        (MATRIX.replace(',', ".0;").replace('\n', ".0;\r\n"), ""),
        (MATRIX.replace('0', ""), "--blank healthy"),
        (MATRIX.replace(',', ""), ""),
    ] {
        assert_eq!(snapshot(&file, flags), expected, "{file}");
    }
    let picture = to_png(&expected.infected).unwrap();
    assert_eq!(snapshot(&picture, ""), expected);
    assert_eq!(snapshot(&picture, "--infected white").infected.count(), 11);
    assert_eq!(
        [
            snapshot("x\n4\n9\n", "").dimension,
            snapshot("1,0,0,1,1,0", "").dimension,
            snapshot("1,2,3\n4,5,6\n", "").dimension
        ],
        [1, 1, 3]
    );

    let holed = read::<Contact>(MATRIX.replace("0,1,0,0,0", "0,1,0,NA,0"), "");
    assert!(
        holed.remarks.notes.last().unwrap().contains("1 unsurveyed cell left out, with 4 sites")
    );
    assert_eq!(holed.run[0].usable().unwrap().count(), 10);
}

#[test]
fn doubtful_snapshots_are_refused_with_the_flag_that_settles_them() {
    for (file, flags, expected) in [
        ("0,1\n1,1\n1,0\n", "", &["--layout matrix or --layout sites"][..]),
        ("4,5,1\n2,3,0\n", "", &["--state 3 or --z 3"]),
        ("x,y,rot\n4,5,1\n2,3,0\n", "", &["--state rot"]),
        (
            "x,y\n1,1\n2,2\n1,1\n",
            "",
            &["line 4 repeats the site (1, 1) of line 2", "--repeated merge"],
        ),
        ("x,y\n1,1\n2,2.5\n", "", &["line 3", "--spacing"]),
        ("x,y\n1,\n2,\n", "", &["line 2", "not a coordinate"]),
        (
            "x,y\n1,1\n2,2\n3,1\n900000,800000\n",
            "",
            &["line 5: the site (900000, 800000)", "over the limit"],
        ),
        ("x,y\n2,2\n", "--size 9,9", &["--origin 0 or --origin 1"]),
        ("x,y\n1,1\n12,2\n", "--size 9,9", &["line 3", "outside the plot"]),
        ("1,0,1,0,0\n0,1,0,0\n0,0,0,0,1\n", "", &["line 2 has 4 cells"]),
        ("1,0,1,0,0\n0,1,2,0,0\n0,0,0,0,1\n", "", &["line 2, column 3", "--infected"]),
        ("1,,1,,\n,1,,,\n,,,,1\n", "", &["--blank healthy"]),
        ("0,0,0,0,0\n0,0,0,0,0\n", "", &["no site is infected"]),
    ] {
        assert_refused::<Contact>(file, flags, expected);
    }
}

#[test]
fn maps_are_the_same_in_long_form_as_occupied_sites_and_as_matrices() {
    let later = "0,0,1,1,0\n0,1,0,0,0\n0,0,0,0,0\n";
    let sites = |observation: Observation<DiscreteContact>| {
        (observation.run.bounds, [0, 1].map(|time| observation.run.map(time).sites()))
    };
    let expected = sites(read_files(&[MATRIX.as_bytes(), later.as_bytes()], "").unwrap().remove(0));
    assert_eq!(
        (expected.0, expected.1[1].len()),
        (Bounds { origin: [1, 1, 0], size: [5, 3, 1] }, 3)
    );
    let both = |first: &str, second: &str| {
        long_form(|x, y, state| {
            format!(
                "{second},{x},{y},{}\n{first},{x},{y},{state}\n",
                u8::from([(3, 1), (4, 1), (2, 2)].contains(&(x, y)))
            )
        })
    };
    let occupied =
        "year,x,y\n2001,1,1\n2001,3,1\n2001,2,2\n2001,5,3\n2002,3,1\n2002,4,1\n2002,2,2\n";
    for (file, flags) in [
        (format!("t,x,y,state\n{}", both("9", "10")), ""),
        (format!("Date,X,Y,State\n{}", both("28.05.2020", "11.06.2020")), ""),
        (both("1", "2"), ""),
        (occupied.into(), "--size 5,3"),
        (format!("{MATRIX}\n{later}"), ""),
        (format!("first survey\n{MATRIX}second survey\n{later}"), ""),
    ] {
        assert_eq!(sites(read(&file, flags)), expected, "{file}");
    }
    assert_refused::<DiscreteContact>(occupied, "", &["--size WIDTH,HEIGHT"]);
    assert_refused::<DiscreteContact>(MATRIX, "", &["only one map"]);
    let uneven = format!("{occupied}2005,1,1\n");
    assert_refused::<DiscreteContact>(
        &uneven,
        "--size 5,3",
        &["line 9 (year 2005)", "--uneven skip", "--uneven steps"],
    );
    assert!(read::<DiscreteContact>(&uneven, "--size 5,3 --uneven steps").run.surveyed.is_none());
    assert_eq!(
        read::<DiscreteContact>(&uneven, "--size 5,3 --uneven skip").run.surveyed_at(2).unwrap(),
        [0; 3]
    );
}

#[test]
fn what_is_read_but_may_be_misread_earns_a_warning() {
    let warns = |remarks: Remarks, expected: &str| {
        assert!(remarks.warnings.iter().any(|warning| warning.contains(expected)), "{remarks:?}")
    };
    for (file, flags, expected) in [
        ("9\n4\n8\n3\n24", "", "the sum of the others"),
        ("date,age\n2021-01-01,50\n2021-01-02,31", "", "`age` is taken for the counts"),
        (
            "t,cases\n1,5\n2,0\n3,9",
            "--cumulative --negative zero",
            "sum to 14, but the last total is 9",
        ),
        ("t,cases\n0.5,5\n1,4", "", "not whole"),
    ] {
        warns(read::<Branching>(file, &format!("--a 1 {flags}")).remarks, expected);
    }
    let coded = format!(
        "x,y,result\n{}",
        long_form(|x, y, state| format!(
            "{x},{y},{}\n",
            if (x, y) == (4, 2) {
                "-9"
            } else if state == "1" {
                "pos"
            } else {
                "neg"
            }
        ))
    );
    warns(read::<Contact>(&coded, "").remarks, "--state result");
    warns(
        read::<Contact>(&coded, "--state result --infected pos").remarks,
        "`-9`, `neg` all count as healthy",
    );
    assert_eq!(
        snapshot(&coded, "--state result --infected pos --unsurveyed -9"),
        snapshot(MATRIX.replace("0,1,0,0,0", "0,1,0,NA,0"), "")
    );

    let spaced = MATRIX.replacen('\n', "\n,,,,\n", 1);
    warns(read::<Contact>(&spaced, "").remarks, "1 empty row");
    assert_eq!(snapshot(&spaced, ""), snapshot(MATRIX, ""));
    assert_eq!(
        snapshot(spaced.replace('0', ""), "--blank healthy"),
        snapshot(MATRIX.replacen('\n', "\n0,0,0,0,0\n", 1), "")
    );

    let small = snapshot(MATRIX, "");
    let mut large = BitGrid::empty(Bounds::plane(40, 24));
    BitGrid::full(large.bounds)
        .sites()
        .into_iter()
        .for_each(|[x, y, _]| large.set([x, y, 0], small.infected.get([x / 8 + 1, y / 8 + 1, 0])));
    warns(read::<Contact>(to_png(&large).unwrap(), "").remarks, "about 8.0 times");
    assert_eq!(snapshot(to_png(&large).unwrap(), "--spacing 8"), small);
}

/// Reads the bytes as every kind of input. What is accepted must be sound.
fn read_as_everything(bytes: &[u8], flags: [&str; 3]) {
    for found in read_files::<Contact>(&[bytes], flags[0]).into_iter().flatten() {
        assert!(found.run[0].infected.count() > 0);
    }
    for found in read_files::<DiscreteContact>(&[bytes], flags[1]).into_iter().flatten() {
        assert!(found.run.steps > 0);
    }
    for found in
        read_files::<Branching>(&[bytes], &format!("--a 1,1 {}", flags[2])).into_iter().flatten()
    {
        assert!(found.run.steps() > 0 && found.run.counts.iter().all(|count| *count >= 0));
    }
}

const FLAGS: [[&str; 3]; 5] = [
    ["", "", ""],
    [
        "--layout matrix --blank healthy",
        "--layout matrix",
        "--missing zero --negative zero --fractional round --repeated sum --cumulative",
    ],
    ["--layout sites --by 1", "--size 9 --uneven skip --repeated merge", "--by 1 --time none"],
    [
        "--x 1 --y 1 --z 2 --spacing 0.001",
        "--time 1 --boundary torus --infected 1",
        "--uneven steps --history zeros --count 2 --imported 2 --count-is local",
    ],
    [
        "--size 3 --origin -1 --where 1=1",
        "--layout sites --state 1",
        "--where 1=1 --where 2=0 --time 1 --date-order ymd",
    ],
];

const TOKENS: [&str; 36] = [
    "0",
    "0",
    "1",
    "1",
    "1",
    "2",
    "3",
    "-1",
    "",
    "NA",
    "x",
    "y",
    "t",
    "state",
    "date",
    "cases",
    "year",
    "week",
    "1.5",
    "1,200",
    "\"",
    "#",
    "é",
    "Total",
    "2021-01-01",
    "2021-01-31",
    "03/04/21",
    "2020-W53",
    "0000-00-00",
    "202053",
    "9999-12-31T24:",
    "999999999",
    "4e18",
    "-9223372036854775808",
    "1e400",
    ":",
];

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn no_table_panics(
        header in prop::sample::select(vec!["", "x,y\n", "t,x,y,state\n", "date,cases\n", "cases\n", "year,week,cases\n", ",\n"]),
        rows in prop::collection::vec(prop::collection::vec(prop_oneof![3 => prop::sample::select(&TOKENS[..7]), 1 => prop::sample::select(&TOKENS[..])], 6), 0..8),
        width in 1..=6usize,
        ragged: bool,
        separator in prop::sample::select(vec![",", ",", ";", " ", "\t", ""]),
        flags in prop::sample::select(&FLAGS[..]),
    ) {
        let width = if header.is_empty() { width } else { header.split(',').count() };
        let body: String = rows.iter().enumerate().map(|(i, row)| row[..if ragged { 1 + (width + i) % 6 } else { width }].join(separator) + "\n").collect();
        read_as_everything((header.replace(',', separator) + &body).as_bytes(), flags);
    }

    #[test]
    fn no_damaged_file_panics(kind in 0..4usize, edits in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..6), cut: Option<prop::sample::Index>) {
        let picture = to_png(&BitGrid::full(Bounds::plane(9, 9))).unwrap();
        let mut bytes = [XLSX, PARQUET, &picture, table("date,cases\n", "%F,@").as_bytes()][kind].to_vec();
        edits.iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = *byte);
        bytes.truncate(cut.filter(|_| edits.len() > 4).map_or(usize::MAX, |cut| cut.index(bytes.len())));
        read_as_everything(&bytes, FLAGS[0]);
    }
}
