//! The probability of surviving m more steps: P(X(m) ≠ 0 | x) = 1 − exp(−u(m) · x).
//!
//! u(0) is infinite, and u(m + 1)ⱼ = Ψⱼ (1 − exp(−u(m)₁)) + u(m)ⱼ₊₁.

/// Below this the recursion is linear to full precision, so u may be scaled up without harm.
const TINY: f64 = 1e-150;
const LIFT: f64 = 1e50;

#[derive(Clone, Debug)]
pub struct Outlook {
    /// u(m) for lags 1 to d, times `LIFT` to the power `lifts`. Long decays would underflow.
    pub u: Vec<f64>,
    lifts: i32,
}

/// Σ uⱼ · X(k − j), with 0·∞ = 0, where `history` ends with X(k − 1).
pub fn exposure(u: &[f64], history: &[i64]) -> f64 {
    let alive = u.iter().zip(history.iter().rev()).filter(|(_, count)| **count > 0);
    alive.map(|(u, count)| u * *count as f64).sum()
}

impl Outlook {
    pub fn at_the_end(order: usize) -> Self {
        Self { u: vec![f64::INFINITY; order], lifts: 0 }
    }

    pub fn over(steps: usize, means: &[f64]) -> Self {
        let mut outlook = Self::at_the_end(means.len());
        for _ in 0..steps {
            if !outlook.step_back(means) {
                break;
            }
        }
        outlook
    }

    /// Moves one step further from the end, a step with these mean offspring. False if that
    /// changed nothing.
    pub fn step_back(&mut self, means: &[f64]) -> bool {
        let line_survives = -libm::expm1(-self.u[0]);
        let (mut changed, mut largest) = (false, 0.0f64);
        for (lag, mean) in means.iter().enumerate() {
            let next = mean * line_survives + self.u.get(lag + 1).unwrap_or(&0.0);
            changed |= next != std::mem::replace(&mut self.u[lag], next);
            largest = largest.max(next);
        }
        let lift = i32::from(largest > 0.0 && largest < TINY)
            - i32::from(self.lifts > 0 && largest > TINY * LIFT * LIFT);
        if lift != 0 {
            let factor = if lift > 0 { LIFT } else { LIFT.recip() };
            self.u.iter_mut().for_each(|u| *u *= factor);
            self.lifts += lift;
        }
        changed
    }

    pub fn log_survival(&self, history: &[i64]) -> f64 {
        libm::log(-libm::expm1(-exposure(&self.u, history)))
            - f64::from(self.lifts) * libm::log(LIFT)
    }
}
