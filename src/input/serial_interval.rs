//! The known part of the branching model: a and b, or a serial interval.

use super::data::Input;
use super::load::load_cells;
use super::options::{FileOptions, OffspringOptions};
use super::remarks::Remarks;
use super::table::{Role, Table};
use crate::error::{Result, refuse};
use crate::models::branching::{MAX_ORDER, Parameters, discretised_serial_interval};
use std::path::Path;

/// Why an estimate of θ is refused where the user has not said how cases cause later ones.
pub const NO_SERIAL_INTERVAL: &str = "say how cases cause later ones: --serial-interval FILE, or --si-mean and --si-sd, or --a and --b, \
     such as --a 0.01,0.08 --b 0.05,0.05";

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

impl OffspringOptions {
    pub(super) fn is_serial_interval(&self) -> bool {
        self.a.is_empty()
    }

    /// Whether any of the three ways is used.
    pub(super) fn is_given(&self) -> bool {
        !self.a.is_empty() || self.serial_interval.is_some() || self.si_mean.is_some()
    }

    /// Refuses options that exclude or need one another.
    fn check(&self) -> Result<()> {
        let a = ("--a", !self.a.is_empty());
        let file = ("--serial-interval", self.serial_interval.is_some());
        let mean = ("--si-mean", self.si_mean.is_some());
        let sd = ("--si-sd", self.si_sd.is_some());
        for ((one, has_one), (other, has_other)) in [(a, file), (a, mean), (file, mean)] {
            if has_one && has_other {
                refuse!("{one} cannot be used with {other}; give one of them");
            }
        }
        let b = ("--b", !self.b.is_empty());
        let normalise = ("--normalise", self.normalise);
        for ((one, has_one), (other, has_other)) in
            [(b, a), (normalise, file), (mean, sd), (sd, mean)]
        {
            if has_one && !has_other {
                refuse!("{one} needs {other}");
            }
        }
        Ok(())
    }

    /// The model's a and b. The parameters have none if no way is used.
    pub(super) fn read(&self, remarks: &mut Remarks) -> Result<Parameters> {
        self.check()?;
        let a = match (&self.serial_interval, self.si_mean.zip(self.si_sd)) {
            (Some(file), _) => weights(file, self.normalise)
                .map_err(|error| error.at(Input::Path(file.clone()).name()))?,
            (None, Some((mean, sd))) => discretised_serial_interval(mean, sd)?,
            (None, None) if self.a.is_empty() => return Ok(Parameters::default()),
            (None, None) => self.a.clone(),
        };
        if self.is_serial_interval() {
            let mean: f64 = a.iter().zip(1..).map(|(weight, lag)| weight * f64::from(lag)).sum();
            remarks.notes.push(format!(
                "a serial interval of {} lags, with a mean of {mean:.2} steps",
                a.len()
            ));
        }
        let b = Some(&self.b[..]).filter(|b| !b.is_empty());
        Ok(Parameters::of_weights(&a, b).map_err(|fault| fault.as_flag())?)
    }
}

/// The weights of lags 1, 2, …. A lag that is not listed has weight 0.
pub fn weights(file: &Path, normalise: bool) -> Result<Vec<f64>> {
    let options = FileOptions::default();
    let sheet = load_cells(&Input::Path(file.into()), &options)?;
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
