//! The frame counter for the next boot.

use std::vec;

use fastrand::Rng;

use super::{super::counters::Counters, chip::Chip};

#[test]
fn a_boot_finds_the_last_counter_saved_or_the_one_that_the_power_cut_interrupted() {
    for junk in [0xFF, 0x00, 0x5A] {
        let (mut chip, mut rng) = (Chip::<64>::with(vec![junk; 128]), Rng::with_seed(2));
        let (mut saved, mut interrupted) = (0, 0);
        for _ in 0..5_000 {
            chip.operations_left = rng.i64(0..20);
            let (mut counters, found) = Counters::resume(&mut chip, 0);
            assert!([saved, interrupted].contains(&found), "{found} is neither {saved} nor {interrupted}");
            (saved, interrupted) = (found, rng.u32(..));
            while counters.save(&mut chip, interrupted).is_some() {
                (saved, interrupted) = (interrupted, rng.u32(..));
            }
            assert!(!chip.has_power(), "only the power cut stops the saves");
        }
    }
}

#[test]
fn a_page_is_erased_once_in_512_saves() {
    let mut chip = Chip::<4096>::with(vec![0xFF; 8192]);
    for _ in 0..512 {
        let (mut counters, first) = Counters::resume(&mut chip, 0);
        (first + 1..=first + 2).for_each(|counter| counters.save(&mut chip, counter).unwrap());
    }
    assert_eq!(chip.erases, [2, 2]);
}
