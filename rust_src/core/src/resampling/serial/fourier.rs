//! Random series with a given series' spectrum, and the power in bands of frequencies.

use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::Arc;

use rand::RngExt;
use rand_distr::{Distribution, StandardNormal, UnitCircle};
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use crate::math::linalg::Matrix;
use crate::runtime::random::Stream;

/// What a draw multiplies the transforms by, at each frequency.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Randomisation {
    /// One random angle for all columns. It keeps the sample's circular covariances exactly.
    CommonPhase,
    /// An angle for each column, which makes them independent.
    OwnPhases,
    /// One complex normal for all columns, after padding with zeros. That convolves the series with
    /// white noise: a Gaussian process whose expected covariances are the sample's.
    CommonNoise,
}

/// The transforms of one length, both ways.
#[derive(Clone)]
pub struct Fourier {
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
}

impl Fourier {
    pub fn new(length: usize) -> Self {
        let mut planner = FftPlanner::new();
        Self {
            forward: planner.plan_fft_forward(length),
            inverse: planner.plan_fft_inverse(length),
        }
    }

    /// Of one real column, or of two as the real and the imaginary part.
    fn transform(&self, columns: &[&[f64]]) -> Vec<Complex64> {
        let mut values = vec![Complex64::ZERO; self.forward.len()];
        for (column, part) in columns.iter().zip([Complex64::ONE, Complex64::I]) {
            values.iter_mut().zip(*column).for_each(|(value, x)| *value += part * x);
        }
        self.forward.process(&mut values);
        values
    }

    /// Bands by columns. Each band is an octave.
    pub fn band_powers(&self, series: &Matrix) -> Matrix {
        let rows = series.rows();
        let mut powers = Matrix::zeros(band(rows / 2, rows) + 1, series.cols());
        for (j, column) in series.columns().into_iter().enumerate() {
            for (k, value) in self.transform(&[column]).iter().enumerate() {
                powers[(band(k, rows), j)] += value.norm_sqr();
            }
        }
        powers
    }

    /// Multiplies the amplitudes in each band and column by its gain.
    pub fn filter(&self, series: &mut Matrix, gains: &Matrix) {
        let rows = series.rows();
        for j in 0..series.cols() {
            let mut values = self.transform(&[series.col(j)]);
            for (k, value) in values.iter_mut().enumerate() {
                *value *= gains[(band(k, rows), j)] / rows as f64;
            }
            self.inverse.process(&mut values);
            series.col_mut(j).iter_mut().zip(values).for_each(|(x, value)| *x = value.re);
        }
    }
}

/// The lowest band holds the first eight frequencies, so that none rests on just a few.
fn band(index: usize, length: usize) -> usize {
    let frequency = index.min(length - index);
    (frequency.saturating_sub(1) / 4).max(1).ilog2() as usize
}

#[derive(Clone)]
pub struct Spectrum {
    randomisation: Randomisation,
    shape: [usize; 2],
    fourier: Fourier,
    /// Columns that share their multipliers travel two to a transform.
    transforms: Arc<Vec<Vec<Complex64>>>,
    multipliers: Vec<Complex64>,
    product: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Spectrum {
    /// `series` is centred.
    pub fn new(series: &Matrix, randomisation: Randomisation) -> Self {
        let (rows, cols) = (series.rows(), series.cols());
        let is_padded = randomisation == Randomisation::CommonNoise;
        let length = if is_padded { (2 * rows).next_power_of_two() } else { rows };
        let (fourier, scale) = (Fourier::new(length), (length as f64 * rows as f64).sqrt().recip());
        let scaled = series.map(|x| x * scale);
        let groups = scaled.columns();
        let groups = groups.chunks(randomisation.columns_per_transform());
        let transforms = Arc::new(groups.map(|columns| fourier.transform(columns)).collect());
        Self {
            randomisation,
            shape: [rows, cols],
            transforms,
            multipliers: vec![Complex64::ZERO; length],
            product: Vec::new(),
            scratch: vec![Complex64::ZERO; fourier.inverse.get_inplace_scratch_len()],
            fourier,
        }
    }

    pub fn draw(&mut self, stream: &mut Stream, out: &mut Matrix) {
        let ([rows, cols], step) = (self.shape, self.randomisation.columns_per_transform());
        out.reshape(rows, cols);
        for (first, transform) in (0..cols).step_by(step).zip(self.transforms.iter()) {
            if first == 0 || self.randomisation == Randomisation::OwnPhases {
                self.randomisation.fill(&mut self.multipliers, stream);
            }
            self.product.clear();
            self.product.extend(transform.iter().zip(&self.multipliers).map(|(a, b)| a * b));
            self.fourier.inverse.process_with_scratch(&mut self.product, &mut self.scratch);
            out.col_mut(first).iter_mut().zip(&self.product).for_each(|(x, z)| *x = z.re);
            if step == 2 && first + 1 < cols {
                out.col_mut(first + 1).iter_mut().zip(&self.product).for_each(|(x, z)| *x = z.im);
            }
        }
    }
}

impl Randomisation {
    fn columns_per_transform(self) -> usize {
        if self == Self::OwnPhases { 1 } else { 2 }
    }

    /// Opposite frequencies get conjugates, and the highest a real number, so that real columns
    /// stay real. Frequency zero holds the mean, which is zero.
    fn fill(self, multipliers: &mut [Complex64], stream: &mut Stream) {
        let length = multipliers.len();
        for k in 1..length.div_ceil(2) {
            let [re, im]: [f64; 2] = match self {
                Self::CommonNoise => {
                    [(); 2].map(|()| FRAC_1_SQRT_2 * stream.sample::<f64, _>(StandardNormal))
                }
                _ => UnitCircle.sample(stream),
            };
            (multipliers[k], multipliers[length - k]) =
                (Complex64::new(re, im), Complex64::new(re, -im));
        }
        if length.is_multiple_of(2) {
            let normal: f64 = stream.sample(StandardNormal);
            let highest = if self == Self::CommonNoise { normal } else { normal.signum() };
            multipliers[length / 2] = highest.into();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::random::stream;

    fn series(rows: usize) -> Matrix {
        let wave = |t: usize, j: usize| (0.3 * (t + 2 * j) as f64).sin() + ((t * t) as f64).cos();
        Matrix::from_fn(rows, 3, wave).centred()
    }

    fn covariance(x: &Matrix, (i, j): (usize, usize), lag: usize, terms: usize) -> f64 {
        (0..terms).map(|t| x[(t, i)] * x[((t + lag) % x.rows(), j)]).sum::<f64>() / terms as f64
    }

    #[test]
    fn common_phases_keep_every_circular_covariance() {
        for rows in [60, 61] {
            let (x, mut drawn) = (series(rows), Matrix::default());
            Spectrum::new(&x, Randomisation::CommonPhase).draw(&mut stream(1, 0), &mut drawn);
            assert!((drawn[(0, 0)] - x[(0, 0)]).abs() > 1e-3);
            for (pair, lag) in [((0, 0), 0), ((0, 1), 0), ((1, 0), 3), ((0, 2), 7), ((2, 2), 1)] {
                let [a, b] = [&x, &drawn].map(|x| covariance(x, pair, lag, rows));
                assert!((a - b).abs() < 1e-12, "{rows} rows, {pair:?} at lag {lag}");
            }
        }
    }

    #[test]
    fn common_noise_keeps_the_covariances_on_average() {
        let (x, mut drawn) = (series(50), Matrix::default());
        let mut spectrum = Spectrum::new(&x, Randomisation::CommonNoise);
        for (pair, lag) in [((0, 0), 0), ((1, 2), 0), ((0, 1), 4)] {
            let mut total = 0.0;
            for index in 0..4000 {
                spectrum.draw(&mut stream(1, index), &mut drawn);
                total += covariance(&drawn, pair, lag, 50 - lag);
            }
            let expected = covariance(&x, pair, lag, 50 - lag) * (50 - lag) as f64 / 50.0;
            assert!((total / 4000.0 - expected).abs() < 0.03, "{pair:?} at lag {lag}");
        }
    }
}
