//! Tests whose null says that some rearrangement of the data changes nothing.

use rand::RngExt;
use rand::seq::SliceRandom;

use crate::Result;
use crate::hypothesis::gof::empirical::gather;
use crate::hypothesis::independence::Dependence;
use crate::hypothesis::symmetry::{Asymmetry, Symmetry};
use crate::math::linalg::Matrix;
use crate::ranks::Ranked;
use crate::resampling::{Calibration, Reranked, Resampling, Sampler, calibrate};
use crate::runtime::random::Stream;

/// Each column in a random order.
#[derive(Clone)]
struct Permuted(Ranked);

impl Sampler for Permuted {
    type Sample = Ranked;

    fn draw(&mut self, stream: &mut Stream) -> Result<&Ranked> {
        for column in 1..self.0.cols() {
            let positions = self.0.positions_mut(column);
            positions.iter_mut().zip(0..).for_each(|(position, row)| *position = row);
            positions.shuffle(stream);
        }
        Ok(&self.0)
    }
}

/// A permutation test, exact whatever the ties. The values are those of [`Dependence`].
pub fn independence_test(sample: &Ranked, plan: Resampling) -> Result<Calibration> {
    sample.check_not_degenerate()?;
    let sampler = Permuted(Ranked::with_margins(sample.margins()));
    calibrate(sample, &sampler, Dependence::new(plan.runner.nested()), plan)
}

/// The randomisation test of Beare and Seo: reflect or permute each row at random, and rank again.
///
/// Each rank is first spread evenly over its cell, which for a tie is the whole group. That
/// separates ranks that the rearrangement makes equal, and the observed ties are then put back.
pub fn symmetry_test(sample: &Ranked, symmetry: Symmetry, plan: Resampling) -> Result<Calibration> {
    sample.check_not_degenerate()?;
    let cells: Vec<_> = (0..sample.cols())
        .map(|j| {
            gather(sample, j, &sample.margin(j).table(|g| [g.start, g.len()].map(|x| x as u32)))
        })
        .collect();
    let (cells, top) = (&cells, sample.rows() as f64);
    let mut row = vec![0.0; sample.cols()];
    let rearrange = move |stream: &mut Stream, out: &mut Matrix| {
        for i in 0..out.rows() {
            for (value, cells) in row.iter_mut().zip(cells) {
                let [start, width] = cells[i].map(f64::from);
                *value = start + width * f64::from(stream.random::<f32>());
            }
            match symmetry {
                Symmetry::Exchange => row.shuffle(stream),
                Symmetry::Radial if stream.random() => row.iter_mut().for_each(|x| *x = top - *x),
                Symmetry::Radial => {}
            }
            row.iter().enumerate().for_each(|(j, &value)| out[(i, j)] = value);
        }
        Ok(())
    };
    let sampler = Reranked::new(sample.margins(), rearrange);
    calibrate(sample, &sampler, Asymmetry::new(symmetry, plan.runner.nested()), plan)
}
