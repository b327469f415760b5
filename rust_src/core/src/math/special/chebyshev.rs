//! Chebyshev interpolation: a few costly evaluations of a smooth function buy many cheap ones.

use std::f64::consts::PI;

use crate::math::simd::vectorized;

#[derive(Clone, Debug)]
pub struct Chebyshev {
    centre: f64,
    half_width: f64,
    coefficients: Vec<f64>,
}

impl Chebyshev {
    /// The interpolant at `count` nodes inside (low, high).
    pub fn new(f: impl Fn(f64) -> f64, low: f64, high: f64, count: usize) -> Self {
        let (centre, half_width) = (0.5 * (low + high), 0.5 * (high - low));
        let mut coefficients = vec![0.0; count];
        for node in 0..count {
            let x = (PI * (node as f64 + 0.5) / count as f64).cos();
            let share = 2.0 * f(centre + half_width * x) / count as f64;
            let (mut previous, mut polynomial) = (x, 1.0);
            for coefficient in &mut coefficients {
                *coefficient += share * polynomial;
                (previous, polynomial) = (polynomial, 2.0 * x * polynomial - previous);
            }
        }
        coefficients[0] *= 0.5;
        Self { centre, half_width, coefficients }
    }

    /// An interpolant that is right to about 14 digits of the function's size, if a short one is.
    pub fn converged(f: impl Fn(f64) -> f64, low: f64, high: f64) -> Option<Self> {
        let mut fits = [16, 32, 80].into_iter().map(|count| Self::new(&f, low, high, count));
        fits.find(|fit| fit.relative_error() <= 2e-14)
    }

    /// The size of the last coefficients beside the first: about the error over the function's size.
    pub fn relative_error(&self) -> f64 {
        let last = self.coefficients.iter().rev().take(2).map(|last| last.abs());
        0.5 * last.sum::<f64>() / self.coefficients[0].abs()
    }

    pub fn at(&self, x: f64) -> f64 {
        let x = (x - self.centre) / self.half_width;
        let (mut next, mut current) = (0.0, 0.0);
        for coefficient in self.coefficients.iter().rev() {
            (next, current) = (current, 2.0 * x * current + (coefficient - next));
        }
        current - x * next
    }

    /// Replaces each x by x f(x^2), where f is the interpolant.
    pub fn apply_as_odd(&self, values: &mut [f64]) {
        const LANES: usize = 32;
        let scale = 2.0 / self.half_width;
        vectorized(
            #[inline(always)]
            || {
                for block in values.chunks_mut(LANES) {
                    let [mut twice, mut next, mut current] = [[0.0; LANES]; 3];
                    for (twice, x) in twice.iter_mut().zip(&*block) {
                        *twice = (x * x - self.centre) * scale;
                    }
                    for coefficient in self.coefficients.iter().rev() {
                        for lane in 0..LANES {
                            let new = twice[lane] * current[lane] + (coefficient - next[lane]);
                            (next[lane], current[lane]) = (current[lane], new);
                        }
                    }
                    for (lane, x) in block.iter_mut().enumerate() {
                        *x *= current[lane] - 0.5 * twice[lane] * next[lane];
                    }
                }
            },
        );
    }

    /// The integral from the lower end.
    pub fn antiderivative(&self) -> Self {
        let old = |k: usize| self.coefficients.get(k).copied().unwrap_or(0.0);
        let mut coefficients = vec![0.0; self.coefficients.len() + 1];
        for k in 1..coefficients.len() {
            let below = if k == 1 { 2.0 * old(0) } else { old(k - 1) };
            coefficients[k] = self.half_width * (below - old(k + 1)) / (2 * k) as f64;
            coefficients[0] += if k % 2 == 1 { coefficients[k] } else { -coefficients[k] };
        }
        Self { coefficients, ..*self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn interpolant_and_its_integral_are_accurate() {
        let fit = Chebyshev::converged(f64::exp, 0.0, 3.0).unwrap();
        let mut odd = [-1.2, 0.0, 0.7];
        fit.apply_as_odd(&mut odd);
        for (got, x) in odd.into_iter().zip([-1.2_f64, 0.0, 0.7]) {
            assert!((got - x * (x * x).exp()).abs() < 1e-12);
            assert!((fit.antiderivative().at(x * x) - (x * x).exp_m1()).abs() < 1e-12);
        }
        assert!(Chebyshev::converged(f64::abs, -1.0, 2.0).is_none());
    }
}
