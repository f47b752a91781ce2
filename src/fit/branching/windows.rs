//! `--window`, `--breaks`, `--from` and `--to` → windows of a series.

use crate::error::{Result, refuse};
use crate::models::branching::{Mask, Series, Window};
use crate::settings::{Rules, settings};
use std::ops::Range;

pub use crate::models::branching::predictions::Forecaster;

settings! {
    /// The spans of time that a fit of counts explains, and what it adds to their estimates.
    pub struct WindowOptions {
        /// Fit every window of this many steps.
        window: Option<usize> [Rules::count(1, i64::MAX).shown_as("W")] = None,
        /// Or fit phases: the first time or date of each new one.
        breaks: Vec<String> [Rules::flag("TIMES").with_hyphens()] = Vec::new(),
        /// The first time or date to explain; earlier counts are history.
        from: Option<String> [Rules::flag("TIME").with_hyphens()] = None,
        /// The last time or date to use.
        to: Option<String> [Rules::flag("TIME").with_hyphens()] = None,
        /// Add rows for the growth rate ρ.
        rho: bool = false,
        /// Forecast this many steps, from the last window or phase.
        forecast: Option<usize> [Rules::count(1, 1000).shown_as("N")] = None,
        /// For `smooth` and `posterior`: the standard deviation of the serial interval's mean.
        si_mean_sd: Option<f64> [Rules::real(0.0, 1000.0).shown_as("STEPS")] = None,
        /// That of its standard deviation.
        si_sd_sd: Option<f64> [Rules::real(0.0, 1000.0).shown_as("STEPS")] = None,
        /// The method for the forecast. By default `learned` leads from 12 weeks of counts, where `smooth` does.
        forecaster: Option<Forecaster> [Rules::flag("METHOD")] = None,
        /// Nowcast and forecast the total of this many steps that end at each time.
        total: Option<usize> [Rules::count(1, 366).shown_as("N")] = None,
        /// For the quantiles: the date that horizons count from; the end of the last period by default.
        reference_date: Option<String> [Rules::flag("DATE")] = None,
        /// For the quantiles: the text of the column `target`; `cases` by default.
        target: Option<String> [Rules::flag("TEXT")] = None,
    }
}

impl WindowOptions {
    /// Whether the serial interval is given as uncertain.
    pub(super) fn has_doubts(&self) -> bool {
        self.si_mean_sd.is_some() || self.si_sd_sd.is_some()
    }

    /// The standard deviations of the serial interval's mean, and of its standard deviation.
    pub(super) fn doubts(&self) -> [f64; 2] {
        [self.si_mean_sd, self.si_sd_sd].map(|doubt| doubt.unwrap_or(0.0))
    }

    /// The same, as options of an estimator that takes them.
    pub(super) fn doubt_options(&self) -> Vec<(&'static str, serde_json::Value)> {
        let given = [("si_mean_sd", self.si_mean_sd), ("si_sd_sd", self.si_sd_sd)];
        given.into_iter().filter_map(|(name, value)| Some((name, value?.into()))).collect()
    }
}

/// The steps of the latest estimate and of the figure's windows, unless `--window` gives others.
const WEEK: usize = 7;

/// A window as the user knows it.
pub fn window_label(window: &crate::models::Window) -> String {
    window.dates.map_or_else(
        || format!("{} to {}", window.start, window.end),
        |(start, end)| format!("{start} to {end}"),
    )
}

#[derive(Clone)]
pub struct Windows {
    /// Each window's steps, counted from 0, in order; there is at least one.
    pub steps: Vec<Range<usize>>,
    pub sliding: bool,
    /// The steps of the latest estimate, where no window is chosen for it.
    pub latest_length: usize,
}

/// The step, counted from 0, at a time or date of the series.
fn step_at(series: &Series, flag: &str, text: &str) -> Result<usize> {
    let (clock, last) = (&series.clock, series.steps() as i64);
    let step = match (text.trim().parse::<i64>(), clock.calendar, crate::input::parse_date(text)) {
        (_, Some(calendar), Some(date)) => {
            (1..=last).find(|step| calendar.date(clock.time(*step)) == Some(date))
        }
        (Ok(time), ..) => (1..=last).find(|step| clock.time(*step) == time),
        _ => None,
    };
    match step {
        Some(step) => Ok(step as usize - 1),
        None => refuse!(
            "{flag}: `{text}` is not one of the times that can be fitted, which run from {} to {}",
            clock.label(1),
            clock.label(last)
        ),
    }
}

impl Windows {
    /// R looks back over a serial interval anyway, but a growth rate over 7 weeks would be old news.
    pub fn new(
        options: &WindowOptions,
        series: &Series,
        has_serial_interval: bool,
    ) -> Result<Self> {
        let usual = if has_serial_interval || series.clock.is_daily() { WEEK } else { 1 };
        if options.window.is_some() && !options.breaks.is_empty() {
            refuse!("--window cannot be used with --breaks; give one of them");
        }
        let start = options.from.as_ref().map_or(Ok(0), |from| step_at(series, "--from", from))?;
        let end = options
            .to
            .as_ref()
            .map_or(Ok(series.steps()), |to| step_at(series, "--to", to).map(|step| step + 1))?;
        if start >= end {
            refuse!("--from is after --to; swap them");
        }
        let steps: Vec<Range<usize>> = if let Some(length) = options.window {
            if length > end - start {
                refuse!(
                    "--window {length}: there are only {} steps to fit; give a shorter window",
                    end - start
                );
            }
            (start..=end - length).map(|first| first..first + length).collect()
        } else {
            let mut cuts = vec![start, end];
            for text in &options.breaks {
                let step = step_at(series, "--breaks", text)?;
                if step <= start || step >= end || cuts.contains(&step) {
                    refuse!(
                        "--breaks: `{text}` would leave a phase empty; give each new phase's first time once, after the start of the fit"
                    );
                }
                cuts.push(step);
            }
            cuts.sort_unstable();
            cuts.windows(2).map(|pair| pair[0]..pair[1]).collect()
        };
        Ok(Self {
            steps,
            sliding: options.window.is_some(),
            latest_length: options.window.unwrap_or(usual),
        })
    }

    pub fn mask(&self, series: &Series, steps: &Range<usize>) -> Mask {
        let window = series.clock.window(steps.start as i64 + 1, steps.end as i64);
        match steps.len() == series.steps() && !self.sliding {
            true => Mask::All,
            false => Window::between(window.start, window.end).into(),
        }
    }

    pub fn masks(&self, series: &Series) -> impl Iterator<Item = Mask> {
        self.steps.iter().map(|steps| self.mask(series, steps))
    }

    pub fn last(&self) -> &Range<usize> {
        &self.steps[self.steps.len() - 1]
    }

    pub fn latest_week(&self) -> Range<usize> {
        let whole = self.whole();
        whole.end - self.latest_length.min(whole.len())..whole.end
    }

    /// From the first window's start to the last one's end.
    pub fn whole(&self) -> Range<usize> {
        self.steps[0].start..self.last().end
    }
}
