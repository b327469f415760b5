//! Korobov lattices: evenly spread points for integrals over the unit cube.

use std::f64::consts::PI;

use crate::math::linalg::Matrix;

const CANDIDATES: usize = 48;
/// Later coordinates matter too little to steer the choice of lattice.
const JUDGED_COORDINATES: usize = 8;

/// A prime `count` of points, one to a column, folded so that an integrand need not be periodic.
pub fn points(count: usize, dim: usize) -> Matrix {
    let steps = |multiplier: usize| -> Vec<usize> {
        std::iter::successors(Some(1), |step| Some(step * multiplier % count)).take(dim).collect()
    };
    let bernoulli: Vec<f64> = (0..count)
        .map(|k| k as f64 / count as f64)
        .map(|x| 2.0 * PI * PI * (x * x - x + 1.0 / 6.0))
        .collect();
    // The worst-case error for smooth integrands, with less weight on later coordinates.
    let roughness = |steps: &[usize]| -> f64 {
        let product = |k: usize| -> f64 {
            let judged = steps.iter().take(JUDGED_COORDINATES).zip(2..);
            judged.map(|(step, j)| 1.0 + bernoulli[k * step % count] / f64::from(j)).product()
        };
        (0..=count / 2).map(product).sum()
    };
    let golden = 0.5 * (5_f64.sqrt() - 1.0);
    let (_, steps) = (1..=CANDIDATES)
        .map(|k| steps(2 + ((k as f64 * golden).fract() * (count / 2) as f64) as usize))
        .map(|steps| (roughness(&steps), steps))
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .unwrap_or_default();
    Matrix::from_fn(dim, count, |j, k| {
        // A quarter step keeps the folded points apart from each other and off the faces.
        let shift = ((j as f64 * golden).fract() * count as f64) as usize;
        let x = (((k * steps[j] + shift) % count) as f64 + 0.25) / count as f64;
        1.0 - (2.0 * x - 1.0).abs()
    })
}
