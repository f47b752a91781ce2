//! The known part of the branching model: a and b, or a serial interval.

use super::load::{load_cells, name_of};
use super::table::{Role, Table};
use super::{FileOptions, Remarks};
use crate::error::{Result, refuse};
use crate::models::branching::{Branching, MAX_ORDER, Offspring, discretised_serial_interval};
use crate::models::{Model, Params};
use clap::Args;
use std::path::{Path, PathBuf};

const LAG: Role = Role {
    flag: "a header",
    given: None,
    names: &["lag lags delay day days k interval serialinterval time t"],
};
const WEIGHT: Role = Role {
    flag: "a header",
    given: None,
    names: &["weight weights w probability prob p pmf sidistr", "si value"],
};

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "The model")]
pub struct OffspringOptions {
    /// The weights of θ for lags 1, 2, …
    #[arg(long, value_name = "A1,A2,…", value_delimiter = ',', allow_negative_numbers = true, conflicts_with_all = ["serial_interval", "si_mean"])]
    a: Vec<f64>,
    /// The mean offspring apart from θ, for the same lags [default: zeros]
    #[arg(
        long,
        value_name = "B1,B2,…",
        value_delimiter = ',',
        allow_negative_numbers = true,
        requires = "a"
    )]
    b: Vec<f64>,
    /// A file of `lag,weight`; θ is then the reproduction number
    #[arg(long, value_name = "FILE", conflicts_with = "si_mean")]
    serial_interval: Option<PathBuf>,
    /// Scale the file's weights so that they sum to 1
    #[arg(long, requires = "serial_interval")]
    normalise: bool,
    /// Or the serial interval's mean, in steps, to be discretised as EpiEstim does
    #[arg(long, value_name = "STEPS", requires = "si_sd")]
    si_mean: Option<f64>,
    /// Its standard deviation
    #[arg(long, value_name = "STEPS", requires = "si_mean")]
    si_sd: Option<f64>,
}

impl OffspringOptions {
    pub fn is_serial_interval(&self) -> bool {
        self.a.is_empty()
    }

    pub fn read(&self, remarks: &mut Remarks) -> Result<Offspring> {
        let a = match (&self.serial_interval, self.si_mean.zip(self.si_sd)) {
            (Some(file), _) => {
                weights(file, self.normalise).map_err(|error| error.at(name_of(file)))?
            }
            (None, Some((mean, sd))) => discretised_serial_interval(mean, sd)?,
            (None, None) if self.a.is_empty() => refuse!(
                "say how cases cause later ones: --serial-interval FILE, or --si-mean and --si-sd, or --a and --b, \
                 such as --a 0.01,0.08 --b 0.05,0.05"
            ),
            (None, None) => self.a.clone(),
        };
        if self.is_serial_interval() {
            let mean: f64 = a.iter().zip(1..).map(|(weight, lag)| weight * f64::from(lag)).sum();
            remarks.notes.push(format!(
                "a serial interval of {} lags, with a mean of {mean:.2} steps",
                a.len()
            ));
        }
        let as_text = |weights: &[f64]| weights.iter().map(f64::to_string).collect::<Vec<_>>();
        let given = serde_json::json!({"a": as_text(&a), "b": (!self.b.is_empty()).then(|| as_text(&self.b))});
        let offspring =
            Params::from_json(Branching::ABOUT.parameters, given).and_then(|mut params| {
                Branching::resolve(&mut params)?;
                Branching::known(&params)
            });
        Ok(offspring.map_err(|fault| crate::models::keys::Invalid {
            key: format!("--{}", fault.key),
            ..fault
        })?)
    }
}

/// The weights of lags 1, 2, …. A lag that is not listed has weight 0.
pub fn weights(file: &Path, normalise: bool) -> Result<Vec<f64>> {
    let options = FileOptions::default();
    let sheet = load_cells(file, &options)?;
    let table = Table::new(&sheet, &[LAG, WEIGHT], &options)?;
    let (lag, weight) = (table.find(LAG)?, table.find(WEIGHT)?);
    let (lag, weight) = match (lag, weight, &table.unused(&[lag, weight])[..]) {
        (Some(lag), Some(weight), _)
        | (None, None, &[lag, weight])
        | (Some(lag), None, &[weight])
        | (None, Some(weight), &[lag]) => (lag, weight),
        _ => refuse!(
            "a serial interval needs two columns, `lag` and `weight`, so that it is clear whether it starts at lag 0 or 1; {}",
            table.listing()
        ),
    };
    let (lag_mark, weight_mark) = (table.decimal(lag, true)?, table.decimal(weight, false)?);
    let mut weights: Vec<Option<f64>> = Vec::new();
    for place in 0..table.rows.len() {
        let Some(at) = lag_mark
            .whole(table.cell(place, lag))
            .and_then(|at| usize::try_from(at).ok())
            .filter(|at| *at <= MAX_ORDER)
        else {
            return Err(table.fault(
                place,
                lag,
                format_args!("but a lag is a whole number of steps from 0 to {MAX_ORDER}"),
            ));
        };
        let Some(value) = weight_mark.real(table.cell(place, weight)).filter(|value| *value >= 0.0)
        else {
            return Err(table.fault(place, weight, "but a weight is a number of 0 or more"));
        };
        if at == 0 && value > 0.0 {
            return Err(table.fault(place, weight, "but lag 0 must have weight 0, as a case cannot cause one in its own step; move that weight to lag 1"));
        }
        weights.resize(weights.len().max(at + 1), None);
        if weights[at].replace(value).is_some() {
            return Err(table.fault(place, lag, "which an earlier line has too; keep one of them"));
        }
    }
    let weights: Vec<f64> = weights.iter().skip(1).map(|weight| weight.unwrap_or(0.0)).collect();
    match weights.iter().sum::<f64>() {
        total if normalise && total > 0.0 => {
            Ok(weights.iter().map(|weight| weight / total).collect())
        }
        total if (total - 1.0).abs() <= 0.01 => Ok(weights),
        total => {
            refuse!("the weights sum to {total}, not 1. Mend them, or scale them with --normalise")
        }
    }
}
