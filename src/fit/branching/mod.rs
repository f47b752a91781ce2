//! `fit branching`: θ by every estimator, over phases or sliding windows, and whether it grows.

mod figure;
mod outlook;
mod trend;
mod windows;

use super::{Answer, Common, Fittable, Line, Wanted, interval_text, p_text, result_cells};
use crate::error::Result;
use crate::input::Observation;
use crate::models::branching::diagnostics::{Dispersion, LEAST_EXPOSURE, recommended};
use crate::models::branching::{Branching, Offspring, Series, Terms};
use crate::models::{Estimate, Model, Spec, Status};
use crate::report::grid::{Cell, Grid, rounded_by, significant};
use crate::report::symbol;
use crate::text::{counted, some_of};
use clap::Args;
use serde_json::json;
use std::ops::Range;
use trend::Trend;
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
    /// The same, without the cases that must have come from outside.
    local_terms: Terms<'a>,
    windows: Windows,
    dispersion: Option<Dispersion>,
}

impl Fit<'_> {
    fn overdispersed(&self) -> bool {
        self.dispersion.is_some_and(|dispersion| dispersion.is_excessive())
    }

    /// The length of the stretches over which the dispersion of sliding windows is pooled.
    fn stretch_length(&self) -> usize {
        self.windows.steps[0].len().max(STRETCH)
    }

    fn pooled_dispersion(&self) -> Option<Dispersion> {
        let (whole, length) = (self.windows.whole(), self.stretch_length());
        let stretch = |start: usize| start..(start + length).min(whole.end);
        let stretches = match self.windows.sliding {
            true => whole.clone().step_by(length).map(stretch).collect(),
            false => self.windows.steps.clone(),
        };
        let of = |steps| Dispersion::of(&self.terms.between(steps));
        Dispersion::pooled(stretches.into_iter().filter_map(of))
    }

    /// Steps, counted from 0, in the file's own times.
    fn label(&self, steps: &Range<usize>) -> String {
        let window = self.series.clock.window(steps.start as i64 + 1, steps.end as i64);
        window.dates.map_or_else(
            || format!("{} to {}", window.start, window.end),
            |(start, end)| format!("{start} to {end}"),
        )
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
                && self
                    .common
                    .interval
                    .as_ref()
                    .is_none_or(|method| method.eq_ignore_ascii_case("quantiles"))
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

    fn lines(&self, windows: std::ops::Range<usize>, estimators: &[Spec]) -> Result<Vec<Line>> {
        self.common.estimate_described(
            self.observation,
            &self.windows.masks[windows.clone()],
            &self.windows.described[windows],
            estimators,
        )
    }

    fn diagnose(&self, latest: &Trend, answer: &mut Answer) {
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
        let total_a = self.offspring.total_a();
        let faint = whole.terms.iter().zip(whole.first_step..);
        let faint = faint.filter(|(term, _)| term.a > 0.0 && term.is_introduction(total_a));
        let (steps, cases): (Vec<String>, Vec<f64>) =
            faint.map(|(term, step)| (clock.label(step as i64), term.cases)).unzip();
        if !steps.is_empty() {
            answer.warnings.push(format!(
                "{} when next to nobody was infectious, at {}. The verdict and the forecast take them to have come from outside, \
                 but they inflate the estimates of their windows; to mend that, mark them with --imported",
                counted(cases.iter().sum::<f64>(), "case"),
                some_of(&steps),
            ));
        }
        let is_faint = |steps: &&Range<usize>| {
            let exposure = self.terms.between((*steps).clone()).exposure();
            exposure > 0.0 && exposure < LEAST_EXPOSURE
        };
        if let faint @ [first, ..] =
            &self.windows.steps.iter().filter(is_faint).collect::<Vec<_>>()[..]
        {
            answer.warnings.push(format!(
                "in {}, from {} on, too few earlier cases were infectious to measure θ. Such estimates mean nothing, and are not drawn; \
                 those of `posterior` show its prior, and have the status prior_only",
                counted(faint.len(), "window"),
                self.label(first),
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
        let Some(dispersion) = self.dispersion else { return };
        let ratio = significant(dispersion.ratio, 3);
        answer.findings.push(format!(
            "Dispersion: {ratio} on {} degrees of freedom (1 for Poisson counts; {}).",
            dispersion.degrees,
            p_text(dispersion.p_value())
        ));
        if self.overdispersed() {
            let wider = match interval_text(&latest.theta) {
                text if text.is_empty() || !latest.is_measured() => String::new(),
                text => format!(", which for {} is {text}", self.label(&latest.steps)),
            };
            answer.warnings.push(format!(
                "the counts vary {ratio} times as much as Poisson counts, so the usual intervals are too narrow. \
                 Use the quasi-Poisson interval (--interval quasi-poisson){wider}. If θ changes over time, try --breaks or --window",
            ));
        }
    }

    fn table(&self, lines: &[Line]) -> Grid {
        let per_window = lines.len() / self.windows.steps.len();
        let (mut rows, has_rho) =
            (Vec::new(), lines.iter().any(|line| line.estimate.parameter == "rho"));
        for (window, lines) in lines.chunks(per_window).take(PRINTED_WINDOWS).enumerate() {
            let marked = (!self.windows.sliding).then(|| self.recommended(window));
            for Line { estimator, estimate, .. } in lines {
                let [value, error, interval, status] = result_cells(estimate);
                let growth = |rho: Estimate| {
                    rho.value.map_or(String::new(), |value| rounded_by(value, rho.std_error))
                };
                let rho = Cell::number(if has_rho || estimate.status == Status::PriorOnly {
                    String::new()
                } else {
                    growth(self.offspring.growth_estimate(*estimate))
                });
                let (span, parameter) = (
                    self.label(&self.windows.steps[window]),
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
        let local_terms = terms.without_introductions();
        let mut fit = Fit {
            observation,
            common,
            series,
            offspring,
            terms,
            local_terms,
            windows,
            dispersion: None,
        };
        fit.dispersion = fit.pooled_dispersion();
        let count = fit.windows.steps.len();
        let mut answer =
            Answer { lines: fit.lines(0..count, &fit.estimators(flags)?)?, ..Answer::default() };
        let judged = &fit.windows.steps[if fit.windows.sliding { count - 1 } else { 0 }..];
        let trends: Vec<Trend> =
            judged.iter().map(|steps| Trend::new(&fit, steps.clone())).collect::<Result<_>>()?;
        answer.findings.extend(trends.iter().map(|trend| trend.verdict(&fit)));
        if !wanted.tables && !fit.windows.sliding {
            let names: Vec<String> =
                (0..count).map(|window| fit.recommended(window).into()).collect();
            answer.findings.push(format!("Recommended: {}.", some_of(&names)));
        }
        fit.diagnose(&trends[trends.len() - 1], &mut answer);
        if wanted.tables {
            answer.tables.push(fit.table(&answer.lines));
        }
        let outlook =
            flags.forecast.map(|steps| outlook::Outlook::new(&fit, steps.into())).transpose()?;
        if wanted.chart {
            answer.chart = figure::chart(&fit, &answer.lines, &trends, outlook.as_ref());
        }
        outlook.into_iter().for_each(|outlook| outlook.tell(&fit, &mut answer));
        Ok(answer)
    }
}
