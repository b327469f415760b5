//! The signal screen's map step: each date becomes a few numbers for each signal.
//!
//! On a date, each outcome (a return at a horizon) is sorted once, and so is each signal. A pair
//! that has gaps filters the two orders down to the rows that it shares.

mod assets;
mod controls;
mod date;
mod measures;
mod outcome;
mod persistence;
mod quantiles;
mod scores;

use std::ops::Range;

pub use assets::Labels;

use crate::runtime::parallel::Runner;
use crate::{Error, Result};

/// Doubled ranks must fit 32 bits.
const MOST_ROWS: usize = (1 << 30) - 1;

/// Numbers of any width and stride, with NaN for gaps.
pub trait Column: Sync {
    /// The values of `rows`, in `buffer` unless they can be borrowed.
    fn read<'a>(&'a self, rows: Range<usize>, buffer: &'a mut Vec<f64>) -> &'a [f64];
}

/// A long table in which each date's rows are adjacent, and what to measure in it.
pub struct Screen<'a, C> {
    /// Where each date's rows start and end, in date order.
    pub spans: &'a [(usize, usize)],
    pub signals: &'a [C],
    pub returns: &'a [&'a [f64]],
    pub controls: &'a [C],
    pub within: &'a [Labels<'a>],
    /// Without them there is no persistence, and no horizon but 1.
    pub assets: Option<Labels<'a>>,
    pub horizons: &'a [usize],
    pub quantiles: usize,
    pub min_obs: usize,
}

/// Why some or all of a cell's numbers are missing. Python's `Status` has the same codes.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Status {
    Measured,
    Pending,
    NoReturn,
    NoSignal,
    TooFewRows,
    ConstantSignal,
    ConstantReturn,
    TooManyControls,
    ControlsSpanSignal,
    ControlsSpanReturn,
    TwoSignalValues,
    TwoReturnValues,
    ThreeSignalValues,
    ThreeReturnValues,
}

/// Where the numbers of one signal and outcome lie in their cell.
mod field {
    pub const STATUS: usize = 0;
    pub const NOBS: usize = 1;
    pub const SPEARMAN: usize = 2;
    pub const MEASURES: std::ops::Range<usize> = 3..9;
    pub const MEAN_RETURN: usize = 9;
    /// After the quantiles come the measures without the controls, if there are controls.
    pub const QUANTILES: usize = 10;
}

impl<C: Column> Screen<'_, C> {
    fn has_controls(&self) -> bool {
        !self.controls.is_empty() || !self.within.is_empty()
    }

    fn cell_width(&self) -> usize {
        field::QUANTILES
            + self.quantiles
            + if self.has_controls() { field::MEASURES.len() } else { 0 }
    }

    /// A cell for each return and horizon, then the rank autocorrelation and the turnover.
    pub fn signal_width(&self) -> usize {
        self.returns.len() * self.horizons.len() * self.cell_width() + 2
    }

    /// Fills `out` date by date, and within a date signal by signal.
    pub fn summarise(&self, out: &mut [f64], runner: Runner) -> Result<()> {
        if self.spans.iter().any(|(start, end)| end - start > MOST_ROWS) {
            return Err(Error::invalid(format!("a date can have at most {MOST_ROWS} rows")));
        }
        let width = self.signals.len() * self.signal_width();
        runner.in_long_batches().fill(
            out,
            width,
            date::Workspace::default,
            |workspace, date, out| workspace.summarise(self, date, out, runner),
        )
    }
}
