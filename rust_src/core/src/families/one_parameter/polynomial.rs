//! The polynomials in the derivatives of Archimedean generators. Their coefficients are positive,
//! so nothing cancels in any dimension.

use crate::math::special::dual::{Real, constant, ln_add_exp};

/// Beyond this degree coefficients or powers could overflow, and logs are stored.
const LARGEST_PLAIN_DEGREE: usize = 12;

pub struct Polynomial<D> {
    /// Lowest power first.
    coefficients: Vec<D>,
    holds_logs: bool,
}

impl<D: Real> Polynomial<D> {
    /// Starts from the constant one. In step k = 1, 2, ..., with `factors(k, j) = [a, b]`, the new
    /// coefficient j is a times the old one plus b times the old one below it.
    pub fn new(degree: usize, factors: impl Fn(f64, f64) -> [D; 2]) -> Self {
        let holds_logs = degree > LARGEST_PLAIN_DEGREE;
        let [zero, one] = if holds_logs { [f64::NEG_INFINITY, 0.0] } else { [0.0, 1.0] };
        let mut coefficients = vec![constant::<D>(zero); degree + 1];
        coefficients[0] = constant(one);
        // A factor vanishes at independence; the nudge keeps its log and the derivatives finite.
        let ln = |factor: D| (factor + 1e-100).ln();
        for k in 1..=degree {
            for j in (0..=k).rev() {
                let [a, b] = factors(k as f64, j as f64);
                let below = if j == 0 { constant(zero) } else { coefficients[j - 1] };
                coefficients[j] = match (holds_logs, j) {
                    (false, _) => a * coefficients[j] + b * below,
                    (true, 0) => ln(a) + coefficients[0],
                    (true, _) if j == k => ln(b) + below,
                    (true, _) => ln_add_exp(ln(a) + coefficients[j], ln(b) + below),
                };
            }
        }
        Self { coefficients, holds_logs }
    }

    /// The log of the value at a finite x >= 0.
    pub fn ln_at(&self, x: D) -> D {
        if self.holds_logs || x.re() > 1e20 {
            return self.ln_at_exp((x + f64::MIN_POSITIVE).ln());
        }
        let (top, rest) = self.coefficients.split_last().expect("there is a constant term");
        rest.iter().rev().fold(*top, |sum, &coefficient| sum * x + coefficient).ln()
    }

    /// The log of the value at exp(`ln_x`), however large that is.
    pub fn ln_at_exp(&self, ln_x: D) -> D {
        let terms = self.coefficients.iter().zip(0..);
        if self.holds_logs {
            let logs = terms.map(|(&coefficient, power)| coefficient + ln_x * f64::from(power));
            let largest = logs.clone().fold(f64::NEG_INFINITY, |most, term| most.max(term.re()));
            return logs.map(|term| (term - largest).exp()).sum::<D>().ln() + largest;
        }
        if ln_x.re() < 40.0 {
            return self.ln_at(ln_x.exp());
        }
        let inverse = (-ln_x).exp();
        let reversed = terms.fold(constant(0.0), |sum: D, (&term, _)| sum * inverse + term);
        if reversed.re() == 0.0 {
            // At independence the polynomial is its constant term.
            return self.coefficients[0].ln();
        }
        reversed.ln() + ln_x * (self.coefficients.len() - 1) as f64
    }
}
