//! Gauss-Legendre rules and adaptive integration.

use std::f64::consts::PI;
use std::sync::OnceLock;

const MOST_NODES: usize = 64;
const PANEL_NODES: usize = 12;
const MOST_PANELS: usize = 200;

/// Nodes and weights on (0, 1), for up to 64 nodes.
pub fn gauss_legendre(count: usize) -> &'static [(f64, f64)] {
    static RULES: [OnceLock<Vec<(f64, f64)>>; MOST_NODES + 1] =
        [const { OnceLock::new() }; MOST_NODES + 1];
    RULES[count].get_or_init(|| (0..count).map(|index| legendre_node(count, index)).collect())
}

fn legendre_node(count: usize, index: usize) -> (f64, f64) {
    let n = count as f64;
    let mut x = -(PI * (index as f64 + 0.75) / (n + 0.5)).cos();
    let mut slope = 1.0;
    for _ in 0..8 {
        let (mut previous, mut value) = (0.0, 1.0);
        for k in (0..count).map(|k| k as f64) {
            (previous, value) = (value, ((2.0 * k + 1.0) * x * value - k * previous) / (k + 1.0));
        }
        slope = n * (x * value - previous) / (x * x - 1.0);
        x -= value / slope;
    }
    (0.5 * (1.0 + x), 1.0 / ((1.0 - x * x) * slope * slope))
}

/// One Gauss-Legendre rule over (low, high).
pub fn fixed(f: impl Fn(f64) -> f64, low: f64, high: f64, nodes: usize) -> f64 {
    let width = high - low;
    width * gauss_legendre(nodes).iter().map(|(x, w)| w * f(low + width * x)).sum::<f64>()
}

/// The trapezoid rule for a standard normal variable, out to `reach` on each side.
pub fn normal_nodes(step: f64, reach: f64) -> Vec<(f64, f64)> {
    let last = (reach / step).ceil() as i32;
    (-last..=last).map(|k| step * f64::from(k)).map(|z| (z, step * super::normal::pdf(z))).collect()
}

struct Panel {
    ends: [f64; 2],
    halves: [f64; 2],
    error: f64,
}

/// The integral from the first of the ascending `breaks` to the last, to a relative `tolerance`.
/// The worst panel is halved again and again, so narrow features need a break near them.
pub fn adaptive(f: &dyn Fn(f64) -> f64, breaks: &[f64], tolerance: f64) -> f64 {
    let rule = |low: f64, high: f64| fixed(f, low, high, PANEL_NODES);
    let panel = |low: f64, high: f64, whole: f64| {
        let middle = 0.5 * (low + high);
        let halves = [rule(low, middle), rule(middle, high)];
        Panel { ends: [low, high], halves, error: (halves[0] + halves[1] - whole).abs() }
    };
    let mut panels: Vec<Panel> = (breaks.windows(2).filter(|ends| ends[0] < ends[1]))
        .map(|ends| panel(ends[0], ends[1], rule(ends[0], ends[1])))
        .collect();
    loop {
        let total: f64 = panels.iter().map(|panel| panel.halves[0] + panel.halves[1]).sum();
        let error: f64 = panels.iter().map(|panel| panel.error).sum();
        let worst = (0..panels.len()).max_by(|&a, &b| panels[a].error.total_cmp(&panels[b].error));
        let needs_work = error > tolerance * total.abs() && panels.len() < MOST_PANELS;
        let Some(worst) = worst.filter(|_| needs_work) else { return total };
        let Panel { ends: [low, high], halves, .. } = panels.swap_remove(worst);
        let middle = 0.5 * (low + high);
        panels.extend([panel(low, middle, halves[0]), panel(middle, high, halves[1])]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rules_are_exact_for_polynomials() {
        for nodes in [1, 5, 12, 64] {
            let degree = 2 * nodes as i32 - 1;
            let integral = fixed(|x| x.powi(degree), 0.0, 1.0, nodes);
            assert!((integral * f64::from(degree + 1) - 1.0).abs() < 1e-13);
        }
    }

    #[test]
    fn adaptive_rule_copes_with_a_singular_end() {
        assert!((adaptive(&|x| x.ln(), &[0.0, 1.0], 1e-12) + 1.0).abs() < 1e-11);
    }
}
