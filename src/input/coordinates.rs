//! A column of coordinates → sites along one axis.

use super::options::PlotOptions;
use super::remarks::Remarks;
use super::ruler::{Ruler, number_of_letters};
use super::table::Table;
use crate::error::Result;
use crate::lattice::MAX_COORDINATE;
use crate::text::grid::significant;
use std::f64::consts::TAU;

/// A measured position may be this share of the spacing away from its site.
const JITTER: f64 = 0.35;

/// The lattice with this spacing that the values lie on; or else the nearest, by their mean
/// position within a cell.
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

impl PlotOptions {
    pub(super) fn coordinates(
        &self,
        table: &Table,
        column: usize,
        axis: usize,
        remarks: &mut Remarks,
    ) -> Result<(Vec<i64>, Ruler)> {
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
        let value = |(place, cell): (usize, &str)| {
            decimal.real(cell).ok_or_else(|| {
                table.fault(place, column, "not a coordinate; mend it, or remove the row")
            })
        };
        let values: Vec<f64> = table.cells(column).enumerate().map(value).collect::<Result<_>>()?;
        let ruler = spacing.map_or(Ruler::SITES, |spacing| lattice(&values, spacing));
        let mut furthest = 0.0f64;
        let site = |(place, value): (usize, f64)| {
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
            Err(table.fault(place, column, problem))
        };
        let sites: Vec<i64> = values.into_iter().enumerate().map(site).collect::<Result<_>>()?;
        if furthest > Ruler::SLACK {
            remarks.notes.push(format!(
                "{name} moved by up to {} to the nearest site",
                significant(furthest * ruler.spacing, 2)
            ));
        }
        let common = sites.iter().fold(0, |divisor, site| gcd(divisor, site.abs_diff(sites[0])));
        if common > 1 && sites.len() >= 10 {
            remarks.doubt("spacing", format!("the values of {name} are all {common} apart, so no two are neighbours; if they are, give --spacing"));
        }
        Ok((sites, ruler))
    }
}
