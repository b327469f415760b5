//! Kendall's tau-b in O(n log n).

use super::{Margin, Ranked};

/// Children of a node. One vector addition updates all of its counts.
const FAN: usize = 16;
/// Row k has a one for each child after child k.
static AFTER: [[u32; FAN]; FAN] = {
    let (mut rows, mut cell) = ([[0; FAN]; FAN], 0);
    while cell < FAN * FAN {
        rows[cell / FAN][cell % FAN] = (cell % FAN > cell / FAN) as u32;
        cell += 1;
    }
    rows
};

/// A set of positions that can count its members below a bound: one bit for each position, and a
/// wide tree over the words of bits. For each child, a node counts the members in earlier children.
#[derive(Clone, Debug, Default)]
pub struct PositionCounter {
    words: Vec<u64>,
    nodes: Vec<[u32; FAN]>,
    /// Where each level starts in `nodes`, from the leaves up.
    levels: Vec<usize>,
}

impl PositionCounter {
    /// Empties the set, for positions below `rows`.
    pub fn reset(&mut self, rows: usize) {
        self.words.clear();
        self.words.resize(rows / 64 + 1, 0);
        self.nodes.clear();
        self.levels.clear();
        let mut width = self.words.len();
        while width > 1 {
            width = width.div_ceil(FAN);
            self.levels.push(self.nodes.len());
            self.nodes.resize(self.nodes.len() + width, [0; FAN]);
        }
    }

    /// Each position may be inserted once.
    #[inline(always)]
    pub fn insert(&mut self, position: u32) {
        let mut child = position as usize / 64;
        self.words[child] |= 1 << (position % 64);
        for level in &self.levels {
            let (node, after) = (&mut self.nodes[level + child / FAN], AFTER[child % FAN]);
            let mut counts = *node;
            for k in 0..FAN {
                counts[k] += after[k];
            }
            *node = counts;
            child /= FAN;
        }
    }

    /// `bound` may equal the number of rows.
    #[inline(always)]
    pub fn count_below(&self, bound: u32) -> u32 {
        let mut child = bound as usize / 64;
        let mut count = (self.words[child] & ((1 << (bound % 64)) - 1)).count_ones();
        for level in &self.levels {
            count += self.nodes[level + child / FAN][child % FAN];
            child /= FAN;
        }
        count
    }
}

/// Tau-b of two columns, neither of them constant.
pub fn kendall_tau(sample: &Ranked, first: usize, second: usize) -> f64 {
    let rows = sample.rows();
    let mut scratch = Vec::new();
    let partners = sample.partners(first, second, &mut scratch);
    let mut seen = PositionCounter::default();
    seen.reset(rows);
    let (by, of) = (sample.margin(first), sample.margin(second));
    let balance = crate::math::simd::vectorized(
        #[inline(always)]
        || {
            let mut balance = 0_i64;
            if by.ties().is_empty() && of.ties().is_empty() {
                for (earlier, &partner) in partners.iter().enumerate() {
                    balance += 2 * i64::from(seen.count_below(partner)) - earlier as i64;
                    seen.insert(partner);
                }
                return balance;
            }
            let group_ends = by.table(|group| group.end as u32);
            let groups = of.table(|group| (group.start as u32, group.end as u32));
            let mut start = 0;
            while start < rows {
                let tied = &partners[start..group_ends[start] as usize];
                for &partner in tied {
                    let (low, high) = groups[partner as usize];
                    balance += i64::from(seen.count_below(low)) + i64::from(seen.count_below(high))
                        - start as i64;
                }
                tied.iter().for_each(|&partner| seen.insert(partner));
                start += tied.len();
            }
            balance
        },
    );
    balance as f64 / (untied_pairs(by) * untied_pairs(of)).sqrt()
}

fn untied_pairs(margin: &Margin) -> f64 {
    let pairs = |count: usize| count * (count - 1) / 2;
    (pairs(margin.rows()) - margin.ties().iter().map(|group| pairs(group.len())).sum::<usize>())
        as f64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::linalg::Matrix;
    use crate::ranks::Ranker;
    use crate::runtime::parallel::Runner;

    #[test]
    fn tau_matches_the_double_sum() {
        for (rows, grid) in [(64, 1e12), (500, 1e12), (128, 2.0), (333, 20.0)] {
            let x = Matrix::from_fn(rows, 2, |i, j| {
                (grid * ((i as f64).sin() + ((i * i * j) as f64).cos())).round()
            });
            let sign = |i: usize, k: usize, j: usize| (x[(i, j)] - x[(k, j)]).clamp(-1.0, 1.0);
            let sum = |a, b| {
                (0..rows * rows)
                    .map(|c| sign(c / rows, c % rows, a) * sign(c / rows, c % rows, b))
                    .sum::<f64>()
            };
            let sample = Ranker::default().rank(&x.columns(), Runner::serial()).unwrap();
            assert!(
                (kendall_tau(&sample, 0, 1) - sum(0, 1) / (sum(0, 0) * sum(1, 1)).sqrt()).abs()
                    < 1e-14
            );
        }
    }
}
