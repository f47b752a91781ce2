//! The model of the reports: their means, their likelihood, and its gradient and curvature.
//!
//! z is the logarithm of the expected cases of each day, and ω that of each weekday's factor. A
//! report is negative binomial with the mean Σ share·exp(z + ω) over its days, and the size k.

use crate::models::branching::reports::Report;
use crate::stats::banded::Band;
use crate::stats::floats::{Floats, log_of_product};
use std::cell::RefCell;
use std::ops::Range;

/// Weekday factors are fitted from this many days on.
const WEEKDAYS_FROM: i64 = 21;

/// The prior precisions of each ω, and of their sum, which is to be 0.
const WEEKDAY_PRECISION: f64 = 0.25;
const SUM_PRECISION: f64 = 1e4;

/// A faint prior on the slope of z, which keeps the mode finite where the counts are all but 0.
const SLOPE_PRECISION: f64 = 0.01;

/// z is held within this of 0 when it is exponentiated.
const LARGEST_Z: f64 = 60.0;

/// For each weekday, 1 in its lane.
static WEEKDAYS: [Floats; 7] = {
    let (mut days, mut day) = ([Floats::ZERO; 7], 0);
    while day < 7 {
        days[day].0[day] = 1.0;
        day += 1;
    }
    days
};

#[derive(Clone)]
pub struct Data {
    /// The first and last step of the curve.
    pub first: i64,
    pub last: i64,
    pub reports: Vec<Report>,
    /// The shares of the last steps that are reported so far, newest first.
    pub shares: Vec<f64>,
    /// If a nowcast gave those: its errors at past origins, as logarithms, each newest first.
    pub share_errors: Vec<Vec<f64>>,
    /// From step 1; empty if there are none.
    pub imported: Vec<i64>,
    /// Whether a step may be a day.
    pub has_weekdays: bool,
}

/// The logarithms of the prior's precision τ, and of the reports' size k.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tuning {
    pub log_tau: f64,
    pub log_k: f64,
}

#[derive(Clone)]
pub struct Point {
    pub z: Vec<f64>,
    /// A lane for each weekday. The eighth is 0.
    pub omega: Floats,
}

impl Point {
    pub fn zeros(days: usize) -> Self {
        Self { z: vec![0.0; days], omega: Floats::ZERO }
    }

    /// The logarithm of a day's expected report.
    pub fn log_mean(&self, day: usize) -> f64 {
        self.z[day] + self.omega.0[day % 7]
    }

    pub fn squared_length(&self) -> f64 {
        self.z.iter().map(|z| z * z).sum::<f64>() + (self.omega * self.omega).sum()
    }
}

/// The log posterior's gradient, and F + Q: a band for z, with a border for ω.
pub struct Curvature {
    pub gradient: Point,
    pub band: Band,
    /// Empty unless weekdays are fitted.
    pub border: Vec<Floats>,
    pub corner: [Floats; 7],
}

/// Days are counted from 0 at the curve's first step.
pub struct Problem {
    pub days: usize,
    /// The days of each report, and its count.
    pub reports: Vec<(Range<usize>, f64)>,
    shares: Vec<f64>,
    /// As in [`Data`].
    pub share_errors: Vec<Vec<f64>>,
    pub fits_weekdays: bool,
    /// The prior's curvature in z is `slopes` + τ·`bends`.
    slopes: Band,
    bends: Band,
    /// [`Self::log_coefficients`] for each log k that has been tried.
    coefficients: RefCell<Vec<(f64, f64)>>,
}

/// The curvature of `precision`/2 times the sum of the squares of the differences with these signs.
fn penalty(days: usize, width: usize, signs: &[f64], precision: f64) -> Band {
    let mut band = Band::zeros(days, width);
    for first in 0..(days + 1).saturating_sub(signs.len()) {
        for (row, sign) in signs.iter().enumerate() {
            for (column, other) in signs[..=row].iter().enumerate() {
                band.add(first + row, first + column, precision * sign * other);
            }
        }
    }
    band
}

pub fn exp(z: f64) -> f64 {
    libm::exp(z.clamp(-LARGEST_Z, LARGEST_Z))
}

impl Problem {
    pub fn new(data: &Data) -> Self {
        let day = |step: i64| (step - data.first) as usize;
        let reports: Vec<_> = data
            .reports
            .iter()
            .map(|report| (day(report.first)..day(report.last) + 1, report.count as f64))
            .collect();
        let span = data
            .reports
            .last()
            .zip(data.reports.first())
            .map_or(0, |(last, first)| last.last - first.first + 1);
        let mut shares = vec![1.0; day(data.last) + 1];
        shares.iter_mut().rev().zip(&data.shares).for_each(|(share, given)| *share = *given);
        let width = reports.iter().map(|(days, _)| days.len() - 1).fold(2, usize::max);
        Self {
            days: shares.len(),
            slopes: penalty(shares.len(), width, &[-1.0, 1.0], SLOPE_PRECISION),
            bends: penalty(shares.len(), width, &[1.0, -2.0, 1.0], 1.0),
            coefficients: RefCell::default(),
            shares,
            share_errors: data.share_errors.clone(),
            // Periods of a month blur the weekdays as those of a week do.
            fits_weekdays: data.has_weekdays
                && span >= WEEKDAYS_FROM
                && reports.iter().any(|(days, _)| days.len() < 7),
            reports,
        }
    }

    /// A level line at the mean count.
    pub fn start(&self) -> Point {
        let days: usize = self.reports.iter().map(|(days, _)| days.len()).sum();
        let total: f64 = self.reports.iter().map(|(_, count)| count).sum();
        Point { z: vec![libm::log(total / days as f64); self.days], omega: Floats::ZERO }
    }

    /// What each day adds to the mean of its report.
    pub fn means(&self, point: &Point) -> Vec<f64> {
        let mut means = vec![0.0; self.days];
        for (days, _) in &self.reports {
            days.clone().for_each(|day| means[day] = self.shares[day] * exp(point.log_mean(day)));
        }
        means
    }

    /// The terms of the log posterior that depend on the point, whose [`Self::means`] are given.
    pub fn objective(&self, point: &Point, means: &[f64], tuning: Tuning) -> f64 {
        let (tau, k) = (libm::exp(tuning.log_tau), libm::exp(tuning.log_k));
        // A count y with the mean μ loses k·log(1 + μ/k) + y·log(1 + k/μ).
        let (inverse_k, mut of_counts) = (k.recip(), 0.0);
        let factors = self.reports.iter().map(|(days, count)| {
            let mean: f64 = means[days.clone()].iter().sum();
            of_counts += if *count > 0.0 { count * libm::log1p(k / mean) } else { 0.0 };
            1.0 + mean * inverse_k
        });
        let loss = k * log_of_product(factors) + of_counts;
        let bends: f64 = point.z.windows(3).map(|z| (z[0] - 2.0 * z[1] + z[2]).powi(2)).sum();
        let slopes: f64 = point.z.windows(2).map(|z| (z[1] - z[0]).powi(2)).sum();
        let weekdays = WEEKDAY_PRECISION * (point.omega * point.omega).sum()
            + SUM_PRECISION * point.omega.sum().powi(2);
        -loss - (tau * bends + SLOPE_PRECISION * slopes + weekdays) / 2.0
    }

    /// The other terms that depend on the tuning.
    pub fn normaliser(&self, Tuning { log_tau, log_k }: Tuning) -> f64 {
        let mut known = self.coefficients.borrow_mut();
        let index = known.iter().position(|(tried, _)| *tried == log_k).unwrap_or_else(|| {
            known.push((log_k, self.log_coefficients(libm::exp(log_k))));
            known.len() - 1
        });
        known[index].1 + (self.days as f64 - 2.0) / 2.0 * log_tau
    }

    /// Σ log Γ(y + k) − log Γ(k) over the counts y, less a term that is the same for every k.
    fn log_coefficients(&self, k: f64) -> f64 {
        // For a large y, that term is log Γ(y + 1), taken off by Stirling's formula to keep the digits.
        let coefficient = |(_, count): &(Range<usize>, f64)| match *count > 1e7 {
            true => {
                (count + 0.5) * libm::log1p((k - 1.0) / (count + 1.0))
                    + (k - 1.0) * (libm::log(count + k) - 1.0)
            }
            false => libm::lgamma(count + k),
        };
        self.reports.iter().map(coefficient).sum::<f64>()
            - self.reports.len() as f64 * libm::lgamma(k)
    }

    #[inline(always)]
    pub fn curvature(&self, point: &Point, means: &[f64], tuning: Tuning) -> Curvature {
        let (tau, inverse_k) = (libm::exp(tuning.log_tau), libm::exp(-tuning.log_k));
        let mut gradient = Point::zeros(self.days);
        for (day, z) in point.z.windows(2).enumerate() {
            let pull = SLOPE_PRECISION * (z[1] - z[0]);
            gradient.z[day] += pull;
            gradient.z[day + 1] = -pull;
        }
        let (mut older, mut old) = (0.0, 0.0);
        for (day, slope) in gradient.z.iter_mut().enumerate() {
            let bend = point.z.get(day..day + 3).map_or(0.0, |z| z[0] - 2.0 * z[1] + z[2]);
            *slope -= tau * (older - 2.0 * old + bend);
            (older, old) = (old, bend);
        }
        let (mut band, mut corner) = (self.slopes.plus(tau, &self.bends), [Floats::ZERO; 7]);
        let mut border = vec![Floats::ZERO; if self.fits_weekdays { self.days } else { 0 }];
        for (days, count) in &self.reports {
            let (mut mean, mut by_weekday) = (0.0, Floats::ZERO);
            for day in days.clone() {
                mean += means[day];
                by_weekday += WEEKDAYS[day % 7] * means[day];
            }
            let weight = (mean + mean * mean * inverse_k).recip();
            for row in days.clone() {
                let weighted = means[row] * weight;
                gradient.z[row] += weighted * (count - mean);
                for (column, other) in (days.start..).zip(&means[days.start..row + 1]) {
                    band.add(row, column, weighted * other);
                }
                if self.fits_weekdays {
                    border[row] = by_weekday * weighted;
                    corner[row % 7] += border[row];
                }
            }
            if self.fits_weekdays {
                gradient.omega += by_weekday * (weight * (count - mean));
            }
        }
        let every_day = WEEKDAYS.into_iter().fold(Floats::ZERO, |sum, day| sum + day);
        gradient.omega -=
            point.omega * WEEKDAY_PRECISION + every_day * (SUM_PRECISION * point.omega.sum());
        for (row, day) in corner.iter_mut().zip(WEEKDAYS) {
            *row += day * WEEKDAY_PRECISION + every_day * SUM_PRECISION;
        }
        Curvature { gradient, band, border, corner }
    }
}
