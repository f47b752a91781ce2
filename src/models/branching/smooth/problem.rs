//! The model of the reports: their means, their likelihood, and its gradient and curvature.
//!
//! z is the logarithm of the expected cases of each day, and ω that of each weekday's factor. A
//! report is negative binomial with the mean Σ share·exp(z + ω) over its days, and the size k.

use crate::models::branching::reports::Report;
use crate::stats::banded::Band;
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
    pub omega: [f64; 7],
}

/// The log posterior's gradient, and F + Q: a band for z, with a border for ω.
pub struct Curvature {
    pub gradient: Point,
    pub band: Band,
    pub border: Vec<[f64; 7]>,
    pub corner: Band,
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
    width: usize,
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
            .map(|own| (day(own.first)..day(own.last) + 1, own.count as f64))
            .collect();
        let span = data
            .reports
            .last()
            .zip(data.reports.first())
            .map_or(0, |(last, first)| last.last - first.first + 1);
        let mut shares = vec![1.0; day(data.last) + 1];
        shares.iter_mut().rev().zip(&data.shares).for_each(|(own, share)| *own = *share);
        Self {
            days: shares.len(),
            shares,
            share_errors: data.share_errors.clone(),
            // Periods of a month blur the weekdays as those of a week do.
            fits_weekdays: data.has_weekdays
                && span >= WEEKDAYS_FROM
                && reports.iter().any(|(days, _)| days.len() < 7),
            width: reports.iter().map(|(days, _)| days.len() - 1).fold(2, usize::max),
            reports,
        }
    }

    /// A level line at the mean count.
    pub fn start(&self) -> Point {
        let days: usize = self.reports.iter().map(|(days, _)| days.len()).sum();
        let total: f64 = self.reports.iter().map(|(_, count)| count).sum();
        Point { z: vec![libm::log(total / days as f64); self.days], omega: [0.0; 7] }
    }

    /// What each day adds to the mean of its report.
    pub fn means(&self, point: &Point) -> Vec<f64> {
        let mut means = vec![0.0; self.days];
        for day in self.reports.iter().flat_map(|(days, _)| days.clone()) {
            means[day] = self.shares[day] * exp(point.z[day] + point.omega[day % 7]);
        }
        means
    }

    /// The terms of the log posterior that depend on the point, whose [`Self::means`] are given.
    pub fn objective(&self, point: &Point, means: &[f64], tuning: Tuning) -> f64 {
        let (tau, k) = (libm::exp(tuning.log_tau), libm::exp(tuning.log_k));
        let loss = |(days, count): &(Range<usize>, f64)| {
            let mean: f64 = means[days.clone()].iter().sum();
            k * libm::log1p(mean / k)
                + if *count > 0.0 { count * libm::log1p(k / mean) } else { 0.0 }
        };
        let bends: f64 = point.z.windows(3).map(|z| (z[0] - 2.0 * z[1] + z[2]).powi(2)).sum();
        let slopes: f64 = point.z.windows(2).map(|z| (z[1] - z[0]).powi(2)).sum();
        let weekdays = WEEKDAY_PRECISION * point.omega.iter().map(|own| own * own).sum::<f64>()
            + SUM_PRECISION * point.omega.iter().sum::<f64>().powi(2);
        -self.reports.iter().map(loss).sum::<f64>()
            - (tau * bends + SLOPE_PRECISION * slopes + weekdays) / 2.0
    }

    /// The other terms that depend on the tuning.
    pub fn normaliser(&self, tuning: Tuning) -> f64 {
        let k = libm::exp(tuning.log_k);
        // log Γ(y + k) − log Γ(y + 1); by Stirling's formula where the two would cancel.
        let coefficient = |(_, count): &(Range<usize>, f64)| match *count > 1e7 {
            true => {
                (count + 0.5) * libm::log1p((k - 1.0) / (count + 1.0))
                    + (k - 1.0) * (libm::log(count + k) - 1.0)
            }
            false => libm::lgamma(count + k) - libm::lgamma(count + 1.0),
        };
        self.reports.iter().map(coefficient).sum::<f64>()
            - self.reports.len() as f64 * libm::lgamma(k)
            + (self.days as f64 - 2.0) / 2.0 * tuning.log_tau
    }

    pub fn curvature(&self, point: &Point, means: &[f64], tuning: Tuning) -> Curvature {
        let (tau, k) = (libm::exp(tuning.log_tau), libm::exp(tuning.log_k));
        let mut gradient = Point { z: vec![0.0; self.days], omega: [0.0; 7] };
        let (mut band, mut corner) = (Band::zeros(self.days, self.width), Band::zeros(7, 6));
        let mut border = vec![[0.0; 7]; self.days];
        for (days, count) in &self.reports {
            let mean: f64 = means[days.clone()].iter().sum();
            let weight = (mean + mean * mean / k).recip();
            for row in days.clone() {
                let score = means[row] * (count - mean) * weight;
                gradient.z[row] += score;
                gradient.omega[row % 7] += if self.fits_weekdays { score } else { 0.0 };
                for column in days.clone() {
                    let information = means[row] * means[column] * weight;
                    if column <= row {
                        band.add(row, column, information);
                    }
                    if self.fits_weekdays {
                        border[row][column % 7] += information;
                        if column % 7 <= row % 7 {
                            corner.add(row % 7, column % 7, information);
                        }
                    }
                }
            }
        }
        for (stencil, precision) in
            [(&[1.0, -2.0, 1.0][..], tau), (&[-1.0, 1.0][..], SLOPE_PRECISION)]
        {
            for (first, z) in point.z.windows(stencil.len()).enumerate() {
                let difference: f64 = z.iter().zip(stencil).map(|(z, sign)| z * sign).sum();
                for (row, own) in stencil.iter().enumerate() {
                    gradient.z[first + row] -= precision * own * difference;
                    (0..=row).for_each(|column| {
                        band.add(first + row, first + column, precision * own * stencil[column])
                    });
                }
            }
        }
        let sum: f64 = point.omega.iter().sum();
        for row in 0..7 {
            gradient.omega[row] -= WEEKDAY_PRECISION * point.omega[row] + SUM_PRECISION * sum;
            corner.add(row, row, WEEKDAY_PRECISION);
            (0..=row).for_each(|column| corner.add(row, column, SUM_PRECISION));
        }
        Curvature { gradient, band, border, corner }
    }
}
