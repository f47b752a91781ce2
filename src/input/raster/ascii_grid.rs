//! ESRI ASCII grids: a header of keys and numbers, then the cells row by row from the north.

use super::layers::{Layer, Raster, check_size, number};
use crate::error::{Result, refuse};
use crate::input::ruler::Ruler;
use crate::text::shortened;
use std::collections::HashMap;

const KEYS: [&str; 10] = [
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
];

fn key(word: &str) -> Option<&'static str> {
    KEYS.into_iter().find(|key| key.eq_ignore_ascii_case(word))
}

pub fn is_grid(text: &str) -> bool {
    let mut words = text.split_whitespace();
    words.next().and_then(key).is_some_and(|key| key.starts_with('n'))
        && words.next().and_then(number).is_some()
}

pub fn parse(text: &str) -> Result<Raster> {
    let (mut words, mut header) = (text.split_whitespace().peekable(), HashMap::new());
    while let Some(key) = words.next_if(|word| key(word).is_some()).and_then(key) {
        let Some(value) = words.next().and_then(number) else {
            refuse!("the grid's header has no number after {key}; mend it")
        };
        if header.insert(key, value).is_some() {
            refuse!("the grid's header has {key} twice; remove one");
        }
    }
    let side =
        |key: &str| header.get(key).filter(|side| side.fract() == 0.0).map(|side| *side as u64);
    let (Some(width), Some(height)) = (side("ncols"), side("nrows")) else {
        refuse!("the grid's header needs a whole number after both ncols and nrows; mend it")
    };
    let [width, height] = check_size([width, height], 1)?;
    let cell = |(index, word): (usize, &str)| match number(word) {
        Some(value) => Ok(value),
        None => refuse!(
            "row {}, column {} of the grid is `{}`, which is no number; mend it, or write NODATA_value there",
            index / width + 1,
            index % width + 1,
            shortened(word)
        ),
    };
    let cells: Vec<f64> =
        words.by_ref().take(width * height).enumerate().map(cell).collect::<Result<_>>()?;
    let found = cells.len() + words.count();
    if found != width * height {
        refuse!(
            "the grid has {found} cells, where its header says {width} × {height}; mend ncols and nrows, or export it again"
        );
    }
    // The format lets a row run over several lines. But a file whose lines are each as long as a
    // column is refused.
    let lengths = text.lines().rev().map(|line| line.split_whitespace().count());
    let lines = lengths.filter(|length| *length > 0).take(width);
    if width != height
        && height > 1
        && width > 1
        && lines.filter(|length| *length == height).count() == width
    {
        refuse!(
            "the grid has {width} lines of {height} cells, where its header says ncols {width} and nrows {height}; swap those two numbers"
        );
    }
    // The centre of the lowest cell along an axis, and the size of a cell.
    let axis = |name: &str| {
        let size = *header.get("cellsize").or(header.get(format!("d{name}").as_str()))?;
        let corner =
            header.get(format!("{name}llcorner").as_str()).map(|corner| corner + size / 2.0);
        let centre = corner.or(header.get(format!("{name}llcenter").as_str()).copied())?;
        (size > 0.0 && (size + centre).is_finite()).then_some((centre, size))
    };
    let rulers = axis("x").zip(axis("y")).map(|((west, dx), (south, dy))| {
        [Ruler::starting_at(west, dx), Ruler::starting_at(south + (height - 1) as f64 * dy, -dy)]
    });
    let layer = Layer {
        no_data: Some(header.get("nodata_value").copied().unwrap_or(-9999.0)),
        ..Layer::new(move |column, row| cells[row * width + column])
    };
    Ok(Raster { rulers, ..Raster::new("ESRI ASCII grid", [width, height], vec![layer]) })
}
