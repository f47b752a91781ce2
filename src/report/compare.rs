//! Published values beside ours: one mechanism for every paper.
//!
//! z = (published − ours) / the standard deviation of the published value. That deviation is the
//! one of a single run of ours, divided by the square root of the number of runs behind the
//! published value. For a measure of the summary, our Monte Carlo error is added.

use super::samples;
use super::summary::{Summary, grouped, key, measured, shown};
use crate::config::published::{Entry, Published, Quantity};
use crate::error::Result;
use crate::stats::moments::Moments;
use crate::stats::normality::{DEGREES, chi_square_normality};
use crate::store::Row;
use crate::text::grid::{Cell, Grid};
use std::collections::HashMap;

#[derive(Clone, Copy)]
pub struct ComparedValue<'a> {
    pub entry: &'a Entry,
    /// The one row of the summary that the entry names, or how many it names instead.
    pub row: std::result::Result<&'a Row, usize>,
    ours: Option<f64>,
    error: Option<f64>,
    z: Option<f64>,
}

impl ComparedValue<'_> {
    fn agrees(&self) -> Option<bool> {
        match self.entry.tolerance {
            Some(tolerance) => Some((self.entry.value - self.ours?).abs() <= tolerance),
            None => Some(self.z?.abs() <= self.entry.max_z),
        }
    }

    fn word(&self) -> &'static str {
        match (self.row, self.agrees()) {
            (Err(0), _) => "not run",
            (Err(_), _) => "ambiguous",
            (_, None) => "no value",
            (_, Some(true)) => "agrees",
            (_, Some(false)) => "differs",
        }
    }
}

pub struct Comparison<'a> {
    published: &'a Published,
    pub verdicts: Vec<ComparedValue<'a>>,
}

impl<'a> Comparison<'a> {
    pub fn new(summary: &'a Summary, published: &'a Published) -> Result<Self> {
        let groups = grouped(&summary.rows.iter().collect::<Vec<_>>(), &published.fields);
        let named: HashMap<Vec<String>, &[&Row]> =
            groups.iter().map(|group| (key(group[0], &published.fields), &group[..])).collect();
        let blank = |entry: &'a Entry| {
            let row = match named.get(&entry.key) {
                Some([row]) => Ok(*row),
                rows => Err(rows.map_or(0, |rows| rows.len())),
            };
            ComparedValue { entry, row, ours: None, error: None, z: None }
        };
        let mut verdicts: Vec<ComparedValue> = published.entries.iter().map(blank).collect();
        let (mut requests, mut waiting) = (Vec::new(), Vec::new());
        for verdict in &mut verdicts {
            let Ok(row) = verdict.row else { continue };
            let (runs, used) = (verdict.entry.runs, row.float("n_used").unwrap_or(0.0));
            match verdict.entry.quantity {
                Quantity::OfOneRun("estimate") => verdict.judge(
                    measured(row, "mean"),
                    row.float("empirical_se").map(|sd| sd / runs.sqrt()),
                ),
                Quantity::OfOneRun(column) => {
                    requests.push((row, column));
                    waiting.push(verdict);
                }
                Quantity::Measure(name) => {
                    let ours = measured(row, name);
                    verdict.judge(ours, ours.1.map(|error| error * (1.0 + used / runs).sqrt()));
                }
                Quantity::ChiSquare => {
                    // Under normality both statistics have a variance of twice their degrees of freedom.
                    let statistic = chi_square_normality(&samples::estimates(summary, &[row])?[0])
                        .map(|test| test.0);
                    verdict.judge(
                        (statistic, Some((2.0 * DEGREES).sqrt())),
                        Some((4.0 * DEGREES).sqrt()),
                    );
                }
            }
        }
        let mut moments = vec![Moments::default(); requests.len()];
        let (rows, columns): (Vec<&Row>, Vec<&str>) = requests.into_iter().unzip();
        samples::each_estimate(summary, &rows, &columns, u64::MAX, |index, row| {
            row.float(columns[index]).into_iter().for_each(|value| moments[index].add(value));
        })?;
        for (verdict, found) in waiting.into_iter().zip(moments) {
            verdict.judge(
                (found.average(), found.sem()),
                found.sd().map(|sd| sd / verdict.entry.runs.sqrt()),
            );
        }
        Ok(Self { published, verdicts })
    }

    /// Sums up the whole comparison in one sentence.
    pub fn outcome(&self) -> String {
        let count =
            |word: &str| self.verdicts.iter().filter(|verdict| verdict.word() == word).count();
        let mut text =
            format!("{} of {} published values agree", count("agrees"), self.verdicts.len());
        for (word, said) in [
            ("differs", "disagreeing"),
            ("not run", "not run"),
            ("ambiguous", "naming several rows"),
            ("no value", "with no value of ours"),
        ] {
            text.extend((count(word) > 0).then(|| format!("; {} {said}", count(word))));
        }
        let largest = self
            .verdicts
            .iter()
            .filter(|verdict| verdict.entry.tolerance.is_none())
            .filter_map(|verdict| verdict.z)
            .map(f64::abs)
            .reduce(f64::max);
        text + &largest.map_or(".".into(), |z| format!(". The largest |z| is {z:.2}."))
    }

    /// The table of the comparison. With `only_doubtful`, the values that agree or were not run are
    /// left out.
    pub fn grid(&self, summary: &Summary, only_doubtful: bool) -> Grid {
        let fields = &self.published.fields;
        let line = |verdict: &ComparedValue| {
            let ComparedValue { entry, row, ours, error, z } = *verdict;
            let keys = fields.iter().zip(&entry.key).map(|(field, text)| {
                row.map_or_else(|_| Cell::text(text), |row| shown(row, field))
            });
            let rest = [
                Cell::text(entry.quantity.name()),
                Cell::number(&entry.text),
                Cell::measured(ours, error),
                Cell::number(z.map_or(String::new(), |z| format!("{z:.2}"))),
                Cell::text(entry.tolerance.map_or_else(
                    || format!("|z| ≤ {}", entry.max_z),
                    |most| format!("within {most}"),
                )),
                Cell::text(verdict.word()),
            ];
            keys.chain(rest).collect()
        };
        let wanted = |verdict: &&ComparedValue| {
            !only_doubtful || !["agrees", "not run"].contains(&verdict.word())
        };
        let names = ["quantity", "published", "ours", "z", "rule", "verdict"].map(String::from);
        Grid {
            name: "comparison".into(),
            title: format!(
                "Comparison with {}",
                Some(self.published.citation.as_str())
                    .filter(|c| !c.is_empty())
                    .unwrap_or("published values")
            ),
            header: fields.iter().map(|field| summary.label(field)).chain(names).collect(),
            labels: fields.len() + 1,
            printed_rows: None,
            rows: self.verdicts.iter().filter(wanted).map(line).collect(),
            note: self.outcome(),
        }
    }
}

impl ComparedValue<'_> {
    fn judge(&mut self, (ours, error): (Option<f64>, Option<f64>), spread: Option<f64>) {
        let z = ours.zip(spread).map(|(ours, spread)| (self.entry.value - ours) / spread);
        (self.ours, self.error, self.z) = (ours, error, z.filter(|z| z.is_finite()));
    }
}
