//! The coordinates of hosts. Longitude and latitude become metres.

use crate::error::{Result, refuse};
use crate::input::load::Content;
use crate::input::options::{Coordinates, HostOptions, PlotOptions};
use crate::input::remarks::Remarks;
use crate::input::ruler::{HostNotation, number_of_letters};
use crate::input::table::{Table, key};
use crate::models::hosts::{Geometry, Place};

/// The usual names of a longitude and of a latitude, in [`key`] form.
const DEGREES: [&[&str]; 2] = [
    &["longitude", "lon", "long", "lng", "decimallongitude", "gpslon", "gpslongitude", "londd"],
    &["latitude", "lat", "decimallatitude", "gpslat", "gpslatitude", "latdd"],
];

/// Pairs of names of true coordinates, the best first.
const TRUE_COORDINATES: [[&[&str]; 2]; 3] = [
    [&["x"], &["y"]],
    [&["easting", "utmx", "utme", "xm"], &["northing", "utmy", "utmn", "ym"]],
    DEGREES,
];

/// The mean radius of the Earth, in metres.
const RADIUS: f64 = 6_371_008.8;

const MAX_COORDINATE: f64 = 1e12;

/// Names the columns of true coordinates, where a sheet has them. They give better distances than
/// the numbers of rows and plants, which a lattice prefers.
pub fn prefer_true_coordinates(plot: &mut PlotOptions, content: &Content) {
    let (Content::Cells(sheet), None, None) = (content, &plot.x, &plot.y) else { return };
    let in_row = |row: usize| {
        let find = |names: &[&str]| {
            sheet.filled(row).take(1000).find(|cell| names.contains(&key(cell).as_str()))
        };
        TRUE_COORDINATES
            .iter()
            .enumerate()
            .find_map(|(rank, [x, y])| Some((rank, find(x)?, find(y)?)))
    };
    // Plain x and y need no help.
    if let Some((1.., x, y)) = (0..sheet.height().min(50)).find_map(in_row) {
        (plot.x, plot.y) = (Some(x.into()), Some(y.into()));
    }
}

impl HostOptions {
    pub(super) fn are_degrees(&self, by_their_names: bool) -> bool {
        self.coordinates.map_or(by_their_names, |given| given == Coordinates::Degrees)
    }
}

/// The coordinates of each row, as the file has them.
pub fn of_rows(table: &Table, columns: [usize; 2], remarks: &mut Remarks) -> Result<Vec<Place>> {
    let mut places = vec![[0.0; 2]; table.rows.len()];
    for (axis, column) in columns.into_iter().enumerate() {
        let letter = |cell: &str| number_of_letters(cell).filter(|_| cell != "NA");
        let is_lettered = table.cells(column).all(|cell| letter(cell).is_some());
        if is_lettered {
            remarks.notes.push(format!("{} is lettered, with A as 1", table.name(column)));
        }
        let decimal = table.decimal(column, false)?;
        for (row, cell) in table.cells(column).enumerate() {
            let value = if is_lettered {
                letter(cell).map(|number| number as f64)
            } else {
                decimal.real(cell)
            };
            let Some(value) = value.filter(|value| value.abs() <= MAX_COORDINATE) else {
                return Err(table.fault(
                    row,
                    column,
                    "not a coordinate; give a number, such as decimal degrees, or remove the row",
                ));
            };
            // Adding 0 makes −0 and 0 one place.
            places[row][axis] = value + 0.0;
        }
    }
    Ok(places)
}

fn are_on_the_globe(places: &[Place]) -> bool {
    places.iter().all(|[x, y]| (-180.0..=360.0).contains(x) && y.abs() <= 90.0)
}

/// Metres east and north of the places' centre. Distances and bearings from there are true on a
/// sphere, which is the azimuthal equidistant projection.
fn in_metres(degrees: &[Place]) -> Vec<Place> {
    let angles = |place: &Place| place.map(|angle| libm::sincos(angle.to_radians()));
    let mut sum = [0.0; 3];
    for [(sin_east, cos_east), (sin_north, cos_north)] in degrees.iter().map(angles) {
        sum = [sum[0] + cos_north * cos_east, sum[1] + cos_north * sin_east, sum[2] + sin_north];
    }
    let meridian = libm::atan2(sum[1], sum[0]).to_degrees();
    let (sin_centre, cos_centre) = libm::sincos(libm::atan2(sum[2], libm::hypot(sum[0], sum[1])));
    let projected =
        |[longitude, latitude]: &Place| {
            let [(sin_east, cos_east), (sin_north, cos_north)] =
                angles(&[longitude - meridian, *latitude]);
            let flat =
                [cos_north * sin_east, cos_centre * sin_north - sin_centre * cos_north * cos_east];
            let (sine, cosine) = (
                libm::hypot(flat[0], flat[1]),
                sin_centre * sin_north + cos_centre * cos_north * cos_east,
            );
            flat.map(|along| {
                if sine > 0.0 { RADIUS * libm::atan2(sine, cosine) * along / sine } else { 0.0 }
            })
        };
    degrees.iter().map(projected).collect()
}

/// The places for the fit, and how the file has them.
pub fn on_a_plane(
    coordinates: Vec<Place>,
    are_degrees: bool,
) -> Result<(Vec<Place>, HostNotation)> {
    if !are_degrees {
        return Ok((coordinates.clone(), HostNotation { coordinates, ..HostNotation::default() }));
    }
    if !are_on_the_globe(&coordinates) {
        refuse!(
            "the coordinates are no longitudes and latitudes, which lie within ±180 and ±90. Check that --x is the longitude and --y the latitude; for other units give --coordinates plane"
        );
    }
    let places = in_metres(&coordinates);
    Ok((
        places,
        HostNotation {
            coordinates,
            are_degrees,
            unit: Some("m".into()),
            ..HostNotation::default()
        },
    ))
}

/// The unit in a name such as `x (m)` or `x_cm`.
fn unit_of(name: &str) -> Option<&'static str> {
    let last = name.rsplit(|c: char| !c.is_alphanumeric()).find(|word| !word.is_empty())?;
    ["m", "km", "cm", "mm", "ft"]
        .into_iter()
        .find(|unit| unit.eq_ignore_ascii_case(last) && last.len() < name.len())
}

/// Like [`on_a_plane`], for hosts whose coordinates came from these columns.
pub fn of_hosts(
    table: &Table,
    columns: [usize; 2],
    coordinates: Vec<Place>,
    options: &HostOptions,
    remarks: &mut Remarks,
) -> Result<(Vec<Place>, HostNotation)> {
    let names = columns.map(|column| table.names[column].as_str());
    let is_named = |axis: usize, kind: usize| DEGREES[kind].contains(&key(names[axis]).as_str());
    if is_named(0, 1) && is_named(1, 0) && options.coordinates != Some(Coordinates::Plane) {
        refuse!("--x is the longitude, and --y the latitude; swap them");
    }
    let (places, mut notation) =
        on_a_plane(coordinates, options.are_degrees(is_named(0, 0) && is_named(1, 1)))?;
    if notation.are_degrees {
        remarks.notes.push("longitude and latitude turned into metres".into());
        return Ok((places, notation));
    }
    notation.unit =
        unit_of(names[0]).filter(|unit| unit_of(names[1]) == Some(unit)).map(String::from);
    // A plot in degrees lies far from 0 for its size, and its hosts are a small fraction apart.
    let is_remote = |axis: usize| {
        places.iter().all(|place| place[axis].abs() > 5.0 * (place[axis] - places[0][axis]).abs())
    };
    if options.coordinates.is_none()
        && notation.unit.is_none()
        && are_on_the_globe(&places)
        && is_remote(1)
        && Geometry::of(&places).unit < 0.1
    {
        remarks.grave_doubt(
            "degrees",
            "the coordinates look like longitude and latitude, whose degrees differ in length; say which with --coordinates degrees or --coordinates plane",
            "If the coordinates are degrees, distances and directions are wrong until you give --coordinates degrees.",
        );
    }
    Ok((places, notation))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn a_degree_has_its_length_even_across_the_date_line() {
        let [west, east, north] =
            in_metres(&[[179.995, 60.0], [-179.995, 60.0], [179.995, 60.01]])[..]
        else {
            panic!()
        };
        let hundredth = RADIUS * 0.01f64.to_radians();
        assert_close(east[0] - west[0], hundredth / 2.0, 0.01);
        assert_close(north[1] - west[1], hundredth, 0.01);
        assert_close(north[0], west[0], 0.1);
    }
}
