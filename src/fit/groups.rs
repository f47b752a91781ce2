//! The fits of all the groups of a file, and how they are arranged for people. A file with no `--by`
//! is one group.

use super::cells::{Levels, interval_text};
use super::estimation::Estimation;
use super::fittable::{Fittable, Fitted, Task, Wording};
use super::headline::{Direction, Headline};
use super::messages::{GroupCheck, Messages, prefix};
use super::rows::{ArrowRows, EstimateRow};
use crate::check::Check;
use crate::config::MaskLabel;
use crate::error::{Error, Result};
use crate::input::{Group, Observation};
use crate::models::{Detailed, Estimate, Region, Status};
use crate::report::Block;
use crate::report::chart::{Axis, Chart, Frame, MAX_PANELS, Mark, Panel, Point, Swatch, Width};
use crate::text::grid::{Cell, Grid, significant};
use crate::text::{counted, printable};
use arrow::array::RecordBatch;
use rayon::prelude::*;
use std::sync::{Arc, OnceLock};

/// The most groups that have a section of their own on the page.
const SECTIONS: usize = 200;

/// One group that was fitted.
struct GroupFit<M: Fittable> {
    observation: Observation<M>,
    fitted: Fitted<M>,
    wording: Wording,
}

impl<M: Fittable> GroupFit<M> {
    fn name(&self) -> &str {
        self.observation.group.as_deref().unwrap_or_default()
    }

    /// The checks that bear on the text: those of the reading, and then those of the model.
    fn checks(&self) -> impl Iterator<Item = &Check> {
        self.observation.remarks.checks.iter().chain(&self.fitted.checks)
    }

    /// The doubts that could reverse the answer.
    fn cautions(&self) -> Vec<String> {
        let of_checks = self.checks().filter_map(|check| check.caution.clone());
        of_checks.chain(self.fitted.headline.low_level_caution()).collect()
    }

    /// The cautions share a line with the first sentence, so that nobody quotes it without them.
    fn headline(&self) -> Vec<String> {
        let mut sentences = self.wording.headline.iter().cloned();
        let first: Vec<String> = sentences.next().into_iter().chain(self.cautions()).collect();
        [first.join(" ")].into_iter().chain(sentences).collect()
    }
}

pub struct Groups<M: Fittable> {
    /// The name of the file.
    file: String,
    estimation: Estimation,
    options: M::FitOptions,
    fits: Vec<GroupFit<M>>,
    /// The groups that could not be fitted, and why.
    failed: Vec<(String, Error)>,
    track_record: OnceLock<Option<String>>,
}

impl<M: Fittable> Groups<M> {
    /// Fits the groups in parallel. It fails only if none can be fitted.
    pub fn fit(
        file: String,
        observations: Vec<Group<M>>,
        estimation: Estimation,
        options: M::FitOptions,
    ) -> Result<Self> {
        fn task<'a, M: Fittable>(
            observation: &'a Observation<M>,
            (estimation, options): (&'a Estimation, &'a M::FitOptions),
        ) -> Task<'a, M> {
            Task { observation, estimation, options }
        }
        let settings = (&estimation, &options);
        let read = observations.iter().filter_map(|(_, observation)| observation.as_ref().ok());
        let tasks: Vec<_> = read.map(|observation| task(observation, settings)).collect();
        let mut pooled = M::pool(&tasks).into_iter();
        let with_pooled = |(group, observation): Group<M>| {
            (group, observation.map(|observation| (observation, pooled.next().unwrap_or_default())))
        };
        let fit = |(observation, pooled): (Observation<M>, M::Pooled)| {
            let task = task(&observation, settings);
            let fitted = M::fit(&task, pooled).map_err(|error| match &observation.group {
                Some(group) => error.at(group),
                None => error,
            })?;
            let wording = M::wording(&task, &fitted);
            Ok(GroupFit { observation, fitted, wording })
        };
        let observations: Vec<_> = observations.into_iter().map(with_pooled).collect();
        let outcomes: Vec<_> = observations
            .into_par_iter()
            .map(|(group, observation)| (group, observation.and_then(fit)))
            .collect();
        let (mut fits, mut failed) = (Vec::new(), Vec::new());
        for (group, outcome) in outcomes {
            match outcome {
                Ok(fit) => fits.push(fit),
                Err(error) => failed.push((group.unwrap_or_default(), error)),
            }
        }
        if fits.is_empty() && !failed.is_empty() {
            return Err(failed.swap_remove(0).1);
        }
        Ok(Self { file, estimation, options, fits, failed, track_record: OnceLock::new() })
    }

    pub fn messages(&self) -> Messages {
        let mut messages = Messages { file: self.file.clone(), ..Messages::default() };
        for fit in &self.fits {
            let Observation { group, remarks, .. } = &fit.observation;
            messages.readings.push((group.clone(), remarks.notes.clone()));
            let entry = |check: &Check, concerns_text: bool| GroupCheck {
                group: group.clone(),
                check: check.clone().of_source(self.source(fit)),
                concerns_text,
                concerns_rows: concerns_text || !self.estimation.is_auto(),
            };
            messages.checks.extend(fit.checks().map(|check| entry(check, true)));
            messages.checks.extend(fit.fitted.other_checks.iter().map(|check| entry(check, false)));
        }
        messages.checks.extend(self.failed.iter().map(|(group, error)| GroupCheck {
            group: None,
            check: Check::new("estimable", false, format!("not fitted: {error}")).of_source(group),
            concerns_text: true,
            concerns_rows: true,
        }));
        messages
    }

    /// Every sentence of every group.
    pub fn findings(&self) -> Vec<String> {
        let of_group = |fit: &GroupFit<M>| {
            let Wording { findings, advice, .. } = &fit.wording;
            let prefix = prefix(fit.observation.group.as_deref());
            let headline = fit.headline();
            let sentences = headline.iter().chain(findings).chain(advice);
            sentences.map(|sentence| format!("{prefix}{sentence}")).collect::<Vec<_>>()
        };
        self.fits.iter().flat_map(of_group).chain(self.scope()).collect()
    }

    fn scope(&self) -> Option<String> {
        self.fits.first()?.wording.scope.clone()
    }

    fn track_record(&self) -> Option<String> {
        let fits = || self.fits.iter().map(|fit| (self.task(fit), &fit.fitted)).collect::<Vec<_>>();
        self.track_record.get_or_init(|| M::track_record(&fits())).clone()
    }

    fn task<'a>(&'a self, fit: &'a GroupFit<M>) -> Task<'a, M> {
        Task { observation: &fit.observation, estimation: &self.estimation, options: &self.options }
    }

    /// The value of the `source` column.
    fn source<'a>(&'a self, fit: &'a GroupFit<M>) -> &'a str {
        fit.observation.group.as_ref().unwrap_or(&self.file)
    }

    fn unfitted() -> Estimate {
        Estimate::missing(M::ESTIMANDS[0], Status::NotApplicable)
    }

    /// The only group, if there is just one.
    fn single(&self) -> Option<&GroupFit<M>> {
        self.fits.first().filter(|_| self.fits.len() + self.failed.len() == 1)
    }

    /// The groups by their estimates, highest first; those with none come last.
    fn ranked(&self) -> Vec<&GroupFit<M>> {
        let value = |fit: &GroupFit<M>| fit.fitted.headline.estimate.value.unwrap_or(f64::MIN);
        let mut fits: Vec<_> = self.fits.iter().collect();
        fits.sort_by(|a, b| value(b).total_cmp(&value(a)));
        fits
    }

    fn blocks_of(&self, fit: &GroupFit<M>, with_figure: bool) -> Vec<Block> {
        let task = &self.task(fit);
        let scope = self.scope().filter(|_| self.single().is_some());
        let mut blocks = vec![Block::Headline(fit.headline().into_iter().chain(scope).collect())];
        blocks.extend(with_figure.then(|| Block::Figure(M::chart(task, &fit.fitted))));
        blocks.extend(M::tables(task, &fit.fitted).into_iter().map(Block::Table));
        let record = self.single().and_then(|_| self.track_record());
        blocks.push(Block::Sentences(
            record.into_iter().chain(fit.wording.findings.clone()).collect(),
        ));
        blocks
    }

    /// A row for each group.
    fn table(&self, ranked: &[&GroupFit<M>]) -> Grid {
        let levels = Levels::of(ranked.iter().map(|fit| &fit.fitted.headline.estimator));
        let row = |fit: &&GroupFit<M>| {
            let headline = &fit.fitted.headline;
            let mut failed: Vec<&str> =
                fit.checks().filter(|check| !check.passed).map(|check| &*check.check).collect();
            failed.dedup();
            vec![
                Cell::text(fit.name()),
                Cell::number(headline.value().unwrap_or_default()),
                Cell::number(interval_text(&headline.estimate)),
                levels.cell(&headline.estimator),
                Cell::text(fit.wording.verdict),
                Cell::text(&fit.wording.detail),
                Cell::text(&headline.window),
                Cell::text(&headline.estimator.id),
                Cell::text(failed.join(", ")),
            ]
        };
        let symbol = ranked[0].fitted.headline.symbol;
        let interval = levels.heading();
        let header = [
            "group",
            symbol,
            &interval,
            "level",
            "verdict",
            "",
            "for",
            "estimator",
            "failed checks",
        ];
        let mut rows: Vec<Vec<Cell>> = ranked.iter().map(row).collect();
        for (name, _) in &self.failed {
            let mut row = vec![Cell::text(""); header.len()];
            (row[0], row[4]) = (Cell::text(name), Cell::text("not fitted"));
            rows.push(row);
        }
        let mut verdicts: Vec<(&str, usize)> = Vec::new();
        for fit in ranked {
            match verdicts.iter_mut().find(|(verdict, _)| *verdict == fit.wording.verdict) {
                Some((_, count)) => *count += 1,
                None => verdicts.push((fit.wording.verdict, 1)),
            }
        }
        let tally: Vec<String> =
            verdicts.iter().map(|(verdict, count)| format!("{count} {verdict}")).collect();
        let title = format!(
            "{symbol} in {}, highest first: {}",
            counted(rows.len(), "group"),
            tally.join(", ")
        );
        let note =
            "--format csv gives every estimate of every group, and --where one group in full.";
        Grid { note: note.into(), ..Grid::new(title, &header, rows).pruned() }
    }

    /// Each caution once: first those of every group, then the others with their groups' names.
    fn cautions(ranked: &[&GroupFit<M>]) -> [Vec<String>; 2] {
        let mut cautions: Vec<(String, Vec<String>)> = Vec::new();
        for fit in ranked {
            for caution in fit.cautions() {
                match cautions.iter_mut().find(|(known, _)| *known == caution) {
                    Some((_, names)) => names.push(printable(fit.name())),
                    None => cautions.push((caution, vec![printable(fit.name())])),
                }
            }
        }
        let (of_all, of_some): (Vec<_>, Vec<_>) =
            cautions.into_iter().partition(|(_, names)| names.len() == ranked.len());
        let named =
            |(caution, names): (String, Vec<String>)| format!("{}: {caution}", names.join(", "));
        [
            of_all.into_iter().map(|(caution, _)| caution).collect(),
            of_some.into_iter().map(named).collect(),
        ]
    }
}

/// Each group's estimate and interval on one scale, in the order of the table.
fn comparison(groups: &[(&str, &Headline, &'static str)]) -> Chart {
    let Headline { symbol, threshold, .. } = *groups[0].1;
    let values: Vec<f64> = groups.iter().filter_map(|(_, head, _)| head.estimate.value).collect();
    // A few small groups with wild estimates would squeeze all the others together.
    let limit = values.get(values.len() / 10).map_or(0.0, |high| 2.5 * high).max(2.0 * threshold);
    let limit = if limit > 0.0 { limit } else { f64::INFINITY };
    let (mut marks, mut legend, mut is_cut) = (vec![Mark::Upright(threshold)], Vec::new(), false);
    for (index, (_, headline, verdict)) in groups.iter().enumerate() {
        let Estimate { value: Some(value), interval, .. } = headline.estimate else { continue };
        let series = match headline.direction {
            Direction::Above => 1,
            Direction::Below => 0,
            _ => 6,
        };
        is_cut |= interval.map_or(value, |(_, high)| high) > limit;
        let range = interval.map(|(low, high)| (low.min(limit), high.min(limit)));
        marks.push(Mark::Across(
            series,
            vec![Point { x: index as f64, y: value.min(limit), range }],
        ));
        let key = (Swatch::Series(series), verdict.to_string());
        if !legend.contains(&key) {
            legend.push(key);
        }
    }
    legend.push((Swatch::Reference, format!("{symbol} = {}", significant(threshold, 3))));
    let names =
        groups.iter().enumerate().map(|(index, (name, ..))| (index as f64, printable(name)));
    let interval = Levels::of(groups.iter().map(|(_, headline, _)| &headline.estimator)).heading();
    let panel = Panel {
        title: format!("{symbol} in each group, with its {interval}"),
        x: Axis::new(symbol),
        y: Axis { names: names.collect(), is_reversed: true, ..Axis::default() },
        marks,
        frame: Frame::List,
        width: Width::Full,
    };
    let note = match is_cut {
        true => format!("The scale stops at {}.", significant(limit, 2)),
        false => String::new(),
    };
    Chart { title: "The groups compared".into(), panels: vec![panel], legend, note, columns: 0 }
}

fn comparison_of<M: Fittable>(ranked: &[&GroupFit<M>]) -> Chart {
    let groups: Vec<_> =
        ranked.iter().map(|fit| (fit.name(), &fit.fitted.headline, fit.wording.verdict)).collect();
    comparison(&groups)
}

/// [`Groups`], without its model's type.
pub trait AnyGroups: Send + Sync {
    fn estimates(&self) -> Box<dyn Iterator<Item = Estimate> + '_>;
    /// Calls `take` at least once.
    fn each_batch(&self, take: &mut dyn FnMut(RecordBatch) -> Result<()>) -> Result<()>;
    fn risks(&self) -> Result<Vec<RecordBatch>>;
    fn quantiles(&self) -> Result<Vec<RecordBatch>>;
    /// The answer for people. That for a page has figures, and a section for each group.
    fn blocks(&self, is_page: bool) -> Vec<Block>;
    fn chart(&self) -> Chart;
}

impl<M: Fittable> AnyGroups for Groups<M> {
    fn estimates(&self) -> Box<dyn Iterator<Item = Estimate> + '_> {
        let rows = self.fits.iter().flat_map(|fit| &fit.fitted.rows);
        Box::new(
            rows.map(|row| row.found.estimate).chain(self.failed.iter().map(|_| Self::unfitted())),
        )
    }

    fn each_batch(&self, take: &mut dyn FnMut(RecordBatch) -> Result<()>) -> Result<()> {
        let mut rows = ArrowRows::new::<M>(take);
        for fit in &self.fits {
            rows.add(self.source(fit), Some(&fit.observation), &fit.fitted.rows)?;
        }
        // A group that could not be fitted has one empty row, under the estimator of the others.
        if let Some(first) = self.fits.iter().find_map(|fit| fit.fitted.rows.first()) {
            let row = [EstimateRow::<M> {
                mask: Arc::new(MaskLabel::of::<M>(&M::default_mask())),
                region: Region::EVERYTHING,
                estimator: first.estimator.clone(),
                found: Detailed { estimate: Self::unfitted(), details: M::Details::default() },
            }];
            self.failed.iter().try_for_each(|(group, _)| rows.add(group, None, &row))?;
        }
        rows.finish()
    }

    fn risks(&self) -> Result<Vec<RecordBatch>> {
        let of_group = |fit| M::risks(&self.task(fit), &fit.fitted, self.source(fit)).transpose();
        self.fits.iter().filter_map(of_group).collect()
    }

    fn quantiles(&self) -> Result<Vec<RecordBatch>> {
        self.fits
            .iter()
            .filter_map(|fit| M::quantiles(&self.task(fit), &fit.fitted).transpose())
            .collect()
    }

    fn blocks(&self, is_page: bool) -> Vec<Block> {
        if let Some(fit) = self.single() {
            return self.blocks_of(fit, is_page);
        }
        let ranked = self.ranked();
        if ranked.is_empty() {
            return Vec::new();
        }
        let [of_all, of_some] = Self::cautions(&ranked);
        let mut blocks = vec![
            Block::Headline(of_all),
            Block::MainTable(self.table(&ranked)),
            Block::Sentences(
                of_some.into_iter().chain(self.track_record()).chain(self.scope()).collect(),
            ),
        ];
        blocks.extend(is_page.then(|| Block::Figure(comparison_of(&ranked))));
        let sections = match (is_page, M::PRINTS_EACH_GROUP) {
            (true, _) => ranked.len().min(SECTIONS),
            (false, true) => ranked.len(),
            (false, false) => 0,
        };
        blocks.par_extend(ranked[..sections].par_iter().map(|fit| Block::Section {
            name: printable(fit.name()),
            blocks: self.blocks_of(fit, is_page),
        }));
        if is_page && sections < ranked.len() {
            let note = format!(
                "Only the first {SECTIONS} groups have a section; choose others with --where."
            );
            blocks.push(Block::Sentences(vec![note]));
        }
        blocks
    }

    /// Of several groups: their comparison, and their own panels if there is room for them all.
    fn chart(&self) -> Chart {
        if let Some(fit) = self.single() {
            return M::chart(&self.task(fit), &fit.fitted);
        }
        let ranked = self.ranked();
        if ranked.is_empty() {
            return Chart::default();
        }
        let mut whole = comparison_of(&ranked);
        for fit in &ranked {
            let mut chart = M::chart(&self.task(fit), &fit.fitted);
            if chart.panels.len() * ranked.len() >= MAX_PANELS {
                return comparison_of(&ranked);
            }
            let prefix = prefix(Some(fit.name()));
            chart.panels.iter_mut().for_each(|panel| panel.title.insert_str(0, &prefix));
            whole.absorb(chart);
        }
        whole
    }
}
