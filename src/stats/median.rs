//! The median of a sample, with an error that needs no model of its density.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Median {
    pub value: f64,
    /// Half the distance between the order statistics at n/2 ± √n/2, rounded. The number of values
    /// below the true median is binomial, so these lie one standard deviation either side of it.
    pub std_error: Option<f64>,
}

impl Median {
    /// Finds the median, and reorders the values in doing so. Returns `None` if there are no
    /// values.
    pub fn of(values: &mut [f64]) -> Option<Self> {
        let n = Some(values.len()).filter(|n| *n > 0)?;
        let mut ranked = |rank: usize| *values.select_nth_unstable_by(rank - 1, f64::total_cmp).1;
        let value = ranked(n.div_ceil(2)).midpoint(ranked(n / 2 + 1));
        let rank = |side: f64| {
            (((n as f64 + side * (n as f64).sqrt()) / 2.0).round() as usize).clamp(1, n)
        };
        let std_error = (n > 1).then(|| (ranked(rank(1.0)) - ranked(rank(-1.0))) / 2.0);
        Some(Self { value, std_error })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::stream::{Stream, uniform};

    #[test]
    fn it_is_the_middle_value_or_the_mean_of_two() {
        assert_eq!(Median::of(&mut []), None);
        assert_eq!(Median::of(&mut [4.0]), Some(Median { value: 4.0, std_error: None }));
        // The ranks are 1 and 3.
        let four = Median::of(&mut [9.0, 1.0, 3.0, 2.0]);
        assert_eq!(four, Some(Median { value: 2.5, std_error: Some(1.0) }));
    }

    #[test]
    fn its_error_is_that_of_the_limit_law() {
        // For n uniform numbers that is 1/(2√n). The estimate spans √n = 400 spacings, so it has a
        // relative error of 5%; the tolerance is four of those.
        let mut rng = Stream::root(1, "median").generator();
        let mut values: Vec<f64> = (0..160_000).map(|_| uniform(&mut rng)).collect();
        let error = Median::of(&mut values).unwrap().std_error.unwrap();
        assert!((800.0 * error - 1.0).abs() < 0.2, "{error}");
    }
}
