//! Checks of counts that hold for any estimator, such as that the latest are all in, and none is wild.

use super::analysis::Analysis;
use super::measure::{Measured, by_smooth};
use super::outlook::{Basis, Outlook};
use crate::check::Check;
use crate::fit::cells::{interval_text, scale};
use crate::fit::headline::Direction;
use crate::models::branching::Series;
use crate::models::branching::estimators::Smooth;
use crate::models::branching::nowcast::LEAST_ORIGINS;
use crate::models::branching::reports::{Report, Reports};
use crate::models::branching::smooth::outliers::{self, Outlier};
use crate::stats::median::Median;
use crate::stats::quantile::{chi_square_tail, student_tails};
use crate::text::counted;
use crate::text::grid::rounded_by;

/// Wild counts are looked for among this many of the last days, or of the last reports if that is longer.
const RECENT_DAYS: i64 = 28;
const RECENT_REPORTS: i64 = 4;

/// The checks of the first `seen` steps that both `fit` and a study make.
pub fn all(series: &Series, seen: usize, nowcast: Option<&Outlook>) -> Vec<Check> {
    let checks = [
        incomplete_end(series, seen),
        unused_shares(series, seen),
        nowcast.and_then(nowcast_history),
    ];
    checks.into_iter().flatten().collect()
}

/// How far the last count falls short of what the earlier ones suggest.
struct Shortfall {
    /// The count over that, and the chance of so low a one.
    share: f64,
    p_value: f64,
    is_large: bool,
}

/// Each day is compared with the same weekday a week before, and the last such ratios with those of
/// the fortnight before them.
fn shortfall_of_days(reports: &[Report]) -> Option<Shortfall> {
    const RECENT: usize = 5;
    const EARLIER: usize = 14;
    let counts = log_counts(reports, RECENT + EARLIER + 7)?;
    let ratios: Vec<f64> =
        counts[7..].iter().zip(&counts).map(|(now, before)| now - before).collect();
    let usual = Median::of(&mut ratios[..EARLIER].to_vec())?.value;
    let spread = ratios[..EARLIER].iter().map(|ratio| (ratio - usual).powi(2)).sum::<f64>()
        / (EARLIER - 1) as f64;
    let last = ratios.len() - 1;
    let gap = ratios[last] - usual;
    let variance = spread.max(2.0 / counts[last].exp()) * (1.0 + 2.0 / EARLIER as f64);
    let p_value = if gap < 0.0 { chi_square_tail(gap * gap / variance, 1.0) / 2.0 } else { 1.0 };
    let is_large = gap.exp() < 0.6 && ratios[last] < ratios[last - 1].min(ratios[last - 2]);
    Some(Shortfall { share: gap.exp(), p_value, is_large })
}

/// The last week's growth is compared with that of the two weeks before. Epidemics do turn, so the
/// usual size of that surprise is its median over the earlier weeks.
fn shortfall_of_weeks(reports: &[Report]) -> Option<Shortfall> {
    let counts = log_counts(reports, reports.len().clamp(12, 30))?;
    let surprises: Vec<f64> =
        counts.windows(4).map(|week| week[3] - week[2] - (week[2] - week[0]) / 2.0).collect();
    let (&gap, earlier) = surprises.split_last()?;
    // For normal noise, the median distance from the centre is 0.6745 deviations.
    let deviation =
        Median::of(&mut earlier.iter().map(|surprise| surprise.abs()).collect::<Vec<_>>())?.value
            / 0.6745;
    let deviation = deviation.max((3.5 / counts[counts.len() - 2].exp()).sqrt());
    let p_value =
        if gap < 0.0 { student_tails(gap / deviation, earlier.len() as f64) / 2.0 } else { 1.0 };
    Some(Shortfall { share: gap.exp(), p_value, is_large: gap.exp() < 0.75 })
}

/// The logarithms of this many of the last counts, if they are of one length and have no gap.
fn log_counts(reports: &[Report], count: usize) -> Option<Vec<f64>> {
    let reports = &reports[reports.len().checked_sub(count)?..];
    let is_regular = reports
        .windows(2)
        .all(|pair| pair[1].first == pair[0].last + 1 && pair[1].steps() == pair[0].steps());
    is_regular.then(|| reports.iter().map(|report| (report.count as f64 + 0.5).ln()).collect())
}

/// Late reports leave the last days or the last week short. `None` if that cannot be told, or has
/// been allowed for.
fn incomplete_end(series: &Series, seen: usize) -> Option<Check> {
    let data = series
        .triangle()
        .is_none()
        .then(|| series.published(seen))
        .filter(|data| data.shares.is_empty())?;
    let days =
        data.reports.last()?.steps() * series.clock.calendar.map_or(1, |calendar| calendar.days);
    let (shortfall, are, shares) = match days {
        1 if data.has_weekdays => (
            shortfall_of_days(&data.reports)?,
            "days are",
            "--incomplete the shares that are usually in by now, newest first",
        ),
        7 => (
            shortfall_of_weeks(&data.reports)?,
            "week is",
            "--incomplete-rows the share that is usually in by now",
        ),
        _ => return None,
    };
    let Shortfall { share, p_value, is_large } = shortfall;
    // The counts alone cannot tell late reports from a fall, so no shares are suggested.
    let fault = (is_large && p_value < Check::LEVEL).then(|| format!(
        "the last count is {:.0}% of what the weeks before suggest, so the last {are} incomplete, or a real turn. If reports are still coming in, end earlier with --to; or give {shares}",
        100.0 * share,
    ));
    let caution = format!(
        "The counts end short of the weeks before: the last {are} incomplete, or a real turn. If reports are still coming in, the truth is higher."
    );
    let check = Check::unless("incomplete-end", fault, "the last counts do not look incomplete");
    Some(check.with_statistic(share).with_p_value(p_value).with_caution(caution))
}

/// Whether the shares of `--incomplete` lie after `--to`, where they do nothing. `None` unless they do.
fn unused_shares(series: &Series, seen: usize) -> Option<Check> {
    let (shares, later) = (series.reports.as_ref()?.shares.len(), series.steps() - seen);
    (shares > 0 && later > 0).then(|| {
        let message = format!(
            "the shares of --incomplete are those of the file's last steps, so --to leaves {} outside the fit. If they are meant for the steps up to --to, remove the later rows",
            counted(shares.min(later), "share")
        );
        Check::new("unused-shares", false, message).with_statistic(shares.min(later) as f64)
    })
}

/// Whether the nowcast has had enough past origins to learn its errors from.
fn nowcast_history(nowcast: &Outlook) -> Option<Check> {
    let Basis::Nowcast { origins, has_short_history, .. } = nowcast.basis else { return None };
    let fault = has_short_history.then(|| format!(
        "the reports have too short a history: the nowcast could be tried on {}, and needs {LEAST_ORIGINS} to learn its errors. They are guessed, and wide; and delays longer than the history cannot be seen at all",
        counted(origins, "past origin")
    ));
    let check = Check::unless("nowcast-history", fault, "the reports have a long enough history");
    let caution =
        "The history of reports is too short to learn the nowcast's errors, so they are guessed.";
    Some(check.with_statistic(origins as f64).with_caution(caution))
}

/// The outcome of the check `outlier`.
pub struct WildCounts {
    pub check: Check,
    /// Whether the direction is another without them.
    pub is_disputed: bool,
}

/// Looks for wild counts, and estimates the headline's window again without them. `analysis` is of the
/// series from its first row, and `latest` is the headline's estimate. `None` if the counts are too few.
pub fn wild_counts(
    analysis: &Analysis,
    smooth: &Smooth,
    latest: &Measured,
    symbol: &str,
) -> Option<WildCounts> {
    let Analysis { estimation, series, offspring, windows, .. } = *analysis;
    let data = series.published(windows.whole().end);
    let least = if series.clock.is_daily() { RECENT_DAYS } else { 0 };
    let from = data.last + 1 - least.max(RECENT_REPORTS * data.reports.last()?.steps());
    let wild = outliers::find(data, from, Check::LEVEL)?;
    let Some(least) = wild.iter().map(|outlier| outlier.p_value).reduce(f64::min) else {
        return Some(WildCounts {
            check: Check::new("outlier", true, "none of the latest counts is wild"),
            is_disputed: false,
        });
    };
    let all = series.published(series.steps()).reports.into_iter();
    let all = all.filter(|report| wild.iter().all(|outlier| outlier.report != *report)).collect();
    let reports = Some(Reports { all, ..series.reports.clone().unwrap_or_default() });
    let tame = Series { reports, ..series.clone() };
    // The headline's series may begin later, but it ends at the same step.
    let steps = windows.whole().end - latest.steps.len()..windows.whole().end;
    let without = by_smooth(smooth, &Analysis::new(estimation, &tame, offspring, windows), steps)
        .found
        .estimate;
    let with = latest.found.estimate;

    let time = |outlier: &Outlier| {
        let window = series.clock.window(outlier.report.last, outlier.report.last);
        window.dates.map_or(window.end.to_string(), |(date, _)| date.to_string())
    };
    let described = |outlier: &Outlier| {
        let when = series.clock.label(outlier.report.last);
        format!(
            "{when} has {}, where about {:.0} were expected",
            counted(outlier.report.count, "case"),
            outlier.expected
        )
    };
    let counts = wild.iter().map(described).collect::<Vec<_>>().join("; ");
    let them = if wild.len() == 1 { "it" } else { "them" };
    let result = without.value.map_or("unknown".into(), |value| {
        format!("{} ({})", rounded_by(value, scale(&without)), interval_text(&without))
    });
    let flag = format!("--exclude {}", wild.iter().map(time).collect::<Vec<_>>().join(","));
    let message = format!(
        "{counts}. Without {them}, {symbol} is {result}. If that is a backlog or an error, give {flag}"
    );

    let threshold = offspring.critical_theta();
    let [direction, other] = [&with, &without].map(|estimate| Direction::of(estimate, threshold));
    let is_disputed = with.interval.is_some() && direction != other;
    let is_changed = with.interval.zip(without.interval).is_some_and(|(with, without)| {
        (with.0 - without.0).abs().max((with.1 - without.1).abs()) > (without.1 - without.0) / 2.0
    });
    let check = Check::new("outlier", false, &message)
        .with_statistic(wild.len() as f64)
        .with_p_value(least);
    let check = if is_disputed || is_changed {
        check.with_caution(format!("But {message}."))
    } else {
        check
    };
    Some(WildCounts { check, is_disputed })
}
