//! Case counts and serial intervals.

use super::*;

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
            format!("{good}2021-01-03,NA\n2021-01-04,7"),
            &["line 4 (date 2021-01-03)", "missing"],
            "--missing zero",
            &[5, 6, 0, 7],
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
    assert!(read::<Branching>(totals, "--a 1").remarks.checks[0].message.contains("--cumulative"));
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
