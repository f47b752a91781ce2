//! Roots and maxima in one dimension.

/// A root of `f` between `a` and `b`, to full precision, if the signs at the ends differ.
///
/// Chandrupatla's method: inverse quadratic interpolation where that is safe, else bisection.
/// Infinite values are welcome, as log-likelihoods have them at their edges.
pub fn root(mut f: impl FnMut(f64) -> f64, mut a: f64, mut b: f64) -> Option<f64> {
    let (mut fa, mut fb) = (f(a), f(b));
    if fa == 0.0 || fb == 0.0 {
        return Some(if fa == 0.0 { a } else { b });
    }
    if fa.is_nan() || fb.is_nan() || (fa > 0.0) == (fb > 0.0) {
        return None;
    }
    let mut step = 0.5;
    for _ in 0..300 {
        let x = a + step * (b - a);
        let fx = f(x);
        let (c, fc) = if (fx > 0.0) == (fa > 0.0) {
            (a, fa)
        } else {
            (std::mem::replace(&mut b, a), std::mem::replace(&mut fb, fa))
        };
        (a, fa) = (x, fx);
        let least = 4.0 * f64::EPSILON * a.abs() / (b - a).abs();
        if least > 0.5 || fa == 0.0 {
            break;
        }
        let (xi, phi) = ((a - b) / (c - b), (fa - fb) / (fc - fb));
        step = if phi * phi < xi && (1.0 - phi) * (1.0 - phi) < 1.0 - xi {
            fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        } else {
            0.5
        };
        step = step.max(least).min(1.0 - least);
    }
    Some(if fa.abs() < fb.abs() { a } else { b })
}

/// Where `f`, negative at `from`, first turns positive on the way to `limit` (which may be
/// infinite), searching outwards from a first step of `step`. `None` if it never does.
pub fn crossing(mut f: impl FnMut(f64) -> f64, from: f64, step: f64, limit: f64) -> Option<f64> {
    let (mut near, mut step) = (from, step.abs().max(1e-15 * from.abs()).max(1e-300));
    while near != limit {
        let far = if limit > from { (from + step).min(limit) } else { (from - step).max(limit) };
        if !far.is_finite() {
            return None;
        }
        if f(far) >= 0.0 {
            return root(f, near, far);
        }
        (near, step) = (far, step * 3.0);
    }
    None
}

/// The maximiser of a unimodal `f` on [low, high], to within `tolerance`, and the maximum.
///
/// Brent's method. An end is returned exactly when it is as good as the best inner point.
pub fn maximise(mut f: impl FnMut(f64) -> f64, low: f64, high: f64, tolerance: f64) -> (f64, f64) {
    const GOLDEN: f64 = 0.381_966_011_250_105;
    let (mut a, mut b) = (low, high);
    let start = a + GOLDEN * (b - a);
    // The best three points so far, with their values.
    let [mut x, mut w, mut v] = [(start, f(start)); 3];
    let (mut step, mut earlier) = (0.0f64, 0.0f64);
    for _ in 0..200 {
        let least = tolerance / 4.0 + 2.0 * f64::EPSILON * x.0.abs();
        if (x.0 - a).max(b - x.0) <= 2.0 * least {
            break;
        }
        let (r, q) = ((x.0 - w.0) * (x.1 - v.1), (x.0 - v.0) * (x.1 - w.1));
        let parabolic = ((x.0 - v.0) * q - (x.0 - w.0) * r) / (2.0 * (r - q));
        let inside = x.0 + parabolic > a + least && x.0 + parabolic < b - least;
        if inside && earlier.abs() > least && parabolic.abs() < 0.5 * earlier.abs() {
            (earlier, step) = (step, parabolic);
        } else {
            earlier = if 2.0 * x.0 < a + b { b - x.0 } else { a - x.0 };
            step = GOLDEN * earlier;
        }
        let at = x.0 + step.abs().max(least).copysign(step);
        let u = (at, f(at));
        if u.1 > x.1 {
            *(if at < x.0 { &mut b } else { &mut a }) = x.0;
            (v, w, x) = (w, x, u);
        } else {
            *(if at < x.0 { &mut a } else { &mut b }) = at;
            if u.1 >= w.1 || w.0 == x.0 {
                (v, w) = (w, u);
            } else if u.1 >= v.1 || v.0 == x.0 || v.0 == w.0 {
                v = u;
            }
        }
    }
    // Rounding may lift a point next to an end just above it.
    let slack = if x.1.is_finite() { 1e-13 * x.1.abs() } else { 0.0 };
    let ends = [(low, f(low)), (high, f(high))];
    ends.into_iter().find(|end| end.1 >= x.1 - slack).unwrap_or(x)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn roots_reach_full_precision_past_infinite_ends() {
        assert_close(root(|x| x * x - 2.0, 0.0, 9.0).unwrap(), 2f64.sqrt(), 1e-14);
        assert_close(root(|x| x.ln() + 1.0, 0.0, 9.0).unwrap(), (-1f64).exp(), 1e-14);
        assert_eq!(root(|x| x * x + 1.0, -1.0, 1.0), None);
        assert_close(crossing(|x| x - 1e6, 0.0, 1.0, f64::INFINITY).unwrap(), 1e6, 1e-8);
        assert_eq!(crossing(|x| -x - 5.0, 0.0, 1.0, -3.0), None);
    }

    #[test]
    fn maxima_are_found_inside_and_exactly_on_the_ends() {
        // A smooth maximum can be placed to about the square root of the machine precision.
        assert_close(maximise(|x| 3.0 * x.ln() - x, 0.0, 50.0, 1e-9).0, 3.0, 1e-6);
        assert_eq!(maximise(|x| -x, 0.0, 1.0, 1e-9).0, 0.0);
        assert_eq!(maximise(|x| x, 0.0, 1.0, 1e-9).0, 1.0);
    }
}
