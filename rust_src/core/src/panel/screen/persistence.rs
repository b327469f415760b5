//! How much a signal's ranks move from one date to the next.

use super::quantiles::cut;
use crate::math::simd::{fused_sums, vectorized};
use crate::ranks::{Order, doubled_rank};

/// The inner edge of the bottom or the top quantile.
#[derive(Clone, Copy, Debug, Default)]
struct Edge {
    /// The doubled rank of its last member.
    rank: i32,
    /// How much of each row with that rank is inside.
    share: f64,
    size: usize,
}

/// A signal's ranks on one date.
#[derive(Clone, Debug, Default)]
pub struct Standing {
    /// Doubled and by row, with 0 for a gap.
    pub ranks: Vec<i32>,
    /// Of the bottom and the top quantile; `None` if the signal ranks too few assets.
    edges: Option<[Edge; 2]>,
}

impl Standing {
    pub fn set(&mut self, order: &Order, n_rows: usize, quantiles: usize, min_obs: usize) {
        order.doubled_ranks(n_rows, &mut self.ranks);
        let n = order.len();
        self.edges = (n >= min_obs && order.n_distinct() > 1).then(|| {
            let (bottom_end, top_start) = (cut(n, 1, quantiles), cut(n, quantiles - 1, quantiles));
            let (low, high) = (order.tie_at(bottom_end - 1), order.tie_at(top_start));
            let edges = [
                (bottom_end - low.start, low, bottom_end),
                (high.end - top_start, high, n - top_start),
            ];
            edges.map(|(inside, tie, size)| {
                let share = inside as f64 / tie.len() as f64;
                Edge { rank: doubled_rank(&tie), share, size }
            })
        });
    }

    /// The rank autocorrelation, and the mean turnover of the two outer quantiles. `earlier_ranks`
    /// are those of `earlier`, by today's rows.
    pub fn since(&self, earlier: &Self, earlier_ranks: &[i32], min_obs: usize) -> [f64; 2] {
        let (Some([bottom, top]), Some([old_bottom, old_top])) = (self.edges, earlier.edges) else {
            return [f64::NAN; 2];
        };
        let ranks = [&self.ranks[..], earlier_ranks];
        let stayed = vectorized(
            #[inline(always)]
            || {
                share_that_stayed(ranks, [bottom, old_bottom], is_below)
                    + share_that_stayed(ranks, [top, old_top], |rank, edge| rank > edge)
            },
        );
        [correlation(ranks, min_obs), 1.0 - stayed / 2.0]
    }
}

/// The gaps' 0 wraps round to the top.
#[inline(always)]
fn is_below(rank: i32, edge: i32) -> bool {
    ((rank - 1) as u32) < (edge - 1) as u32
}

/// On the rows that have a rank on both dates.
fn correlation([now, before]: [&[i32]; 2], min_obs: usize) -> f64 {
    let [n, a, b, aa, bb, ab] = fused_sums(
        now,
        before,
        #[inline(always)]
        |a, b| {
            let (a, b, has_both) = (f64::from(a), f64::from(b), f64::from(a.min(b).min(1)));
            let (a_kept, b_kept) = (a * has_both, b * has_both);
            [(has_both, 1.0), (a_kept, 1.0), (b_kept, 1.0), (a_kept, a), (b_kept, b), (a, b)]
        },
    );
    let spreads = [aa - a * (a / n), bb - b * (b / n)];
    if n < min_obs as f64 || spreads[0] <= 0.0 || spreads[1] <= 0.0 {
        return f64::NAN;
    }
    (ab - a * (b / n)) / (spreads[0] * spreads[1]).sqrt()
}

/// A row that is partly inside on both dates stays with the smaller of its two shares.
#[inline(always)]
fn share_that_stayed(
    [now, before]: [&[i32]; 2],
    [edge, old_edge]: [Edge; 2],
    is_inside: impl Fn(i32, i32) -> bool,
) -> f64 {
    let (mut both_inside, mut now_on_edge, mut before_on_edge, mut both_on_edge) = (0, 0, 0, 0);
    for (&a, &b) in now.iter().zip(before) {
        let (inside, was_inside) = (is_inside(a, edge.rank), is_inside(b, old_edge.rank));
        let (on_edge, was_on_edge) = (a == edge.rank, b == old_edge.rank);
        both_inside += u32::from(inside & was_inside);
        now_on_edge += u32::from(on_edge & was_inside);
        before_on_edge += u32::from(inside & was_on_edge);
        both_on_edge += u32::from(on_edge & was_on_edge);
    }
    let stayed = f64::from(both_inside)
        + f64::from(now_on_edge) * edge.share
        + f64::from(before_on_edge) * old_edge.share
        + f64::from(both_on_edge) * edge.share.min(old_edge.share);
    stayed / edge.size as f64
}
