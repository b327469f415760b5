//! Vector kernels for the four most used log densities in two dimensions, and their derivatives.
//!
//! Fits and their bootstraps spend their time here. Dual numbers are the plain twin, and take over
//! near independence, where these formulas would cancel.

use std::marker::PhantomData;

use crate::families::Points;
use crate::math::linalg::Matrix;
use crate::math::simd::{lane_sums, vectorized};
use crate::math::special::vector::{exp, ln, ln_1p};

/// Each method gives nothing at a theta that the kernel does not cover.
pub trait PairBatch {
    fn log_pdf(&self, theta: f64) -> Option<Vec<f64>>;

    /// The first and second derivatives in theta, summed over the points.
    fn totals(&self, theta: f64) -> Option<[f64; 2]>;

    /// At each point: those two derivatives, then the derivatives in u and in v.
    fn slopes(&self, theta: f64) -> Option<Matrix>;
}

pub fn batch<K: Kernel + 'static>(points: &Points) -> Option<Box<dyn PairBatch + '_>> {
    (points.dim() == 2).then(|| Box::new(Prepared::<K>::new(points)) as _)
}

pub trait Kernel: Sized {
    fn new(theta: f64) -> Option<Self>;

    /// The coordinate that the kernel works in, by default -ln u, and its derivative in u.
    #[inline(always)]
    fn coordinate(u: f64, complement: f64) -> [f64; 2] {
        [ln_1p(complement / u), -u.recip()]
    }

    /// The log density's two derivatives in theta, those in `low` and in `high`, and its value.
    fn at(&self, low: f64, high: f64) -> [f64; 5];
}

struct Prepared<'a, K> {
    points: &'a Points,
    coordinates: [Vec<f64>; 2],
    kernel: PhantomData<K>,
}

impl<'a, K: Kernel> Prepared<'a, K> {
    fn new(points: &'a Points) -> Self {
        let coordinates = [0, 1].map(|j| {
            let (mut column, complement) = (points.u().col(j).to_vec(), points.complement().col(j));
            vectorized(
                #[inline(always)]
                || {
                    for (u, &complement) in column.iter_mut().zip(complement) {
                        *u = K::coordinate(*u, complement)[0];
                    }
                },
            );
            column
        });
        Self { points, coordinates, kernel: PhantomData }
    }
}

#[inline(always)]
fn in_any_order(kernel: &impl Kernel, x: f64, y: f64) -> [f64; 5] {
    let [first, second, low, high, value] =
        kernel.at(if x < y { x } else { y }, if x < y { y } else { x });
    [first, second, if x < y { low } else { high }, if x < y { high } else { low }, value]
}

impl<K: Kernel> PairBatch for Prepared<'_, K> {
    fn log_pdf(&self, theta: f64) -> Option<Vec<f64>> {
        let (kernel, mut values) = (K::new(theta)?, self.coordinates[0].clone());
        vectorized(
            #[inline(always)]
            || {
                for (x, &y) in values.iter_mut().zip(&self.coordinates[1]) {
                    *x = in_any_order(&kernel, *x, y)[4];
                }
            },
        );
        Some(values)
    }

    fn totals(&self, theta: f64) -> Option<[f64; 2]> {
        let (kernel, [x, y]) = (K::new(theta)?, &self.coordinates);
        Some(vectorized(
            #[inline(always)]
            || {
                lane_sums(
                    x,
                    y,
                    #[inline(always)]
                    |x, y| {
                        let [first, second, ..] = in_any_order(&kernel, x, y);
                        [first, second]
                    },
                )
            },
        ))
    }

    fn slopes(&self, theta: f64) -> Option<Matrix> {
        let (kernel, [x, y]) = (K::new(theta)?, &self.coordinates);
        let mut rows = vec![[0.0; 4]; x.len()];
        vectorized(
            #[inline(always)]
            || {
                for ((row, &x), &y) in rows.iter_mut().zip(x).zip(y) {
                    let [first, second, in_x, in_y, _] = in_any_order(&kernel, x, y);
                    *row = [first, second, in_x, in_y];
                }
            },
        );
        let (u, complement) = (self.points.u(), self.points.complement());
        Some(Matrix::from_fn(x.len(), 4, |i, k| match k.checked_sub(2) {
            Some(j) => rows[i][k] * K::coordinate(u[(i, j)], complement[(i, j)])[1],
            None => rows[i][k],
        }))
    }
}

pub struct Clayton(f64);

impl Kernel for Clayton {
    fn new(theta: f64) -> Option<Self> {
        (theta > 0.02).then_some(Self(theta))
    }

    /// ln(1 + theta) + (1 + theta) (x + y) - (2 + 1 / theta) ln S, with S = u^-theta + v^-theta - 1.
    #[inline(always)]
    fn at(&self, low: f64, high: f64) -> [f64; 5] {
        let (theta, inverse, lead) = (self.0, self.0.recip(), (1.0 + self.0).recip());
        let near = exp(theta * (low - high));
        let scaled = 1.0 + near - exp(-theta * high);
        let (share, ln_scaled) = (scaled.recip(), ln(scaled));
        let ln_sum = theta * high + ln_scaled;
        let slope = (high + low * near) * share;
        let curvature = (high * high + low * low * near) * share - slope * slope;
        let (power, pull) = (2.0 + inverse, (1.0 + 2.0 * theta) * share);
        [
            lead + low + high - power * slope + ln_sum * inverse * inverse,
            2.0 * (slope - ln_sum * inverse) * inverse * inverse - power * curvature - lead * lead,
            1.0 + theta - pull * near,
            1.0 + theta - pull,
            ln_1p(theta) + low + theta * (low - high) - power * ln_scaled,
        ]
    }
}

pub struct Gumbel(f64);

impl Kernel for Gumbel {
    fn new(theta: f64) -> Option<Self> {
        Some(Self(theta))
    }

    /// (theta - 1) gap - x + (1 - 2 theta) r + ln(x + theta - 1) + low + high - ln(high), with
    /// gap = ln(low / high), r = ln(1 + exp(theta gap)) / theta and x = high exp(r) = -ln C.
    #[inline(always)]
    fn at(&self, low: f64, high: f64) -> [f64; 5] {
        let (excess, inverse, lead) = (self.0 - 1.0, self.0.recip(), 1.0 - 2.0 * self.0);
        let gap = ln(low / high);
        let power = exp(self.0 * gap);
        let (share, r) = (power / (1.0 + power), ln(1.0 + power) * inverse);
        let r1 = (share * gap - r) * inverse;
        let r2 = (share * (1.0 - share) * gap * gap - 2.0 * r1) * inverse;
        let x = high * exp(r);
        let (x1, x2, inverse_sum) = (x * r1, x * (r2 + r1 * r1), (x + excess).recip());
        let (last, pull) = ((x1 + 1.0) * inverse_sum, -2.0 * excess - x - excess * inverse_sum);
        [
            gap - x1 - 2.0 * r + lead * r1 + last,
            lead * r2 - 4.0 * r1 - x2 + x2 * inverse_sum - last * last,
            1.0 + (excess + share * pull) / low,
            1.0 + (excess + (1.0 - share) * pull) / high,
            excess * gap + lead * r + (low + high - x) + ln((x + excess) / high),
        ]
    }
}

pub struct Frank {
    size: f64,
    sign: f64,
    /// exp(-size).
    floor: f64,
}

impl Kernel for Frank {
    fn new(theta: f64) -> Option<Self> {
        let (size, sign) = (theta.abs(), theta.signum());
        (size > 0.05).then(|| Self { size, sign, floor: (-size).exp() })
    }

    #[inline(always)]
    fn coordinate(u: f64, _: f64) -> [f64; 2] {
        [u, 1.0]
    }

    /// ln(theta (1 - floor)) - theta (u + v) - 2 ln D, with D = a + b - a b - floor,
    /// a = exp(-theta u) and b = exp(-theta v). A negative theta mirrors v.
    #[inline(always)]
    fn at(&self, u: f64, v: f64) -> [f64; 5] {
        let Self { size, sign, floor } = *self;
        let v = 0.5 * (1.0 - sign) + sign * v;
        let (a, b, sum) = (exp(-size * u), exp(-size * v), u + v);
        let rest = a + b - a * b - floor;
        let (inverse, odds) = (rest.recip(), floor / (1.0 - floor));
        let slope = (sum * a * b - u * a - v * b + floor) * inverse;
        let bend = (u * u * a + v * v * b - sum * sum * a * b - floor) * inverse;
        [
            sign * (size.recip() + odds - sum - 2.0 * slope),
            2.0 * (slope * slope - bend) - (size * size).recip() - odds * (1.0 + odds),
            size * (2.0 * a * (1.0 - b) * inverse - 1.0),
            sign * size * (2.0 * b * (1.0 - a) * inverse - 1.0),
            ln(size * (1.0 - floor)) - size * sum - 2.0 * ln(rest),
        ]
    }
}

pub struct Joe(f64);

impl Kernel for Joe {
    fn new(theta: f64) -> Option<Self> {
        Some(Self(theta))
    }

    #[inline(always)]
    fn coordinate(u: f64, complement: f64) -> [f64; 2] {
        [ln_1p(u / complement), complement.recip()]
    }

    /// (1 / theta - 2) ln S - (theta - 1) (x + y) + ln(theta - 1 + S), with x = -ln(1 - u),
    /// S = a + b - a b, a = exp(-theta x), and y and b likewise.
    #[inline(always)]
    fn at(&self, low: f64, high: f64) -> [f64; 5] {
        let (theta, inverse, excess, both) = (self.0, self.0.recip(), self.0 - 1.0, low + high);
        let (near, largest) = (exp(theta * (low - high)), exp(-theta * low));
        let (far, power) = (near * largest, inverse - 2.0);
        let scaled = 1.0 + near - far;
        let (share, ln_sum, sum) = (scaled.recip(), ln(scaled) - theta * low, scaled * largest);
        let slope = (both * far - low - high * near) * share;
        let bend = (low * low + high * high * near - both * both * far) * share;
        let inverse_last = (excess + sum).recip();
        let (weight, last) = (sum * inverse_last, (1.0 + sum * slope) * inverse_last);
        let pull = -theta * (power + weight) * share;
        [
            power * slope - ln_sum * inverse * inverse - both + last,
            2.0 * (ln_sum * inverse - slope) * inverse * inverse
                + power * (bend - slope * slope)
                + weight * bend
                - last * last,
            pull * (1.0 - far) - excess,
            pull * (near - far) - excess,
            power * ln_sum - excess * both + ln(excess + sum),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Formulas, batch::dual_slopes, clayton, frank, gumbel, joe};
    use super::*;

    fn compare<F: Formulas>(family: F, thetas: [f64; 4]) {
        let levels = [1e-6, 0.01, 0.3, 0.5, 0.8, 0.999, 1.0 - 1e-6];
        let points = Points::new(&Matrix::from_fn(49, 2, |i, j| levels[[i / 7, i % 7][j]]));
        for theta in thetas {
            let (batch, twin) = (F::pair_batch(&points).unwrap(), dual_slopes::<F>(theta, &points));
            for (got, expected) in batch.slopes(theta).unwrap().values().iter().zip(twin.values()) {
                let error = (got - expected).abs() / expected.abs().max(1.0);
                assert!(error < 1e-8, "{family:?} at {theta}: {got} for {expected}");
            }
            for (k, total) in batch.totals(theta).unwrap().into_iter().enumerate() {
                assert!((total / twin.col(k).iter().sum::<f64>() - 1.0).abs() < 1e-9);
            }
        }
    }

    #[test]
    fn kernels_match_dual_numbers() {
        compare(clayton::Clayton, [0.021, 0.5, 3.0, 150.0]);
        compare(gumbel::Gumbel, [1.0, 1.01, 2.0, 80.0]);
        compare(frank::Frank, [-30.0, -0.06, 4.0, 250.0]);
        compare(joe::Joe, [1.0, 1.01, 2.0, 150.0]);
    }
}
