//! The latest estimate in plain words: its value, whether the epidemic grows, and how fast.

use crate::fit::cells::{interval_text, scale};
use crate::models::Estimate;
use crate::models::branching::{Clock, Offspring};
use crate::text::grid::{Cell, Grid, rounded_by, significant};
use std::ops::Range;

/// θ is the reproduction number if nothing else infects, and the weights sum to 1.
pub fn symbol(offspring: &Offspring) -> &'static str {
    if offspring.is_renewal() && (offspring.total_a() - 1.0).abs() <= 0.01 { "R" } else { "θ" }
}

/// Steps, counted from 0, in the file's own times.
pub fn label(clock: &Clock, steps: &Range<usize>) -> String {
    let window = clock.window(steps.start as i64 + 1, steps.end as i64);
    window.dates.map_or_else(
        || format!("{} to {}", window.start, window.end),
        |(start, end)| format!("{start} to {end}"),
    )
}

pub struct Latest {
    symbol: &'static str,
    window: String,
    estimator: String,
    /// `None` if too little was infectious to measure it.
    theta: Option<Estimate>,
    direction: &'static str,
    /// Such as "doubling in 9 days (7 to 12)"; empty if the direction is not clear.
    speed: String,
}

impl Latest {
    pub fn new(
        offspring: &Offspring,
        clock: &Clock,
        steps: &Range<usize>,
        estimator: &str,
        theta: Option<Estimate>,
    ) -> Self {
        let theta = theta.filter(|theta| theta.value.is_some());
        let rho = theta.map(|theta| offspring.growth_estimate(theta));
        let (unit, each) = match clock.calendar {
            Some(calendar) if calendar.months == 0 => ("days", calendar.days),
            Some(calendar) => ("months", calendar.months),
            None => ("steps", 1),
        };
        let time = |rho: f64| significant(each as f64 * std::f64::consts::LN_2 / rho.ln().abs(), 2);
        let (direction, speed) = match rho.and_then(|rho| rho.value.zip(rho.interval)) {
            Some((rho, (low, high))) if low > 1.0 => (
                "growing",
                format!("doubling in {} {unit} ({} to {})", time(rho), time(high), time(low)),
            ),
            Some((rho, (low, high))) if high < 1.0 && low > 0.0 => (
                "declining",
                format!("halving in {} {unit} ({} to {})", time(rho), time(low), time(high)),
            ),
            Some((_, (_, high))) if high < 1.0 => ("declining", String::new()),
            Some(_) => ("not clearly growing or declining", String::new()),
            None if theta.is_some() => ("not judged, as it has no interval", String::new()),
            None => ("unknown", String::new()),
        };
        Self {
            symbol: symbol(offspring),
            window: label(clock, steps),
            estimator: estimator.into(),
            theta,
            direction,
            speed,
        }
    }

    fn value(&self) -> Option<String> {
        Some(rounded_by(self.theta?.value?, scale(&self.theta?)))
    }

    /// `interval` names the interval, as in "95% interval".
    pub fn sentence(&self, interval: &str) -> String {
        let Self { symbol, window, estimator, direction, speed, .. } = self;
        let Some((value, theta)) = self.value().zip(self.theta) else {
            return format!(
                "{symbol} for {window} is unknown: too few cases were infectious, or too little else is known, to measure it."
            );
        };
        let range = theta
            .interval
            .map_or(String::new(), |_| format!(" ({interval} {})", interval_text(&theta)));
        let speed = if speed.is_empty() { String::new() } else { format!(", {speed}") };
        format!("{symbol} = {value}{range} for {window}, by {estimator}: {direction}{speed}.")
    }

    /// As a table of one row.
    pub fn grid(&self, interval: &str, failed_checks: &[&str]) -> Grid {
        let row = vec![
            Cell::text(&self.window),
            Cell::number(self.value().unwrap_or_default()),
            Cell::number(self.theta.as_ref().map(interval_text).unwrap_or_default()),
            Cell::text(self.direction.replace("not clearly growing or declining", "unclear")),
            Cell::text(&self.speed),
            Cell::text(&self.estimator),
            Cell::text(failed_checks.join(", ")),
        ];
        let header =
            ["window", self.symbol, interval, "direction", "speed", "estimator", "failed checks"];
        Grid {
            note: "--format csv gives every window of every group, and --where one group in full."
                .into(),
            ..Grid::new(format!("The latest {} of each group", self.symbol), &header, vec![row])
        }
    }
}
