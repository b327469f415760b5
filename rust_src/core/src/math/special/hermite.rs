//! Hermite polynomials of one variable, orthonormal under the standard normal density.

/// Fills `out` with h_0(x), h_1(x), ...
pub fn orthonormal(x: f64, out: &mut [f64]) {
    let (mut previous, mut current, mut root) = (0.0, 1.0, 0.0);
    for (degree, value) in out.iter_mut().enumerate() {
        *value = current;
        let next_root = ((degree + 1) as f64).sqrt();
        (previous, current) = (current, (x * current - root * previous) * (1.0 / next_root));
        root = next_root;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::special::normal;

    #[test]
    fn polynomials_are_orthonormal() {
        let mut gram = [[0.0; 7]; 7];
        let mut h = [0.0; 7];
        for step in -120..=120 {
            let x = 0.1 * f64::from(step);
            orthonormal(x, &mut h);
            for i in 0..7 {
                for j in 0..7 {
                    gram[i][j] += 0.1 * normal::pdf(x) * h[i] * h[j];
                }
            }
        }
        for i in 0..7 {
            for j in 0..7 {
                assert!((gram[i][j] - f64::from(i == j)).abs() < 1e-12);
            }
        }
    }
}
