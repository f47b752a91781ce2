//! Rasters as GDAL and NumPy write them. Each hint is tested by following it.
//! `tests/python/test_rasters.py` tries many more, in random combinations.

use crate::field_maps::estimates;
use crate::support::*;
use serde_json::Value;

const FIT: &str = "discrete-contact --estimator mple";
/// The maps of the fixtures are squares of this side.
const SIDE: usize = 48;

fn cases() -> Scratch {
    let scratch = Scratch::new();
    scratch.copy(format!("{ROOT}/tests/fixtures/cases/rasters").as_ref(), ".");
    scratch
}

#[track_caller]
fn assert_twins(scratch: &Scratch, files: &str, twin: &str) {
    let [found, clean] = [files, twin].map(|files| estimates(scratch, &format!("{FIT} {files}")));
    assert_eq!(found, clean, "{files}");
}

/// The notes, warnings and errors of a fit that must end with this code.
#[track_caller]
fn said(scratch: &Scratch, code: i32, arguments: &str) -> String {
    scratch.expect(code, &format!("fit {FIT} {arguments}")).1
}

/// The four maps of `sparse.npy`, one after another.
fn stack(scratch: &Scratch) -> Vec<u8> {
    let bytes = std::fs::read(scratch.path("sparse.npy")).unwrap();
    bytes[bytes.len() - 4 * SIDE * SIDE..].to_vec()
}

fn npy(shape: &str, values: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '|u1', 'fortran_order': False, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), values]
        .concat()
}

#[test]
fn an_internal_mask_marks_unsurveyed_sites() {
    let scratch = cases();
    assert_twins(&scratch, "masked.tif", "nodata.tif");
    assert_has(&said(&scratch, 0, "masked.tif"), &["unsurveyed cells left out"]);
}

#[test]
fn an_alpha_band_marks_unsurveyed_sites() {
    assert_twins(&cases(), "alpha0.tif alpha1.tif alpha2.tif alpha3.tif", "nodata.tif");
}

#[test]
fn the_tiles_that_a_sparse_file_leaves_out_are_zeros() {
    let scratch = cases();
    assert_twins(&scratch, "sparse.tif", "sparse.npy");
    assert_has(&said(&scratch, 0, "sparse.tif"), &["leaves out are 0"]);
}

#[test]
fn values_are_not_inverted_where_zero_is_drawn_white() {
    let scratch = cases();
    let files = [0, 1, 2, 3].map(|time| format!("white-is-zero{time}.tif")).join(" ");
    assert_twins(&scratch, &files, "plain.tif");
    assert_twins(&scratch, &format!("{files} --infected black"), "plain.tif");
    assert_has(&said(&scratch, 0, &files), &["the file draws 0 as white"]);
}

#[test]
fn three_surveys_that_are_tagged_as_colours_stay_three() {
    assert_twins(&cases(), "gdal-default-3band.tif", "plain3.tif");
}

#[test]
fn risks_have_the_coordinates_of_a_transformation_or_a_note() {
    let scratch = cases();
    let risks = |file: &str| {
        scratch.run(&format!("fit {FIT} {file}.tif --risk {file}.csv"));
        let row = |row: &Value| ["x", "y", "risk"].map(|name| number(&row[name]));
        csv_rows(&scratch.read(&format!("{file}.csv"))).iter().map(row).collect::<Vec<_>>()
    };
    // Both show one plot, but store its rows from opposite ends.
    let (plain, south_up) = (risks("plain"), risks("southup"));
    assert!(south_up.len() > 1000 && south_up.len() == plain.len());
    for [x, y, risk] in south_up {
        let twin = plain.iter().find(|twin| twin[..2] == [x, y]).unwrap();
        // Only the order of sums differs.
        assert!((risk - twin[2]).abs() < 1e-9, "{x}, {y}");
    }
    assert_twins(&scratch, "rotated.tif", "plain.tif");
    assert_has(&said(&scratch, 0, "rotated.tif"), &["coordinates and --spacing are in pixels"]);
}

#[test]
fn planar_tiles_are_read() {
    assert_twins(&cases(), "tiled-planar.tif", "plain.tif");
}

#[test]
fn zstandard_is_read() {
    assert_twins(&cases(), "zstd.tif", "plain.tif");
}

#[test]
fn small_tiles_of_lzw_are_read() {
    // `small-lzw-tiles.npy` is what GDAL reads from it.
    let scratch = cases();
    let [found, clean] = ["tif", "npy"].map(|ending| {
        estimates(&scratch, &format!("contact --mask interior small-lzw-tiles.{ending}"))
    });
    assert_eq!(found, clean);
}

#[test]
fn what_lies_beside_a_raster_is_applied_or_said_to_be_unread() {
    let scratch = cases();
    // 255 stands for no data, but only the other file says so.
    let gap = |(index, state): (usize, u8)| if index % 97 == 0 { 255 } else { state };
    let values: Vec<u8> = stack(&scratch).into_iter().enumerate().map(gap).collect();
    scratch.write("a.npy", npy("(4, 48, 48)", &values));
    scratch.write("b.npy", npy("(4, 48, 48)", &values));
    let band = |band| {
        format!(
            "<PAMRasterBand band=\"{band}\"><NoDataValue>2.55E+02</NoDataValue></PAMRasterBand>"
        )
    };
    scratch.write(
        "a.npy.aux.xml",
        format!("<PAMDataset>{}</PAMDataset>", [1, 2, 3, 4].map(band).concat()),
    );
    assert_has(&said(&scratch, 2, "b.npy"), &["--unsurveyed 255"]);
    assert_twins(&scratch, "a.npy", "b.npy --unsurveyed 255");

    scratch.write("rotated.tfw", "2\n0\n0\n-2\n1001\n1999\n");
    assert_has(&said(&scratch, 0, "rotated.tif"), &["world file is not read"]);
    scratch.write("plain.tif.msk", "damaged");
    assert_has(&said(&scratch, 2, "plain.tif"), &["plain.tif.msk"]);
}

#[test]
fn an_array_that_may_be_misread_gets_a_hint() {
    let scratch = cases();
    let values = stack(&scratch);
    // Both hints lead to the array that `sparse.npy` is.
    let time_last: Vec<u8> =
        (0..values.len()).map(|index| values[index % 4 * SIDE * SIDE + index / 4]).collect();
    scratch.write("time-last.npy", npy("(48, 48, 4)", &time_last));
    assert_has(&said(&scratch, 0, "time-last.npy"), &["numpy.moveaxis(array, -1, 0)"]);
    assert!(!said(&scratch, 0, "sparse.npy").contains("moveaxis"));
    let appended: Vec<u8> =
        values.chunks(SIDE * SIDE).flat_map(|map| npy("(48, 48)", map)).collect();
    scratch.write("appended.npy", appended);
    assert_has(&scratch.expect(2, "fit contact appended.npy").1, &["numpy.stack"]);
}

#[test]
fn a_grid_whose_sides_are_swapped_gets_a_hint() {
    let scratch = cases();
    let values = &stack(&scratch)[..40 * SIDE];
    let line = |row: &[u8]| row.iter().map(|value| format!("{value} ")).collect::<String>() + "\n";
    let rows: String = values.chunks(SIDE).map(line).collect();
    scratch.write("swapped.asc", format!("ncols 40\nnrows 48\n{rows}"));
    assert_has(&scratch.expect(2, "fit contact swapped.asc").1, &["swap those two numbers"]);
    scratch.write("mended.asc", format!("ncols 48\nnrows 40\n{rows}"));
    scratch.write("clean.npy", npy("(40, 48)", values));
    let fit = |file: &str| estimates(&scratch, &format!("contact --mask interior {file}"));
    assert_eq!(fit("mended.asc"), fit("clean.npy"));
}

#[test]
fn the_codes_of_a_png_are_not_taken_for_shades_of_black() {
    let scratch = cases();
    let map = &stack(&scratch)[..SIDE * SIDE];
    let write = |name: &str, depth: png::BitDepth, bytes: &[u8]| {
        let file = std::fs::File::create(scratch.path(name)).unwrap();
        let mut encoder = png::Encoder::new(file, SIDE as u32, SIDE as u32);
        encoder.set_depth(depth);
        encoder.write_header().unwrap().write_image_data(bytes).unwrap();
    };
    let fit =
        |arguments: &str| estimates(&scratch, &format!("contact --mask interior {arguments}"));
    scratch.write("clean.npy", npy("(48, 48)", map));

    let nibbles: Vec<u8> = map.chunks(2).map(|pair| 16 * pair[0] + pair[1]).collect();
    write("nibbles.png", png::BitDepth::Four, &nibbles);
    assert_eq!(fit("nibbles.png"), fit("clean.npy"));

    let scores: Vec<u8> =
        map.iter().zip((1..=5).cycle()).map(|(state, score)| state * score).collect();
    write("scores.png", png::BitDepth::Eight, &scores);
    assert_has(&scratch.expect(2, "fit contact scores.png").1, &["--infected '>0'"]);
    assert_eq!(fit("scores.png --infected '>0'"), fit("clean.npy"));

    let gappy = [&[255; 100], &map[100..]].concat();
    write("gappy.png", png::BitDepth::Eight, &gappy);
    scratch.write("gappy.npy", npy("(48, 48)", &gappy));
    assert_has(&scratch.expect(2, "fit contact gappy.png").1, &["--unsurveyed 255"]);
    assert_eq!(fit("gappy.png --unsurveyed 255"), fit("gappy.npy --unsurveyed 255"));
}
