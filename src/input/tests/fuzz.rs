//! No bytes make a reader panic or accept something unsound.

use super::*;
use crate::testing::seeded;
use proptest::prelude::*;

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
        edits.iter().for_each(|(index, byte)| *index.get_mut(&mut bytes) = *byte);
        bytes.truncate(cut.filter(|_| edits.len() > 4).map_or(usize::MAX, |cut| cut.index(bytes.len())));
        read_as_everything(&bytes, FLAGS[0]);
    }
}
