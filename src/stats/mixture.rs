//! A mixture of normal laws.

use super::solve::root;
use std::f64::consts::SQRT_2;

#[derive(Clone, Copy, Debug)]
pub struct Component {
    /// The weights need not sum to 1.
    pub weight: f64,
    pub mean: f64,
    pub deviation: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Mixture(pub Vec<Component>);

impl Mixture {
    fn mean_of(&self, value: impl Fn(&Component) -> f64) -> f64 {
        let total: f64 = self.0.iter().map(|part| part.weight).sum();
        self.0.iter().map(|part| part.weight * value(part)).sum::<f64>() / total
    }

    pub fn deviation(&self) -> f64 {
        let mean = self.mean_of(|part| part.mean);
        let square = |x: f64| x * x;
        self.mean_of(|part| square(part.mean - mean) + square(part.deviation)).sqrt()
    }

    /// NaN if the mixture is empty.
    pub fn quantile(&self, p: f64) -> f64 {
        let deviation = |part: &Component| part.deviation.max(1e-9);
        let ends = |side: f64| self.0.iter().map(move |part| part.mean + side * deviation(part));
        let below = |x: f64| {
            self.mean_of(|part| libm::erfc((part.mean - x) / (SQRT_2 * deviation(part))) / 2.0)
        };
        let (low, high) = (ends(-9.0).fold(f64::NAN, f64::min), ends(9.0).fold(f64::NAN, f64::max));
        root(|x| below(x) - p, low, high).unwrap_or(f64::NAN)
    }

    /// The interval that leaves out as much on either side.
    pub fn interval(&self, level: f64) -> (f64, f64) {
        (self.quantile(0.5 - level / 2.0), self.quantile(0.5 + level / 2.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn two_laws_far_apart_keep_their_own_quantiles() {
        let part = |mean| Component { weight: 3.0, mean, deviation: 2.0 };
        let mixture = Mixture(vec![part(-100.0), part(100.0)]);
        let (low, high) = mixture.interval(0.975);
        assert_close(low, -100.0 - 2.0 * 1.959964, 1e-5);
        assert_close(high, 100.0 + 2.0 * 1.959964, 1e-5);
        assert_close(mixture.deviation(), 100f64.hypot(2.0), 1e-12);
    }
}
