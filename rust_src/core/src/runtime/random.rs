//! Random streams. Each piece of work has its own, so results do not depend on who runs it.

use rand::SeedableRng;

pub type Stream = rand::rngs::ChaCha8Rng;

/// Stream number `index` of the 2^64 that belong to `seed`.
pub fn stream(seed: u64, index: u64) -> Stream {
    let mut stream = Stream::seed_from_u64(seed);
    stream.set_stream(index);
    stream
}

/// The SplitMix64 finaliser: a bijection that scatters nearby integers.
#[inline(always)]
pub fn mix(mut bits: u64) -> u64 {
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// A seed for a separate purpose, whose streams are unrelated to those of `seed`.
pub fn child_seed(seed: u64, purpose: u64) -> u64 {
    mix(mix(seed) ^ purpose.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15))
}
