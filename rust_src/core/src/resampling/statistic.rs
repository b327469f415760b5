//! What the engine needs of a statistic.

use crate::Result;
use crate::ranks::Ranked;

/// One or more numbers computed from a sample, which is usually [`Ranked`].
///
/// Each thread evaluates its own clone, so a statistic may keep buffers between calls. Its values
/// must not depend on the samples it saw before.
pub trait Statistic<Sample>: Clone + Send + Sync {
    /// How many numbers it gives.
    fn width(&self) -> usize;

    /// Writes the numbers to `out`. In a replicate, `Error::Failed` and a degenerate column count
    /// as a failed replicate; other errors stop the run.
    fn evaluate(&mut self, sample: &Sample, out: &mut [f64]) -> Result<()>;

    fn values(&mut self, sample: &Sample) -> Result<Vec<f64>> {
        let mut out = vec![0.0; self.width()];
        self.evaluate(sample, &mut out)?;
        Ok(out)
    }
}

/// A statistic built from sample moments whose null mean is zero, unless there are ties.
pub trait MomentStatistic: Statistic<Ranked> {
    /// The moments, without the shift.
    fn moments(&mut self, sample: &Ranked) -> Result<&[f64]>;

    /// From now on, subtract `shift` from the moments before they are tested.
    fn set_shift(&mut self, shift: Vec<f64>);
}
