//! Which step each row of counts belongs to.

use super::columns::Columns;
use super::reader::CountReader;
use crate::error::{Result, refuse};
use crate::input::sheet::MAX_ROWS;
use crate::input::table::Table;
use crate::input::timeline::Timeline;
use crate::models::branching::Clock;
use crate::text::counted;

/// The step of each row, counted from 0.
pub struct Steps<'a> {
    pub table: &'a Table<'a>,
    pub timeline: Option<Timeline<'a>>,
    pub of_row: Vec<usize>,
    pub length: usize,
    pub clock: Clock,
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
                    "line {} is empty, which may be a missing count. Take it as no cases with --missing zero, or pass over it with --uneven steps",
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
        })
    }

    pub(super) fn steps<'a>(&self, table: &'a Table<'a>, columns: &Columns) -> Result<Steps<'a>> {
        let Some(column) = columns.time else { return self.steps_by_line(table) };
        let timeline = Timeline::new(table, column, &self.times)?;
        let Timeline { ticks, distinct, step, helpers, .. } = &timeline;
        let rank = |tick: &i64| distinct.partition_point(|earlier| earlier < tick);
        if distinct.len() < ticks.len() && self.counts.repeated.is_none() {
            let mut seen = vec![None; distinct.len()];
            let twice = ticks
                .iter()
                .enumerate()
                .find_map(|(row, tick)| Some([seen[rank(tick)].replace(row)?, row]))
                .unwrap_or([0; 2]);
            let advice = table.tell_apart(
                twice,
                &[columns.time, Some(columns.count), columns.imported, helpers[0], helpers[1]],
            );
            refuse!(
                "{} repeats the time of line {}.{advice} To add such rows up, give --repeated sum",
                timeline.place(twice[1]),
                table.line(twice[0])
            );
        }
        let gap = timeline.first_break(|distance| distance == *step);
        if gap.is_some() && self.counts.uneven.is_some() {
            return Ok(Steps {
                table,
                of_row: ticks.iter().map(rank).collect(),
                length: distinct.len(),
                clock: Clock::STEPS,
                timeline: Some(timeline),
            });
        }
        if let Some(pair) = timeline.first_break(|distance| distance % step == 0) {
            refuse!(
                "the times are uneven: {}. To take each time as one step all the same, give --uneven steps",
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
                "there is a gap: {} ({absent} absent in all). If nothing was reported because there were no cases, give --missing zero{}",
                timeline.describe_break(pair),
                timeline.week_advice()
            );
        }
        let of_row = ticks.iter().map(|tick| ((tick - distinct[0]) / step) as usize).collect();
        Ok(Steps { table, of_row, length, clock: timeline.clock(), timeline: Some(timeline) })
    }
}
