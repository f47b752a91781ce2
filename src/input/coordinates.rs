//! Columns of coordinates → sites of a lattice, and the spacing that they suggest.

use super::options::PlotOptions;
use super::remarks::Remarks;
use super::ruler::{Ruler, number_of_letters};
use super::table::Table;
use crate::error::Result;
use crate::lattice::{MAX_COORDINATE, Site};
use crate::text::grid::significant;
use std::collections::BTreeSet;
use std::f64::consts::TAU;

/// A measured position may be this share of the spacing away from its site.
const JITTER: f64 = 0.35;

pub(super) const TRY_HOSTS: &str =
    "If these are surveys of hosts that stand on no lattice, `fit hosts` takes them as they are";

/// Finds the lattice with this spacing on which the values lie. If there is none, it takes the
/// nearest lattice, judged by the values' mean position within a cell.
fn lattice(values: &[f64], spacing: f64) -> Ruler {
    let through = |value: f64| Ruler {
        offset: value - (value / spacing + 1e-6).floor() * spacing,
        spacing,
        ..Ruler::SITES
    };
    let exact = through(values[0]);
    if values.iter().all(|value| exact.site(*value).is_some()) {
        return exact;
    }
    let angles = values.iter().map(|value| TAU * exact.steps(*value).fract());
    let (sine, cosine) = angles.fold((0.0, 0.0), |(sine, cosine), angle| {
        (sine + libm::sin(angle), cosine + libm::cos(angle))
    });
    through(exact.coordinate(libm::atan2(sine, cosine) / TAU))
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// The largest number that divides the distances between all the values; 0 if they are equal.
fn common_distance(mut values: impl Iterator<Item = i64>) -> u64 {
    let Some(first) = values.next() else { return 0 };
    values.fold(0, |divisor, value| gcd(divisor, value.abs_diff(first)))
}

/// The flag that gives these spacings of the axes.
fn spacing_flag(mut spacings: Vec<f64>) -> String {
    if spacings.iter().all(|spacing| *spacing == spacings[0]) {
        spacings.truncate(1);
    }
    let format = |spacing: &f64| ((spacing * 1e9).round() / 1e9).to_string();
    format!("--spacing {}", spacings.iter().map(format).collect::<Vec<_>>().join(","))
}

/// The flag for a lattice that holds the values of these columns exactly, with few empty rows.
fn exact_spacing(table: &Table, columns: &[usize]) -> Option<String> {
    const PRECISION: f64 = 1e6;
    let of_column = |column: &usize| {
        let decimal = table.decimal(*column, false).ok()?;
        let scaled = |cell| Some((decimal.real(cell)? * PRECISION).round() as i64);
        let values: BTreeSet<i64> = table.cells(*column).map(scaled).collect::<Option<_>>()?;
        let distance = common_distance(values.iter().copied());
        let rows = values.last()?.abs_diff(*values.first()?).checked_div(distance)?;
        (rows < 2 * values.len() as u64).then_some(distance as f64 / PRECISION)
    };
    columns.iter().map(of_column).collect::<Option<_>>().map(spacing_flag)
}

/// Returns a warning if no two sites are neighbours along some axis. The warning gives the spacing
/// that would make them neighbours.
pub(super) fn spacing_doubt(
    table: &Table,
    columns: &[usize],
    sites: &[Site],
    rulers: &[Ruler],
) -> Option<String> {
    // A few sites may share a divisor by chance.
    const LEAST_SITES: usize = 10;
    let distance = |axis: usize| match rulers[axis].is_lettered {
        true => 1,
        false => common_distance(sites.iter().map(|site| site[axis])).max(1),
    };
    let distances: Vec<u64> = (0..columns.len()).map(distance).collect();
    let axis = distances.iter().position(|distance| *distance > 1 && sites.len() >= LEAST_SITES)?;
    let spacings = distances.iter().zip(rulers).map(|(sites, ruler)| *sites as f64 * ruler.spacing);
    Some(format!(
        "the values of {} are all {} sites apart, so no two are neighbours; if they are, give {}",
        table.name(columns[axis]),
        distances[axis],
        spacing_flag(spacings.collect())
    ))
}

impl PlotOptions {
    /// The sites along one axis. `columns` has the column of each axis.
    pub(super) fn coordinates(
        &self,
        table: &Table,
        columns: &[usize],
        axis: usize,
        remarks: &mut Remarks,
    ) -> Result<(Vec<i64>, Ruler)> {
        let column = columns[axis];
        let letters: Option<Vec<i64>> = table
            .cells(column)
            .map(|cell| number_of_letters(cell).filter(|_| cell != "NA"))
            .collect();
        let name = table.name(column);
        if let Some(sites) = letters {
            remarks.notes.push(format!("{name} is lettered, with A as 1"));
            return Ok((sites, Ruler { is_lettered: true, ..Ruler::SITES }));
        }
        let spacing = self.spacing(axis)?;
        let decimal = table.decimal(column, spacing.is_none())?;
        let value = |(row, cell): (usize, &str)| {
            decimal.real(cell).ok_or_else(|| {
                table.fault(row, column, "not a coordinate; mend it, or remove the row")
            })
        };
        let values: Vec<f64> = table.cells(column).enumerate().map(value).collect::<Result<_>>()?;
        let ruler = spacing.map_or(Ruler::SITES, |spacing| lattice(&values, spacing));
        let mut furthest = 0.0f64;
        let site = |(row, value): (usize, f64)| {
            let steps = ruler.steps(value);
            let off = (steps - steps.round()).abs();
            furthest = furthest.max(off);
            let problem = match spacing {
                _ if !steps.is_finite() || steps.abs() > MAX_COORDINATE as f64 => {
                    format!("past the limit of ±{MAX_COORDINATE}; mend it, or remove the row")
                }
                None if off > 1e-9 => "not on the lattice. Sites have whole coordinates; for other units give the distance between neighbours with --spacing".into(),
                Some(spacing) if off > JITTER => format!(
                    "not on the lattice: it lies {} from the nearest site of those {spacing} apart. Mend it or --spacing; the rows of the plot must run along the axes",
                    significant(off * spacing, 2)
                ),
                _ => return Ok(steps.round() as i64),
            };
            let hint =
                exact_spacing(table, columns).map(|flag| format!(". These sites fit {flag}"));
            Err(table.fault(row, column, problem + &hint.unwrap_or(format!(". {TRY_HOSTS}"))))
        };
        let sites: Vec<i64> = values.into_iter().enumerate().map(site).collect::<Result<_>>()?;
        if furthest > Ruler::SLACK {
            remarks.notes.push(format!(
                "{name} moved by up to {} to the nearest site",
                significant(furthest * ruler.spacing, 2)
            ));
        }
        Ok((sites, ruler))
    }
}
