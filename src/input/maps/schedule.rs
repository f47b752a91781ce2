//! When the surveys were made: from a column of times, or from the names of files, sheets or columns.

use crate::error::{Result, refuse};
use crate::input::number::is_number;
use crate::input::options::{FileOptions, TimeOptions, UnevenSurveys};
use crate::input::remarks::Remarks;
use crate::input::ruler::SurveyTime;
use crate::input::sheet::Sheet;
use crate::input::table::{Table, key};
use crate::input::time::{is_date, parse_date};
use crate::input::timeline::{Timeline, is_time_word};
use crate::text::{counted, shortened};
use chrono::Datelike;

/// Gaps count as equal if the longest is at most this many times the shortest, as yearly visits are.
const EQUAL_GAPS: f64 = 1.12;

/// The time from one survey to the next.
#[derive(Clone)]
struct SurveyGap {
    ticks: i64,
    words: String,
}

#[derive(Clone)]
pub struct Schedule {
    /// Where the times come from, such as "`date`" or "the names of the files".
    source: String,
    pub times: Vec<SurveyTime>,
    /// How a message names each survey.
    message_names: Vec<String>,
    /// Empty if only the order of the surveys is known.
    gaps: Vec<SurveyGap>,
}

/// Returns the text that the names share at their start, and the part of each name that differs.
/// The split never cuts through a number or a date.
pub fn differing(names: &[String]) -> (String, Vec<String>) {
    let letters: Vec<Vec<char>> = names.iter().map(|name| name.chars().collect()).collect();
    let Some(first) = letters.first() else { return Default::default() };
    let shortest = letters.iter().map(Vec::len).min().unwrap_or(0);
    let start =
        (0..shortest).take_while(|at| letters.iter().all(|name| name[*at] == first[*at])).count();
    let from_end = |name: &[char], back: usize| name[name.len() - 1 - back];
    let end = (0..shortest - start)
        .take_while(|back| {
            letters.iter().all(|name| from_end(name, *back) == from_end(first, *back))
        })
        .count();
    let cut = |start: usize, end: usize| {
        let middle = |name: &Vec<char>| {
            name[start..name.len() - end]
                .iter()
                .collect::<String>()
                .trim_matches(|c: char| !c.is_alphanumeric())
                .to_owned()
        };
        (
            first[..start].iter().collect::<String>(),
            letters.iter().map(middle).collect::<Vec<String>>(),
        )
    };
    // Widens the differing part over those shared characters that are `part` of the time.
    let widened = |part: fn(&&char) -> bool| {
        let before = first[..start].iter().rev().take_while(part).count();
        cut(start - before, end - first[first.len() - end..].iter().take_while(part).count())
    };
    let whole_words = widened(|c| c.is_alphanumeric());
    let dates =
        [cut(0, 0), widened(|c| c.is_ascii_digit() || "-_.".contains(**c)), whole_words.clone()];
    let numbers = widened(|c| c.is_ascii_digit());
    let dated = dates.into_iter().find(|(_, parts)| parts.iter().all(|part| is_date(part)));
    dated.or(numbers.1.iter().all(|part| is_number(part)).then_some(numbers)).unwrap_or(whole_words)
}

/// For bare names of months, counts the months since the first. The count passes New Year only if
/// that keeps the names in order.
pub fn months(names: &[String]) -> Option<Vec<i64>> {
    let month = |name: &String| {
        let date =
            name.chars().all(char::is_alphabetic).then(|| parse_date(&format!("{name} 2001")));
        Some(i64::from(date??.month()))
    };
    let months: Vec<i64> = names.iter().map(month).collect::<Option<_>>()?;
    let onward: Vec<i64> = months.iter().map(|month| (month - months[0]).rem_euclid(12)).collect();
    Some(if onward.is_sorted() && !months.iter().rev().is_sorted() { onward } else { months })
}

impl Schedule {
    /// Takes the times from a column. `rows` has one row of each survey, in order of time.
    pub fn of_timeline(source: String, timeline: &Timeline, rows: &[usize]) -> Self {
        let gap = |pair: &[usize]| {
            let ticks = timeline.ticks[pair[1]] - timeline.ticks[pair[0]];
            SurveyGap { ticks, words: timeline.length(ticks) }
        };
        Self {
            source,
            times: rows.iter().map(|row| timeline.survey_time(*row)).collect(),
            message_names: rows.iter().map(|row| timeline.place(*row)).collect(),
            gaps: rows.windows(2).map(gap).collect(),
        }
    }

    /// Surveys of which only the order is known.
    pub fn in_order(source: &str, labels: impl IntoIterator<Item = String>) -> Self {
        let times: Vec<_> = labels
            .into_iter()
            .map(|label| SurveyTime { label: shortened(&label), ..SurveyTime::default() })
            .collect();
        Self {
            source: source.into(),
            message_names: times.iter().map(|time| time.label.clone()).collect(),
            times,
            gaps: Vec::new(),
        }
    }

    /// Makes a schedule in the order of the names. The numbers in the names are times if they are
    /// dates or years, follow a word such as `week`, or stand alone in a workbook or a header.
    /// Other numbers may be serial numbers.
    pub fn of_names(
        source: &str,
        names: &[String],
        are_files: bool,
        options: &TimeOptions,
    ) -> Result<Self> {
        let (before, parts) = differing(names);
        let mut schedule = Self::in_order(source, parts.clone());
        if options.time.as_deref() == Some("none") || names.len() < 2 {
            return Ok(schedule);
        }
        if let Some(months) = months(&parts) {
            let gap = |pair: &[i64]| SurveyGap {
                ticks: pair[1] - pair[0],
                words: counted(pair[1] - pair[0], "month"),
            };
            schedule.gaps = months.windows(2).map(gap).collect();
        } else if parts.iter().all(|part| is_number(part) || is_date(part)) {
            let mut sheet = Sheet::typed(String::new());
            for (cell, line) in
                ["time"].into_iter().chain(parts.iter().map(String::as_str)).zip(0..)
            {
                sheet.push(cell);
                sheet.end_row(line)?;
            }
            let file = FileOptions::default();
            let table = Table::new(&sheet, &[TimeOptions::default().role()], &file)?;
            let timeline = Timeline::new(&table, 0, options).map_err(|error| error.at(source))?;
            schedule =
                Self::of_timeline(source.into(), &timeline, &(0..names.len()).collect::<Vec<_>>());
            let word = before.rsplit(|c: char| !c.is_alphabetic()).find(|word| !word.is_empty());
            let is_dated = |time: &SurveyTime| {
                time.date.is_some() || time.number.is_some_and(|year| (1800..2200).contains(&year))
            };
            let are_times = schedule.times.iter().all(is_dated)
                || word.map_or(!are_files, |word| is_time_word(&key(word)));
            if !are_times && schedule.is_rising() {
                schedule.gaps.clear();
            }
        }
        schedule.message_names =
            names.iter().map(|name| format!("`{}`", shortened(name))).collect();
        Ok(schedule)
    }

    /// Makes a schedule from names, sorted by time. Also returns the index of each survey among the
    /// names.
    pub fn sorted(
        source: &str,
        names: &[String],
        options: &TimeOptions,
    ) -> Result<(Self, Vec<usize>)> {
        let given = Self::of_names(source, names, false, options)?;
        let mut order: Vec<usize> = (0..names.len()).collect();
        if given.is_rising() {
            return Ok((given, order));
        }
        let mut ticks = vec![0];
        given.gaps.iter().for_each(|gap| ticks.push(ticks[ticks.len() - 1] + gap.ticks));
        order.sort_by_key(|index| ticks[*index]);
        let names: Vec<String> = order.iter().map(|index| names[*index].clone()).collect();
        let sorted = Self::of_names(source, &names, false, options)?;
        if let Some(index) = sorted.gaps.iter().position(|gap| gap.ticks <= 0) {
            refuse!(
                "{} and {} name one time; rename or remove one",
                sorted.message_names[index],
                sorted.message_names[index + 1]
            );
        }
        Ok((sorted, order))
    }

    pub fn is_rising(&self) -> bool {
        self.gaps.iter().all(|gap| gap.ticks > 0)
    }

    pub fn forget_gaps(&mut self) {
        self.gaps.clear();
    }

    /// Like [`Self::steps`], for this many surveys. It refuses a single one, and a policy that does
    /// not suit them. They `are_cumulative` if they were made from times of first infection.
    pub fn checked_steps(
        &self,
        surveys: usize,
        are_cumulative: bool,
        policy: Option<UnevenSurveys>,
        remarks: &mut Remarks,
    ) -> Result<Vec<Option<usize>>> {
        if surveys < 2 {
            refuse!(
                "there is only one map, and this model needs two or more. Give a file, a sheet or a column for each time, or fit a single map with `fit contact`"
            );
        }
        if policy == Some(UnevenSurveys::Fill) && !are_cumulative {
            refuse!(
                "--uneven fill is only for dates of first infection; give --uneven steps or --uneven skip"
            );
        }
        self.steps(policy, remarks).map_err(|error| match are_cumulative {
            true => crate::Error::Input(format!("{error}. If the plot was surveyed at every step, and some found no new case, give --uneven fill")),
            false => error,
        })
    }

    /// The length of the [`Self::sequence`] of these steps.
    pub fn maps_in(steps: &[Option<usize>]) -> usize {
        steps.iter().fold(1, |maps: usize, gap| maps.saturating_add(gap.unwrap_or(2)))
    }

    /// For each map of a run with these steps, the index of its survey and its time. A survey is
    /// repeated over steps that list none. A map with neither stands between two surveys that must
    /// not be compared.
    pub fn sequence(&self, steps: &[Option<usize>]) -> Vec<(Option<usize>, Option<SurveyTime>)> {
        let mut maps = vec![(Some(0), self.times.first().cloned())];
        for (index, steps) in steps.iter().enumerate() {
            for unlisted in 1..steps.unwrap_or(2) {
                let label = format!("{} + {unlisted}", self.times[index].label);
                maps.push(
                    steps.map(|_| (index, SurveyTime { label, ..SurveyTime::default() })).unzip(),
                );
            }
            maps.push((Some(index + 1), Some(self.times[index + 1].clone())));
        }
        maps
    }

    /// For each survey after the first, the steps since the one before; `None` if that change is left out.
    fn steps(
        &self,
        policy: Option<UnevenSurveys>,
        remarks: &mut Remarks,
    ) -> Result<Vec<Option<usize>>> {
        let (source, each_one) = (&self.source, vec![Some(1); self.times.len().saturating_sub(1)]);
        let Some(least) = self.gaps.iter().min_by_key(|gap| gap.ticks) else {
            let labels: Vec<String> = self.times.iter().map(|time| time.label.clone()).collect();
            remarks.notes.push(format!(
                "one step each, in the order of {source}: {}",
                crate::text::some_of(&labels)
            ));
            return Ok(each_one);
        };
        let is_step = |gap: &SurveyGap| gap.ticks as f64 <= EQUAL_GAPS * least.ticks as f64;
        let about = if self.gaps.iter().any(|gap| gap.ticks != least.ticks && is_step(gap)) {
            "about "
        } else {
            ""
        };
        let uneven = self.gaps.iter().position(|gap| !is_step(gap));
        remarks.notes.push(match (uneven, policy) {
            (Some(_), Some(UnevenSurveys::Steps)) => {
                format!("times from {source}, unevenly spaced, one step each")
            }
            _ => format!("times from {source}, in steps of {about}{}", least.words),
        });
        let Some(first) = uneven else { return Ok(each_one) };
        match policy {
            Some(UnevenSurveys::Steps) => Ok(each_one),
            Some(UnevenSurveys::Skip) => {
                let long =
                    self.gaps.iter().zip(&self.message_names[1..]).filter(|(gap, _)| !is_step(gap));
                remarks
                    .notes
                    .extend(long.map(|(_, name)| format!("the change up to {name} is left out")));
                Ok(self.gaps.iter().map(|gap| is_step(gap).then_some(1)).collect())
            }
            Some(UnevenSurveys::Fill) => Ok(self
                .gaps
                .iter()
                .map(|gap| Some((gap.ticks as f64 / least.ticks as f64).round() as usize))
                .collect()),
            None => refuse!(
                "the surveys are unevenly spaced: {} comes {} after {}, where the shortest step is {}. γ and λ are rates per step, so say what a step is: \
                 --per-survey gives each its own rates, --uneven steps takes each as one step, and --uneven skip uses only the surveys one step apart",
                self.message_names[first + 1],
                self.gaps[first].words,
                self.message_names[first],
                least.words
            ),
        }
    }
}
