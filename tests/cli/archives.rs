//! Tables in gzip and zip, as systems and their tools pack them.

use crate::support::*;
use serde_json::Value;
use std::io::{Cursor, Read, Write};

const FIT: &str = "fit branching --si-mean 4.8 --si-sd 2.3";

/// The archives, and as `plain.csv` the table that they all hold.
fn cases() -> Scratch {
    let scratch = Scratch::new();
    scratch.copy(format!("{ROOT}/tests/fixtures/cases/archives").as_ref(), ".");
    let mut table = String::new();
    let packed = std::fs::File::open(scratch.path("padded.gz")).unwrap();
    flate2::read::GzDecoder::new(packed).read_to_string(&mut table).unwrap();
    scratch.write("plain.csv", table);
    scratch
}

#[track_caller]
fn estimate(scratch: &Scratch, file: &str) -> f64 {
    number(&scratch.json(&format!("{FIT} {file}"))[0]["estimate"])
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(bytes).unwrap();
    gzip.finish().unwrap()
}

fn zip(files: &[(&str, &str)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in files {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn folders_and_the_files_that_systems_add_to_a_zip_are_passed_over() {
    let scratch = cases();
    let table = scratch.read("plain.csv");
    let clutter = ["d\\Thumbs.db", "d/~$c.xlsx", "d/.~lock.c.csv#", "d/__MACOSX/c.csv", "d/Icon\r"];
    let files: Vec<_> =
        clutter.map(|name| (name, "x")).into_iter().chain([("d/c.csv", &*table)]).collect();
    scratch.write("cluttered.zip", zip(&files));
    for file in ["backslash.zip", "ditto.zip", "thumbs.zip", "cluttered.zip"] {
        assert_eq!(estimate(&scratch, file), estimate(&scratch, "plain.csv"), "{file}");
    }
}

#[test]
fn zeros_may_pad_an_archive_but_nothing_else_may_follow_a_gzip() {
    let scratch = cases();
    let table = scratch.read("plain.csv");
    let (first, second) = table.as_bytes().split_at(table.len() / 2);
    scratch.write("members.gz", [gzip(first), vec![0; 99], gzip(second), vec![0; 7]].concat());
    scratch.write("padded.zip", [zip(&[("c.csv", &table)]), vec![0; 512]].concat());
    for file in ["padded.gz", "members.gz", "padded.zip"] {
        assert_eq!(estimate(&scratch, file), estimate(&scratch, "plain.csv"), "{file}");
    }
    // Rows that were added to the packed file must not be dropped.
    scratch.write("appended.gz", [gzip(first), second.to_vec()].concat());
    assert_has(&scratch.expect(2, &format!("{FIT} appended.gz")).1, &["gzip"]);
}

#[test]
fn an_archive_that_is_not_read_is_named_and_its_table_can_be_piped_in() {
    let scratch = cases();
    let table = scratch.read("plain.csv");
    let tar = [&[b'c'; 257][..], b"ustar\x0000", &[0; 247], table.as_bytes()].concat();
    for (bytes, said) in [
        (gzip(&tar), "is a tar archive; unpack it"),
        (gzip(&gzip(table.as_bytes())), "within an archive; unpack it"),
        (b"\xfd7zXZ\0\0".to_vec(), "packed with xz; unpack it"),
        (zip(&[]), "a zip with no file"),
        (zip(&[("desktop.ini", "x")]), "a zip with no file"),
        (zip(&[("c.csv", &table), ("README", "x")]), "unzip -p FILE NAME | spreadlab fit MODEL -"),
    ] {
        scratch.write("packed", bytes);
        assert_has(&scratch.expect(2, &format!("{FIT} packed")).1, &[said]);
    }
    let mut piped = scratch.command(&format!("{FIT} - --format json"));
    piped.stdin(std::fs::File::open(scratch.path("plain.csv")).unwrap());
    let rows: Value = serde_json::from_str(&ended(0, &mut piped).0).unwrap();
    assert_eq!(rows[0]["estimate"], estimate(&scratch, "plain.csv"));

    // Through a pipe, this raster would lose its mask.
    scratch.write("masked.zip", zip(&[("a.tif", "x"), ("a.tif.msk", "x")]));
    let (_, said) = scratch.expect(2, "fit contact masked.zip");
    assert!(said.contains("unpack it") && !said.contains("unzip -p"), "{said}");
}
