//! The variance of the moments as an expectation under the fitted copula.

use std::collections::HashMap;
use std::sync::{LazyLock, Mutex};

use super::moments::{Moments, upper_triangle};
use crate::Result;
use crate::families::{Copula, Kind, Points, Poles, Rotation, correlation_matrix, pairs};
use crate::math::linalg::{Matrix, dot};
use crate::math::special::normal;
use crate::runtime::parallel::Runner;

/// The quadrature runs over normal scores up to this size, in these steps.
const REACH: f64 = 7.0;
const STEP: f64 = 0.05;
/// Log V is tabulated at about this spacing, and interpolated through this many nodes.
const SPACING: f64 = 0.25;
const STENCIL: usize = 6;
const MOST_SHARED_NODES: usize = 10_000;

/// The family, the bits of its fixed df, and the node's number.
type Node = (Kind, u64, usize);

/// Saves later calls the quadrature. Nobody waits for this lock, so a forked child cannot hang.
static SHARED: LazyLock<Mutex<HashMap<Node, f64>>> = LazyLock::new(Mutex::default);

/// For the Gaussian copula the moments are fourth Hermite polynomials. They need no correction, and
/// the covariance of two of them is a permanent of entries of the precision matrix.
pub fn gaussian_variance(copula: &Copula) -> Result<Matrix> {
    let precision = correlation_matrix(copula.dim(), copula.parameters()).cholesky()?.inverse();
    let pairs: Vec<_> = pairs(copula.dim()).collect();
    let columns: Vec<[usize; 4]> = upper_triangle(pairs.len())
        .map(|(k, l)| [pairs[k].0, pairs[k].1, pairs[l].0, pairs[l].1])
        .collect();
    const SPLITS: [[usize; 4]; 6] =
        [[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2], [1, 2, 0, 3], [1, 3, 0, 2], [2, 3, 0, 1]];
    Ok(Matrix::from_fn(columns.len(), columns.len(), |m, n| {
        let entry = |row: usize, col: usize| precision[(columns[m][row], columns[n][col])];
        let minor =
            |row, a, b| entry(row, a) * entry(row + 1, b) + entry(row, b) * entry(row + 1, a);
        SPLITS.iter().map(|&[a, b, c, d]| minor(0, a, b) * minor(2, c, d)).sum()
    }))
}

/// V of a pair with one free parameter, from a table that fills as it is used.
#[derive(Clone, Debug, Default)]
pub struct VarianceTable {
    known: HashMap<Node, f64>,
}

impl VarianceTable {
    pub fn at(&mut self, copula: &Copula, runner: Runner) -> Result<f64> {
        let axis = Axis(copula.kind().poles());
        let [low, high] = axis.0.bounds.map(|theta| axis.coordinate(theta));
        let last = ((high - low) / SPACING).ceil();
        let theta = copula.parameters()[0].clamp(axis.0.bounds[0], axis.0.bounds[1]);
        let place = last * (axis.coordinate(theta) - low) / (high - low);
        let first =
            (place as usize).saturating_sub(STENCIL / 2 - 1).min(last as usize + 1 - STENCIL);
        let mut log_variance = 0.0;
        for node in first..first + STENCIL {
            let others = (first..first + STENCIL).filter(|&other| other != node).map(|x| x as f64);
            let weight: f64 = others.map(|other| (place - other) / (node as f64 - other)).product();
            let theta = axis.theta(low + (high - low) * node as f64 / last);
            log_variance += weight * self.log_variance(copula, node, theta, runner)?;
        }
        Ok(log_variance.exp())
    }

    fn log_variance(
        &mut self,
        like: &Copula,
        node: usize,
        theta: f64,
        runner: Runner,
    ) -> Result<f64> {
        let key = (like.kind(), like.parameters().get(1).map_or(0, |df| df.to_bits()), node);
        if let Some(&value) = self.known.get(&key) {
            return Ok(value);
        }
        let shared = SHARED.try_lock().ok().and_then(|shared| shared.get(&key).copied());
        let value = match shared {
            Some(value) => value,
            None => {
                runner.check()?;
                let mut parameters = like.parameters().to_vec();
                parameters[0] = theta;
                integrate(&Copula::new(like.kind(), 2, &parameters, Rotation::None)?)?.ln()
            }
        };
        if let Some(mut shared) = SHARED.try_lock().ok().filter(|s| s.len() < MOST_SHARED_NODES) {
            shared.insert(key, value);
        }
        self.known.insert(key, value);
        Ok(value)
    }
}

/// A scale for the parameter on which log V is smooth.
struct Axis(Poles);

impl Axis {
    fn coordinate(&self, theta: f64) -> f64 {
        match self.0.at {
            [Some(_), Some(_)] => theta.atanh(),
            [Some(low), None] => (theta - low).ln(),
            [None, Some(high)] => -(high - theta).ln(),
            [None, None] => theta.asinh(),
        }
    }

    fn theta(&self, coordinate: f64) -> f64 {
        match self.0.at {
            [Some(_), Some(_)] => coordinate.tanh(),
            [Some(low), None] => low + coordinate.exp(),
            [None, Some(high)] => high - (-coordinate).exp(),
            [None, None] => coordinate.sinh(),
        }
    }
}

/// Nodes in normal scores. For each first score, second ones crowd around the density's ridge.
struct Grid {
    points: Points,
    /// The number of each node's first score.
    lines: Vec<usize>,
    masses: Vec<f64>,
}

const LINES: usize = (2.0 * REACH / STEP) as usize + 1;

fn line_score(line: usize) -> f64 {
    STEP * line as f64 - REACH
}

impl Grid {
    fn new(copula: &Copula) -> Self {
        let tau = copula.kendall_tau((0, 1));
        let width = 1.0 - tau.abs();
        let steps = ((2.0 * REACH / width).asinh() / STEP) as i32;
        let (mut first, mut second, mut lines, mut masses) = (vec![], vec![], vec![], vec![]);
        for line in 0..LINES {
            let x = line_score(line);
            for t in (-steps..=steps).map(|step| STEP * f64::from(step)) {
                let y = tau.signum() * x + width * t.sinh();
                if y.abs() <= REACH {
                    first.push(x);
                    second.push(y);
                    lines.push(line);
                    masses.push(STEP * STEP * width * t.cosh() * normal::pdf(x) * normal::pdf(y));
                }
            }
        }
        first.append(&mut second);
        let points = Points::from_normal_scores(Matrix::from_columns(lines.len(), 2, first));
        masses.iter_mut().zip(copula.log_pdf(&points)).for_each(|(mass, l)| *mass *= l.exp());
        Self { points, lines, masses }
    }
}

/// E[(f + a(U) + a(V))^2] for an exchangeable pair, where f is d less its projection on s, and a is
/// the rank term. As E[f | U] = 0, the slope of a is E[f dlog c/du | U]: no third derivative is needed.
fn integrate(copula: &Copula) -> Result<f64> {
    let Grid { points, lines, masses } = Grid::new(copula);
    let moments = Moments::new(copula, &points, &[0], Runner::serial())?;
    let (s, d) = (moments.score.col(0), moments.gaps.col(0));
    let weighted: Vec<f64> = masses.iter().zip(s).map(|(mass, s)| mass * s).collect();
    let loading = dot(&weighted, d) / dot(&weighted, s);
    let f = |node: usize| d[node] - loading * s[node];
    let gradient = copula.log_pdf_gradient(&points, Runner::serial())?;
    // Padded with a zero at each end, for the four-point rules.
    let mut rises = [0.0; LINES + 2];
    (0..lines.len()).for_each(|i| rises[lines[i] + 1] += masses[i] * f(i) * gradient[(i, 0)]);
    let mut term = [0.0; LINES];
    for (line, near) in rises.windows(4).enumerate() {
        term[line + 1] = term[line] + (13.0 * (near[1] + near[2]) - near[0] - near[3]) / 24.0;
    }
    let centre: f64 =
        (0..LINES).map(|line| STEP * normal::pdf(line_score(line)) * term[line]).sum();
    let second = points.normal_scores().col(1);
    let psi = |i: usize| f(i) + term[lines[i]] + interpolate(&term, second[i]) - 2.0 * centre;
    Ok((0..lines.len()).map(|i| masses[i] * psi(i).powi(2)).sum())
}

/// The cubic through the four lines nearest to a normal score.
fn interpolate(values: &[f64; LINES], score: f64) -> f64 {
    let place = (score + REACH) / STEP;
    let line = (place as usize).clamp(1, LINES - 3);
    let (t, [a, b, c, d]) = (place - line as f64, [0, 1, 2, 3].map(|k| values[line + k - 1]));
    (t * (t - 1.0) * ((t + 1.0) * d - (t - 2.0) * a)
        + 3.0 * (t + 1.0) * (t - 2.0) * ((t - 1.0) * b - t * c))
        / 6.0
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pair(kind: Kind, theta: f64) -> Copula {
        Copula::new(kind, 2, &[theta], Rotation::None).unwrap()
    }

    #[test]
    fn variances_at_tau_one_half_match_independent_values() {
        let gaussian = pair(Kind::Gaussian, 0.5_f64.sqrt());
        assert!((gaussian_variance(&gaussian).unwrap()[(0, 0)] - 208.0).abs() < 1e-10);
        assert!((integrate(&gaussian).unwrap() / 208.0 - 1.0).abs() < 1e-6);
        for (kind, theta, expected) in [
            (Kind::Clayton, 2.0, 0.085_566_96),
            (Kind::Frank, 5.736_282_7, 0.000_861_779_6),
            (Kind::Gumbel, 2.0, 0.509_985_2),
        ] {
            let found = VarianceTable::default().at(&pair(kind, theta), Runner::serial()).unwrap();
            assert!((found / expected - 1.0).abs() < 1e-5, "{kind:?}: {found}");
        }
    }

    #[test]
    fn the_table_follows_the_quadrature_from_weak_to_strong_dependence() {
        use Kind::*;
        for kind in [Clayton, Gumbel, Frank, Joe, Amh, Plackett, Galambos, HuslerReiss] {
            for tau in if kind == Amh { [-0.1, 0.3] } else { [0.05, 0.9] } {
                let copula = Copula::from_tau(kind, 2, tau, Rotation::None).unwrap();
                let found = VarianceTable::default().at(&copula, Runner::serial()).unwrap();
                let ratio = found / integrate(&copula).unwrap();
                assert!((ratio - 1.0).abs() < 0.01, "{kind:?} at {tau}: {ratio}");
            }
        }
    }
}
