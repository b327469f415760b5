//! Stable elementary functions for numbers that may carry first and second derivatives.

use std::f64::consts::LN_2;

use num_dual::DualNum;

use super::normal;

/// A plain `f64` or a dual number.
pub trait Real: DualNum<Primitive = f64> + Copy {}

impl<D: DualNum<Primitive = f64> + Copy> Real for D {}

/// Below this size the ratios use their series, whose derivatives do not cancel.
const SERIES_RADIUS: f64 = 0.05;

pub fn constant<D: Real>(value: f64) -> D {
    D::from(value)
}

/// 1 - x.
pub fn complement<D: Real>(x: D) -> D {
    -x + 1.0
}

/// (e^x - 1) / x.
pub fn exp_m1_ratio<D: Real>(x: D) -> D {
    if x.re().abs() > SERIES_RADIUS {
        return (x.exp() - 1.0) / x;
    }
    (2..=10).rev().fold(constant(1.0), |sum: D, k| sum * x * f64::from(k).recip() + 1.0)
}

/// ln(1 + x) / x.
pub fn ln_1p_ratio<D: Real>(x: D) -> D {
    if x.re().abs() > SERIES_RADIUS {
        return x.ln_1p() / x;
    }
    (1..=14).rev().fold(constant(0.0), |sum: D, k| -(sum * x) + f64::from(k).recip())
}

/// ln(1 - e^x) for negative x.
pub fn ln_1m_exp<D: Real>(x: D) -> D {
    if x.re() > -LN_2 { (-x.exp_m1()).ln() } else { (-x.exp()).ln_1p() }
}

/// ln(e^a + e^b).
pub fn ln_add_exp<D: Real>(a: D, b: D) -> D {
    let (high, low) = if a.re() >= b.re() { (a, b) } else { (b, a) };
    if low.re() == f64::NEG_INFINITY { high } else { high + (low - high).exp().ln_1p() }
}

/// ln u, from whichever of u and its complement is known more precisely.
pub fn ln_probability<D: Real>(u: D, complement: D) -> D {
    if u.re() < 0.99 { u.ln() } else { (-complement).ln_1p() }
}

/// The log of the standard normal distribution function.
pub fn ln_normal_cdf<D: Real>(x: D) -> D {
    let z = x.re();
    let ln_pdf = -0.5 * z * z - normal::LN_SQRT_2PI;
    let (value, slope, excess) = if z > -30.0 {
        let value = if z > 0.0 { (-normal::cdf(-z)).ln_1p() } else { normal::cdf(z).ln() };
        let slope = (ln_pdf - value).exp();
        (value, slope, slope + z)
    } else {
        // Laplace's continued fraction for the amount by which the hazard exceeds -z.
        let excess = (1..=10).rev().fold(0.0, |rest, k| f64::from(k) / (rest - z));
        (ln_pdf - (excess - z).ln(), excess - z, excess)
    };
    let offset = x - z;
    offset * (offset * (-0.5 * slope * excess) + slope) + value
}
