//! Follows one date's assets to the dates around it.

use std::ops::Range;

const ABSENT: u32 = u32::MAX;

/// A code for each row of the table. Codes from `count` up mark a missing label.
#[derive(Clone, Copy, Debug)]
pub struct Labels<'a> {
    pub codes: &'a [u32],
    pub count: usize,
}

/// Where each asset stands among the rows of one date.
#[derive(Debug, Default)]
pub struct Places {
    by_asset: Vec<u32>,
    rows: Range<usize>,
}

impl Places {
    pub fn move_to(&mut self, assets: Labels, rows: Range<usize>) {
        self.by_asset.resize(assets.count, ABSENT);
        let left = std::mem::replace(&mut self.rows, rows.clone());
        let leaving = assets.codes[left].iter().zip(std::iter::repeat(ABSENT));
        for (&asset, place) in leaving.chain(assets.codes[rows].iter().zip(0..)) {
            if let Some(slot) = self.by_asset.get_mut(asset as usize) {
                *slot = place;
            }
        }
    }

    /// For each asset that this date shares with `other`: its place here, and its place there.
    fn shared(&self, assets: Labels, other: Range<usize>) -> impl Iterator<Item = (usize, usize)> {
        assets.codes[other].iter().enumerate().filter_map(|(there, &asset)| {
            let here = *self.by_asset.get(asset as usize)?;
            (here != ABSENT).then_some((here as usize, there))
        })
    }

    /// Each row's place on the date `other`, or a place beyond its end. `None` if no row has moved.
    pub fn on(&self, assets: Labels, other: Range<usize>) -> Option<Vec<u32>> {
        let mut places = vec![ABSENT; self.rows.len()];
        self.shared(assets, other.clone()).for_each(|(here, there)| places[here] = there as u32);
        let is_same = other.len() == places.len() && places.iter().zip(0..).all(|(&a, b)| a == b);
        (!is_same).then_some(places)
    }

    /// Each row's return over the dates `spans`. It is NaN unless the asset has one on all of them,
    /// and none is a loss of more than everything.
    pub fn compound(
        &self,
        assets: Labels,
        returns: &[f64],
        spans: &[(usize, usize)],
        total: &mut Vec<f64>,
    ) {
        total.clear();
        total.resize(self.rows.len(), 0.0);
        let mut n_periods = vec![0; total.len()];
        for &(start, end) in spans {
            for (here, there) in self.shared(assets, start..end) {
                let ret = returns[start + there];
                // Kept as a return, not a growth factor, so that small returns lose no digits.
                total[here] += ret * (1.0 + total[here]);
                n_periods[here] += usize::from(ret >= -1.0);
            }
        }
        for (total, count) in total.iter_mut().zip(n_periods) {
            *total = if count == spans.len() { *total } else { f64::NAN };
        }
    }
}
