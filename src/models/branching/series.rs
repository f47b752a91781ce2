//! A series of counts, and the terms that the estimators sum.

use super::clock::Clock;
use super::nowcast::{Nowcast, Triangle};
use super::offspring::{Offspring, weigh_all};
use super::reports::{Report, Reports, WHOLE_SHARE};
use super::smooth::{Curve, Data};
use super::uncertain::Intervals;
use crate::models::{Region, Shape, Window};
use std::borrow::Cow;
use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq)]
pub struct Series {
    /// d: the first d counts are the history x₀.
    pub order: usize,
    /// All cases, imported ones included, oldest first.
    pub counts: Vec<i64>,
    /// Those of them that were infected elsewhere. They infect, but the model need not explain them.
    pub imported: Option<Vec<i64>>,
    pub clock: Clock,
    /// If the counts were not reported exactly, step by step. `counts` then has them spread out.
    pub reports: Option<Reports>,
    /// The mean days from infection to the series' times, or its time units if it has no dates.
    /// Estimates of θ are dated that much earlier.
    pub infection_delay: i64,
}

impl Series {
    pub fn new(order: usize, counts: Vec<i64>) -> Self {
        Self {
            order,
            counts,
            imported: None,
            clock: Clock::STEPS,
            reports: None,
            infection_delay: 0,
        }
    }

    pub fn steps(&self) -> usize {
        self.counts.len() - self.order
    }

    /// The same steps after a history of another length: its oldest counts are dropped, or zeros
    /// are put before them.
    pub fn with_order(&self, order: usize) -> Self {
        let resized = |counts: &Vec<i64>| {
            let zeros = vec![0; order.saturating_sub(self.order)];
            [&zeros, &counts[self.order.saturating_sub(order)..]].concat()
        };
        Self {
            order,
            counts: resized(&self.counts),
            imported: self.imported.as_ref().map(resized),
            reports: self.reports.clone(),
            ..*self
        }
    }

    pub fn triangle(&self) -> Option<&Triangle> {
        self.reports.as_ref()?.triangle.as_ref()
    }

    /// The series as it was known after some of its steps. Only late reports make that differ from
    /// its beginning, so a series without them is given back whole.
    pub fn known_after(&self, steps: usize) -> Cow<'_, Self> {
        let Some(triangle) = self.triangle().filter(|_| steps < self.steps()) else {
            return Cow::Borrowed(self);
        };
        let triangle = triangle.until(triangle.ends.partition_point(|end| *end <= steps as i64));
        let report = |period: usize| {
            Some(Report {
                first: triangle.first_step(period),
                last: triangle.ends[period],
                count: triangle.latest(period)?.1 as i64,
            })
        };
        let all = (0..triangle.periods()).filter_map(report).collect();
        let reports = Reports { all, shares: Vec::new(), triangle: Some(triangle) };
        let counts = [&self.counts[..self.order], &reports.spread(steps)].concat();
        Cow::Owned(Self { counts, imported: None, reports: Some(reports), ..*self })
    }

    /// The first `steps` steps, as they were known after the last of them. Where it is not known what
    /// had been reported of a period by then, but its reports were complete, it has its present count.
    pub fn cut_after(&self, steps: usize) -> Self {
        let mut series = self.known_after(steps).into_owned();
        if let Some((then, now)) = series.reports.as_mut().zip(self.reports.as_ref()) {
            let open = self.triangle().map_or(0, |triangle| triangle.max_delay + 1);
            let earlier = now.until(steps);
            let is_new = |report: &&Report| {
                then.all.binary_search_by_key(&report.last, |known| known.last).is_err()
            };
            let settled: Vec<Report> = earlier[..earlier.len().saturating_sub(open)]
                .iter()
                .filter(is_new)
                .copied()
                .collect();
            then.all.extend(settled);
            then.all.retain(|report| report.last <= steps as i64);
            then.all.sort_by_key(|report| report.last);
            then.shares.drain(..then.shares.len().min(self.steps() - steps));
        }
        for counts in series.imported.iter_mut().chain([&mut series.counts]) {
            counts.truncate(self.order + steps);
        }
        series
    }

    /// The shares of the last steps that are reported so far, and the past errors of their
    /// logarithms if a nowcast gave them. All begin with the step `seen`, and go backwards.
    fn shares(&self, seen: usize) -> (Vec<f64>, Vec<Vec<f64>>) {
        let later = self.steps() - seen;
        let Some(triangle) = self.triangle() else {
            let shares = self.reports.iter().flat_map(|reports| &reports.shares).skip(later);
            return (shares.map(|share| *share as f64 / WHOLE_SHARE as f64).collect(), Vec::new());
        };
        let nowcast = Nowcast::of(triangle);
        let by_step = |by_period: Vec<f64>| -> Vec<f64> {
            let length = |period: usize| triangle.ends[period] + 1 - triangle.first_step(period);
            let lengths = nowcast.open_periods().rev().map(length);
            let repeated =
                |(value, length): (f64, i64)| std::iter::repeat_n(value, length as usize);
            by_period.into_iter().zip(lengths).flat_map(repeated).skip(later).collect()
        };
        let shares = nowcast.open_periods().rev().map(|period| nowcast.share(period)).collect();
        (by_step(shares), nowcast.past_errors().into_iter().map(by_step).collect())
    }

    /// A window of θ, moved back to the times of the infections.
    pub fn by_infection(&self, window: Window) -> Window {
        let days = self.infection_delay;
        let times = match self.clock.calendar {
            Some(calendar) => (days as f64
                / (calendar.days as f64 + 30.44 * calendar.months as f64))
                .round() as i64,
            None => days,
        };
        let earlier =
            |date: chrono::NaiveDate| date.checked_sub_days(chrono::Days::new(days as u64));
        let dates = window.dates.and_then(|(start, end)| earlier(start).zip(earlier(end)));
        Window { start: window.start - times, end: window.end - times, dates }
    }

    /// The same for the region of an estimate.
    pub fn region_by_infection<'a>(&self, region: &'a Region) -> Cow<'a, Region> {
        match region.shape {
            Shape::Window(window) if self.infection_delay != 0 => {
                Cow::Owned(Region { shape: Shape::Window(self.by_infection(window)), ..*region })
            }
            _ => Cow::Borrowed(region),
        }
    }

    /// What `smooth` is given after `seen` steps. Zeros that begin the history may be only assumed,
    /// so they are unknown.
    pub fn published(&self, seen: usize) -> Data {
        let order = self.order as i64;
        let imported =
            self.imported.as_ref().map(|imported| imported[..self.order + seen].to_vec());
        let reports = match &self.reports {
            Some(reports) => reports.until(seen).to_vec(),
            None => {
                let assumed =
                    self.counts[..self.order].iter().take_while(|count| **count == 0).count();
                let report = |at: usize| {
                    let count =
                        self.counts[at] - imported.as_ref().map_or(0, |imported| imported[at]);
                    Report { first: at as i64 + 1 - order, last: at as i64 + 1 - order, count }
                };
                (assumed..self.order + seen).map(report).collect()
            }
        };
        let (shares, share_errors) = self.shares(seen);
        Data {
            first: reports.first().map_or(1, |report| report.first.min(1)) - order,
            last: seen as i64,
            reports,
            shares,
            share_errors,
            imported: imported.map_or(Vec::new(), |imported| imported[self.order..].to_vec()),
            has_weekdays: self.clock.is_daily(),
        }
    }

    /// The steps of a window, counted from 0.
    pub fn steps_of(&self, region: &Region) -> Range<usize> {
        let window = region.window().filter(|_| region.size != Some(0));
        window.map_or(0..0, |w| {
            self.clock.step(w.start) as usize - 1..self.clock.step(w.end) as usize
        })
    }
}

/// One step: a count and the state before it.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    /// The local cases.
    pub cases: f64,
    /// a·X and b·X.
    pub a: f64,
    pub b: f64,
    /// Whether the d − 1 latest counts were all 0, so that no case now means extinction.
    pub last_chance: bool,
    /// Whether the state still reaches back before the first case, to zeros that may be only assumed.
    pub warming_up: bool,
}

impl Term {
    pub fn mean(&self, theta: f64) -> f64 {
        self.a * theta + self.b
    }

    /// Whether it has cases though under a hundredth of a case was infectious, as on the far tail
    /// of a serial interval. `total_a` is Σa.
    pub fn is_introduction(&self, total_a: f64) -> bool {
        self.cases > 0.0 && self.a / total_a + self.b < 0.01
    }
}

pub struct Terms<'a> {
    offspring: &'a Offspring,
    series: &'a Series,
    /// One for each step, and one for the state after the last.
    terms: Vec<Term>,
    shared: Shared,
}

/// What is costly to work out, and serves many windows.
#[derive(Default)]
struct Shared {
    /// The latest curve of `smooth`, after the steps that it has seen.
    curve: RefCell<Option<(usize, Option<Rc<Curve>>)>>,
    intervals: RefCell<Vec<Rc<Intervals>>>,
}

impl<'a> Terms<'a> {
    pub fn new(offspring: &'a Offspring, series: &'a Series) -> Self {
        let (counts, order, renewal) = (&series.counts, series.order, offspring.is_renewal());
        let mut zeros = counts[..order].iter().rev().take_while(|count| **count == 0).count();
        let warm = match counts.iter().position(|count| *count > 0) {
            Some(first @ 1..) if first < order => first + offspring.reach(),
            _ => 0,
        };
        let floats: Vec<f64> = counts.iter().map(|count| *count as f64).collect();
        let sums_a = weigh_all(&offspring.a, &floats);
        let sums_b =
            if renewal { vec![0.0; sums_a.len()] } else { weigh_all(&offspring.b, &floats) };
        let imported = series.imported.as_deref().unwrap_or_default();
        let mut terms = Vec::with_capacity(sums_a.len());
        for (at, (a, b)) in (order..).zip(sums_a.into_iter().zip(sums_b)) {
            let count = counts.get(at).copied().unwrap_or(0);
            let cases = (count - imported.get(at).unwrap_or(&0)) as f64;
            terms.push(Term {
                cases,
                a,
                b,
                last_chance: zeros + 1 >= order,
                warming_up: at < warm,
            });
            zeros = if count == 0 { zeros + 1 } else { 0 };
        }
        Self { offspring, series, terms, shared: Shared::default() }
    }

    /// The same terms, without the cases that must have come from outside: their steps say nothing of θ.
    pub fn without_introductions(&self) -> Self {
        let total_a = self.offspring.total_a();
        let local = |term: &Term| match term.is_introduction(total_a) {
            true => Term { cases: 0.0, a: 0.0, b: 0.0, ..*term },
            false => *term,
        };
        Self { terms: self.terms.iter().map(local).collect(), shared: Shared::default(), ..*self }
    }

    /// The curve of expected cases through the first `seen` steps; `None` if they have no case.
    pub fn curve(&self, seen: usize) -> Option<Rc<Curve>> {
        let mut latest = self.shared.curve.borrow_mut();
        latest.take_if(|(steps, _)| *steps != seen);
        let fit = || (seen, Curve::fit(self.series.published(seen), self.offspring).map(Rc::new));
        latest.get_or_insert_with(fit).1.clone()
    }

    /// The serial intervals that these doubts of its mean and standard deviation allow.
    pub(super) fn intervals(&self, doubts: [f64; 2]) -> Rc<Intervals> {
        let mut known = self.shared.intervals.borrow_mut();
        let place = known.iter().position(|own| own.doubts == doubts).unwrap_or_else(|| {
            known.push(Rc::new(Intervals::around(&self.offspring.a, doubts)));
            known.len() - 1
        });
        known[place].clone()
    }

    pub fn span(&self, region: &Region) -> Span<'_> {
        self.between(self.series.steps_of(region))
    }

    /// The steps `range.start + 1` to `range.end`.
    pub fn between(&self, range: Range<usize>) -> Span<'_> {
        let order = self.series.order;
        let imported =
            self.series.imported.as_ref().map(|imported| &imported[order..][range.clone()]);
        Span {
            whole: self,
            seen: self.series.steps(),
            offspring: self.offspring,
            first_step: range.start + 1,
            counts: &self.series.counts[range.start..order + range.end],
            after: self.terms[range.end],
            terms: &self.terms[range],
            imported,
        }
    }
}

/// The steps of one window.
pub struct Span<'a> {
    pub whole: &'a Terms<'a>,
    /// The steps up to the look. `smooth` uses them all.
    pub seen: usize,
    pub offspring: &'a Offspring,
    pub first_step: usize,
    /// The window's history, then its counts.
    pub counts: &'a [i64],
    pub imported: Option<&'a [i64]>,
    pub terms: &'a [Term],
    /// The state after its last step.
    pub after: Term,
}

impl Span<'_> {
    pub fn history(&self) -> &[i64] {
        &self.counts[..self.offspring.order()]
    }

    /// The steps that say something of θ.
    pub fn informative(&self) -> impl Iterator<Item = &Term> + Clone {
        self.terms.iter().filter(|term| term.a > 0.0)
    }

    pub fn sum(&self, of: impl Fn(&Term) -> f64) -> f64 {
        self.informative().map(of).sum()
    }

    /// The conditional least-squares estimate of θ, (3.11).
    pub fn least_squares(&self) -> f64 {
        self.sum(|term| term.cases - term.b) / self.sum(|term| term.a)
    }

    /// ΣA in infectious cases: one case adds 1 to it over all its lags.
    pub fn exposure(&self) -> f64 {
        self.sum(|term| term.a) / self.offspring.total_a()
    }

    /// The variance of log ΣA, if the serial interval's mean and standard deviation have these
    /// standard deviations.
    #[cfg(feature = "study")]
    pub fn log_exposure_variance(&self, doubts: [f64; 2]) -> f64 {
        let counts: Vec<f64> = self.counts.iter().map(|count| *count as f64).collect();
        self.whole.intervals(doubts).log_exposure_variance(&counts)
    }

    /// The steps with cases that have no possible source, and those cases.
    pub fn sourceless(&self) -> impl Iterator<Item = (usize, f64)> {
        let orphaned = self
            .terms
            .iter()
            .enumerate()
            .filter(|(_, t)| t.cases > 0.0 && t.a == 0.0 && t.b == 0.0);
        orphaned.map(|(index, term)| (self.first_step + index, term.cases))
    }

    pub fn is_alive(&self) -> bool {
        self.counts[self.terms.len()..].iter().any(|count| *count > 0)
    }

    pub fn has_imports(&self) -> bool {
        self.imported.is_some_and(|imported| imported.iter().any(|count| *count > 0))
    }
}
