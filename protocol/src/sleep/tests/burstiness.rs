//! Telling losses that come in bursts from those that come singly.

use fastrand::Rng;
use proptest::prelude::*;

use crate::{device::TICKS_PER_SECOND, sleep::burstiness::Burstiness, testing::*};

const PACKETS: i64 = 1_000;
const TRIES: i64 = 4;

/// The share of the packets after which a link counts as bursty. `gets_through` is given the number of the try.
fn share_called_bursty(mut gets_through: impl FnMut(i64) -> bool) -> f64 {
    let (mut bursts, mut called) = (Burstiness::default(), 0);
    for packet in 0..PACKETS {
        for attempt in 0..TRIES {
            let has_succeeded = gets_through(attempt);
            let is_retry =
                bursts.count(packet * 60 * TICKS_PER_SECOND + attempt * TICKS_PER_SECOND / 16, has_succeeded);
            assert_eq!(is_retry, attempt > 0);
            if has_succeeded {
                break;
            }
        }
        called += i32::from(bursts.is_bursty());
    }
    f64::from(called) / PACKETS as f64
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn a_link_that_loses_each_frame_by_itself_is_not_called_bursty(seed: u64, loss in 0.0..0.7) {
        let mut rng = Rng::with_seed(seed);
        let share = share_called_bursty(|_| rng.f64() >= loss);
        prop_assert!(share < 0.1, "{}", share);
    }

    #[test]
    fn a_link_whose_losses_outlast_the_retries_is_called_bursty(seed: u64, loss in 0.1..0.7) {
        let (mut rng, mut is_good) = (Rng::with_seed(seed), true);
        let share = share_called_bursty(|attempt| {
            if attempt == 0 || rng.f64() < 0.02 {
                is_good = rng.f64() >= loss;
            }
            is_good
        });
        prop_assert!(share > 0.8, "{}", share);
    }
}
