//! A checked config.

use super::backtest::{AnyForecaster, Backtest};
use super::labels::{EstimatorLabel, MaskLabel};
use super::layout::{DeclaredTable, Figure};
use super::own::{OwnEstimator, OwnKeys, Role};
use super::published::Published;
use super::replicates::Replicates;
use super::simulator::Simulator;
use super::specs;
use super::typed::{AnyTyped, ModelKind, with_typed};
use crate::check::Check;
use crate::models::About;
use crate::settings::{Checked, Key};
use crate::stats::stream::Stream;
use crate::text::{counted, plain, printable, shortened};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use std::collections::HashMap;

/// An observed file, or one group of its rows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ObservedSource {
    pub name: String,
    /// Changes with the observation.
    pub digest: String,
    pub params: Map<String, Value>,
    pub observed_at: f64,
    /// What was doubtful in reading it, which the stored observation no longer shows.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub checks: Vec<Check>,
    /// Present if a column tells its runs apart. Otherwise it is one run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub runs: Option<ObservedRuns>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ObservedRuns {
    pub count: u64,
    /// The rows of all of them together.
    pub rows: u64,
}

/// One combination of parameter values, or one observed file or group.
#[derive(Clone, Debug)]
pub struct Cell {
    pub id: String,
    /// Its model and the parameters that affect the draws, as text. Its id and streams follow from it.
    pub(super) law: String,
    /// Its parameters, as the `param_*` columns have them.
    pub params: Map<String, Value>,
    /// Those of them that are neither absent nor at their default.
    pub changed: Vec<&'static Key>,
    /// The values of the model's derived columns.
    pub derived: Vec<f64>,
    /// For each of the model's estimands: its critical value, if it has one.
    pub critical: Vec<Option<f64>>,
    /// Observation times, in ascending order.
    pub looks: Vec<f64>,
    /// The unit of the looks.
    pub unit: &'static str,
    /// The expected nanoseconds to simulate one replicate.
    pub simulation_cost: f64,
    /// The same, with all its estimates.
    pub cost: f64,
    /// A replicate's regions times its estimators. Each gives a row for each of its estimands.
    pub estimates: usize,
    /// What the config says of its replicates: a number, or a target precision.
    pub rule: Replicates,
    /// The replicates now wanted. With a target precision they rise as results come in.
    pub replicates: u64,
    /// Whether the cell has been found to need no more replicates for its target precision.
    pub has_stopped: bool,
    pub source: Option<ObservedSource>,
}

impl Cell {
    /// The root of its replicates' streams.
    pub fn stream(&self, seed: u64) -> Stream {
        Stream::root(seed, &self.law)
    }

    /// Null if the parameter is absent, or is not the model's.
    pub fn param(&self, name: &str) -> &Value {
        self.params.get(name).unwrap_or(&Value::Null)
    }
}

/// What a study is to hold. All but `typed` is plain data, the same for every model.
#[derive(Clone, Debug)]
pub struct Design {
    pub name: String,
    pub title: String,
    pub description: String,
    pub model: ModelKind,
    /// The program's, unless a plan has found runs of an older simulator in the folder.
    pub simulator_version: u32,
    /// The user's simulator, in place of the model's.
    pub simulator: Option<Simulator>,
    /// Present in a backtest, which has no use for masks and estimators.
    pub backtest: Option<Backtest>,
    pub seed: u64,
    /// For each of the model's estimands: the config's `null_value`, if it gives one.
    pub null_values: Vec<Option<f64>>,
    /// Whether snapshots and masks are stored.
    pub keeps_all: bool,
    pub cells: Vec<Cell>,
    /// The index of each cell, by its id.
    pub(super) cell_indices: HashMap<String, usize>,
    pub masks: Vec<MaskLabel>,
    pub estimators: Vec<EstimatorLabel>,
    pub typed: AnyTyped,
    /// The indices of the baseline's mask and estimator.
    pub baseline: (usize, usize),
    pub published: Option<Published>,
    pub tables: Vec<DeclaredTable>,
    pub figures: Vec<Figure>,
    /// The config with its settings applied, its lists expanded and its published values inside.
    /// It gives this same study when read again, from anywhere.
    pub resolved: Map<String, Value>,
}

impl Design {
    /// Its model, with any parameters of the user's simulator.
    pub fn about(&self) -> About {
        let about = self.model.about();
        let simulator = self.simulator.as_ref();
        About { parameters: simulator.map_or(about.parameters, |own| own.parameters), ..about }
    }

    /// Whether its runs come from the model's own simulator, and so can be made again at any time.
    pub fn simulates_itself(&self) -> bool {
        self.observed().is_none() && self.simulator.is_none()
    }

    fn observes_with(&self, key: &str) -> bool {
        self.observed().and_then(|observed| observed.get(key)).is_some_and(|given| !given.is_null())
    }

    /// Whether its runs bring their own truths, which are then stored with them.
    pub fn is_given_truths(&self) -> bool {
        self.simulator.is_some() || self.observes_with("truth")
    }

    /// Whether there is a truth to judge the estimates by.
    pub fn has_truth(&self) -> bool {
        self.observed().is_none() || self.is_given_truths()
    }

    /// Whether a cell has replicates, and is not just one observation.
    pub fn has_replicates(&self) -> bool {
        self.observed().is_none() || self.observes_with("replicate")
    }

    /// All the user's code that the study calls.
    pub fn own_code(&self) -> Vec<(Role, &OwnKeys)> {
        let simulator = self.simulator.iter().map(|own| (Role::Simulator, &own.keys));
        let estimators = self.own_estimators().iter().map(|own| (Role::Estimator, &own.keys));
        let forecasters = self.backtest.iter().flat_map(|backtest| &backtest.forecasters);
        let forecasters = forecasters.filter_map(|forecaster| match forecaster {
            AnyForecaster::Own(keys) => Some((Role::Forecaster, keys)),
            _ => None,
        });
        simulator.chain(estimators).chain(forecasters).collect()
    }

    /// The latest correction to any of its estimators; 0 if none has had one.
    pub fn revision(&self) -> u32 {
        self.estimators.iter().map(|estimator| estimator.revision).max().unwrap_or(0)
    }

    /// Whether any cell has a target precision.
    pub fn has_target(&self) -> bool {
        self.cells.iter().any(|cell| cell.rule.has_target())
    }

    /// The value that the measure `rejection` tests.
    pub fn null_value(&self, cell: &Cell, estimand: &str) -> Option<f64> {
        let index = self.about().estimands.iter().position(|name| *name == estimand)?;
        self.null_values[index].or(cell.critical[index])
    }

    /// The index of the cell with this id, if the study has it.
    pub fn cell_index(&self, id: &str) -> Option<usize> {
        self.cell_indices.get(id).copied()
    }

    /// Such as "200 replicates" or "200 to 450 replicates".
    pub fn describe_replicates(&self) -> String {
        let counts = || self.cells.iter().map(|cell| cell.replicates);
        match (counts().min().unwrap_or(0), counts().max().unwrap_or(0)) {
            (least, most) if least == most => counted(most, "replicate"),
            (least, most) => format!("{least} to {most} replicates"),
        }
    }

    pub fn mask_ids(&self) -> Vec<String> {
        self.masks.iter().map(|mask| mask.id.clone()).collect()
    }

    pub fn estimator_ids(&self) -> Vec<String> {
        self.estimators.iter().map(|estimator| estimator.id.clone()).collect()
    }

    /// The estimators' ids, each with its version if it is one of the user's.
    pub fn estimator_versions(&self) -> Vec<String> {
        let versioned = |estimator: &EstimatorLabel| {
            estimator
                .version
                .as_ref()
                .map_or(estimator.id.clone(), |version| format!("{}@{version}", estimator.id))
        };
        self.estimators.iter().map(versioned).collect()
    }

    pub fn own_estimators(&self) -> &[OwnEstimator] {
        with_typed!(&self.typed, typed => &typed.own_estimators)
    }

    /// Replaces one of the user's estimators with another version of it.
    pub fn revise(&mut self, revised: &OwnEstimator) {
        self.estimators[revised.index] = EstimatorLabel::of_own(revised);
        self.resolved["estimators"][revised.index] = revised.written();
        let all = with_typed!(&mut self.typed, typed => &mut typed.own_estimators);
        all.iter_mut()
            .filter(|estimator| estimator.index == revised.index)
            .for_each(|estimator| *estimator = revised.clone());
    }

    /// The ids of the baseline's mask and estimator.
    pub fn baseline_ids(&self) -> (&str, &str) {
        (&self.masks[self.baseline.0].id, &self.estimators[self.baseline.1].id)
    }

    /// The `observed` mapping. Such a study has no cells until `attach` gives them.
    pub fn observed(&self) -> Option<&Map<String, Value>> {
        self.resolved.get("observed")?.as_object()
    }

    /// The index of the mask with this id, or of the only one of this kind.
    pub fn find_mask(&self, id: &str) -> Checked<usize> {
        with_typed!(&self.typed, typed => specs::find("kind", &id.into(), &typed.masks))
    }

    /// The parameters that differ between cells.
    pub fn swept(&self) -> Vec<&'static str> {
        let differs = |name: &&str| {
            self.cells.iter().any(|cell| cell.param(name) != self.cells[0].param(name))
        };
        self.about().parameters.iter().map(|key| key.name).filter(differs).collect()
    }

    /// A cell as the user knows it: its source, or its swept values.
    pub fn label(&self, cell: &Cell) -> String {
        Self::label_by(cell, &self.swept())
    }

    /// The label of every cell.
    pub fn labels(&self) -> Vec<String> {
        let swept = self.swept();
        self.cells.iter().map(|cell| Self::label_by(cell, &swept)).collect()
    }

    fn label_by(cell: &Cell, swept: &[&str]) -> String {
        if let Some(source) = &cell.source {
            return printable(&source.name);
        }
        let value = |name: &&str| format!("{name}={}", shortened(&plain(cell.param(name))));
        let values: Vec<String> = swept.iter().map(value).collect();
        if values.is_empty() { format!("cell {}", cell.id) } else { values.join(", ") }
    }
}
