//! TIFF files made byte by byte, for what TIFF 6 allows and GDAL does not write.

use crate::field_maps::estimates;
use crate::support::*;
use rand::{RngExt, SeedableRng};
use std::collections::BTreeMap;

const SUBFILE_TYPE: u16 = 254;
const WIDTH: u16 = 256;
const HEIGHT: u16 = 257;
const BITS: u16 = 258;
const COMPRESSION: u16 = 259;
const PHOTOMETRIC: u16 = 262;
const FILL_ORDER: u16 = 266;
const STRIP_STARTS: u16 = 273;
const ORIENTATION: u16 = 274;
const BANDS: u16 = 277;
const ROWS_PER_STRIP: u16 = 278;
const STRIP_LENGTHS: u16 = 279;
const PREDICTOR: u16 = 317;
const COLOUR_MAP: u16 = 320;
const SAMPLE_FORMAT: u16 = 339;

/// The width and height of the map.
const SIZE: [usize; 2] = [24, 16];

/// Tags that differ from those of a plain page of bytes.
type Tags<'a> = &'a [(u16, &'a [u32])];

/// A file whose pages all have `strip` as their pixels. Equal lists of values are stored once.
fn tiff(strip: &[u8], pages: &[Tags]) -> Vec<u8> {
    let mut file = [b"II\x2a\0\0\0\0\0", strip].concat();
    let (mut link, mut lists) = (4, BTreeMap::new());
    let plain = [
        (WIDTH, [SIZE[0] as u32]),
        (HEIGHT, [SIZE[1] as u32]),
        (BITS, [8]),
        (PHOTOMETRIC, [1]),
        (STRIP_STARTS, [8]),
        (STRIP_LENGTHS, [strip.len() as u32]),
    ];
    for page in pages {
        let plain = plain.iter().map(|(tag, value)| (*tag, &value[..]));
        let tags: BTreeMap<u16, &[u32]> = plain.chain(page.iter().copied()).collect();
        let mut directory = (tags.len() as u16).to_le_bytes().to_vec();
        for (tag, values) in tags {
            let field = match values {
                [value] => *value,
                list => *lists.entry(list).or_insert_with(|| {
                    let start = file.len() as u32;
                    file.extend(list.iter().flat_map(|value| value.to_le_bytes()));
                    start
                }),
            };
            // Every value is of type 4, a whole number of 32 bits.
            directory.extend([tag, 4].map(u16::to_le_bytes).concat());
            directory.extend([values.len() as u32, field].map(u32::to_le_bytes).concat());
        }
        let start = file.len() as u32;
        file[link..link + 4].copy_from_slice(&start.to_le_bytes());
        file.extend(directory);
        link = file.len();
        file.extend([0; 4]);
    }
    file
}

/// Random states, row by row.
fn map() -> Vec<u8> {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    (0..SIZE[0] * SIZE[1]).map(|_| u8::from(rng.random_bool(0.4))).collect()
}

/// The estimate and the figure of a snapshot. Unlike the estimate, the figure shows which way up it is.
#[track_caller]
fn fit(file: Vec<u8>, flags: &str) -> (Vec<serde_json::Value>, String) {
    let scratch = Scratch::new();
    scratch.write("a.tif", file);
    let found = estimates(&scratch, &format!("contact a.tif --mask interior --plot a.svg {flags}"));
    (found, scratch.read("a.svg"))
}

#[track_caller]
fn assert_refused(file: Vec<u8>, said: &str) {
    let scratch = Scratch::new();
    scratch.write("a.tif", file);
    assert_has(&scratch.expect(2, "fit contact a.tif --infected '>0'").1, &[said]);
}

#[test]
fn every_orientation_gives_the_map_as_it_is_shown() {
    let (map, [width, height]) = (map(), SIZE);
    let plain = fit(tiff(&map, &[&[]]), "");
    let top: Vec<usize> = (0..height).map(|y| y * width).collect();
    let left: Vec<usize> = (0..width).collect();
    let [bottom, right] = [&top, &left].map(|side| side.iter().rev().copied().collect::<Vec<_>>());
    // TIFF 6's table: the sides of the picture at which the first row and the first column lie.
    let sides = [
        (&top, &right),
        (&bottom, &right),
        (&bottom, &left),
        (&left, &top),
        (&right, &top),
        (&right, &bottom),
        (&left, &bottom),
    ];
    for (orientation, (rows, columns)) in (2..).zip(sides) {
        let row = |row: &usize| columns.iter().map(|column| map[row + column]).collect::<Vec<_>>();
        let stored: Vec<u8> = rows.iter().flat_map(row).collect();
        let (width, height) = ([columns.len() as u32], [rows.len() as u32]);
        let file =
            tiff(&stored, &[&[(ORIENTATION, &[orientation]), (WIDTH, &width), (HEIGHT, &height)]]);
        assert!(fit(file, "") == plain, "orientation {orientation}");
    }
    assert!(fit(tiff(&map, &[&[(ORIENTATION, &[2])]]), "") != plain);
}

#[test]
fn bits_are_read_in_either_order_and_drawn_as_the_file_says() {
    let map = map();
    let plain = fit(tiff(&map, &[&[]]), "").0;
    let bits: Vec<u8> =
        map.chunks(8).map(|bits| bits.iter().fold(0, |byte, bit| 2 * byte + bit)).collect();
    let reversed: Vec<u8> = bits.iter().map(|byte| byte.reverse_bits()).collect();
    let white_then_black = [65535, 0, 65535, 0, 65535, 0];
    let cases: [(&[u8], Tags, &str); 3] = [
        (&reversed, &[(BITS, &[1]), (FILL_ORDER, &[2])], "--infected white"),
        (&bits, &[(BITS, &[1]), (PHOTOMETRIC, &[0])], "--infected black"),
        (
            &bits,
            &[(BITS, &[1]), (PHOTOMETRIC, &[3]), (COLOUR_MAP, &white_then_black)],
            "--infected black",
        ),
    ];
    for (strip, tags, hint) in cases {
        let scratch = Scratch::new();
        scratch.write("a.tif", tiff(strip, &[tags]));
        assert_has(&scratch.expect(2, "fit contact a.tif").1, &[hint]);
        assert_eq!(fit(tiff(strip, &[tags]), hint).0, plain, "{tags:?}");
    }
}

#[test]
fn what_is_not_understood_is_refused() {
    let map = map();
    let mask: Tags = &[(SUBFILE_TYPE, &[4]), (PHOTOMETRIC, &[4])];
    let cases: [(&[Tags], &str); 13] = [
        (&[&[(COMPRESSION, &[7])]], "JPEG"),
        (&[&[(COMPRESSION, &[3])]], "Group 3"),
        (&[&[(PHOTOMETRIC, &[5])]], "CMYK"),
        (&[&[(PHOTOMETRIC, &[8])]], "not grey, RGB or a palette"),
        (&[&[(SAMPLE_FORMAT, &[5])]], "complex numbers"),
        (&[&[(BITS, &[24])]], "24 bits"),
        (&[&[(PREDICTOR, &[2])]], "predictor"),
        (&[&[(ORIENTATION, &[9])]], "Orientation"),
        (&[mask, &[]], "a mask that follows no image"),
        (&[&[], &[], mask], "masks for only some"),
        (&[&[], &[(SUBFILE_TYPE, &[4]), (HEIGHT, &[8])]], "the mask differs"),
        // Read as they say, these two would take the header and the tags for pixels.
        (&[&[(STRIP_STARTS, &[0])]], "outside it"),
        (&[&[(HEIGHT, &[17])]], "cut short"),
    ];
    for (pages, said) in cases {
        assert_refused(tiff(&map, pages), said);
    }
    assert_refused(tiff(&[0, 1, 2, 3], &[&[(COMPRESSION, &[5])]]), "older than TIFF 6");
}

#[test]
fn a_small_file_that_would_take_gigabytes_is_refused_from_its_tags() {
    let large = [(WIDTH, &[19_000][..]), (HEIGHT, &[19_000])];
    let sparse = [large[0], large[1], (BITS, &[1]), (STRIP_STARTS, &[0]), (STRIP_LENGTHS, &[0])];
    let zstandard = [large[0], large[1], (BITS, &[64]), (COMPRESSION, &[50_000])];
    let bands: Tags = &[(WIDTH, &[1]), (HEIGHT, &[1]), (BANDS, &[65_535])];
    for pages in [vec![&sparse[..]], vec![&zstandard[..]], vec![bands; 90]] {
        assert_refused(tiff(&[1; 65_535], &pages), "the limit for a TIFF of");
    }
    // Thousands of overviews share one long list of strips.
    let list = vec![8; 50_000];
    let overview: Tags = &[
        (SUBFILE_TYPE, &[1]),
        (HEIGHT, &[50_000]),
        (ROWS_PER_STRIP, &[1]),
        (STRIP_STARTS, &list),
        (STRIP_LENGTHS, &list),
    ];
    assert_refused(tiff(&map(), &[overview; 2000]), "far longer than the file");
}
