//! Case counts → a series for the branching model.

mod columns;
mod dated_rows;
mod describe;
mod irregular;
mod reader;
mod report_times;
mod reshape;
mod steps;
mod values;

pub use dated_rows::DatedRows;
pub use reader::CountReader;
pub use report_times::instant_of;

use super::data::{Data, Input};
use super::load::load_cells;
use super::options::{CountIs, CountLayout, MissingCounts, PeriodLabel};
use super::readable::{CountFacts, Group, Observation, Readable};
use super::remarks::Remarks;
use super::serial_interval::NO_SERIAL_INTERVAL;
use super::sheet::Sheet;
use super::table::Table;
use super::timeline::Timeline;
use crate::error::{Error, Result, refuse};
use crate::models::branching::reports::Report;
use crate::models::branching::{Branching, Clock, Parameters, Series};
use crate::text::{counted, shortened};
use columns::Columns;
use report_times::ReportTimes;
use std::ops::RangeInclusive;
use std::path::Path;
use values::{
    MAX_COUNT, NewCases, cumulative_warning, ends_with_weekly_reports, is_blank, sudden_zeros,
};

impl CountReader {
    /// Reads each group of a file. A list of cases covers the days `until` a time, even after its last case.
    pub fn read(&self, data: &Data, until: Option<&str>) -> Result<Vec<Group<Branching>>> {
        let [file] = &data.0[..] else { refuse!("give one file of counts") };
        let mut common = Remarks::default();
        let weights = self.offspring.read(&mut common)?;
        let mut read = || {
            let (sheet, reader) = self.tidy_sheet(file, &mut common)?;
            let whole = Table::new(&sheet, &reader.roles(), &reader.file)?.filtered()?;
            reader.read_table(&file.name(), whole, &weights, common.clone(), until)
        };
        read().map_err(|error: Error| error.at(file.name()))
    }

    /// A file with a row for each count, whatever its layout, and the options that read that.
    fn tidy_sheet(&self, file: &Input, remarks: &mut Remarks) -> Result<(Sheet, Self)> {
        let sheet = load_cells(file, &self.file)?;
        Ok(self.reshaped(&sheet, remarks)?.unwrap_or((sheet, self.clone())))
    }

    /// Reads each group of a tidy table. `common` is what has been remarked of the whole `file`.
    fn read_table(
        &self,
        file: &str,
        mut whole: Table,
        weights: &Parameters,
        mut common: Remarks,
        until: Option<&str>,
    ) -> Result<Vec<Group<Branching>>> {
        let order = weights.a.as_ref().map_or(1, Vec::len);
        let reports = self.report_times(&mut whole, &mut common)?;
        let last_open_time = reports.as_ref().map(ReportTimes::last_open_time);
        let until = last_open_time.as_deref().or(until);
        let cases = match self.counts.layout {
            Some(CountLayout::Cases) => self.times_of_cases(&whole, until),
            _ => Ok(None),
        };
        let observe = |group: &Option<String>, table: &Table| {
            // A bad date in one group of cases need not stop the others.
            let alone = if cases.is_err() { self.times_of_cases(table, until)? } else { None };
            let cases = cases.as_ref().map_or(alone.as_ref(), Option::as_ref);
            let mut remarks = common.clone();
            let (run, counts) = self.series(table, cases, reports.as_ref(), order, &mut remarks)?;
            let params = Parameters { steps: Some(run.steps()), ..weights.clone() };
            let steps = run.steps() as f64;
            Ok(Observation {
                counts,
                ..Observation::new(group.clone(), params, steps, run, remarks)
            })
        };
        let observation = |(group, table): (Option<String>, Table)| {
            let source = group.iter().fold(file.to_owned(), |file, group| {
                format!("{file}: group `{}`", shortened(group))
            });
            let observation = observe(&group, &table).map_err(|error: Error| error.at(source));
            (group, observation)
        };
        Ok(whole.clone().groups()?.into_iter().map(observation).collect())
    }

    /// Puts the history before the counts; gives how many of the file's rows are part of it.
    fn history(&self, order: usize, rows: usize) -> Result<(Vec<i64>, usize)> {
        let (before, taken) = match self
            .offspring
            .history
            .iter()
            .map(String::as_str)
            .collect::<Vec<_>>()[..]
        {
            [] if self.offspring.is_serial_interval() => (vec![0; order - 1], 1),
            [] => (Vec::new(), order),
            [word] if word.eq_ignore_ascii_case("first") => (Vec::new(), order),
            [word] if word.eq_ignore_ascii_case("zeros") => (vec![0; order], 0),
            ref values => match values
                .iter()
                .map(|value| value.trim().parse().ok().filter(|n| (0..=MAX_COUNT).contains(n)))
                .collect::<Option<Vec<i64>>>()
            {
                Some(values) if values.len() == order => (values, 0),
                _ => refuse!(
                    "--history {}: give `first`, `zeros`, or {order} whole counts, oldest first",
                    values.join(",")
                ),
            },
        };
        if rows <= taken {
            refuse!(
                "has {}, and the history takes {taken}, so none is left to fit. Give more rows, or --history",
                counted(rows, "count")
            );
        }
        Ok((before, taken))
    }

    fn series(
        &self,
        table: &Table,
        cases: Option<&Timeline>,
        reports: Option<&ReportTimes>,
        order: usize,
        remarks: &mut Remarks,
    ) -> Result<(Series, CountFacts)> {
        let columns = self.columns(table, remarks)?;
        let table = &match reports {
            Some(_) => table.clone(),
            None => self.without_blank_end(table, &columns, remarks),
        };
        let steps = self.steps(table, &columns, cases)?;
        self.describe_steps(&steps, &columns, remarks);
        let sums_of =
            |column| self.sums(&steps, (&steps.of_row, steps.length), column, columns.reported);
        let (sums, triangle) = match reports {
            Some(reports) => self.late_reports(&steps, &columns, reports, remarks)?,
            None => (sums_of(columns.count)?, None),
        };
        let NewCases { given: known, is_unknown } =
            self.new_cases(&steps, columns.count, sums, remarks)?;
        let label = steps.timeline.as_ref().map(|timeline| self.period_label(timeline));
        let mut facts = CountFacts {
            history_rows: 0,
            dates_end_periods: label == Some(PeriodLabel::End),
            has_report_times: reports.is_some(),
            selection: match &self.file.r#where[..] {
                [only] => only.split_once('=').map(|(_, value)| value.trim().into()),
                _ => None,
            },
        };
        let mut counts: Vec<i64> = known.iter().map(|count| count.unwrap_or(0)).collect();
        let takes_zeros = self.counts.zeros.is_none();
        if takes_zeros
            && steps.periods.is_none()
            && steps.clock.is_daily()
            && ends_with_weekly_reports(&counts)
        {
            remarks.grave_doubt(
                "weekly-reports",
                "the last weeks each have their cases on one day, so the reports seem to have become weekly. If so, give --zeros unreported",
                "The last weeks seem to be reported weekly, which that does not allow for: give --zeros unreported.",
            );
        } else if let Some(step) =
            sudden_zeros(&known).filter(|_| takes_zeros && !self.counts.cumulative)
        {
            let day = steps.periods.as_ref().map_or(step, |days| days[step]);
            remarks.doubt("sudden-zeros", format!(
                "the counts drop to 0 at {} and later come back as abruptly, so those zeros may mean that nothing was reported. If so, name a column that is false or 0 there with --reported, or leave them empty and give --missing unknown",
                steps.clock.label(day as i64 + 1)
            ));
        }
        if self.counts.cumulative {
            remarks.notes.push(format!(
                "running totals turned into new cases; the first total, {}, counts as new",
                counts[0]
            ));
        } else {
            if let Some(doubt) = cumulative_warning(&counts) {
                let caution =
                    "If these counts are running totals, that is wrong: give --cumulative.";
                remarks.grave_doubt("running-totals", doubt, caution);
            }
            if let [earlier @ .., last] = &counts[..]
                && columns.time.is_none()
                && earlier.len() > 3
                && *last >= 20
                && earlier.iter().map(|count| i128::from(*count)).sum::<i128>() == i128::from(*last)
            {
                remarks.grave_doubt("total-row", format!(
                    "the last count, {last}, is the sum of the others; if it is a total, remove it"
                ), "If the last row is a total, that is far too high: remove the row.");
            }
        }
        let imported = columns
            .imported
            .map(|column| self.new_cases(&steps, column, sums_of(column)?, remarks))
            .transpose()?;
        let imported: Option<Vec<i64>> =
            imported.map(|cases| cases.given.into_iter().map(|count| count.unwrap_or(0)).collect());
        for (step, (count, imported)) in
            counts.iter_mut().zip(imported.iter().flatten()).enumerate()
        {
            *count += if columns.count_is == CountIs::Local { *imported } else { 0 };
            if *count < *imported {
                refuse!(
                    "{}: {imported} imported cases are more than the total of {count}. If the count leaves them out, give --count-is local",
                    steps.clock.label(step as i64 + 1)
                );
            }
        }
        if let Some((column, imported)) = columns.imported.zip(imported.as_ref()) {
            remarks.notes.push(format!(
                "{} from {}",
                counted(imported.iter().map(|n| i128::from(*n)).sum::<i128>(), "imported case"),
                table.name(column)
            ));
        }
        let infection_delay = self.counts.delay.unwrap_or(0.0).round() as i64;
        let is_regular = !is_unknown.contains(&true)
            && steps.periods.is_none()
            && reports.is_none()
            && takes_zeros
            && self.counts.incomplete.is_empty()
            && self.counts.incomplete_rows.is_empty()
            && self.counts.exclude.is_empty();
        if !is_regular {
            let imported = imported.unwrap_or_default();
            let local = |(step, count): (usize, &i64)| {
                let is_known = !is_unknown[step] && (takes_zeros || *count > 0);
                is_known.then(|| count - imported.get(step).unwrap_or(&0))
            };
            let mut local: Vec<Option<i64>> = counts.iter().enumerate().map(local).collect();
            // The days since the last report are not in yet.
            while !takes_zeros && local.len() > 1 && local.pop_if(|count| count.is_none()).is_some()
            {
            }
            let series = self.of_reports(&steps, &local, &imported, triangle, order, remarks)?;
            return Ok((Series { infection_delay, ..series }, facts));
        }
        let (before, taken) = self.history(order, counts.len())?;
        let clock = Clock { origin: steps.clock.time(taken as i64), ..steps.clock };
        remarks.notes.push(format!(
            "the history holds {} of the file; the fit starts at {}",
            counted(taken, "row"),
            clock.label(1)
        ));
        let imported =
            imported.map(|imported| [vec![0; order], imported[taken..].to_vec()].concat());
        facts.history_rows = taken;
        let counts = [before, counts].concat();
        Ok((Series { order, counts, imported, clock, reports: None, infection_delay }, facts))
    }

    /// Rows at the end that wait for their counts are no part of the series, unless they are zeros.
    fn without_blank_end<'a>(
        &self,
        table: &Table<'a>,
        columns: &Columns,
        remarks: &mut Remarks,
    ) -> Table<'a> {
        let mut table = table.clone();
        let is_kept = self.counts.missing == Some(MissingCounts::Zero) && !self.counts.cumulative;
        let is_waiting = |row: usize| {
            let has_place = columns
                .time
                .map_or(table.sheet.reach(row) == 1 && table.names.len() == 1, |time| {
                    !is_blank(table.sheet.cell(row, time))
                });
            has_place && is_blank(table.sheet.cell(row, columns.count))
        };
        let filled = table.rows.iter().rposition(|row| !is_waiting(*row));
        let blank = filled.filter(|_| !is_kept).map_or(0, |last| table.rows.len() - 1 - last);
        if blank > 0 {
            table.rows.truncate(table.rows.len() - blank);
            remarks
                .notes
                .push(format!("{} at the end with no count left out", counted(blank, "row")));
        }
        table
    }
}

impl Readable for Branching {
    type Reader = CountReader;

    fn read_groups(data: &Data, options: &CountReader) -> Result<Vec<Group<Self>>> {
        if !options.offspring.is_given() {
            refuse!("{NO_SERIAL_INTERVAL}");
        }
        options.read(data, None)
    }

    fn steps_of_rows(
        table: &Table,
        reader: &CountReader,
        observation: &Observation<Self>,
    ) -> Result<Vec<RangeInclusive<i64>>> {
        if reader.counts.layout.is_some_and(|layout| layout != CountLayout::Long) {
            refuse!("that needs a row for each time, and no `layout`");
        }
        let mut table = table.clone();
        reader.report_column(&table)?.into_iter().for_each(|column| table.claim(column));
        let steps =
            reader.steps(&table, &reader.columns(&table, &mut Remarks::default())?, None)?;
        let start = |index: usize| {
            steps.periods.as_ref().map_or(index, |days| days[index]) as i64
                - observation.counts.history_rows as i64
        };
        Ok(steps.of_row.iter().map(|index| start(*index) + 1..=start(index + 1)).collect())
    }

    fn start_paths_at(reader: &mut CountReader, folder: &Path) {
        if let Some(path) = &mut reader.offspring.serial_interval {
            *path = folder.join(&path);
        }
    }

    fn write(
        params: &Parameters,
        series: &Series,
        looks: &[f64],
        look: usize,
    ) -> (String, Vec<String>) {
        let flag = |name: &str, weights: &Option<Vec<f64>>| {
            let weights: Vec<String> = weights.iter().flatten().map(f64::to_string).collect();
            format!("--{name} {}", weights.join(","))
        };
        let mut flags = vec![flag("a", &params.a), flag("b", &params.b)];
        let series = &series.known_after(looks[look] as usize);
        if let Some(triangle) = series.triangle() {
            let mut text = String::from("time,report_time,cases\n");
            for period in 0..triangle.periods() {
                for delay in 0..=triangle.max_delay {
                    let count = triangle.total(period, delay);
                    text.extend(
                        count.map(|count| {
                            format!("{},{},{count}\n", period + 1, period + 1 + delay)
                        }),
                    );
                }
            }
            let longest = triangle.max_delay;
            flags.push(format!("--report-time report_time --report-kind total --max-delay {longest} --missing unknown"));
            return (text, flags);
        }
        if let Some(reports) = &series.reports {
            // A row for each report, and an empty one where a gap begins.
            let (mut text, mut next) = (String::from("day,cases\n"), 1);
            for Report { first, last, count } in reports.until(looks[look] as usize) {
                text.extend((*first > next).then(|| format!("{},\n", first - 1)));
                text += &format!("{last},{count}\n");
                next = last + 1;
            }
            flags.push("--si-unit days --period-label end --missing unknown".into());
            return (text, flags);
        }
        let mut text = String::from(if series.imported.is_some() {
            "time,total,imported\n"
        } else {
            "time,cases\n"
        });
        for (at, count) in
            series.counts.iter().enumerate().take(series.order + looks[look] as usize)
        {
            let imported = series
                .imported
                .as_ref()
                .map_or(String::new(), |imported| format!(",{}", imported[at]));
            text += &format!(
                "{},{count}{imported}\n",
                series.clock.time(at as i64 + 1 - series.order as i64)
            );
        }
        (text, flags)
    }
}
