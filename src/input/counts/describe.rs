//! What to tell the user of the times of their counts: how they were read, and what is in doubt.

use super::columns::{Columns, unused_report_times};
use super::reader::CountReader;
use super::steps::Steps;
use crate::input::Remarks;
use crate::input::options::{PeriodLabel, SiUnit};
use crate::input::timeline::Timeline;
use crate::models::branching::Clock;
use chrono::Weekday;

impl CountReader {
    pub(super) fn describe_steps(&self, steps: &Steps, columns: &Columns, remarks: &mut Remarks) {
        let table = steps.table;
        let times = match &steps.timeline {
            None => "rows in order, one step each".into(),
            Some(timeline) if self.counts.uneven.is_some() && steps.clock == Clock::STEPS => {
                format!("times from {}, one step each", table.name(timeline.column))
            }
            Some(timeline) => format!(
                "times from {}, in steps of {}",
                table.name(timeline.column),
                timeline.length(timeline.step)
            ),
        };
        let last = steps.periods.as_ref().map_or(steps.length, |days| days[steps.length]);
        remarks.notes.extend([
            table.summary(),
            format!("counts from {}", table.name(columns.count)),
            times,
            format!("{} to {}", steps.clock.label(1), steps.clock.label(last as i64)),
        ]);
        if let Some(timeline) = &steps.timeline {
            self.describe_timeline(timeline, remarks);
            // Without --si-unit days, only a forecast for a hub needs to know where a period ends.
            let may_go_to_a_hub = !self.offspring.is_given() || self.counts.report_time.is_some();
            if steps.periods.is_some() || timeline.is_coarse() && may_go_to_a_hub {
                self.describe_periods(timeline, remarks);
            }
            let reports = unused_report_times(table, timeline.column);
            if let Some(reports) = reports.filter(|_| self.counts.report_time.is_none()) {
                let (name, flag) =
                    (table.name(reports), format!("--report-time {}", table.argument(reports)));
                remarks.grave_doubt(
                    "report-times",
                    format!("{name} seems to say when the cases were reported, so the latest counts may still be filling up. To allow for that, give {flag}; if they are complete, --report-time none"),
                    &format!("If late reports are still to come, that is too low, perhaps by far: give {flag}."),
                );
            }
        }
        let is_dated = steps.clock.calendar.is_some();
        if self.counts.si_unit == SiUnit::Days && steps.periods.is_none() && !is_dated {
            remarks.doubt(
                "daily-rows",
                "--si-unit days changes nothing here, as each row is taken as one day. If the rows are weeks, give their dates, or their numbers in a column called `week`",
            );
        }
    }

    fn describe_timeline(&self, timeline: &Timeline, remarks: &mut Remarks) {
        if timeline.is_mmwr {
            remarks.notes.push("MMWR weeks, from Sunday".into());
        }
        if timeline.is_fractional() {
            remarks.doubt(
                "fractional-times",
                "the times are not whole, so windows and flags count them 1, 2, 3, …",
            );
        }
        if timeline.is_coarse() && self.counts.si_unit == SiUnit::Auto && self.offspring.is_given()
        {
            let step = timeline.length(timeline.step);
            let message = format!(
                "a step is {step}: make sure that the lags are in such steps, not in days. If they are in days, give --si-unit days; if not, --si-unit steps"
            );
            let length = self.offspring.si_mean.map_or(String::new(), |mean| format!("{mean} "));
            // Serial intervals are published in days, while `a` and `b` are made for the file.
            match self.offspring.is_serial_interval() {
                true => remarks.grave_doubt("coarse-steps", message, &format!(
                    "This takes the serial interval as {length}steps of {step}. If it is {length}days, the answer is wrong, perhaps in its direction too: give --si-unit days, or else --si-unit steps."
                )),
                false => remarks.doubt("coarse-steps", message),
            }
        }
    }

    /// For rows that each cover several days.
    fn describe_periods(&self, timeline: &Timeline, remarks: &mut Remarks) {
        let label = self.period_label(timeline);
        let verb = if label == PeriodLabel::End { "ends" } else { "starts" };
        remarks.notes.push(format!("each time {verb} its period (--period-label chooses)"));
        // Agencies end their weeks on these days, and hardly any starts them there.
        let day = match timeline.weekday() {
            Some(Weekday::Sat) => "Saturdays",
            Some(Weekday::Fri) => "Fridays",
            _ => return,
        };
        if label == PeriodLabel::Start && self.counts.period_label.is_none() {
            remarks.doubt("week-ending", format!(
                "the dates are {day}, which usually end a week, but are taken to start it. If they end it, every answer is dated 6 days too late: give --period-label end. If not, --period-label start"
            ));
        }
    }
}
