//! Cells: the combinations of parameter values, each checked by its model.

use super::design::{Cell, Source};
use super::sweep;
use super::typed::Typed;
use super::values::{self, check_record, only_keys, shown};
use crate::models::{Horizon, Model, law};
use crate::settings::{Checked, Invalid, Key, Kind, Record, Style, Variants, invalid};
use crate::stats::stream::digest;
use serde_json::{Map, Value};

const MAX_CELLS: usize = 10_000;
const MAX_SUMMARY_ROWS: usize = 1_000_000;
const MAX_PARAMETER_VALUES: usize = 30_000_000;

/// The expected work on an observed file, in nanoseconds.
const OBSERVED_COST: f64 = 1e6;

fn mapping(config: &Map<String, Value>, key: &str) -> Checked<Map<String, Value>> {
    match config.get(key) {
        None | Some(Value::Null) => Ok(Map::new()),
        Some(Value::Object(map)) => Ok(map.clone()),
        Some(other) => invalid(
            key,
            format!("{} is not allowed; give a mapping from parameters to values", shown(other)),
        ),
    }
}

/// The `parameters` of a config, in canonical spelling.
pub fn fixed_parameters(keys: &[Key], config: &Map<String, Value>) -> Checked<Map<String, Value>> {
    let given = mapping(config, "parameters")?;
    let is_list_for_one = |key: &Key| {
        !matches!(key.kind, Kind::List(..)) && given.get(key.name).is_some_and(Value::is_array)
    };
    let mut fixed = check_record(keys, &given).map_err(|mut fault| {
        if keys.iter().any(|key| key.name == fault.key && is_list_for_one(key)) {
            fault.problem += ". To try several values, move the key to `sweep`";
        }
        fault.under("parameters")
    })?;
    fixed.retain(|name, _| given.get(name).is_some_and(|value| !value.is_null()));
    Ok(fixed)
}

/// Also adds each cell's parameters to `typed`, and writes the expanded `parameters`, `sweep` and
/// `observe` back into the config.
pub fn simulated<M: Model>(
    typed: &mut Typed<M>,
    config: &mut Map<String, Value>,
    keeps_all: bool,
) -> Checked<Vec<Cell>> {
    let keys = M::Parameters::keys();
    let fixed = fixed_parameters(keys, config)?;
    let swept = mapping(config, "sweep")?;
    only_keys(&swept, &values::names(keys)).map_err(|fault| fault.under("sweep"))?;
    let mut axes = Vec::new();
    for (key, given) in swept
        .iter()
        .filter_map(|(name, given)| Some((keys.iter().find(|key| key.name == name)?, given)))
    {
        let place = format!("sweep.{}", key.name);
        if fixed.contains_key(key.name) {
            return invalid(place, "is in `parameters` too; keep one of the two");
        }
        axes.push((
            key.name.to_owned(),
            sweep::values(&key.kind, given).map_err(|fault| fault.under(&place))?,
        ));
    }
    let observe = config.get("observe").filter(|given| !given.is_null());
    let observe = observe
        .map(|given| sweep::values(&Kind::Real(1e-9, 1e15), given))
        .transpose()
        .map_err(|f| f.under("observe"))?;
    // The size is refused before any cell is built.
    let count = sweep::count(&axes, MAX_CELLS).map_err(|fault| fault.under("sweep"))?;
    check_rows(typed, count * observe.as_ref().map_or(1, Vec::len))?;
    check_expansion(&fixed, &axes, count)?;
    let in_section = |fault: Invalid| {
        let name = fault.key.split(['[', '.']).next().unwrap_or_default();
        let section = if swept.contains_key(name) { "sweep" } else { "parameters" };
        fault.under(section)
    };
    // A mask may miss some cells, as a late window misses a short series, but not all of them.
    let mut mask_faults: Vec<Option<Checked<()>>> = vec![None; typed.masks.len()];
    let (mut cells, mut ids) = (Vec::<Cell>::new(), std::collections::HashSet::new());
    for given in
        sweep::combinations(&fixed, &axes, MAX_CELLS).map_err(|fault| fault.under("sweep"))?
    {
        let mut params: M::Parameters = values::read_map(&given).map_err(in_section)?;
        M::resolve(&mut params).map_err(in_section)?;
        let process = M::process(&params).map_err(in_section)?;
        let horizon = M::horizon(&process);
        let looks = looks(observe.as_deref(), horizon)?;
        M::check_size(&process, &looks, keeps_all)
            .map_err(|fault| if fault.key == "observe" { fault } else { in_section(fault) })?;
        for ((_, mask), fault) in
            typed.masks.iter().zip(&mut mask_faults).filter(|(_, fault)| **fault != Some(Ok(())))
        {
            *fault = Some(M::check_mask_on(&process, mask));
        }
        check_estimators(typed, &params)?;
        let law = law::<M>(&params);
        if !ids.insert(digest(&law)) {
            return invalid(
                "sweep",
                format!("{} has the same law as an earlier cell; remove one", shown(&given.into())),
            );
        }
        cells.push(Cell {
            unit: horizon.unit,
            cost: M::cost(&process),
            ..cell::<M>(law, &params, looks)
        });
        typed.parameters.push(params);
    }
    for ((id, _), fault) in typed.masks.iter().zip(mask_faults) {
        fault.unwrap_or(Ok(())).map_err(|fault| fault.under(&format!("masks: {id}")))?;
    }
    config.insert("parameters".into(), fixed.into());
    if !axes.is_empty() {
        config.insert("sweep".into(), axes.into_iter().collect());
    }
    if let Some(observe) = observe {
        config.insert("observe".into(), observe.into());
    }
    Ok(cells)
}

/// Every cell holds its own copy of its parameters, lists included.
fn check_expansion(
    fixed: &Map<String, Value>,
    axes: &[(String, Vec<Value>)],
    cells: usize,
) -> Checked<()> {
    fn numbers(value: &Value) -> usize {
        match value {
            Value::Array(items) => items.iter().map(numbers).sum(),
            Value::Object(fields) => fields.values().map(numbers).sum(),
            _ => 1,
        }
    }
    let of_axis = |(_, values): &(String, Vec<Value>)| {
        values.iter().map(numbers).sum::<usize>() * (cells / values.len())
    };
    let total = cells * fixed.values().map(numbers).sum::<usize>()
        + axes.iter().map(of_axis).sum::<usize>();
    if total > MAX_PARAMETER_VALUES {
        let problem = format!(
            "the parameters of its {cells} cells hold {total} values in all, over the limit of {MAX_PARAMETER_VALUES}; split the study"
        );
        return invalid("sweep", problem);
    }
    Ok(())
}

/// `looks` are those of all the cells together.
fn check_rows<M: Model>(typed: &Typed<M>, looks: usize) -> Checked<()> {
    let rows = looks.saturating_mul(typed.masks.len() * typed.estimators.len());
    if rows > MAX_SUMMARY_ROWS {
        let problem = format!(
            "cells × looks × masks × estimators is {rows}, over the limit of {MAX_SUMMARY_ROWS}; split the study"
        );
        return invalid("", problem);
    }
    Ok(())
}

fn check_estimators<M: Model>(typed: &Typed<M>, params: &M::Parameters) -> Checked<()> {
    let known = M::known(params).map_err(|fault| fault.under("parameters"))?;
    for (_, estimator) in &typed.estimators {
        M::check_estimator(estimator, &known)
            .map_err(|fault| fault.under(&format!("estimators.{}", estimator.name())))?;
    }
    Ok(())
}

fn looks(observe: Option<&[Value]>, Horizon { end, unit, whole }: Horizon) -> Checked<Vec<f64>> {
    let mut looks: Vec<f64> =
        observe.map_or(vec![end], |looks| looks.iter().filter_map(Value::as_f64).collect());
    for (index, look) in looks.iter().enumerate() {
        let place = format!("observe[{index}]");
        if *look > end {
            return invalid(
                place,
                format!(
                    "{look} is past the end of the run ({unit}: {end}); remove it, or raise `{unit}`"
                ),
            );
        }
        if whole && look.fract() != 0.0 {
            return invalid(place, format!("{look} is not a whole number of {unit}"));
        }
    }
    looks.sort_by(f64::total_cmp);
    Ok(looks)
}

/// A cell with the unit and cost of observed data, and no source.
fn cell<M: Model>(law: String, params: &M::Parameters, looks: Vec<f64>) -> Cell {
    Cell {
        id: digest(&law),
        law,
        params: values::to_map(params),
        changed: params.changed(Style::Exact).into_iter().map(|(key, _)| key).collect(),
        looks,
        unit: "steps",
        cost: OBSERVED_COST,
        source: None,
    }
}

/// Also sets the parameters of `typed`.
pub fn observed<M: Model>(typed: &mut Typed<M>, sources: &[Source]) -> Checked<Vec<Cell>> {
    if sources.len() > MAX_CELLS {
        let problem =
            format!("{} files and groups are over the limit of {MAX_CELLS}", sources.len());
        return invalid("observed", problem);
    }
    check_rows(typed, sources.len())?;
    typed.parameters.clear();
    let mut cells = Vec::new();
    for source in sources {
        // The limits of a simulation do not apply to what was observed.
        let params: M::Parameters = values::into_type(source.params.clone().into())?;
        check_estimators(typed, &params)?;
        let law = format!("{}\nsource={}\n", M::NAME, source.name);
        let cell = cell::<M>(law, &params, vec![source.observed_at]);
        cells.push(Cell { source: Some(source.clone()), ..cell });
        typed.parameters.push(params);
    }
    Ok(cells)
}
