//! The options of each model's fit.

use super::answer::Answer;
use super::branching::WindowOptions;
use super::contact::SnapshotMaskOptions;
use super::discrete_contact::MapMaskOptions;
use super::estimation::EstimationOptions;
use super::flag::Flag;
use super::hosts::HostMaskOptions;
use crate::config::flags::{FlagSet, flag_set};
use crate::config::values::only_keys;
use crate::error::Result;
use crate::input::options::*;
use crate::input::{CountReader, Data, HostReader, MapReader, Readable, SnapshotReader};
use crate::models::{contact, discrete_contact, hosts};
use serde_json::{Map, Value};

/// The options of a fit of one model. Only this crate implements it.
pub trait Fit: FlagSet + Clone + Default + std::fmt::Debug {
    /// Reads the data, and fits each group of them.
    fn fit(&self, data: &Data) -> Result<Answer>;

    /// Every option, for a front that takes them by name.
    fn flags() -> Vec<Flag> {
        Self::keys().into_iter().map(|(heading, key)| Flag::new(heading, key)).collect()
    }

    /// The options from pairs of a [`Flag::name`] and a value, as it would be typed.
    fn from_flags<'a>(given: impl IntoIterator<Item = (&'a str, &'a str)>) -> Result<Self> {
        let mut values = Map::new();
        for (name, value) in given {
            if let Value::Array(words) = values.entry(name).or_insert(Value::Array(Vec::new())) {
                words.push(value.into());
            }
        }
        only_keys(&values, &Self::keys().iter().map(|(_, key)| key.name).collect::<Vec<_>>())?;
        Ok(Self::from_values(&values).map_err(|fault| fault.as_flag())?)
    }
}

fn check_ranges(options: &impl FlagSet) -> Result<()> {
    crate::stats::simd::check_environment()?;
    Ok(options.check_ranges().map_err(|fault| fault.as_flag())?)
}

flag_set! {
    /// Fits one snapshot: a list of sites, a matrix, a picture or a raster.
    pub struct Contact {
        /// The estimators and their intervals.
        "Estimating" => estimation: EstimationOptions,
        /// The sites to use.
        "Estimating" => masks: SnapshotMaskOptions,
        /// How to get a table out of the file.
        "Reading the file" => file: FileOptions,
        /// How the table describes the plot.
        "The plot" => plot: PlotOptions,
    }
}

impl Fit for Contact {
    fn fit(&self, data: &Data) -> Result<Answer> {
        check_ranges(self)?;
        let Self { estimation, masks, file, plot } = self.clone();
        let groups = contact::Contact::read_groups(data, &SnapshotReader { file, plot })?;
        Answer::new(data, groups, estimation, masks)
    }
}

flag_set! {
    /// Fits successive maps: rows of t, x, y and state, or a column, sheet, layer or file for each survey.
    pub struct DiscreteContact {
        /// The estimators and their intervals.
        "Estimating" => estimation: EstimationOptions,
        /// The sites to use.
        "Estimating" => masks: MapMaskOptions,
        /// The plot's edges, and the gaps between surveys.
        "The maps" => maps: MapOptions,
        /// How to get a table out of the file.
        "Reading the file" => file: FileOptions,
        /// How the table describes the plot.
        "The plot" => plot: PlotOptions,
        /// The column of times.
        "Times" => times: TimeOptions,
    }
}

impl Fit for DiscreteContact {
    fn fit(&self, data: &Data) -> Result<Answer> {
        check_ranges(self)?;
        let Self { estimation, masks, mut maps, file, plot, times } = self.clone();
        maps.uneven = maps.uneven.or(masks.per_survey.then_some(UnevenSurveys::Steps));
        let reader = MapReader { maps, file, plot, times };
        let groups = discrete_contact::DiscreteContact::read_groups(data, &reader)?;
        Answer::new(data, groups, estimation, masks)
    }
}

flag_set! {
    /// Fits surveys of hosts that stand anywhere, in any shape that [`DiscreteContact`] reads.
    pub struct Hosts {
        /// The estimators and their intervals.
        "Estimating" => estimation: EstimationOptions,
        /// The hosts to use.
        "Estimating" => masks: HostMaskOptions,
        /// The hosts' names, removals and covariates.
        "The hosts" => hosts: HostOptions,
        /// How to get a table out of the file.
        "Reading the file" => file: FileOptions,
        /// How the table describes the plot.
        "The plot" => plot: PlotOptions,
        /// The column of times.
        "Times" => times: TimeOptions,
    }
}

impl Fit for Hosts {
    fn fit(&self, data: &Data) -> Result<Answer> {
        check_ranges(self)?;
        let Self { estimation, masks, hosts, file, plot, times } = self.clone();
        let groups = hosts::Hosts::read_groups(data, &HostReader { hosts, file, plot, times })?;
        Answer::new(data, groups, estimation, masks)
    }
}

flag_set! {
    /// Fits case counts: a bare column, or times or dates with counts.
    pub struct Branching {
        /// The estimators and their intervals.
        "Estimating" => estimation: EstimationOptions,
        /// The spans of time to fit, and the forecast.
        "Estimating" => windows: WindowOptions,
        /// How cases cause later ones. With none of its three ways, there is a growth rate and no R.
        "The model" => offspring: OffspringOptions,
        /// How to get a table out of the file.
        "Reading the file" => file: FileOptions,
        /// The column of times.
        "Times" => times: TimeOptions,
        /// The columns of counts, and what to do with doubtful ones.
        "Counts" => counts: CountOptions,
    }
}

impl Fit for Branching {
    fn fit(&self, data: &Data) -> Result<Answer> {
        check_ranges(self)?;
        let Self { estimation, windows, offspring, file, times, counts } = self.clone();
        let reader = CountReader { offspring, file, times, counts };
        Answer::new(data, reader.read(data, windows.to.as_deref())?, estimation, windows)
    }
}
