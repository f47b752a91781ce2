//! Nowcasts and forecasts: whole fits of tables in memory, on one thread, as their history grows.

use crate::{least, row, seconds};
use rand::SeedableRng;
use rand_distr::{Distribution, Gamma, Poisson};
use rand_xoshiro::Xoshiro256PlusPlus;
use spreadlab::arrow::array::{ArrayRef, Date32Array, Int32Array, RecordBatch};
use spreadlab::fit::{Branching, Data, Fit};
use std::f64::consts::TAU;
use std::sync::Arc;

/// A negative binomial count that varies by 14% beyond Poisson noise.
fn noisy(mean: f64, rng: &mut Xoshiro256PlusPlus) -> i32 {
    let mean = Gamma::new(50.0, mean / 50.0).unwrap().sample(rng);
    Poisson::new(mean).unwrap().sample(rng) as i32
}

/// A table of a date, a column of the given name, and a count.
fn table(rows: &[[i32; 3]], name: &str, is_date: bool) -> Data {
    let column = |index: usize| rows.iter().map(move |row| row[index]);
    let dates = |index: usize| Arc::new(Date32Array::from_iter_values(column(index))) as ArrayRef;
    let numbers = |index: usize| Arc::new(Int32Array::from_iter_values(column(index))) as ArrayRef;
    let second = if is_date { dates(1) } else { numbers(1) };
    let columns = [("date", dates(0)), (name, second), ("cases", numbers(2))];
    Data::arrow("counts", [RecordBatch::try_from_iter(columns).unwrap()])
}

fn time(options: &Branching, data: &Data) -> f64 {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    pool.install(|| seconds(|| options.fit(data).unwrap()))
}

/// The seconds of a nowcast with R. They include reading, which varies by more than the rest takes.
fn nowcast(days: i32) -> f64 {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(1);
    let mut rows = Vec::new();
    for day in 0..days {
        let cases = 500.0 * (f64::from(day) * TAU / 120.0).sin().exp();
        for delay in 0..=40.min(days - 1 - day) {
            rows.push([day, day + delay, noisy(cases * 0.15 * 0.85f64.powi(delay), rng)]);
        }
    }
    let data = table(&rows, "reported", true);
    let mut options = Branching::default();
    (options.offspring.si_mean, options.offspring.si_sd) = (Some(4.8), Some(2.3));
    options.counts.report_time = Some("reported".into());
    least([&mut || time(&options, &data)])[0]
}

/// Seasonal counts, each as the day that ends its week, its region and its number.
pub fn weekly_counts(regions: i32, weeks: i32) -> Vec<[i32; 3]> {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(2);
    let mut rows = Vec::new();
    for (region, week) in
        (1..=regions).flat_map(|region| (0..weeks).map(move |week| (region, week)))
    {
        let season = (2.0 * (f64::from(week + region % 5) * TAU / 52.0).sin()).exp();
        rows.push([7 * week + 4, region, noisy(5.0 * f64::from(region) * season, rng)]);
    }
    rows
}

/// The seconds of a fit of 52 weekly series with a forecast of four weeks, and without one.
fn forecast(weeks: i32) -> [f64; 2] {
    let rows = weekly_counts(52, weeks);
    let data = table(&rows, "region", false);
    let mut without = Branching::default();
    without.file.by = Some("region".into());
    let mut options = without.clone();
    options.windows.forecast = Some(4);
    least([&mut || time(&options, &data), &mut || time(&without, &data)])
}

pub fn all() {
    let shown = |seconds: f64| format!("{:.0} ms", 1e3 * seconds);
    let [short, long] = [365, 3650].map(nowcast);
    row(
        "time of a nowcast with R, with reading, from ten years of daily reports with delays to 40 days",
        shown(long),
        format!("one year: {}", shown(short)),
        long / short,
    );
    let [short, long] = [156, 1560].map(forecast).map(|[with, without]| with - without);
    row(
        "time that `learned` adds to a fit of 52 weekly series of thirty years",
        shown(long),
        format!("three years: {}", shown(short)),
        long / short,
    );
}

/// A season of the FluSight hub, from its files under `REAL_DATA`.
pub fn backtests() {
    let Ok(data) = std::env::var("REAL_DATA") else {
        return println!("| backtests | | skipped: REAL_DATA names no folder | |");
    };
    let folders = ["observed", "forecasters.0", "forecasters.1"]
        .map(|key| format!("{key}.folder={data}/realtime"));
    for season in ["2023-24", "2024-25"] {
        let config = format!("benches/configs/flusight-{season}.yaml");
        let [seconds] = least([&mut || crate::program::timed("run", &config, &folders, 1)]);
        println!(
            "| time of a backtest of FluSight {season}, with three forecasters | {seconds:.1} s | | |"
        );
    }
}
