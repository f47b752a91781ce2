//! Which step each row of counts belongs to.

use super::columns::{Columns, unused_report_times};
use super::reader::CountReader;
use crate::error::{Result, refuse};
use crate::input::options::{PeriodLabel, SiUnit};
use crate::input::sheet::MAX_ROWS;
use crate::input::table::Table;
use crate::input::timeline::Timeline;
use crate::models::branching::Clock;
use crate::models::branching::reports::MAX_PERIOD;
use crate::text::counted;

/// The step of each row, counted from 0.
pub struct Steps<'a> {
    pub table: &'a Table<'a>,
    pub timeline: Option<Timeline<'a>>,
    pub of_row: Vec<usize>,
    pub length: usize,
    pub clock: Clock,
    /// If a row covers several days: the first day of each step, and then the end of the last,
    /// counted from 0. `clock` then counts days.
    pub periods: Option<Vec<usize>>,
}

impl Steps<'_> {
    pub fn place(&self, row: usize) -> String {
        self.timeline.as_ref().map_or_else(
            || format!("line {}", self.table.line(row)),
            |timeline| timeline.place(row),
        )
    }
}

impl CountReader {
    /// A bare column: one step a row. An empty line among them may stand for a missing count.
    fn steps_by_line<'a>(&self, table: &'a Table<'a>) -> Result<Steps<'a>> {
        let rows = table.rows.len();
        let empty_before = |row: usize| {
            (table.line(row) - table.line(row - 1)) - (table.rows[row] - table.rows[row - 1])
        };
        let double_spaced = rows > 2 && (1..rows).all(|row| empty_before(row) == empty_before(1));
        let mut of_row = vec![0];
        for row in 1..rows {
            let empty = if table.names.len() > 1 || double_spaced || self.counts.uneven.is_some() {
                0
            } else {
                empty_before(row)
            };
            if empty > 0 && self.counts.missing.is_none() {
                refuse!(
                    "line {} is empty, which may be a missing count. Take it as no cases with --missing zero, as not known with --missing unknown, or pass over it with --uneven steps",
                    table.line(row) - 1
                );
            }
            of_row.push(of_row[row - 1] + 1 + empty);
        }
        Ok(Steps {
            table,
            timeline: None,
            length: of_row[rows - 1] + 1,
            of_row,
            clock: Clock::STEPS,
            periods: None,
        })
    }

    /// The times of a list of cases. It says nothing of days with no case, so it also covers those
    /// `until` a later time.
    pub(super) fn times_of_cases<'a>(
        &self,
        table: &'a Table<'a>,
        until: Option<&str>,
    ) -> Result<Option<Timeline<'a>>> {
        let Some(column) = self.times.column(table, &[])? else { return Ok(None) };
        let mut timeline = Timeline::new(table, column, &self.times)?;
        timeline.step_by_days();
        until.into_iter().for_each(|time| timeline.extend_to(time));
        Ok(Some(timeline))
    }

    pub(super) fn period_label(&self, timeline: &Timeline) -> PeriodLabel {
        let by_dates = if timeline.has_end_dates() { PeriodLabel::End } else { PeriodLabel::Start };
        self.counts.period_label.unwrap_or(by_dates)
    }

    /// For a list of cases, `cases` has its times.
    pub(super) fn steps<'a>(
        &self,
        table: &'a Table<'a>,
        columns: &Columns,
        cases: Option<&Timeline<'a>>,
    ) -> Result<Steps<'a>> {
        let Some(column) = columns.time else { return self.steps_by_line(table) };
        let timeline = match cases {
            Some(whole_list) => whole_list.of_group(table),
            None => Timeline::new(table, column, &self.times)?,
        };
        let Timeline { ticks, distinct, step, helpers, .. } = &timeline;
        let rank = |tick: &i64| distinct.partition_point(|earlier| earlier < tick);
        let has_reports = self.report_column(table)?.is_some();
        if distinct.len() < ticks.len() && self.counts.repeated.is_none() && !has_reports {
            let mut seen = vec![None; distinct.len()];
            let twice = ticks
                .iter()
                .enumerate()
                .find_map(|(row, tick)| Some([seen[rank(tick)].replace(row)?, row]))
                .unwrap_or([0; 2]);
            let advice = table.tell_apart(
                twice,
                &[columns.time, Some(columns.count), columns.imported, helpers[0], helpers[1]],
                ticks,
            );
            let reports = unused_report_times(table, column).map_or(String::new(), |reports| format!(
                " If {} says when each row was reported, give --report-time {}, and --report-kind total if later rows replace earlier ones.",
                table.name(reports),
                table.argument(reports)
            ));
            refuse!(
                "{} repeats the time of line {}.{reports}{advice} To add such rows up, give --repeated sum; if each is one case, --layout cases",
                timeline.place(twice[1]),
                table.line(twice[0])
            );
        }
        let gap = timeline.first_break(|distance| distance == *step);
        let in_days = self.counts.si_unit == SiUnit::Days;
        let is_uneven = timeline.first_break(|distance| distance % step == 0).is_some();
        // Each row then covers the days up to the next row, or since the one before.
        if in_days
            && !has_reports
            && (is_uneven
                || self.counts.period_label.is_some()
                    && (self.counts.missing.is_none() || *step == 1))
        {
            let (of_row, ticks) = (ticks.iter().map(rank).collect(), distinct.clone());
            return self.periods(table, timeline, of_row, &ticks);
        }
        if gap.is_some() && self.counts.uneven.is_some() {
            return Ok(Steps {
                table,
                of_row: ticks.iter().map(rank).collect(),
                length: distinct.len(),
                clock: Clock::STEPS,
                timeline: Some(timeline),
                periods: None,
            });
        }
        if let Some(pair) = timeline.first_break(|distance| distance % step == 0) {
            refuse!(
                "the times are uneven: {}. If each row holds the cases of several days, give --si-unit days. To take each time as one step all the same, give --uneven steps",
                timeline.describe_break(pair)
            );
        }
        let length = ((distinct[distinct.len() - 1] - distinct[0]) / step) as usize + 1;
        if length > MAX_ROWS {
            let widest = distinct
                .windows(2)
                .map(|pair| [pair[0], pair[1]])
                .max_by_key(|[a, b]| b - a)
                .unwrap_or_default();
            refuse!(
                "the times span {length} steps, over the limit of {MAX_ROWS}: {}",
                timeline.describe_break(widest)
            );
        }
        if let Some(pair) = gap.filter(|_| self.counts.missing.is_none()) {
            let absent = counted(length - distinct.len(), "step");
            refuse!(
                "there is a gap: {} ({absent} absent in all). If nothing was reported because there were no cases, give --missing zero; if the counts are not known, --missing unknown; if the next row holds them, --si-unit days --period-label end{}",
                timeline.describe_break(pair),
                timeline.week_advice()
            );
        }
        let of_row = ticks.iter().map(|tick| ((tick - distinct[0]) / step) as usize).collect();
        if in_days {
            let ticks: Vec<i64> =
                (0..length as i64).map(|place| distinct[0] + place * step).collect();
            return self.periods(table, timeline, of_row, &ticks);
        }
        Ok(Steps {
            table,
            of_row,
            length,
            clock: timeline.clock(),
            timeline: Some(timeline),
            periods: None,
        })
    }

    /// A step for each of `ticks`, which covers some days.
    fn periods<'a>(
        &self,
        table: &'a Table<'a>,
        timeline: Timeline<'a>,
        of_row: Vec<usize>,
        ticks: &[i64],
    ) -> Result<Steps<'a>> {
        let Some(mut bounds) =
            ticks.iter().map(|tick| timeline.day(*tick)).collect::<Option<Vec<i64>>>()
        else {
            refuse!(
                "--si-unit days: {} does not tell days; give dates, weeks or whole days",
                table.name(timeline.column)
            );
        };
        // The period at the open end is as long as the one beside it, or as its month.
        let beyond = |tick: i64, side: i64, neighbour: Option<&i64>| match neighbour {
            Some(neighbour) if ticks.windows(2).any(|pair| pair[1] - pair[0] != timeline.step) => {
                timeline.day(2 * tick - neighbour)
            }
            _ => timeline.day(tick + side * timeline.step),
        };
        let last = ticks.len() - 1;
        if self.period_label(&timeline) == PeriodLabel::End {
            bounds.splice(0..0, beyond(ticks[0], -1, ticks.get(1)));
            bounds.iter_mut().for_each(|day| *day += 1);
        } else {
            bounds.extend(beyond(ticks[last], 1, ticks[..last].last()));
        }
        let longest = bounds.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap_or(1);
        let days = bounds[bounds.len() - 1] - bounds[0];
        if bounds.len() <= ticks.len() || longest > MAX_PERIOD as i64 || days > MAX_ROWS as i64 {
            refuse!(
                "--si-unit days: a row covers {longest} days, and all {days}; the limits are {MAX_PERIOD} and {MAX_ROWS}. Give the serial interval in rows instead"
            );
        }
        let periods =
            (longest > 1).then(|| bounds.iter().map(|day| (day - bounds[0]) as usize).collect());
        Ok(Steps {
            table,
            of_row,
            length: ticks.len(),
            clock: timeline.daily_clock(bounds[0]),
            timeline: Some(timeline),
            periods,
        })
    }
}
