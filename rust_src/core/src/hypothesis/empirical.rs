//! The empirical copula: how many rows lie below each of many points.

use crate::Result;
use crate::math::simd::vectorized;
use crate::ranks::{Margin, PositionCounter, Ranked};
use crate::runtime::parallel::Runner;

/// Above two dimensions, rows are compared in blocks of this many bits.
const BLOCK: usize = 512;
const LEFT_OUT: u32 = u32::MAX;

type Mask = [u64; BLOCK / 64];

/// For each row, the entry of `table` at its position in `column`.
pub fn gather<T: Copy>(sample: &Ranked, column: usize, table: &[T]) -> Vec<T> {
    sample.positions(column).iter().map(|&position| table[position as usize]).collect()
}

/// For each column and row, the number of values at most as large: the rank, or a tie's largest.
pub fn largest_ranks(sample: &Ranked) -> Vec<Vec<u32>> {
    let ends = |margin: &Margin| margin.table(|group| group.end as u32);
    (0..sample.cols()).map(|j| gather(sample, j, &ends(sample.margin(j)))).collect()
}

pub fn all_positions(sample: &Ranked) -> Vec<&[u32]> {
    (0..sample.cols()).map(|j| sample.positions(j)).collect()
}

/// Counts rows in lower orthants: in O(n log n) for two columns, and in O(n^2 / 512) for more.
#[derive(Clone, Debug)]
pub struct OrthantCounter<'a> {
    runner: Runner<'a>,
    seen: PositionCounter,
    partners: Vec<u32>,
    slots: Vec<u32>,
    order: Vec<u32>,
    masks: Vec<Mask>,
}

impl<'a> OrthantCounter<'a> {
    pub fn new(runner: Runner<'a>) -> Self {
        let (partners, slots, order, masks) = Default::default();
        Self { runner, seen: PositionCounter::default(), partners, slots, order, masks }
    }

    /// For each point, the number of rows whose position is below its bound in every column.
    /// Each column of `positions` is a permutation.
    pub fn count(
        &mut self,
        positions: &[impl AsRef<[u32]>],
        bounds: &[impl AsRef<[u32]>],
    ) -> Result<Vec<u32>> {
        self.count_among(positions, bounds, |_| true)
    }

    /// As [`Self::count`], over the rows that `is_included` picks.
    pub fn count_among(
        &mut self,
        positions: &[impl AsRef<[u32]>],
        bounds: &[impl AsRef<[u32]>],
        is_included: impl Fn(usize) -> bool,
    ) -> Result<Vec<u32>> {
        self.runner.check()?;
        let positions: Vec<&[u32]> = positions.iter().map(AsRef::as_ref).collect();
        let bounds: Vec<&[u32]> = bounds.iter().map(AsRef::as_ref).collect();
        let mut counts = vec![0; bounds[0].len()];
        if let [first, second] = positions[..] {
            self.partners.resize(first.len(), 0);
            for (row, (&position, &partner)) in first.iter().zip(second).enumerate() {
                self.partners[position as usize] =
                    if is_included(row) { partner } else { LEFT_OUT };
            }
            self.sweep(bounds[0], bounds[1], &mut counts);
            return Ok(counts);
        }
        let rows: Vec<usize> = (0..positions[0].len()).filter(|&row| is_included(row)).collect();
        for block in rows.chunks(BLOCK) {
            self.runner.check()?;
            self.add_block(block, &positions, &bounds, &mut counts);
        }
        Ok(counts)
    }

    /// Visits the points by their first bound, and enters rows as that bound passes them.
    fn sweep(&mut self, first: &[u32], second: &[u32], counts: &mut [u32]) {
        let rows = self.partners.len();
        self.slots.clear();
        self.slots.resize(rows + 2, 0);
        first.iter().for_each(|&bound| self.slots[bound as usize + 1] += 1);
        accumulate(&mut self.slots);
        self.order.resize(first.len(), 0);
        for (point, &bound) in first.iter().enumerate() {
            let slot = &mut self.slots[bound as usize];
            self.order[*slot as usize] = point as u32;
            *slot += 1;
        }
        self.seen.reset(rows);
        vectorized(
            #[inline(always)]
            || {
                let mut entered = 0;
                for &point in &self.order {
                    let bound = first[point as usize] as usize;
                    for &partner in &self.partners[entered..bound] {
                        if partner != LEFT_OUT {
                            self.seen.insert(partner);
                        }
                    }
                    entered = bound;
                    counts[point as usize] = self.seen.count_below(second[point as usize]);
                }
            },
        );
    }

    /// In each column, mask k marks the k lowest rows of the block, and `slots` says which mask
    /// belongs to a bound. The rows below a point are the bits that its masks share.
    fn add_block(
        &mut self,
        block: &[usize],
        positions: &[&[u32]],
        bounds: &[&[u32]],
        counts: &mut [u32],
    ) {
        let (stride, cols) = (positions[0].len() + 1, positions.len());
        self.slots.clear();
        self.slots.resize(cols * stride, 0);
        self.masks.clear();
        self.masks.resize(cols * (BLOCK + 1), Mask::default());
        let tables = self.slots.chunks_mut(stride).zip(self.masks.chunks_mut(BLOCK + 1));
        for ((slots, masks), positions) in tables.zip(positions) {
            block.iter().for_each(|&row| slots[positions[row] as usize + 1] = 1);
            accumulate(slots);
            for (bit, &row) in block.iter().enumerate() {
                masks[slots[positions[row] as usize + 1] as usize][bit / 64] = 1 << (bit % 64);
            }
            for k in 1..=block.len() {
                masks[k] = std::array::from_fn(|word| masks[k][word] | masks[k - 1][word]);
            }
        }
        vectorized(
            #[inline(always)]
            || {
                for (point, count) in counts.iter_mut().enumerate() {
                    let mut shared = [u64::MAX; BLOCK / 64];
                    for j in 0..cols {
                        let slot = self.slots[j * stride + bounds[j][point] as usize];
                        let mask = &self.masks[j * (BLOCK + 1) + slot as usize];
                        shared.iter_mut().zip(mask).for_each(|(shared, word)| *shared &= word);
                    }
                    *count += shared.iter().map(|word| word.count_ones()).sum::<u32>();
                }
            },
        );
    }
}

/// Replaces each entry by the sum up to it.
pub fn accumulate(values: &mut [u32]) {
    let mut total = 0;
    for value in values {
        total += *value;
        *value = total;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::linalg::Matrix;
    use crate::ranks::Ranker;

    #[test]
    fn counts_match_the_double_loop() {
        for (rows, cols, grid) in [(64, 2, 1e9), (700, 2, 3.0), (512, 3, 1e9), (1100, 4, 2.0)] {
            let x = Matrix::from_fn(rows, cols, |i, j| {
                (grid * ((i as f64).sin() + ((i * i * j) as f64).cos())).round()
            });
            let sample = Ranker::default().rank(&x.columns(), Runner::serial()).unwrap();
            for step in [1, 3] {
                let counts = OrthantCounter::new(Runner::serial())
                    .count_among(&all_positions(&sample), &largest_ranks(&sample), |k| {
                        k % step == 0
                    })
                    .unwrap();
                for i in 0..rows {
                    let is_below = |&k: &usize| (0..cols).all(|j| x[(k, j)] <= x[(i, j)]);
                    let expected = (0..rows).step_by(step).filter(is_below).count();
                    assert_eq!(counts[i] as usize, expected);
                }
            }
        }
    }
}
