//! A bitonic sorting network on vectors of floats.
//!
//! Each lane holds one stretch of the sequence, so all but a few stages compare whole vectors and
//! need no shuffle. Floats are used because their min and max run on more ports than integers' do.

use std::arch::x86_64::{__m256, __m512};

use bytemuck::{Pod, cast, cast_slice, cast_slice_mut};
use pulp::x86::{V3, V4};

pub trait Lanes: Copy {
    const COUNT: usize;
    type Vector: Pod;
    /// The lane-wise minimum and maximum.
    fn order(self, a: Self::Vector, b: Self::Vector) -> (Self::Vector, Self::Vector);
    /// Orders each pair of lanes whose numbers differ by `distance`, a power of two.
    fn order_lanes(self, vector: Self::Vector, distance: usize) -> Self::Vector;
    /// Negates the lanes whose number has exactly one of these bits.
    fn negate(self, vector: Self::Vector, bits: usize) -> Self::Vector;
    /// a0, b0, a1, b1, ... across two vectors.
    fn zip(self, a: Self::Vector, b: Self::Vector) -> (Self::Vector, Self::Vector);
}

#[inline(always)]
fn per_lane<const N: usize>(value: impl Fn(usize) -> usize) -> [u32; N] {
    let mut lanes = [0; N];
    for lane in 0..N {
        lanes[lane] = value(lane) as u32;
    }
    lanes
}

#[inline(always)]
fn signs<const N: usize>(bits: usize) -> [u32; N] {
    per_lane(|lane| usize::from((lane & bits).is_power_of_two()) << 31)
}

impl Lanes for V4 {
    const COUNT: usize = 16;
    type Vector = __m512;

    #[inline(always)]
    fn order(self, a: __m512, b: __m512) -> (__m512, __m512) {
        (self.avx512f._mm512_min_ps(a, b), self.avx512f._mm512_max_ps(a, b))
    }

    #[inline(always)]
    fn order_lanes(self, vector: __m512, distance: usize) -> __m512 {
        let partners = cast(per_lane::<16>(|lane| lane ^ distance));
        let swapped = self.avx512f._mm512_permutexvar_ps(partners, vector);
        let upper_lanes = [0xaaaa, 0xcccc, 0xf0f0, 0xff00][distance.ilog2() as usize];
        let low = self.avx512f._mm512_min_ps(vector, swapped);
        self.avx512f._mm512_mask_max_ps(low, upper_lanes, vector, swapped)
    }

    #[inline(always)]
    fn negate(self, vector: __m512, bits: usize) -> __m512 {
        self.avx512dq._mm512_xor_ps(vector, cast(signs::<16>(bits)))
    }

    #[inline(always)]
    fn zip(self, a: __m512, b: __m512) -> (__m512, __m512) {
        let front = cast(per_lane::<16>(|lane| lane / 2 + lane % 2 * 16));
        let back = cast(per_lane::<16>(|lane| 8 + lane / 2 + lane % 2 * 16));
        (
            self.avx512f._mm512_permutex2var_ps(a, front, b),
            self.avx512f._mm512_permutex2var_ps(a, back, b),
        )
    }
}

impl Lanes for V3 {
    const COUNT: usize = 8;
    type Vector = __m256;

    #[inline(always)]
    fn order(self, a: __m256, b: __m256) -> (__m256, __m256) {
        (self.avx._mm256_min_ps(a, b), self.avx._mm256_max_ps(a, b))
    }

    #[inline(always)]
    fn order_lanes(self, vector: __m256, distance: usize) -> __m256 {
        let partners = cast(per_lane::<8>(|lane| lane ^ distance));
        let (low, high) = self.order(vector, self.avx2._mm256_permutevar8x32_ps(vector, partners));
        self.avx._mm256_blendv_ps(low, high, cast(signs::<8>(distance)))
    }

    #[inline(always)]
    fn negate(self, vector: __m256, bits: usize) -> __m256 {
        self.avx._mm256_xor_ps(vector, cast(signs::<8>(bits)))
    }

    #[inline(always)]
    fn zip(self, a: __m256, b: __m256) -> (__m256, __m256) {
        let (low, high) = (self.avx._mm256_unpacklo_ps(a, b), self.avx._mm256_unpackhi_ps(a, b));
        (
            self.avx._mm256_permute2f128_ps::<0x20>(low, high),
            self.avx._mm256_permute2f128_ps::<0x31>(low, high),
        )
    }
}

/// Sorts `keys` into the front of `sorted`, as far as that reaches. Keys must be the bits of
/// positive normal floats, aligned to 64 bytes, and their count a power of two from 128.
#[inline(always)]
pub fn sort<L: Lanes>(simd: L, keys: &mut [u32], sorted: &mut [u32]) {
    let rows: &mut [L::Vector] = cast_slice_mut(keys);
    let height = rows.len();
    // A lane that must descend is negated and sorted upwards with the others.
    for (number, block) in rows.as_chunks_mut::<8>().0.iter_mut().enumerate() {
        let mut vectors = *block;
        for vector in &mut vectors {
            *vector = simd.negate(*vector, 1);
        }
        sort_eight(simd, &mut vectors);
        store(block, vectors, number % 2 == 1);
    }
    for length in (4..=height.ilog2()).map(|level| 1 << level) {
        for (number, run) in rows.chunks_exact_mut(length).enumerate() {
            merge(simd, run, number % 2 == 1);
        }
    }
    merge_lanes::<L, 2>(simd, rows);
    merge_lanes::<L, 4>(simd, rows);
    merge_lanes::<L, 8>(simd, rows);
    if L::COUNT == 16 {
        merge_lanes::<L, 16>(simd, rows);
    }
    read_lanes(simd, rows, sorted);
}

/// Writes out lane after lane. Three zips transpose eight rows; hardware gathers are far slower.
#[inline(always)]
fn read_lanes<L: Lanes>(simd: L, rows: &[L::Vector], sorted: &mut [u32]) {
    let blocks = rows.as_chunks::<8>().0;
    let (stretches, rest) = sorted.as_chunks_mut::<8>();
    for (number, block) in blocks.iter().enumerate() {
        let mut vectors = *block;
        for _ in 0..3 {
            let before = vectors;
            for i in 0..4 {
                (vectors[2 * i], vectors[2 * i + 1]) = simd.zip(before[i], before[i + 4]);
            }
        }
        for (lane, keys) in cast_slice::<_, [u32; 8]>(&vectors).iter().enumerate() {
            let place = lane * blocks.len() + number;
            if place < stretches.len() {
                stretches[place] = *keys;
            } else if place == stretches.len() {
                rest.copy_from_slice(&keys[..rest.len()]);
            }
        }
    }
}

/// Merges each group of `WIDTH` lanes, whose halves are sorted in opposite directions.
#[inline(always)]
fn merge_lanes<L: Lanes, const WIDTH: usize>(simd: L, rows: &mut [L::Vector]) {
    for row in rows.iter_mut() {
        let mut vector = simd.negate(*row, WIDTH | (WIDTH / 2));
        for level in (0..WIDTH.ilog2()).rev() {
            vector = simd.order_lanes(vector, 1 << level);
        }
        *row = vector;
    }
    merge(simd, rows, false);
}

/// Sorts a bitonic run in each lane, up to three stages to a pass over memory.
#[inline(always)]
fn merge<L: Lanes>(simd: L, run: &mut [L::Vector], descending: bool) {
    let mut length = run.len();
    while length > 8 {
        length /= match length.ilog2() % 3 {
            0 => pass::<L, 8>(simd, run, length, descending),
            1 if length == 16 => pass::<L, 2>(simd, run, length, descending),
            _ => pass::<L, 4>(simd, run, length, descending),
        };
    }
    for block in run.as_chunks_mut::<8>().0 {
        let mut vectors = *block;
        butterfly(simd, &mut vectors);
        store(block, vectors, descending);
    }
}

/// Splits each bitonic stretch of `length` rows into `PARTS` ordered bitonic parts.
#[inline(always)]
fn pass<L: Lanes, const PARTS: usize>(
    simd: L,
    run: &mut [L::Vector],
    length: usize,
    descending: bool,
) -> usize {
    let stride = length / PARTS;
    for stretch in run.chunks_exact_mut(length) {
        let mut chunks = stretch.chunks_exact_mut(stride);
        let parts: [&mut [L::Vector]; PARTS] =
            std::array::from_fn(|_| &mut chunks.next().unwrap()[..stride]);
        for row in 0..stride {
            let mut vectors = [parts[0][row]; PARTS];
            for part in 1..PARTS {
                vectors[part] = parts[part][row];
            }
            butterfly(simd, &mut vectors);
            if descending {
                vectors.reverse();
            }
            for part in 0..PARTS {
                parts[part][row] = vectors[part];
            }
        }
    }
    PARTS
}

#[inline(always)]
fn store<V: Copy>(block: &mut [V; 8], v: [V; 8], descending: bool) {
    *block = if descending { [v[7], v[6], v[5], v[4], v[3], v[2], v[1], v[0]] } else { v };
}

#[inline(always)]
fn butterfly<L: Lanes, const N: usize>(simd: L, v: &mut [L::Vector; N]) {
    for level in (0..N.ilog2()).rev() {
        for i in 0..N {
            let partner = i ^ (1 << level);
            if i < partner {
                (v[i], v[partner]) = simd.order(v[i], v[partner]);
            }
        }
    }
}

/// Batcher's odd-even network of 19 comparisons.
#[inline(always)]
fn sort_eight<L: Lanes>(simd: L, v: &mut [L::Vector; 8]) {
    macro_rules! order {
        ($($i:literal-$j:literal)*) => { $((v[$i], v[$j]) = simd.order(v[$i], v[$j]);)* };
    }
    order!(0-1 2-3 4-5 6-7  0-2 1-3 4-6 5-7  1-2 5-6  0-4 1-5 2-6 3-7  2-4 3-5  1-2 3-4 5-6);
}
