//! `fit branching`: θ by every estimator, over phases or sliding windows, and whether it grows.

mod figure;
mod outlook;
mod windows;

use super::{Answer, Common, Fittable, Line, Wanted, interval_text, p_text, result_cells};
use crate::error::Result;
use crate::input::Observation;
use crate::models::branching::diagnostics::{Dispersion, recommended};
use crate::models::branching::{Branching, Offspring, Series, Terms};
use crate::models::{Estimate, Model, Spec};
use crate::report::grid::{Cell, Grid, rounded_by, significant};
use crate::report::symbol;
use crate::text::{counted, some_of};
use clap::Args;
use serde_json::json;
use windows::Windows;

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Estimating")]
pub struct Flags {
    /// Fit every window of this many steps
    #[arg(long, value_name = "W", value_parser = clap::value_parser!(i64).range(1..), conflicts_with = "breaks")]
    window: Option<i64>,
    /// Fit phases: the first time or date of each new one
    #[arg(long, value_name = "TIMES", value_delimiter = ',', allow_hyphen_values = true)]
    breaks: Vec<String>,
    /// The first time or date to explain; earlier counts are history
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    from: Option<String>,
    /// The last time or date to use
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    to: Option<String>,
    /// Add rows for the growth rate ρ
    #[arg(long)]
    rho: bool,
    /// Forecast this many steps, from the last window or phase
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1000))]
    forecast: Option<u16>,
}

/// Sliding windows are too short to show the dispersion, and a whole epidemic has no single θ. So
/// it is pooled over stretches of at least this many steps.
const STRETCH: usize = 7;

/// The runs of the bootstrap cost about this many draws in all, within 20 to 1,000 runs a window.
const BOOTSTRAP_DRAWS: usize = 20_000_000;

/// The most windows in a table for people.
const PRINTED_WINDOWS: usize = 2000;

/// A fit in the making.
struct Fit<'a> {
    observation: &'a Observation<Branching>,
    common: &'a Common,
    series: &'a Series,
    offspring: &'a Offspring,
    terms: &'a Terms<'a>,
    windows: Windows,
    dispersion: Option<Dispersion>,
}

impl Fit<'_> {
    fn overdispersed(&self) -> bool {
        self.dispersion.is_some_and(|dispersion| dispersion.is_excessive())
    }

    fn estimators(&self, flags: &Flags) -> Result<Vec<Spec>> {
        let renewal = self.offspring.is_renewal();
        let mut names: Vec<&str> = Branching::ABOUT
            .estimators
            .iter()
            .map(|variant| variant.name)
            .filter(|name| renewal || *name != "posterior")
            .collect();
        let unnamed = self.common.estimator.is_empty();
        if unnamed && self.windows.sliding {
            names = vec![if renewal
                && self.common.interval.as_ref().is_none_or(|method| method == "quantiles")
            {
                "posterior"
            } else {
                "clse"
            }];
        }
        let draws: usize = self
            .windows
            .steps
            .iter()
            .map(|steps| steps.len() * (1 + self.offspring.order() / 8))
            .sum();
        let runs = (BOOTSTRAP_DRAWS / draws.max(1)).clamp(20, 1000);
        let options = |name: &str| {
            if name == "perron" {
                json!({"rho": flags.rho, "interval": "bootstrap", "runs": runs})
            } else {
                json!({"rho": flags.rho})
            }
        };
        let mut specs = self.common.estimators::<Branching>(&names, options)?;
        if unnamed
            && self.common.interval.is_none()
            && !self.windows.sliding
            && self.overdispersed()
        {
            specs.push(self.spec("clse", true, flags.rho)?);
        }
        Ok(specs)
    }

    fn spec(&self, name: &str, quasi: bool, rho: bool) -> Result<Spec> {
        let options = json!({"level": self.common.level, "interval": quasi.then_some("quasi-poisson"), "rho": rho});
        super::spec(Branching::ABOUT.estimators, "--estimator", name, options)
    }

    fn recommended(&self, window: usize) -> &'static str {
        recommended(&self.terms.between(self.windows.steps[window].clone()))
    }

    /// What conclusions about a window rest on: its recommended estimator, unless the counts vary
    /// too much for any interval but the quasi-Poisson one.
    fn advised(&self, window: usize) -> Result<Spec> {
        let quasi = self.overdispersed();
        self.spec(if quasi { "clse" } else { self.recommended(window) }, quasi, false)
    }

    fn lines(&self, windows: std::ops::Range<usize>, estimators: &[Spec]) -> Result<Vec<Line>> {
        self.common.estimate_described(
            self.observation,
            &self.windows.masks[windows.clone()],
            &self.windows.described[windows],
            estimators,
        )
    }

    fn diagnose(&self, answer: &mut Answer) -> Result<()> {
        let (clock, whole) = (&self.series.clock, self.terms.between(self.windows.whole()));
        let (steps, cases): (Vec<String>, Vec<f64>) =
            whole.sourceless().map(|(step, cases)| (clock.label(step as i64), cases)).unzip();
        if !steps.is_empty() {
            answer.warnings.push(format!(
                "{} with no possible source in the earlier counts, at {}. Least squares and likelihood skip \
                 those steps{}. If they came from outside, mark them with --imported",
                counted(cases.iter().sum::<f64>(), "case"),
                some_of(&steps),
                if self.offspring.is_renewal() { "; `posterior` counts them, as EpiEstim does" } else { "" },
            ));
        }
        // An outbreak's first count is small beside the next ones; a steady series began earlier.
        let (warm_up, first) = (
            whole.terms.iter().take_while(|term| term.warming_up).count(),
            self.series.counts[self.series.order - 1],
        );
        let later: f64 = whole.terms[..warm_up].iter().map(|term| term.cases).sum();
        if warm_up > 0 && first >= 10 && 2.0 * first as f64 * warm_up as f64 >= later {
            let from = clock.label((whole.first_step + warm_up).min(self.series.steps()) as i64);
            answer.warnings.push(format!(
                "the series opens with {first} cases, so it may begin mid-epidemic. Earlier cases are taken as 0, which makes θ too high at first; use --from {}, or --history",
                from.trim_start_matches("time "),
            ));
        }
        let Some(dispersion) = self.dispersion else { return Ok(()) };
        let ratio = significant(dispersion.ratio, 3);
        answer.findings.push(format!(
            "Dispersion: {ratio} on {} degrees of freedom (1 for Poisson counts; {}).",
            dispersion.degrees,
            p_text(dispersion.p_value())
        ));
        if self.overdispersed() {
            let last = self.windows.steps.len() - 1;
            let wider = match interval_text(
                &self.lines(last..last + 1, &[self.spec("clse", true, false)?])?[0].estimate,
            ) {
                text if text.is_empty() => String::new(),
                text => format!(", which for {} is {text}", self.windows.label(clock, last)),
            };
            answer.warnings.push(format!(
                "the counts vary {ratio} times as much as Poisson counts, so the usual intervals are too narrow. \
                 Use the quasi-Poisson interval (--interval quasi-poisson){wider}. If θ changes over time, try --breaks or --window",
            ));
        }
        Ok(())
    }

    /// Whether the epidemic grows in a window, by its recommended estimator.
    fn verdict(&self, window: usize, Line { estimator, estimate, .. }: &Line) -> Option<String> {
        let rho = self.offspring.growth_estimate(*estimate);
        let trend = match (rho.value? > 1.0, rho.interval) {
            (_, Some((low, _))) if low > 1.0 => "the epidemic grows",
            (_, Some((_, high))) if high < 1.0 => "the epidemic declines",
            (true, _) => "it may be growing, but the data do not settle that",
            (false, _) => "it may be declining, but the data do not settle that",
        };
        let range = if rho.interval.is_some() {
            format!(" ({})", interval_text(&rho))
        } else {
            String::new()
        };
        let (span, value) =
            (self.windows.label(&self.series.clock, window), rounded_by(rho.value?, rho.std_error));
        Some(format!(
            "Growth rate, {span}: ρ = {value}{range} a step by {}; {trend}.",
            estimator.id
        ))
    }

    fn table(&self, lines: &[Line]) -> Grid {
        let (clock, per_window) = (&self.series.clock, lines.len() / self.windows.steps.len());
        let (mut rows, has_rho) =
            (Vec::new(), lines.iter().any(|line| line.estimate.parameter == "rho"));
        for (window, lines) in lines.chunks(per_window).take(PRINTED_WINDOWS).enumerate() {
            let marked = (!self.windows.sliding).then(|| self.recommended(window));
            for Line { estimator, estimate, .. } in lines {
                let [value, error, interval, status] = result_cells(estimate);
                let growth = |rho: Estimate| {
                    rho.value.map_or(String::new(), |value| rounded_by(value, rho.std_error))
                };
                let rho = Cell::number(if has_rho {
                    String::new()
                } else {
                    growth(self.offspring.growth_estimate(*estimate))
                });
                let (span, parameter) = (
                    self.windows.label(clock, window),
                    if has_rho { symbol(estimate.parameter) } else { "" },
                );
                let quasi = estimator
                    .interval
                    .as_ref()
                    .is_some_and(|(method, _)| method == "quasi-poisson");
                let advice = match marked {
                    Some(_) if quasi && self.overdispersed() => "allows for the dispersion",
                    Some(name) if name == estimator.name => "recommended",
                    _ => "",
                };
                rows.push(vec![
                    Cell::text(span),
                    Cell::text(&estimator.id),
                    Cell::text(parameter),
                    value,
                    error,
                    interval,
                    rho,
                    status,
                    Cell::text(advice),
                ]);
            }
        }
        let value = if has_rho { "estimate" } else { "θ" };
        let header = [
            "window",
            "estimator",
            "parameter",
            value,
            "std_error",
            &self.common.interval_heading(),
            "ρ",
            "status",
            "",
        ];
        let title = format!(
            "Estimates of θ; the epidemic grows above θ = {}",
            significant(self.offspring.critical_theta(), 4)
        );
        let note = match self.windows.steps.len().saturating_sub(PRINTED_WINDOWS) {
            0 => String::new(),
            more => format!("{more} more windows are in the output of --format csv."),
        };
        Grid { note, ..Grid::new(title, &header, rows) }.pruned()
    }
}

impl Fittable for Branching {
    type Flags = Flags;

    fn fit(
        observation: &Observation<Self>,
        common: &Common,
        flags: &Flags,
        wanted: Wanted,
    ) -> Result<Answer> {
        let (series, offspring) = (&observation.run, &Self::known(&observation.params)?);
        let (terms, windows) = (&Terms::new(offspring, series), Windows::new(flags, series)?);
        let (whole, length) = (windows.whole(), windows.steps[0].len().max(STRETCH));
        let stretches = match windows.sliding {
            true => whole
                .clone()
                .step_by(length)
                .map(|start| start..(start + length).min(whole.end))
                .collect(),
            false => windows.steps.clone(),
        };
        let dispersion = Dispersion::pooled(
            stretches.into_iter().filter_map(|steps| Dispersion::of(&terms.between(steps))),
        );
        let fit = Fit { observation, common, series, offspring, terms, windows, dispersion };
        let count = fit.windows.steps.len();
        let mut answer =
            Answer { lines: fit.lines(0..count, &fit.estimators(flags)?)?, ..Answer::default() };
        let mut advised = Vec::new();
        for window in if fit.windows.sliding { count - 1..count } else { 0..count } {
            advised.extend(fit.lines(window..window + 1, &[fit.advised(window)?])?);
            answer.findings.extend(advised.last().and_then(|line| fit.verdict(window, line)));
        }
        if !wanted.tables && !fit.windows.sliding {
            let names: Vec<String> =
                (0..count).map(|window| fit.recommended(window).into()).collect();
            answer.findings.push(format!("Recommended: {}.", some_of(&names)));
        }
        fit.diagnose(&mut answer)?;
        if wanted.tables {
            answer.tables.push(fit.table(&answer.lines));
        }
        let outlook = flags
            .forecast
            .zip(advised.last())
            .map(|(steps, latest)| outlook::Outlook::new(&fit, latest, steps.into()))
            .transpose()?;
        if wanted.chart {
            answer.chart = figure::chart(&fit, &answer.lines, &advised, outlook.as_ref());
        }
        outlook.into_iter().for_each(|outlook| outlook.tell(&fit, &mut answer));
        Ok(answer)
    }
}
