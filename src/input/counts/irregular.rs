//! Counts that are unknown, incomplete or of several steps → a series of reports.

use super::reader::CountReader;
use super::steps::Steps;
use crate::error::{Result, refuse};
use crate::input::Remarks;
use crate::input::time::parse_date;
use crate::models::branching::Series;
use crate::models::branching::nowcast::Triangle;
use crate::models::branching::reports::{MAX_PERIOD, Report, Reports, WHOLE_SHARE};
use crate::text::{counted, shortened};

impl CountReader {
    /// The rows of the series that `--exclude` names, counted from 0.
    fn excluded_rows(&self, steps: &Steps) -> Result<Vec<usize>> {
        let (clock, days) = (&steps.clock, steps.periods.as_ref());
        let last = days.map_or(steps.length, |days| days[steps.length]) as i64;
        let row = |text: &String| {
            let time = match (clock.calendar, parse_date(text), text.trim().parse::<i32>()) {
                (Some(calendar), Some(date), _) => {
                    Some(calendar.time(date)).filter(|time| calendar.date(*time) == Some(date))
                }
                (_, _, number) => number.ok().map(i64::from),
            };
            let step = time.map(|time| (clock.step(time), time));
            let Some((step, _)) =
                step.filter(|(step, time)| (1..=last).contains(step) && clock.time(*step) == *time)
            else {
                refuse!(
                    "--exclude: `{}` is not one of the times, which run from {} to {}",
                    shortened(text),
                    clock.label(1),
                    clock.label(last)
                )
            };
            Ok(days.map_or(step as usize, |days| days.partition_point(|day| (*day as i64) < step))
                - 1)
        };
        self.counts.exclude.iter().map(row).collect()
    }

    /// The shares of the last steps that are reported so far, newest first.
    fn shares(&self, steps: &Steps, rows: usize, remarks: &mut Remarks) -> Result<Vec<f64>> {
        let (of_days, of_rows) = (&self.counts.incomplete, &self.counts.incomplete_rows);
        if !of_days.is_empty() && !of_rows.is_empty() {
            refuse!("--incomplete cannot be used with --incomplete-rows; give one of them");
        }
        let length =
            |row: usize| steps.periods.as_ref().map_or(1, |days| days[row + 1] - days[row]);
        if (1..length(rows - 1)).contains(&of_days.len()) {
            remarks.grave_doubt(
                "incomplete-rows",
                format!(
                    "--incomplete gives the shares of {}, but the last row has {}. If a share is that of the whole row, give it with --incomplete-rows",
                    counted(of_days.len(), "day"),
                    length(rows - 1)
                ),
                "--incomplete has corrected only part of the last row; for the whole row's share, give --incomplete-rows.",
            );
        }
        let each_day = |(row, share): (usize, &f64)| std::iter::repeat_n(*share, length(row));
        Ok(of_days.iter().copied().chain((0..rows).rev().zip(of_rows).flat_map(each_day)).collect())
    }

    /// A series that only `smooth` can fit. `imported` is empty, or has a count for each step.
    pub(super) fn of_reports(
        &self,
        steps: &Steps,
        local: &[Option<i64>],
        imported: &[i64],
        mut triangle: Option<Triangle>,
        order: usize,
        remarks: &mut Remarks,
    ) -> Result<Series> {
        if !self.offspring.history.is_empty() {
            refuse!(
                "--history has no meaning for `smooth`, which estimates the cases before the first report; remove it"
            );
        }
        let start = |step: usize| steps.periods.as_ref().map_or(step, |days| days[step]) as i64;
        let (mut reports, mut imports, mut next) = (Reports::default(), Reports::default(), None);
        let excluded = self.excluded_rows(steps)?;
        remarks.notes.extend(
            (!excluded.is_empty())
                .then(|| format!("{} excluded", counted(excluded.len(), "count"))),
        );
        let pause = triangle.as_mut().and_then(Triangle::forget_pauses);
        if let Some(first) = pause.filter(|first| *first < local.len()) {
            let since = steps.clock.label(start(first) + 1);
            remarks.grave_doubt(
                "paused-reports",
                format!("next to nothing has been reported from {since} on, though many cases were due, so reporting seems to have paused. The counts from then on are taken as unknown, and not as 0; --nowcast none takes them as they stand"),
                &format!("Reporting seems to have paused, so what is said from {since} on rests on the counts before."),
            );
        }
        for (step, count) in local.iter().enumerate().take(pause.unwrap_or(local.len())) {
            if let Some(triangle) =
                triangle.as_mut().filter(|_| count.is_none() || excluded.contains(&step))
            {
                triangle.forget(step);
            }
            let Some(count) = *count else { continue };
            let holds_earlier_cases = self.counts.cumulative || self.counts.zeros.is_some();
            let first = next.filter(|_| holds_earlier_cases).unwrap_or(start(step) + 1);
            let last = start(step + 1);
            next = Some(last + 1);
            // A total after a very long gap says too little of when its cases came.
            if last - first < MAX_PERIOD as i64 && !excluded.contains(&step) {
                reports.all.push(Report { first, last, count });
                imports.all.extend(imported.get(step).map(|&count| Report { first, last, count }));
            }
        }
        let days = start(local.len()) as usize;
        let shares = self.shares(steps, local.len(), remarks)?;
        if shares.len() >= days || reports.all.len() < 2 {
            refuse!(
                "has {} over {days} steps; give at least two, and more steps than --incomplete has shares",
                counted(reports.all.len(), "count")
            );
        }
        reports.shares =
            shares.iter().map(|share| (share * WHOLE_SHARE as f64).round() as i64).collect();
        reports.triangle = triangle;
        let with_history = |counts: Vec<i64>| [vec![0; order], counts].concat();
        let totals = reports
            .spread(days)
            .into_iter()
            .zip(imports.spread(days))
            .map(|(local, imported)| local + imported);
        Ok(Series {
            order,
            counts: with_history(totals.collect()),
            imported: (!imported.is_empty()).then(|| with_history(imports.spread(days))),
            clock: steps.clock,
            reports: Some(reports),
            infection_delay: 0,
        })
    }
}
