//! Snapshots and successive maps.

use super::*;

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
