//! One date: its outcomes are prepared, and then each signal is held against them.

use std::ops::Range;

use super::assets::Places;
use super::outcome::{Outcome, Scratch, Signal};
use super::persistence::Standing;
use super::{Column, Screen, Status, field};
use crate::Result;
use crate::ranks::Order;
use crate::runtime::parallel::Runner;

/// One thread's buffers, and the signals' ranks on the date that it did last.
#[derive(Debug, Default)]
pub struct Workspace {
    scratch: Scratch,
    places: Places,
    outcomes: Vec<Outcome>,
    values: Vec<f64>,
    order: Order,
    standing: Standing,
    last_date: Option<usize>,
    last_standings: Vec<Standing>,
    moved_ranks: Vec<i32>,
}

impl Workspace {
    pub fn summarise<C: Column>(
        &mut self,
        screen: &Screen<C>,
        date: usize,
        out: &mut [f64],
        runner: Runner,
    ) -> Result<()> {
        let rows = rows_of(screen, date);
        let mut old_places = None;
        if let Some(assets) = screen.assets {
            self.places.move_to(assets, rows.clone());
            self.recall(screen, date.checked_sub(1), runner)?;
            old_places =
                self.last_date.and_then(|last| self.places.on(assets, rows_of(screen, last)));
            self.last_date = Some(date);
        }
        self.prepare_outcomes(screen, date, runner)?;
        out.fill(f64::NAN);
        for (number, out) in out.chunks_mut(screen.signal_width()).enumerate() {
            runner.check()?;
            let values = screen.signals[number].read(rows.clone(), &mut self.values);
            self.order.sort(&mut self.scratch.sorter, values);
            self.standing.set(&self.order, rows.len(), screen.quantiles, screen.min_obs);
            let signal = Signal { order: &self.order, ranks: &self.standing.ranks };
            let (cells, persistence) = out.split_at_mut(out.len() - 2);
            for (outcome, cell) in self.outcomes.iter().zip(cells.chunks_mut(screen.cell_width())) {
                cell[field::NOBS] = 0.0;
                let status = outcome.measure(screen, &signal, &mut self.scratch, cell);
                cell[field::STATUS] = f64::from(status as u8);
            }
            if let Some(last) = self.last_standings.get_mut(number) {
                let ranks = match &old_places {
                    None => &last.ranks,
                    Some(places) => {
                        let rank = |&place: &u32| *last.ranks.get(place as usize).unwrap_or(&0);
                        self.moved_ranks.clear();
                        self.moved_ranks.extend(places.iter().map(rank));
                        &self.moved_ranks
                    }
                };
                persistence.copy_from_slice(&self.standing.since(last, ranks, screen.min_obs));
                std::mem::swap(last, &mut self.standing);
            }
        }
        Ok(())
    }

    /// Ranks the signals on `date`, unless this thread has just done so.
    fn recall<C: Column>(
        &mut self,
        screen: &Screen<C>,
        date: Option<usize>,
        runner: Runner,
    ) -> Result<()> {
        self.last_standings.resize(screen.signals.len(), Standing::default());
        if std::mem::replace(&mut self.last_date, date) == date {
            return Ok(());
        }
        let rows = date.map_or(0..0, |date| rows_of(screen, date));
        for (signal, standing) in screen.signals.iter().zip(&mut self.last_standings) {
            runner.check()?;
            self.order.sort(&mut self.scratch.sorter, signal.read(rows.clone(), &mut self.values));
            standing.set(&self.order, rows.len(), screen.quantiles, screen.min_obs);
        }
        Ok(())
    }

    fn prepare_outcomes<C: Column>(
        &mut self,
        screen: &Screen<C>,
        date: usize,
        runner: Runner,
    ) -> Result<()> {
        let (rows, horizons) = (rows_of(screen, date), screen.horizons);
        self.outcomes.resize_with(screen.returns.len() * horizons.len(), Outcome::default);
        for (number, outcome) in self.outcomes.iter_mut().enumerate() {
            runner.check()?;
            let returns = screen.returns[number / horizons.len()];
            let periods = screen.spans.get(date..date + horizons[number % horizons.len()]);
            match (periods, screen.assets) {
                (Some([_]), _) => returns[rows.clone()].clone_into(&mut outcome.returns),
                (Some(periods), Some(assets)) => {
                    self.places.compound(assets, returns, periods, &mut outcome.returns)
                }
                _ => {
                    outcome.obstacle = Some(Status::Pending);
                    continue;
                }
            }
            outcome.prepare(screen, rows.clone(), &mut self.scratch)?;
        }
        Ok(())
    }
}

fn rows_of<C>(screen: &Screen<C>, date: usize) -> Range<usize> {
    screen.spans[date].0..screen.spans[date].1
}
