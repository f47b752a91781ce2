//! Cells: the combinations of parameter values, each checked by its model.

use super::{MAX_CELLS, Study, sweep};
use crate::models::keys::{Checked, Invalid, Kind, check_record, invalid, only_keys, shown};
use crate::models::{About, Horizon, Model, Params};
use crate::stats::stream::{Stream, digest};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

const MAX_PARAMETER_VALUES: usize = 30_000_000;

/// An observed file, or one group of its rows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Source {
    pub name: String,
    /// Changes with the observation.
    pub digest: String,
    pub params: Map<String, Value>,
    pub observed_at: f64,
}

#[derive(Clone, Debug)]
pub struct Cell {
    pub id: String,
    /// The canonical text of its law.
    law: String,
    pub params: Params,
    /// They rise.
    pub looks: Vec<f64>,
    /// The unit of the looks.
    pub unit: &'static str,
    /// See [`Model::cost`].
    pub cost: f64,
    pub source: Option<Source>,
}

impl Cell {
    /// The root of its replicates' streams.
    pub fn stream(&self, seed: u64) -> Stream {
        Stream::root(seed, &self.law)
    }
}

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
pub fn fixed_parameters(about: &About, config: &Map<String, Value>) -> Checked<Map<String, Value>> {
    let given = mapping(config, "parameters")?;
    let mut fixed = check_record(about.parameters, &given).map_err(|mut fault| {
        if given.get(&fault.key).is_some_and(Value::is_array)
            && fault.problem.contains("not allowed")
        {
            fault.problem += ". To try several values, move the key to `sweep`";
        }
        fault.under("parameters")
    })?;
    fixed.retain(|name, _| given.get(name).is_some_and(|value| !value.is_null()));
    Ok(fixed)
}

/// Also writes the expanded `parameters`, `sweep` and `observe` back into the config.
pub fn simulated<M: Model>(study: &Study, config: &mut Map<String, Value>) -> Checked<Vec<Cell>> {
    let keys = M::ABOUT.parameters;
    let (fixed, swept) = (fixed_parameters(M::ABOUT, config)?, mapping(config, "sweep")?);
    only_keys(&swept, &keys.iter().map(|key| key.name).collect::<Vec<_>>())
        .map_err(|fault| fault.under("sweep"))?;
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
    study.check_rows(count * observe.as_ref().map_or(1, Vec::len))?;
    check_expansion(&fixed, &axes, count)?;
    let in_section = |fault: Invalid| {
        let name = fault.key.split(['[', '.']).next().unwrap_or_default();
        let section = if swept.contains_key(name) { "sweep" } else { "parameters" };
        fault.under(section)
    };
    let masks: Vec<M::Mask> = study.masks.iter().map(M::mask).collect::<Checked<_>>()?;
    // A mask may miss some cells, as a late window misses a short series, but not all of them.
    let mut mask_faults: Vec<Option<Checked<()>>> = vec![None; masks.len()];
    let (mut cells, mut ids) = (Vec::<Cell>::new(), std::collections::HashSet::new());
    for values in
        sweep::combinations(&fixed, &axes, MAX_CELLS).map_err(|fault| fault.under("sweep"))?
    {
        let mut params = Params::check(keys, &values).map_err(in_section)?;
        M::resolve(&mut params).map_err(in_section)?;
        let process = M::process(&params).map_err(in_section)?;
        let horizon = M::horizon(&process);
        let looks = looks(observe.as_deref(), horizon)?;
        M::check_size(&process, &looks, study.keeps_all)
            .map_err(|fault| if fault.key == "observe" { fault } else { in_section(fault) })?;
        for (mask, fault) in
            masks.iter().zip(&mut mask_faults).filter(|(_, fault)| **fault != Some(Ok(())))
        {
            *fault = Some(M::check_mask(&process, mask));
        }
        check_estimators::<M>(study, &params)?;
        let law = params.law(M::ABOUT.name);
        if !ids.insert(digest(&law)) {
            return invalid(
                "sweep",
                format!(
                    "{} has the same law as an earlier cell; remove one",
                    shown(&values.into())
                ),
            );
        }
        cells.push(Cell {
            id: digest(&law),
            law,
            params,
            looks,
            unit: horizon.unit,
            cost: M::cost(&process),
            source: None,
        });
    }
    for (spec, fault) in study.masks.iter().zip(mask_faults) {
        fault.unwrap_or(Ok(())).map_err(|fault| fault.under(&format!("masks: {}", spec.id())))?;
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

fn check_estimators<M: Model>(study: &Study, params: &Params) -> Checked<()> {
    let known = M::known(params).map_err(|fault| fault.under("parameters"))?;
    for spec in &study.estimators {
        M::estimator(spec, &known)
            .map_err(|fault| fault.under(&format!("estimators.{}", spec.name)))?;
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

pub fn observed<M: Model>(study: &Study, source: &Source) -> Checked<Cell> {
    // The limits and defaults of a simulation do not apply to what was observed.
    let mut params = Params::check(M::ABOUT.parameters, &Map::new())?;
    source.params.iter().for_each(|(name, value)| params.set(name, value.clone()));
    check_estimators::<M>(study, &params)?;
    let law = format!("{}\nsource={}\n", M::ABOUT.name, source.name);
    Ok(Cell {
        id: digest(&law),
        law,
        params,
        looks: vec![source.observed_at],
        unit: "steps",
        cost: 1e6,
        source: Some(source.clone()),
    })
}
