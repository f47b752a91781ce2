//! The keys of a config → its design.

use super::backtest::{Backtest, History};
use super::design::{Cell, Design, ObservedSource};
use super::labels::{EstimatorLabel, MaskLabel};
use super::own::{OwnEstimator, Role};
use super::published::Published;
use super::simulator::Simulator;
use super::typed::{AnyTyped, ModelKind, Typed, for_model, with_typed};
use super::values::{self, only_keys, shown};
use super::{cells, grid, layout, specs};
use crate::models::{About, Model};
use crate::settings::{Checked, Record, Rules, Variants, choice, invalid, settings};
use crate::text::near_miss;
use serde_json::{Map, Value};
use std::collections::HashMap;
use std::sync::Arc;

choice! {
    pub enum Keep {
        /// Snapshots, masks and estimates.
        All = "all",
        /// Only the estimates.
        Estimates = "estimates",
    }
}

settings! {
    /// The keys whose meaning does not depend on the model.
    pub struct General {
        /// The study's name; the file's if absent.
        name: Option<String> = None,
        /// A heading for the report.
        title: Option<String> = None,
        /// A paragraph for the report.
        description: Option<String> = None,
        /// The root of all random numbers.
        seed: u64 [Rules::count(0, i64::MAX)] = 1,
        /// `estimates` stores no snapshots or masks.
        keep: Keep = Keep::All,
        /// Files to fit in place of simulating, and how to read them.
        observed: Option<Map<String, Value>> = None,
    }
}

const OTHER_KEYS: &[&str] = &[
    "model",
    "simulator",
    "parameters",
    "cells",
    "sweep",
    "replicates",
    "null_value",
    "observe",
    "masks",
    "estimators",
    "baseline",
    "backtest",
    "forecasters",
    "published",
    "tables",
    "figures",
];

pub(super) fn model_of(given: &Value) -> Checked<ModelKind> {
    let name = given.as_str().unwrap_or_default();
    let is_it = |kind: &&ModelKind| kind.about().name.eq_ignore_ascii_case(name.trim());
    if let Some(kind) = ModelKind::ALL.iter().find(is_it) {
        return Ok(*kind);
    }
    let names: Vec<&str> = ModelKind::ALL.iter().map(|kind| kind.about().name).collect();
    let hint = near_miss(name, names.iter().copied());
    let problem =
        if given.is_null() { "missing".into() } else { format!("{} is unknown", shown(given)) };
    invalid("model", format!("{problem}; give one of {}{hint}", names.join(", ")))
}

/// The null value of each estimand. The config gives one number for all, or a mapping by name.
fn null_values(estimands: &[&str], given: &Value) -> Checked<Vec<Option<f64>>> {
    given.as_object().map(|map| only_keys(map, estimands)).transpose()?;
    let of = |name: &&str| match if given.is_object() { &given[*name] } else { given } {
        Value::Null => Ok(None),
        value if let Some(number) = values::number(value) => Ok(Some(number)),
        value => invalid(
            "",
            format!(
                "{} is not allowed; give a number, or one for each of {}",
                shown(value),
                estimands.join(", ")
            ),
        ),
    };
    estimands.iter().map(of).collect()
}

fn indices_by_id(cells: &[Cell]) -> HashMap<String, usize> {
    cells.iter().map(|cell| cell.id.clone()).zip(0..).collect()
}

impl Design {
    pub fn new(config: Map<String, Value>) -> Checked<Self> {
        only_keys(&config, &[&values::names(General::keys()), OTHER_KEYS].concat())?;
        let model = model_of(config.get("model").unwrap_or(&Value::Null))?;
        for_model!(model, M => Self::of_model::<M>(model, config))
    }

    fn of_model<M: Model>(model: ModelKind, mut config: Map<String, Value>) -> Checked<Self>
    where
        AnyTyped: From<Typed<M>>,
    {
        let mut general = config.clone();
        general.retain(|key, _| !OTHER_KEYS.contains(&key.as_str()));
        let general: &General = &values::read_map(&general)?;
        let name = general.name.clone().unwrap_or_default();
        if !(1..=200).contains(&name.trim().chars().count()) {
            return invalid("name", "give 1 to 200 characters");
        }
        let backtest = Backtest::read(model, &mut config)?;
        let given = |key: &str| config.get(key).cloned().unwrap_or_default();
        let simulator = Simulator::read(&M::about(), &config);
        let simulator = simulator.map_err(|fault| fault.under("simulator"))?;
        let parameters = simulator.as_ref().map_or(M::Parameters::keys(), |own| own.parameters);
        let about = &About { parameters, ..M::about() };
        let masks = specs::list("kind", &given("masks"), M::default_mask(), |_, _| Ok(false));
        let masks = masks.map_err(|fault| fault.under("masks"))?;
        let mut own_estimators: Vec<OwnEstimator> = Vec::new();
        let estimators =
            specs::list("name", &given("estimators"), M::default_estimator(), |item, built_in| {
                let Some(new) = OwnEstimator::read(about, item, built_in + own_estimators.len())?
                else {
                    return Ok(false);
                };
                if own_estimators
                    .iter()
                    .any(|earlier| earlier.keys.name.eq_ignore_ascii_case(&new.keys.name))
                {
                    return invalid(
                        "name",
                        format!("{} is listed twice; rename one", new.keys.name),
                    );
                }
                if new.index >= specs::MAX_SPECS {
                    return invalid(
                        "",
                        format!("the list is over the limit of {}", specs::MAX_SPECS),
                    );
                }
                own_estimators.push(new);
                Ok(true)
            });
        let estimators = estimators.map_err(|fault| fault.under("estimators"))?;
        for (_, mask) in &masks {
            M::check_mask(mask).map_err(|fault| fault.under(&format!("masks.{}", mask.name())))?;
        }
        let built_in_indices = (0..estimators.len() + own_estimators.len())
            .filter(|index| own_estimators.iter().all(|estimator| estimator.index != *index))
            .collect();
        let mut typed = Typed::<M> {
            parameters: Vec::new(),
            observations: None,
            masks,
            estimators,
            built_in_indices,
            own_estimators,
        };
        let is_observed = general.observed.is_some();
        let baseline = specs::baseline(&given("baseline"), &typed);
        let baseline = baseline.map_err(|fault| fault.under("baseline"))?;
        let null_values = null_values(M::ESTIMANDS, &given("null_value"));
        let null_values = null_values.map_err(|fault| fault.under("null_value"))?;
        let published = Published::new(about, &given("published"));
        let published = published.map_err(|fault| fault.under("published"))?;
        let tables = layout::tables(about, &given("tables"))?;
        let figures =
            layout::figures(about, &given("figures"), |id| specs::find("kind", id, &typed.masks))?;
        let keeps_all = general.keep == Keep::All && backtest.is_none();
        let cells = if is_observed {
            if let Some(key) = ["cells", "sweep", "observe", "replicates", "simulator"]
                .into_iter()
                .find(|key| !given(key).is_null())
            {
                return invalid(key, "has no meaning beside `observed`; remove it");
            }
            grid::fixed_parameters(about.parameters, &config)?;
            Vec::new()
        } else {
            cells::simulated(&mut typed, &mut config, simulator.as_ref(), keeps_all)?
        };
        if let Some(simulator) = &simulator {
            config.insert("simulator".into(), simulator.keys.written(Role::Simulator));
        }
        config.extend(values::to_map(general).into_iter().filter(|(_, value)| !value.is_null()));
        if backtest.is_none() {
            config.insert("masks".into(), specs::written(&typed.masks, "kind").into());
            let written =
                typed.merged(specs::written(&typed.estimators, "name"), OwnEstimator::written);
            config.insert("estimators".into(), written.into());
        }
        let labels =
            typed.estimators.iter().map(|(_, estimator)| EstimatorLabel::of::<M>(estimator));
        Ok(Self {
            title: general.title.clone().unwrap_or_else(|| name.clone()),
            name,
            description: general.description.clone().unwrap_or_default(),
            model,
            simulator_version: M::SIMULATOR_VERSION,
            simulator,
            backtest,
            seed: general.seed,
            null_values,
            keeps_all,
            cell_indices: indices_by_id(&cells),
            cells,
            masks: typed.masks.iter().map(|(_, mask)| MaskLabel::of::<M>(mask)).collect(),
            estimators: typed.merged(labels.collect(), EstimatorLabel::of_own),
            typed: typed.into(),
            baseline,
            published,
            tables,
            figures,
            resolved: config,
        })
    }

    /// Makes each observed file or group a cell.
    pub fn attach(&mut self, sources: &[ObservedSource]) -> Checked<()> {
        self.cells = with_typed!(&mut self.typed, typed => cells::observed(typed, sources)?);
        self.cell_indices = indices_by_id(&self.cells);
        Ok(())
    }

    /// Gives a backtest what its files came to, and so its cells.
    pub fn attach_history(&mut self, history: Arc<History>) {
        if let Some(backtest) = &mut self.backtest {
            backtest.history = history;
            self.cells = cells::of_backtest(backtest);
            self.cell_indices = indices_by_id(&self.cells);
        }
    }
}
