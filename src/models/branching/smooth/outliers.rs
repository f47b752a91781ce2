//! Single wild counts among the latest, such as a backlog, or a 0 for a day that nobody reported.

use super::curve::Curve;
use super::problem::Data;
use crate::models::branching::offspring::Offspring;
use crate::models::branching::reports::Report;
use crate::stats::median::Median;
use statrs::function::beta::checked_beta_reg;

/// The curve goes through at most this many of the last reports and steps, and needs at least this many reports.
const CONTEXT: usize = 70;
const CONTEXT_STEPS: i64 = 182;
const LEAST_REPORTS: usize = 14;

/// The most counts that are set aside at once, and how many robust deviations from the curve make one a suspect.
const MOST_SUSPECTS: usize = 3;
const SUSPECT: f64 = 2.5;

/// A wild count is also at least this factor from what is expected.
const LEAST_FACTOR: f64 = 2.0;

/// A count of which less than this share is in is too unsure to be judged.
const LEAST_SHARE: f64 = 0.9;

#[derive(Clone, Copy, Debug)]
pub struct Outlier {
    pub report: Report,
    /// By the curve through the other counts.
    pub expected: f64,
    /// The chance of a count as far out, on either side, among all that were looked at.
    pub p_value: f64,
}

/// The chance of a negative binomial count as low as this one, or as high if it is above the mean.
fn tail(count: f64, mean: f64, size: f64) -> f64 {
    let chance = size / (size + mean);
    match count > mean {
        true => checked_beta_reg(count, size, 1.0 - chance),
        false => checked_beta_reg(size, count + 1.0, chance),
    }
    .unwrap_or(1.0)
}

/// Whether any count from the step `from` on is far from the one before. If none is, no curve is needed.
fn has_a_jump(reports: &[Report], from: i64) -> bool {
    let rate = |report: &Report| (report.count as f64 + 0.5) / report.steps() as f64;
    let is_jump = |a: &Report, b: &Report| {
        let is_beyond_chance =
            (a.count - b.count).abs() as f64 > 2.0 * (a.count as f64 + b.count as f64).sqrt();
        (rate(a) / rate(b)).max(rate(b) / rate(a)) > 0.8 * LEAST_FACTOR
            && (is_beyond_chance || a.steps() != b.steps())
    };
    let mut recent = (1..reports.len()).filter(|index| reports[*index].last >= from);
    recent.any(|index| is_jump(&reports[index - 1], &reports[index]))
}

/// The wild counts from the step `from` on, with a p-value under `level`. `None` if there are too
/// few reports to tell.
pub fn find(mut data: Data, from: i64, level: f64) -> Option<Vec<Outlier>> {
    let filling =
        data.shares.iter().rposition(|share| *share < LEAST_SHARE).map_or(0, |last| last + 1);
    data.reports.retain(|report| report.last <= data.last - filling as i64);
    let within_reach =
        data.reports.iter().filter(|report| report.last > data.last - CONTEXT_STEPS).count();
    data.reports
        .drain(..data.reports.len().saturating_sub(within_reach.clamp(LEAST_REPORTS, CONTEXT)));
    if data.reports.len() < LEAST_REPORTS {
        return None;
    }
    if !has_a_jump(&data.reports, from) {
        return Some(Vec::new());
    }
    // Only the curve is wanted, which does not depend on how cases cause later ones.
    let offspring = Offspring::of_growth();
    let (first, last) =
        (data.reports[0].first.min(1) - 1, data.reports[data.reports.len() - 1].last);
    let offset = (data.reports[0].first - 1).max(0);
    let moved = |report: &Report| Report {
        first: report.first - offset,
        last: report.last - offset,
        ..*report
    };
    let curve_through = |reports: Vec<Report>| {
        let (shares, share_errors, imported) = (Vec::new(), Vec::new(), Vec::new());
        let data =
            Data { first, last: last - offset, reports, shares, share_errors, imported, ..data };
        Curve::fit(data, &offspring)
    };
    let reports: Vec<Report> = data.reports.iter().map(moved).collect();
    let curve = curve_through(reports.clone())?;

    let means: Vec<f64> =
        reports.iter().map(|report| curve.predict(report.first..=report.last).0).collect();
    let gap =
        |index: usize| libm::log((reports[index].count as f64 + 0.5) / (means[index] + 0.5)).abs();
    let mut gaps: Vec<f64> = (0..reports.len()).map(gap).collect();
    // For normal noise, the median distance from the centre is 0.6745 deviations.
    let deviation = Median::of(&mut gaps)?.value / 0.6745;
    let score = |index: usize| gap(index) / deviation.max((means[index] + 0.5).sqrt().recip());
    let mut suspects: Vec<usize> =
        (0..reports.len()).filter(|index| data.reports[*index].last >= from).collect();
    let looked_at = suspects.len() as f64;
    suspects.retain(|index| score(*index) > SUSPECT);
    suspects.sort_by(|a, b| score(*b).total_cmp(&score(*a)));
    suspects.truncate(MOST_SUSPECTS);
    if suspects.is_empty() {
        return Some(Vec::new());
    }
    suspects.sort_unstable();

    let others =
        (0..reports.len()).filter(|index| !suspects.contains(index)).map(|index| reports[index]);
    let curve = curve_through(others.collect())?;
    let judge = |index: usize| {
        let Report { first, last, count } = reports[index];
        let (expected, log_variance) = curve.predict(first..=last);
        // Setting the wildest counts aside makes the noise look smaller than it is, so it is doubled.
        let size = (2.0 / curve.size() + libm::expm1(log_variance)).recip();
        let p_value = (2.0 * looked_at * tail(count as f64, expected, size)).min(1.0);
        let factor = (count as f64 + 0.5) / (expected + 0.5);
        let is_wild = p_value < level && factor.max(factor.recip()) >= LEAST_FACTOR;
        is_wild.then_some(Outlier { report: data.reports[index], expected, p_value })
    };
    Some(suspects.into_iter().filter_map(judge).collect())
}
