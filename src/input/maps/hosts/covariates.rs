//! Columns that describe the hosts → covariates.

use crate::error::{Result, refuse};
use crate::input::number::{is_missing, is_number};
use crate::input::remarks::Remarks;
use crate::input::ruler::EffectName;
use crate::input::table::Table;
use crate::models::hosts::{Covariate, MAX_COVARIATES};
use crate::text::{counted, printable, shortened};
use std::collections::BTreeSet;

const MAX_VALUE: f64 = 1e100;

/// Each host's value, from its rows. `hosts` has the host of each row.
fn by_host<T: Copy + PartialEq>(
    table: &Table,
    column: usize,
    values: Vec<Option<T>>,
    hosts: &[usize],
) -> Result<Vec<Option<T>>> {
    let mut first_rows: Vec<Option<usize>> = vec![None; super::identity::count_of(hosts)];
    for (row, host) in hosts.iter().enumerate().filter(|(row, _)| values[*row].is_some()) {
        let first = *first_rows[*host].get_or_insert(row);
        if values[first] != values[row] {
            let problem = format!(
                "but the same host has `{}` in line {}; a covariate must be the same at every survey",
                shortened(table.cell(first, column)),
                table.line(first)
            );
            return Err(table.fault(row, column, problem));
        }
    }
    Ok(first_rows.into_iter().map(|row| values[row?]).collect())
}

fn of_numbers(table: &Table, column: usize, hosts: &[usize]) -> Result<Vec<f64>> {
    let decimal = table.decimal(column, false)?;
    let number = |(row, cell): (usize, &str)| match decimal
        .real(cell)
        .filter(|value| value.abs() < MAX_VALUE)
    {
        None if !is_missing(cell) => {
            let problem = format!(
                "where the others are numbers; mend it, or give --category {}",
                table.argument(column)
            );
            Err(table.fault(row, column, problem))
        }
        value => Ok(value),
    };
    let values = table.cells(column).enumerate().map(number).collect::<Result<_>>()?;
    Ok(by_host(table, column, values, hosts)?
        .into_iter()
        .map(|value| value.unwrap_or(f64::NAN))
        .collect())
}

/// A covariate for each level but the first, which the others are compared with.
fn of_levels(
    table: &Table,
    column: usize,
    name: &str,
    hosts: &[usize],
) -> Result<Vec<(Covariate, EffectName)>> {
    // `none` is a level of a treatment far more often than it is a missing value.
    let is_level = |cell: &&str| !is_missing(cell) || cell.eq_ignore_ascii_case("none");
    let values = by_host(
        table,
        column,
        table.cells(column).map(|cell| Some(cell).filter(is_level)).collect(),
        hosts,
    )?;
    let mut levels: Vec<&str> =
        values.iter().flatten().copied().collect::<BTreeSet<_>>().into_iter().collect();
    levels.sort_by_cached_key(|level| (level.parse::<i64>().ok(), level.to_lowercase()));
    if !(2..=MAX_COVARIATES + 1).contains(&levels.len()) {
        refuse!(
            "{} has {}, and a category needs 2 to {}; leave it out, or join some",
            table.name(column),
            counted(levels.len(), "different value"),
            MAX_COVARIATES + 1
        );
    }
    let of_level = |level: &&str| {
        let is_it =
            |value: &Option<&str>| value.map_or(f64::NAN, |value| f64::from(value == *level));
        let covariate = Covariate {
            name: if levels.len() == 2 {
                name.into()
            } else {
                format!("{name}={}", printable(level))
            },
            values: values.iter().map(is_it).collect(),
        };
        (
            covariate,
            EffectName {
                column: name.into(),
                levels: Some([level, &levels[0]].map(|level| shortened(level))),
            },
        )
    };
    Ok(levels[1..].iter().map(of_level).collect())
}

/// The covariates of one column. Unless it `is_category`, it is one only if it is not mostly numbers.
pub fn of_column(
    table: &Table,
    column: usize,
    is_category: bool,
    hosts: &[usize],
    remarks: &mut Remarks,
) -> Result<Vec<(Covariate, EffectName)>> {
    let name = match table.names[column].as_str() {
        "" => (column + 1).to_string(),
        name => printable(name),
    };
    let filled = || table.cells(column).filter(|cell| !is_missing(cell));
    let is_numeric =
        !is_category && 10 * filled().filter(|cell| is_number(cell)).count() > 9 * filled().count();
    let found = match is_numeric {
        true => {
            let covariate =
                Covariate { name: name.clone(), values: of_numbers(table, column, hosts)? };
            vec![(covariate, EffectName { column: name, levels: None })]
        }
        false => of_levels(table, column, &name, hosts)?,
    };
    let kind = if is_numeric {
        "a number".into()
    } else {
        format!("a category of {} levels", found.len() + 1)
    };
    remarks.notes.push(format!("{} is {kind}", table.name(column)));
    let unknown = found[0].0.values.iter().filter(|value| value.is_nan()).count();
    if unknown > 0 {
        let message = format!(
            "{} has no value for {}. They can infect others, but their own infections are left out of the fit",
            table.name(column),
            counted(unknown, "host")
        );
        remarks.doubt("missing-covariate", message);
    }
    Ok(found)
}
