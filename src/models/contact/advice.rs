//! Which peeling fraction has the least error, from `configs/studies/best-mask.yaml`.

/// `lambda,hull_size,fraction`, as `pipelines/queries/best-fraction.sql` writes it.
const STUDY: &str = include_str!("../../../data/derived/best-fraction.csv");

/// One setting of the study, in two dimensions.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Advice {
    pub lambda: f64,
    pub hull_size: f64,
    pub fraction: f64,
}

/// The setting nearest to a snapshot, on logarithmic scales.
pub fn best_fraction(lambda: f64, hull_size: f64) -> Option<Advice> {
    let parse = |line: &str| {
        let mut fields = line.split(',').map(|field| field.trim().parse().ok());
        Some(Advice {
            lambda: fields.next()??,
            hull_size: fields.next()??,
            fraction: fields.next()??,
        })
    };
    let gap = |advice: &Advice| {
        (4.0 * (advice.lambda / lambda).ln()).hypot((advice.hull_size / hull_size).ln())
    };
    STUDY.lines().filter_map(parse).min_by(|a, b| gap(a).total_cmp(&gap(b)))
}
