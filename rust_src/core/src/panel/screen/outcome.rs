//! A return at one horizon on one date: the work that all signals share, and each one's own.

use std::ops::Range;

use super::controls::{Controls, Fit, Groups, Projection};
use super::measures::{Pair, spearman};
use super::quantiles::quantile_returns;
use super::scores::{Scorer, Scores};
use super::{Column, Screen, Status, field};
use crate::Result;
use crate::math::simd::Sorter;
use crate::ranks::Order;

/// The controls must leave this many degrees of freedom.
const LEAST_DF: usize = 4;

/// Buffers that hold nothing from one call to the next.
#[derive(Debug, Default)]
pub struct Scratch {
    pub sorter: Sorter,
    scorer: Scorer,
    gathered: Vec<f64>,
    gaps: Vec<u32>,
    signal_order: Order,
    signal_ranks: Vec<i32>,
    signal_scores: Scores,
    signal_fit: Fit,
    /// The return on the rows of a signal that has gaps of its own.
    narrowed: Prepared,
}

/// A signal on all of a date's rows.
pub struct Signal<'a> {
    pub order: &'a Order,
    pub ranks: &'a [i32],
}

/// A return and the controls on some of a date's rows.
#[derive(Debug, Default)]
struct Prepared {
    order: Order,
    ranks: Vec<i32>,
    scores: Scores,
    gram: Vec<f64>,
    projection: Projection,
    fit: Fit,
}

impl Prepared {
    /// Fills in the rest from `order`, `ranks` and `gram`.
    fn complete(
        &mut self,
        controls: Option<&Controls>,
        scorer: &mut Scorer,
        gathered: &mut Vec<f64>,
    ) {
        scorer.score(&self.order, &self.ranks, &mut self.scores);
        if let Some(controls) = controls {
            self.projection.factorise(controls, &self.gram, self.order.len());
            self.projection.fit(controls, &self.scores.by_row, gathered, &mut self.fit);
        }
    }
}

#[derive(Debug, Default)]
pub struct Outcome {
    /// By row. Preparing sets it to NaN where a control or a label is missing.
    pub returns: Vec<f64>,
    /// What keeps every signal from being measured.
    pub obstacle: Option<Status>,
    controls: Option<Controls>,
    shared: Prepared,
}

impl Outcome {
    /// Call it once `returns` holds those of `rows`.
    pub fn prepare<C: Column>(
        &mut self,
        screen: &Screen<C>,
        rows: Range<usize>,
        scratch: &mut Scratch,
    ) -> Result<()> {
        self.obstacle = self.returns.iter().all(|ret| ret.is_nan()).then_some(Status::NoReturn);
        for labels in screen.within {
            let codes = labels.codes[rows.clone()].iter();
            self.drop_rows(codes.map(|&code| code as usize >= labels.count));
        }
        for control in screen.controls {
            let values = control.read(rows.clone(), &mut scratch.gathered);
            self.drop_rows(values.iter().map(|value| value.is_nan()));
        }
        let shared = &mut self.shared;
        shared.order.sort(&mut scratch.sorter, &self.returns);
        shared.order.doubled_ranks(rows.len(), &mut shared.ranks);
        if screen.has_controls() {
            let controls =
                self.controls.insert(read_controls(screen, rows, &shared.ranks, scratch)?);
            controls.gram(&shared.order.rows, &mut scratch.gathered, &mut shared.gram);
        }
        shared.complete(self.controls.as_ref(), &mut scratch.scorer, &mut scratch.gathered);
        Ok(())
    }

    fn drop_rows(&mut self, is_dropped: impl Iterator<Item = bool>) {
        for (ret, is_dropped) in self.returns.iter_mut().zip(is_dropped) {
            *ret = if is_dropped { f64::NAN } else { *ret };
        }
    }

    /// Writes what can be measured into `cell`, which holds NaN but for a count of 0.
    pub fn measure<C>(
        &self,
        screen: &Screen<C>,
        signal: &Signal,
        scratch: &mut Scratch,
        cell: &mut [f64],
    ) -> Status {
        if let Some(status) = self.obstacle.or(signal.order.is_empty().then_some(Status::NoSignal))
        {
            return status;
        }
        let Scratch { scorer, gathered, gaps, signal_scores, signal_fit, narrowed, .. } = scratch;
        let (n_rows, controls) = (self.returns.len(), self.controls.as_ref());
        let (order, ranks) = if self.shared.order.len() == n_rows {
            (signal.order, signal.ranks)
        } else {
            scratch.signal_order.filter(signal.order, &self.shared.ranks);
            scratch.signal_order.doubled_ranks(n_rows, &mut scratch.signal_ranks);
            (&scratch.signal_order, &scratch.signal_ranks[..])
        };
        let n = order.len();
        cell[field::NOBS] = n as f64;
        if n < screen.min_obs {
            return Status::TooFewRows;
        }
        if order.n_distinct() == 1 {
            return Status::ConstantSignal;
        }
        let ret = if n == self.shared.order.len() {
            &self.shared
        } else {
            narrowed.order.filter(&self.shared.order, signal.ranks);
            if let Some(controls) = controls {
                gaps.clear();
                gaps.extend(
                    signal.order.gaps.iter().filter(|&&row| self.shared.ranks[row as usize] > 0),
                );
                self.narrow_gram(controls, &order.rows, gaps, gathered, &mut narrowed.gram);
            }
            narrowed.order.doubled_ranks(n_rows, &mut narrowed.ranks);
            narrowed.complete(controls, scorer, gathered);
            narrowed
        };
        if ret.scores.basis.degree == 0 {
            return Status::ConstantReturn;
        }

        let (head, tail) = cell.split_at_mut(field::QUANTILES);
        let (quantiles, uncontrolled) = tail.split_at_mut(screen.quantiles);
        head[field::SPEARMAN] = spearman([order, &ret.order], [ranks, &ret.ranks]);
        head[field::MEAN_RETURN] = quantile_returns(order, &self.returns, gathered, quantiles);
        scorer.score(order, ranks, signal_scores);
        let pair = Pair::new(signal_scores, &ret.scores, n);
        let status = match [signal_scores.basis.degree, ret.scores.basis.degree] {
            [1, _] => Status::TwoSignalValues,
            [_, 1] => Status::TwoReturnValues,
            [2, _] => Status::ThreeSignalValues,
            [_, 2] => Status::ThreeReturnValues,
            _ => Status::Measured,
        };
        let Some(controls) = controls else {
            head[field::MEASURES].copy_from_slice(&pair.uncontrolled());
            return status;
        };
        uncontrolled.copy_from_slice(&pair.uncontrolled());
        if n < ret.projection.rank + LEAST_DF {
            return Status::TooManyControls;
        }
        ret.projection.fit(controls, &signal_scores.by_row, gathered, signal_fit);
        let (measures, is_spanned) = pair.controlled([signal_fit, &ret.fit], ret.projection.rank);
        head[field::MEASURES].copy_from_slice(&measures);
        match is_spanned {
            [true, _] => Status::ControlsSpanSignal,
            [_, true] => Status::ControlsSpanReturn,
            _ => status,
        }
    }

    /// X'X on the rows that are `kept`, from them or from the `gaps`, whichever are fewer.
    fn narrow_gram(
        &self,
        controls: &Controls,
        kept: &[u32],
        gaps: &[u32],
        gathered: &mut Vec<f64>,
        gram: &mut Vec<f64>,
    ) {
        if kept.len() <= gaps.len() {
            return controls.gram(kept, gathered, gram);
        }
        controls.gram(gaps, gathered, gram);
        gram.iter_mut().zip(&self.shared.gram).for_each(|(part, whole)| *part = whole - *part);
    }
}

/// The controls are scored on the rows that have `return_ranks`, whatever a signal lacks.
fn read_controls<C: Column>(
    screen: &Screen<C>,
    rows: Range<usize>,
    return_ranks: &[i32],
    scratch: &mut Scratch,
) -> Result<Controls> {
    let groups = screen.within.iter().map(|labels| Groups::new(&labels.codes[rows.clone()]));
    let (mut whole, mut complete, mut ranks) = (Order::default(), Order::default(), Vec::new());
    let score = |control: &C| {
        whole.sort(&mut scratch.sorter, control.read(rows.clone(), &mut scratch.gathered));
        complete.filter(&whole, return_ranks);
        complete.doubled_ranks(rows.len(), &mut ranks);
        let mut scores = Scores::default();
        scratch.scorer.score(&complete, &ranks, &mut scores);
        scores.by_row
    };
    Controls::new(groups.collect(), screen.controls.iter().map(score).collect(), rows.len())
}
