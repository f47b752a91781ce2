//! `--window`, `--breaks`, `--from` and `--to` → windows of a series.

use super::Flags;
use crate::error::{Result, refuse};
use crate::models::branching::{Mask, Series};
use crate::store::rows::Described;
use std::ops::Range;
use std::rc::Rc;

pub struct Windows {
    /// Each window's steps, counted from 0, in order; there is at least one.
    pub steps: Vec<Range<usize>>,
    pub masks: Vec<(String, Mask)>,
    pub described: Vec<Rc<Described>>,
    pub sliding: bool,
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
    pub fn new(flags: &Flags, series: &Series) -> Result<Self> {
        let start = flags.from.as_ref().map_or(Ok(0), |from| step_at(series, "--from", from))?;
        let end = flags
            .to
            .as_ref()
            .map_or(Ok(series.steps()), |to| step_at(series, "--to", to).map(|step| step + 1))?;
        if start >= end {
            refuse!("--from is after --to; swap them");
        }
        let steps: Vec<Range<usize>> = if let Some(length) =
            flags.window.map(|length| length as usize)
        {
            if length > end - start {
                refuse!(
                    "--window {length}: there are only {} steps to fit; give a shorter window",
                    end - start
                );
            }
            (start..=end - length).map(|first| first..first + length).collect()
        } else {
            let mut cuts = vec![start, end];
            for text in &flags.breaks {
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
        let mask = |steps: &Range<usize>| {
            let window = series.clock.window(steps.start as i64 + 1, steps.end as i64);
            let mask = Mask { from: Some(window.start), to: Some(window.end), length: None };
            let described = match steps.len() == series.steps() && flags.window.is_none() {
                true => Described::plain("all", "all".into()),
                false => Described::plain(
                    "window",
                    format!("window(from={},to={})", window.start, window.end),
                ),
            };
            ((described.id.clone(), mask), Rc::new(described))
        };
        let (masks, described) = steps.iter().map(mask).unzip();
        Ok(Self { steps, masks, described, sliding: flags.window.is_some() })
    }

    /// From the first window's start to the last one's end.
    pub fn whole(&self) -> Range<usize> {
        self.steps[0].start..self.steps[self.steps.len() - 1].end
    }
}
