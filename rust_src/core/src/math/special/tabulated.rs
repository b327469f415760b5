//! The distribution function and quantiles of a smooth density that has neither in closed form.

use super::chebyshev::Chebyshev;
use super::solve;

const NODES: usize = 20;
/// The table ends where a panel holds less than this.
const LEAST_MASS: f64 = 1e-34;
/// Smaller tail probabilities are raised to this, where the table is still good to ten digits.
const LEAST_TAIL: f64 = 1e-24;
/// Within a panel the log density changes by at most this much, so tails keep their digits.
const LARGEST_DROP: f64 = 5.0;
const MOST_TRIES: usize = 4000;

#[derive(Debug)]
struct Panel {
    ends: [f64; 2],
    /// The change in the log density from the first end to the second.
    rise: f64,
    density: Chebyshev,
    integral: Chebyshev,
    mass: f64,
    /// The mass of the panels on each side.
    below: f64,
    above: f64,
}

#[derive(Debug)]
pub struct Tabulated {
    panels: Vec<Panel>,
}

impl Tabulated {
    /// `ln_pdf` is unimodal, and right to a relative `noise`. The table grows both ways from
    /// `start`, a point in the bulk, with panels that are first `width` wide.
    pub fn new(ln_pdf: impl Fn(f64) -> f64, start: f64, width: f64, noise: f64) -> Self {
        let mut panels = Vec::new();
        for side in [-1.0, 1.0] {
            let (mut near, mut ln_near, mut width) = (start, ln_pdf(start), width);
            for _ in 0..MOST_TRIES {
                let far = near + side * width;
                let (ends, ln_far) = ([near.min(far), near.max(far)], ln_pdf(far));
                let density = ((ln_far - ln_near).abs() <= LARGEST_DROP)
                    .then(|| Chebyshev::new(|x| ln_pdf(x).exp(), ends[0], ends[1], NODES))
                    .filter(|density| density.relative_error() <= noise);
                let Some(density) = density else {
                    width *= 0.5;
                    continue;
                };
                let (integral, rise) = (density.antiderivative(), side * (ln_far - ln_near));
                let mass = integral.at(ends[1]);
                panels.push(Panel { ends, rise, density, integral, mass, below: 0.0, above: 0.0 });
                if mass < LEAST_MASS && ln_far < ln_near {
                    break;
                }
                (near, ln_near, width) = (far, ln_far, 1.5 * width);
            }
            if side < 0.0 {
                panels.reverse();
            }
        }
        for k in 1..panels.len() {
            panels[k].below = panels[k - 1].below + panels[k - 1].mass;
            let back = panels.len() - k;
            panels[back - 1].above = panels[back].above + panels[back].mass;
        }
        Self { panels }
    }

    /// The last panel that `starts_before`, or the first.
    fn panel(&self, starts_before: impl Fn(&Panel) -> bool) -> &Panel {
        &self.panels[self.panels.partition_point(starts_before).max(1) - 1]
    }

    pub fn cdf(&self, x: f64) -> f64 {
        let panel = self.panel(|panel| panel.ends[0] <= x);
        let inside = panel.integral.at(x.clamp(panel.ends[0], panel.ends[1]));
        if panel.below < 0.5 {
            panel.below + inside
        } else {
            1.0 - (panel.above + panel.mass - inside)
        }
    }

    /// The quantile at u, whose `complement` is 1 - u, and the log density there.
    pub fn quantile(&self, u: f64, complement: f64) -> (f64, f64) {
        let tail = u.min(complement).max(LEAST_TAIL);
        let (panel, target) = if u < complement {
            let panel = self.panel(|panel| panel.below <= tail);
            (panel, tail - panel.below)
        } else {
            let panel = self.panel(|panel| panel.above + panel.mass > tail);
            (panel, panel.mass - (tail - panel.above))
        };
        // Start where an exponential density with the panel's rise would have it.
        let (rise, width) = (panel.rise + 1e-9, panel.ends[1] - panel.ends[0]);
        let share = ((target / panel.mass).clamp(0.0, 1.0) * rise.exp_m1()).ln_1p() / rise;
        let excess = |x: f64| (panel.integral.at(x) - target, panel.density.at(x));
        let x = solve::newton(excess, panel.ends[0] + share * width, panel.ends, 1e-7 * width);
        (x, panel.density.at(x).ln())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::special::{normal, student::Student};

    #[test]
    fn a_table_of_students_density_gives_its_quantiles_far_into_both_tails() {
        let student = Student::new(2.5);
        let table = Tabulated::new(|x| student.ln_pdf(x), 0.3, 1.0, 1e-12);
        for z in (-18..=18).map(|step| 0.5 * f64::from(step) + 0.1) {
            let (x, ln_pdf) = table.quantile(normal::cdf(z), normal::cdf(-z));
            assert!((x / student.at_normal_score(z) - 1.0).abs() < 1e-10, "z = {z}");
            assert!((ln_pdf - student.ln_pdf(x)).abs() < 1e-10);
            assert!((table.cdf(x) / normal::cdf(z) - 1.0).abs() < 1e-10);
        }
    }
}
