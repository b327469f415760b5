//! Roots and maxima of functions of one variable.

const MOST_STEPS: usize = 200;

/// Where an increasing function crosses zero in [low, high], or the end at which it comes nearest.
///
/// `f` gives the value and the slope. Newton's steps are taken while they stay in the bracket and
/// shrink; otherwise the bracket is halved. The search stops after a step of at most `tolerance`,
/// which leaves an error of about its square.
pub fn newton(
    mut f: impl FnMut(f64) -> (f64, f64),
    start: f64,
    [mut low, mut high]: [f64; 2],
    tolerance: f64,
) -> f64 {
    let (mut x, mut earlier_steps) = (start.clamp(low, high), [f64::INFINITY; 2]);
    let (mut has_tried_low, mut has_tried_high) = (false, false);
    for _ in 0..MOST_STEPS {
        let (value, slope) = f(x);
        if value == 0.0 {
            return x;
        } else if value > 0.0 {
            (high, has_tried_high) = (x, true);
        } else {
            (low, has_tried_low) = (x, true);
        }
        let step = if slope > 0.0 && slope.is_finite() { -value / slope } else { f64::NAN };
        let is_shrinking = step.abs() <= 0.5 * earlier_steps[0];
        let next = if (low..=high).contains(&(x + step)) && is_shrinking {
            if step.abs() <= tolerance {
                return x + step;
            }
            x + step
        } else if x + step < low && !has_tried_low {
            low
        } else if x + step > high && !has_tried_high {
            high
        } else if high - low > tolerance * tolerance + 4.0 * f64::EPSILON * x.abs() {
            0.5 * (low + high)
        } else if !has_tried_low {
            low
        } else if !has_tried_high {
            high
        } else {
            return x;
        };
        (x, earlier_steps) = (next, [earlier_steps[1], (next - x).abs()]);
    }
    x
}

/// [`newton`] with slopes from secants.
pub fn secant(f: impl Fn(f64) -> f64, start: f64, bounds: [f64; 2], tolerance: f64) -> f64 {
    let nudged = start + 1e-4 * (0.5 * (bounds[0] + bounds[1]) - start + 1e-3);
    let mut last = (nudged, f(nudged));
    let with_slope = |x: f64| {
        let value = f(x);
        let slope = (value - last.1) / (x - last.0);
        last = (x, value);
        (value, slope)
    };
    newton(with_slope, start, bounds, tolerance)
}

/// The peak of a smooth function on [low, high], to about `tolerance`. It may be an end.
///
/// Steps that double from `stride` bracket the peak; parabolas, guarded by golden sections, close in.
pub fn maximum(
    mut f: impl FnMut(f64) -> f64,
    start: f64,
    mut stride: f64,
    [low, high]: [f64; 2],
    tolerance: f64,
) -> f64 {
    let mut probe = |x: f64| (x.clamp(low, high), f(x.clamp(low, high)));
    let mut best = probe(start.clamp(low + stride, high - stride));
    let (mut left, mut right) = (probe(best.0 - stride), probe(best.0 + stride));
    while left.1.max(right.1) > best.1 {
        stride *= 2.0;
        let (peak, side, end) =
            if left.1 > right.1 { (left, -1.0, low) } else { (right, 1.0, high) };
        let (inner, middle, outer) = if peak.0 == end {
            let just_inside = probe(end - side * tolerance);
            if just_inside.1 <= peak.1 {
                return end;
            }
            (best, just_inside, peak)
        } else {
            (best, peak, probe(peak.0 + side * stride))
        };
        best = middle;
        (left, right) = if side < 0.0 { (outer, inner) } else { (inner, outer) };
    }
    // The parabola goes through the three best points, which close in faster than the bracket.
    let mut runners_up = if left.1 > right.1 { [left, right] } else { [right, left] };
    let (mut left, mut right, mut earlier_steps) = (left.0, right.0, [f64::INFINITY; 2]);
    for round in 0..MOST_STEPS {
        let [(a, fa), (b, fb)] = runners_up.map(|(x, value)| (x - best.0, value - best.1));
        let mut step = 0.5 * (fa * b * b - fb * a * a) / (fa * b - fb * a);
        if step.abs() <= tolerance && round > 1 || right - left <= 2.0 * tolerance {
            break;
        }
        let is_inside = left < best.0 + step && best.0 + step < right;
        if !(is_inside && step != 0.0 && step.abs() < 0.5 * earlier_steps[0]) {
            step = 0.382 * (if right - best.0 > best.0 - left { right } else { left } - best.0);
        }
        earlier_steps = [earlier_steps[1], step.abs()];
        let mut loser = probe(best.0 + step);
        if loser.1 > best.1 {
            std::mem::swap(&mut loser, &mut best);
        }
        *(if loser.0 < best.0 { &mut left } else { &mut right }) = loser.0;
        if loser.1 > runners_up[0].1 {
            runners_up = [loser, runners_up[0]];
        } else if loser.1 > runners_up[1].1 {
            runners_up[1] = loser;
        }
    }
    best.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn roots_are_found_from_afar_and_ends_are_returned_exactly() {
        let arctangent = |x: f64| ((x - 2.0).atan(), 1.0 / (1.0 + (x - 2.0).powi(2)));
        assert!((newton(arctangent, 40.0, [-50.0, 50.0], 1e-7) - 2.0).abs() < 1e-13);
        assert_eq!(newton(arctangent, 40.0, [3.0, 50.0], 1e-7), 3.0);
        assert_eq!(newton(|_| (-1.0, 0.0), 0.0, [-1.0, 1.0], 1e-7), 1.0);
        assert!((secant(|x| x.exp() - 2.0, 5.0, [-9.0, 9.0], 1e-10) - 2_f64.ln()).abs() < 1e-13);
    }

    #[test]
    fn peaks_are_found_inside_and_at_the_ends() {
        let hill = |x: f64| 3.0 * x.ln() - x;
        assert!((maximum(hill, 20.0, 0.1, [0.1, 50.0], 1e-7) - 3.0).abs() < 1e-6);
        assert!((maximum(hill, 20.0, 0.1, [2.99, 50.0], 1e-7) - 3.0).abs() < 1e-6);
        assert_eq!(maximum(hill, 20.0, 0.1, [4.0, 50.0], 1e-7), 4.0);
    }
}
