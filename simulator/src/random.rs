//! Independent random streams from one seed, so that more traffic does not move the nodes or change their clocks.

use fastrand::Rng;

/// What a stream is used for. The numbers are part of every seeded result.
#[derive(Clone, Copy)]
pub(crate) enum Stream {
    Layout = 1,
    Links = 2,
    Weather = 3,
    Clock = 4,
    Entropy = 5,
    Backoff = 6,
    Fading = 7,
    Network = 8,
    Sensor = 9,
    Baseline = 10,
    Walk = 11,
    Voltmeter = 12,
}

impl Stream {
    /// The stream of this kind for one station, or for the whole field with `index` 0.
    pub(crate) fn rng(self, seed: u64, index: usize) -> Rng {
        // Each round passes through the generator, so that neighbouring seeds and indices share nothing.
        let mix = |state: u64, word: u64| Rng::with_seed(state ^ word).u64(..);
        Rng::with_seed(mix(mix(mix(seed, 0), self as u64), index as u64))
    }
}

/// A number drawn uniformly between `-bound` and `bound`.
pub(crate) fn within(rng: &mut Rng, bound: f64) -> f64 {
    (2.0 * rng.f64() - 1.0) * bound
}
