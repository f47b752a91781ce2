//! `parameters`, `cells`, `sweep` and `replicates` → what each cell is given.

use super::replicates::Replicates;
use super::sweep;
use super::values::{self, check_record, only_keys, shown};
use crate::settings::{Checked, Invalid, Key, Kind, invalid};
use serde_json::{Map, Value};

pub const MAX_CELLS: usize = 10_000;
const MAX_PARAMETER_VALUES: usize = 30_000_000;

/// An item of `cells`.
struct Listed {
    parameters: Map<String, Value>,
    replicates: Option<Replicates>,
}

/// Every listed cell, crossed with every combination of the swept values.
pub struct CellGrid {
    fixed: Map<String, Value>,
    /// Empty without the key `cells`.
    listed: Vec<Listed>,
    axes: Vec<(String, Vec<Value>)>,
    replicates: Option<Replicates>,
}

/// One cell, before its model has checked it.
pub struct GivenCell {
    pub parameters: Map<String, Value>,
    pub rule: Replicates,
    /// The index of its item of `cells`, if it has one.
    item: Option<usize>,
}

fn mapping(given: Option<&Value>) -> Checked<Map<String, Value>> {
    match given {
        None | Some(Value::Null) => Ok(Map::new()),
        Some(Value::Object(map)) => Ok(map.clone()),
        Some(other) => invalid(
            "",
            format!("{} is not allowed; give a mapping from parameters to values", shown(other)),
        ),
    }
}

/// The parameters that are given, in canonical form.
fn canonical(keys: &[Key], given: &Map<String, Value>) -> Checked<Map<String, Value>> {
    let is_list_for_one = |key: &Key| {
        !matches!(key.kind, Kind::List(..)) && given.get(key.name).is_some_and(Value::is_array)
    };
    let mut checked = check_record(keys, given).map_err(|mut fault| {
        if keys.iter().any(|key| key.name == fault.key && is_list_for_one(key)) {
            fault.problem += ". To try several values, move the key to `sweep`";
        }
        fault
    })?;
    checked.retain(|name, _| given.get(name).is_some_and(|value| !value.is_null()));
    Ok(checked)
}

/// The `parameters` of a config.
pub fn fixed_parameters(keys: &[Key], config: &Map<String, Value>) -> Checked<Map<String, Value>> {
    let fixed = mapping(config.get("parameters")).and_then(|given| canonical(keys, &given));
    fixed.map_err(|fault| fault.under("parameters"))
}

fn listed_cells(keys: &[Key], given: Option<&Value>) -> Checked<Vec<Listed>> {
    let items = match given {
        None | Some(Value::Null) => return Ok(Vec::new()),
        Some(Value::Array(items)) if (1..=MAX_CELLS).contains(&items.len()) => items,
        Some(_) => {
            return invalid(
                "cells",
                format!(
                    "give a list of 1 to {MAX_CELLS} mappings, such as [{{lambda: 1}}, {{lambda: 2, replicates: 500}}]"
                ),
            );
        }
    };
    let one = |item: &Value| {
        let mut given = mapping(Some(item))?;
        only_keys(&given, &[values::names(keys), vec!["replicates"]].concat())?;
        let replicates = Replicates::parse(given.remove("replicates").as_ref())?;
        Ok(Listed { parameters: canonical(keys, &given)?, replicates })
    };
    let located =
        |(index, item)| one(item).map_err(|fault: Invalid| fault.under(&format!("cells[{index}]")));
    items.iter().enumerate().map(located).collect()
}

fn numbers(value: &Value) -> usize {
    match value {
        Value::Array(items) => items.iter().map(numbers).sum(),
        Value::Object(fields) => fields.values().map(numbers).sum(),
        _ => 1,
    }
}

impl CellGrid {
    /// Its size is refused before any cell is built.
    pub fn new(keys: &[Key], config: &Map<String, Value>) -> Checked<Self> {
        let mut grid = Self {
            replicates: Replicates::parse(config.get("replicates"))?,
            fixed: fixed_parameters(keys, config)?,
            listed: listed_cells(keys, config.get("cells"))?,
            axes: Vec::new(),
        };
        let swept = mapping(config.get("sweep")).map_err(|fault| fault.under("sweep"))?;
        only_keys(&swept, &values::names(keys)).map_err(|fault| fault.under("sweep"))?;
        for (name, given) in &swept {
            let Some(key) = keys.iter().find(|key| key.name == name) else { continue };
            let path = format!("sweep.{name}");
            if grid.fixed.contains_key(name) {
                return invalid(path, "is in `parameters` too; keep one of the two");
            }
            if let Some(item) =
                grid.listed.iter().position(|cell| cell.parameters.contains_key(name))
            {
                return invalid(path, format!("is in `cells[{item}]` too; keep one of the two"));
            }
            let values = sweep::values(&key.kind, given).map_err(|fault| fault.under(&path))?;
            grid.axes.push((name.clone(), values));
        }
        sweep::count(&grid.axes, MAX_CELLS).map_err(|fault| fault.under("sweep"))?;
        if grid.count() > MAX_CELLS {
            return invalid(
                "cells",
                format!(
                    "with `sweep` they make {} cells, over the limit of {MAX_CELLS}; split the study",
                    grid.count()
                ),
            );
        }
        grid.check_expansion()?;
        Ok(grid)
    }

    fn combinations(&self) -> usize {
        self.axes.iter().map(|(_, values)| values.len()).product()
    }

    pub fn count(&self) -> usize {
        self.combinations() * self.listed.len().max(1)
    }

    /// Refuses a grid that would take too much memory: each cell has a copy of all its parameters.
    fn check_expansion(&self) -> Checked<()> {
        let cells = self.count();
        let of_map = |map: &Map<String, Value>| map.values().map(numbers).sum::<usize>();
        let of_axis = |(_, values): &(String, Vec<Value>)| {
            values.iter().map(numbers).sum::<usize>() * (cells / values.len())
        };
        let total = cells * of_map(&self.fixed)
            + self.combinations()
                * self.listed.iter().map(|cell| of_map(&cell.parameters)).sum::<usize>()
            + self.axes.iter().map(of_axis).sum::<usize>();
        if total > MAX_PARAMETER_VALUES {
            let problem = format!(
                "the parameters of its {cells} cells hold {total} values in all, over the limit of {MAX_PARAMETER_VALUES}; split the study"
            );
            return invalid(if self.axes.is_empty() { "cells" } else { "sweep" }, problem);
        }
        Ok(())
    }

    /// Every cell, in order of the items of `cells` and then of `sweep`. An item's values override
    /// those of `parameters`.
    pub fn cells(&self) -> Checked<Vec<GivenCell>> {
        let mut cells = Vec::new();
        for item in 0..self.listed.len().max(1) {
            let listed = self.listed.get(item);
            let of_item = listed.and_then(|cell| cell.replicates.as_ref());
            let Some(rule) = of_item.or(self.replicates.as_ref()) else {
                return invalid("replicates", "missing; give the runs of each cell, such as 200");
            };
            let mut base = self.fixed.clone();
            base.extend(listed.map(|cell| cell.parameters.clone()).unwrap_or_default());
            let given = |parameters| GivenCell {
                parameters,
                rule: rule.clone(),
                item: listed.map(|_| item),
            };
            cells.extend(sweep::combinations(&base, &self.axes, MAX_CELLS)?.into_iter().map(given));
        }
        Ok(cells)
    }

    /// The key of the config that declared a cell.
    pub fn key_of(cell: &GivenCell) -> String {
        cell.item.map_or("sweep".into(), |item| format!("cells[{item}]"))
    }

    /// Puts a fault in a cell's parameter under the key that gave it.
    pub fn locate(&self, cell: &GivenCell, fault: Invalid) -> Invalid {
        let name = fault.key.split(['[', '.']).next().unwrap_or_default();
        let is_from_item = |item: usize| {
            self.listed[item].parameters.contains_key(name) || !self.fixed.contains_key(name)
        };
        let section = match cell.item {
            _ if self.axes.iter().any(|(axis, _)| axis == name) => "sweep".into(),
            Some(item) if is_from_item(item) => Self::key_of(cell),
            _ => "parameters".into(),
        };
        fault.under(&section)
    }

    /// Writes its keys back, expanded and in canonical form.
    pub fn write_to(self, config: &mut Map<String, Value>) {
        config.insert("parameters".into(), self.fixed.into());
        config.extend(self.replicates.map(|rule| ("replicates".into(), rule.written())));
        if !self.listed.is_empty() {
            let written = |Listed { mut parameters, replicates }| {
                parameters.extend(replicates.map(|rule| ("replicates".into(), rule.written())));
                Value::from(parameters)
            };
            config.insert("cells".into(), self.listed.into_iter().map(written).collect());
        }
        if !self.axes.is_empty() {
            config.insert("sweep".into(), self.axes.into_iter().collect());
        }
    }
}
