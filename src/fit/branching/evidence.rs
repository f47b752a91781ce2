//! What a fit of counts has found, beside its rows and headline: all that its words and figure need.

use super::leader::Leader;
use super::measure::Measured;
use super::outlook::Outlook;
use super::windows::Windows;
use crate::error::Result;
use crate::fit::rows::EstimateRow;
use crate::models::Window;
use crate::models::branching::diagnostics::Dispersion;
use crate::models::branching::{Branching, Offspring, Periods, Series};

pub struct Evidence {
    /// Without a serial interval, θ is the growth rate.
    pub offspring: Offspring,
    pub has_serial_interval: bool,
    /// The counts and their windows, as the leader sees them.
    pub series: Series,
    pub windows: Windows,
    pub leader: Leader,
    /// The leader's estimate in each window, and then in the latest week if that is the headline's.
    pub measured: Vec<Measured>,
    /// The estimates that the table shows.
    pub shown: Vec<EstimateRow<Branching>>,
    /// For each phase of a fit by the Poisson model, the name of the estimator that suits it.
    pub recommended: Vec<(Window, &'static str)>,
    pub noise: Noise,
    pub periods: Periods,
    pub nowcast: Option<Outlook>,
    /// The forecast that leads, or why there is none, if one was asked for.
    pub forecast: Option<Result<Outlook>>,
    /// Whether the rows have the model's forecast, whichever leads.
    pub rows_keep_model_forecast: bool,
}

/// How the counts vary about what the leader expects.
pub enum Noise {
    Poisson(Option<Dispersion>),
    Curve {
        /// The expected cases of each fitted step, without its weekday's factor.
        expected: Vec<f64>,
        /// The k of the reports, whose variance is μ + μ²/k.
        size: f64,
        /// The least and the greatest weekday factor.
        weekdays: Option<(f64, f64)>,
    },
    /// There are too few cases for a curve.
    Unknown,
}

impl Evidence {
    /// What is estimated.
    pub fn symbol(&self) -> &'static str {
        symbol(&self.offspring, self.has_serial_interval)
    }

    /// The estimate of the headline.
    pub fn latest(&self) -> &Measured {
        &self.measured[self.measured.len() - 1]
    }
}

/// θ is the reproduction number if nothing else infects, and the weights sum to 1.
pub fn symbol(offspring: &Offspring, has_serial_interval: bool) -> &'static str {
    match offspring.is_renewal() && (offspring.total_a() - 1.0).abs() <= 0.01 {
        _ if !has_serial_interval => "ρ",
        true => "R",
        false => "θ",
    }
}
