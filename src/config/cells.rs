//! Cells: the combinations of parameter values, each checked by its model.

use super::backtest::Backtest;
use super::design::{Cell, ObservedRuns, ObservedSource};
use super::grid::{CellGrid, GivenCell, MAX_CELLS};
use super::replicates::Replicates;
use super::simulator::Simulator;
use super::sweep;
use super::typed::Typed;
use super::values::{self, shown};
use crate::models::{Horizon, Model, law};
use crate::settings::{Checked, Invalid, Kind, Record, Style, Variants, invalid};
use crate::stats::stream::digest;
use serde_json::{Map, Value};

const MAX_SUMMARY_ROWS: usize = 1_000_000;

/// The expected work on an observed file, and on writing a row, in nanoseconds.
const OBSERVED_COST: f64 = 1e6;
const ROW_COST: f64 = 1500.0;

/// The same for one of many runs in a file, and for each of its rows.
const READ_RUN_COST: f64 = 2e4;
const READ_ROW_COST: f64 = 500.0;

/// The estimators' work is reckoned from the time that the model takes to simulate a run. For a
/// user's simulator, that is taken to be this.
const NOMINAL_COST: f64 = 1e5;

/// The cells of a simulated study. This also adds each one's parameters to `typed`, and writes the
/// expanded grid and `observe` back into the config.
pub fn simulated<M: Model>(
    typed: &mut Typed<M>,
    config: &mut Map<String, Value>,
    simulator: Option<&Simulator>,
    keeps_all: bool,
) -> Checked<Vec<Cell>> {
    let keys = simulator.map_or(M::Parameters::keys(), |simulator| simulator.parameters);
    let grid = CellGrid::new(keys, config)?;
    let observe = config.get("observe").filter(|given| !given.is_null());
    let observe = observe
        .map(|given| sweep::values(&Kind::Real(1e-9, 1e15), given))
        .transpose()
        .map_err(|f| f.under("observe"))?;
    check_rows(
        grid.count()
            * observe.as_ref().map_or(1, Vec::len)
            * typed.masks.len()
            * typed.estimator_count(),
    )?;
    // A mask may miss some cells, as a late window misses a short series, but not all of them.
    let mut mask_faults: Vec<Option<Checked<()>>> = vec![None; typed.masks.len()];
    let (mut cells, mut ids) = (Vec::<Cell>::new(), std::collections::HashSet::new());
    let mut rows = 0;
    let mut add = |typed: &mut Typed<M>, given: &GivenCell, cell: Cell, params| {
        if !ids.insert(cell.id.clone()) {
            return invalid(
                CellGrid::key_of(given),
                format!(
                    "{} has the same law as an earlier cell; remove one",
                    shown(&given.parameters.clone().into())
                ),
            );
        }
        rows += cell.estimates;
        cells.push(Cell { replicates: given.rule.min, rule: given.rule.clone(), ..cell });
        typed.parameters.push(params);
        check_rows(rows)
    };
    for given in grid.cells()? {
        let in_section = |fault| grid.locate(&given, fault);
        if let Some(simulator) = simulator {
            let observe = observe.as_deref();
            let (cell, params) =
                of_simulator(typed, simulator, &given.parameters, observe, &in_section)?;
            add(typed, &given, cell, params)?;
            continue;
        }
        let mut params: M::Parameters = values::read_map(&given.parameters).map_err(in_section)?;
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
        let (law, simulation_cost) = (law::<M>(&params), M::cost(&process));
        let speedup = if M::lanes(&process) > 1 { 5.0 } else { 1.0 };
        let cell = cell(typed, law, &params, looks, simulation_cost, speedup, horizon.end)?;
        add(typed, &given, Cell { unit: horizon.unit, ..cell }, params)?;
    }
    for ((id, _), fault) in typed.masks.iter().zip(mask_faults) {
        fault.unwrap_or(Ok(())).map_err(|fault| fault.under(&format!("masks: {id}")))?;
    }
    grid.write_to(config);
    if let Some(observe) = observe {
        config.insert("observe".into(), observe.into());
    }
    Ok(cells)
}

/// A cell of a user's simulator, and those of its parameters that are the model's. `in_section` puts
/// a parameter's fault under the key that gave it.
fn of_simulator<M: Model>(
    typed: &Typed<M>,
    simulator: &Simulator,
    given: &Map<String, Value>,
    observe: Option<&[Value]>,
    in_section: &dyn Fn(Invalid) -> Invalid,
) -> Checked<(Cell, M::Parameters)> {
    let mut of_model = given.clone();
    let own: Vec<_> = (simulator.own_parameters().iter())
        .map(|key| (key, of_model.shift_remove(key.name).unwrap_or_default()))
        .collect();
    let mut params: M::Parameters = values::read_map(&of_model).map_err(in_section)?;
    M::resolve(&mut params).map_err(in_section)?;
    let horizon = M::stated_horizon(&params).map_err(in_section)?;
    if observe.is_some() && !M::SHOWS_EARLIER_LOOKS {
        return invalid(
            "observe",
            "a simulator of your own shows only the end of a run of this model; sweep where it stops instead",
        );
    }
    let set = || own.iter().filter(|(_, value)| !value.is_null());
    let lines: String = set().map(|(key, value)| format!("{}={value}\n", key.name)).collect();
    let law = format!("{}simulator\n{lines}", law::<M>(&params));
    let mut cell =
        cell(typed, law, &params, looks(observe, horizon)?, NOMINAL_COST, 1.0, horizon.end)?;
    cell.unit = horizon.unit;
    cell.cost += 1e9 * simulator.keys.cost;
    cell.changed.extend(set().map(|(key, _)| *key));
    cell.params.extend(own.iter().map(|(key, value)| (key.name.to_owned(), value.clone())));
    Ok((cell, params))
}

fn check_rows(rows: usize) -> Checked<()> {
    if rows > MAX_SUMMARY_ROWS {
        let problem = format!(
            "cells × looks × masks or windows × estimators is {rows}, over the limit of {MAX_SUMMARY_ROWS}; split the study"
        );
        return invalid("", problem);
    }
    Ok(())
}

fn looks(observe: Option<&[Value]>, Horizon { end, unit, whole }: Horizon) -> Checked<Vec<f64>> {
    let mut looks: Vec<f64> =
        observe.map_or(vec![end], |looks| looks.iter().filter_map(Value::as_f64).collect());
    for (index, look) in looks.iter().enumerate() {
        let path = format!("observe[{index}]");
        if *look > end {
            return invalid(
                path,
                format!(
                    "{look} is past the end of the run ({unit}: {end}); remove it, or raise `{unit}`"
                ),
            );
        }
        if whole && look.fract() != 0.0 {
            return invalid(path, format!("{look} is not a whole number of {unit}"));
        }
    }
    looks.sort_by(f64::total_cmp);
    Ok(looks)
}

/// What simulated and observed cells have in common; the caller fills in the unit, the replicates
/// and the source. One run, up to the time `end`, costs `simulation_cost`. Runs that are simulated
/// side by side are `speedup` times as fast.
fn cell<M: Model>(
    typed: &Typed<M>,
    law: String,
    params: &M::Parameters,
    looks: Vec<f64>,
    simulation_cost: f64,
    speedup: f64,
    end: f64,
) -> Checked<Cell> {
    let known = M::known(params).map_err(|fault| fault.under("parameters"))?;
    for (_, estimator) in &typed.estimators {
        M::check_estimator(estimator, &known)
            .map_err(|fault| fault.under(&format!("estimators.{}", estimator.name())))?;
    }
    let (mut cost, mut estimates) = (simulation_cost / speedup, 0);
    for (look, (_, mask)) in
        looks.iter().flat_map(|look| typed.masks.iter().map(move |mask| (look, mask)))
    {
        let (regions, reach) = M::extent(mask, *look);
        let seen = if end > 0.0 { simulation_cost * reach / end } else { simulation_cost };
        for (_, estimator) in &typed.estimators {
            cost += regions * (ROW_COST + M::method(estimator).cost(seen));
        }
        cost += regions
            * typed
                .own_estimators
                .iter()
                .map(|estimator| ROW_COST + 1e9 * estimator.keys.cost)
                .sum::<f64>();
        estimates += regions as usize * typed.estimator_count();
    }
    Ok(Cell {
        id: digest(&law),
        law,
        params: values::to_map(params),
        changed: params.changed(Style::Exact).into_iter().map(|(key, _)| key).collect(),
        derived: M::derived(&known),
        critical: M::ESTIMANDS.iter().map(|name| M::critical(params, &known, name)).collect(),
        looks,
        unit: "steps",
        simulation_cost,
        cost,
        estimates,
        rule: Replicates::fixed(1),
        replicates: 1,
        has_stopped: false,
        source: None,
    })
}

/// A cell for each observed file or group. This also sets the parameters of `typed`.
pub fn observed<M: Model>(typed: &mut Typed<M>, sources: &[ObservedSource]) -> Checked<Vec<Cell>> {
    if sources.len() > MAX_CELLS {
        let problem =
            format!("{} files and groups are over the limit of {MAX_CELLS}", sources.len());
        return invalid("observed", problem);
    }
    check_rows(sources.len() * typed.masks.len() * typed.estimator_count())?;
    typed.parameters.clear();
    let mut cells = Vec::new();
    for source in sources {
        // The limits of a simulation do not apply to what was observed.
        let params: M::Parameters = values::into_type(source.params.clone().into())?;
        let law = format!("{}\nsource={}\n", M::NAME, source.name);
        let (replicates, cost) = match source.runs {
            Some(ObservedRuns { count, rows }) => {
                (count, READ_RUN_COST + READ_ROW_COST * (rows / count.max(1)) as f64)
            }
            None => (1, OBSERVED_COST),
        };
        let end = source.observed_at;
        cells.push(Cell {
            source: Some(source.clone()),
            rule: Replicates::fixed(replicates),
            replicates,
            ..cell(typed, law, &params, vec![end], cost, 1.0, end)?
        });
        typed.parameters.push(params);
    }
    Ok(cells)
}

/// A cell for each origin and forecaster of a backtest, in that order.
pub fn of_backtest(backtest: &Backtest) -> Vec<Cell> {
    let history = &backtest.history;
    let (groups, horizons) = (history.locations.len() as f64, backtest.horizons().count() as f64);
    let mut cells = Vec::new();
    for origin in &history.origins {
        for (forecaster, inputs) in backtest.forecasters.iter().zip(&origin.digests) {
            let name = format!("{} from {}", forecaster.id(), history.text(origin.instant));
            let law = format!("backtest\n{name}\n");
            let (observed_at, cost) =
                (origin.instant as f64, forecaster.cost(origin, groups, horizons));
            cells.push(Cell {
                id: digest(&law),
                law,
                params: Map::new(),
                changed: Vec::new(),
                derived: Vec::new(),
                critical: Vec::new(),
                looks: vec![observed_at],
                unit: "steps",
                simulation_cost: 0.0,
                cost,
                estimates: 1,
                rule: Replicates::fixed(1),
                replicates: 1,
                has_stopped: false,
                source: Some(ObservedSource {
                    name,
                    digest: inputs.clone(),
                    params: Map::new(),
                    observed_at,
                    checks: Vec::new(),
                    runs: None,
                }),
            });
        }
    }
    cells
}
