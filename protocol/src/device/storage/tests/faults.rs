//! Flash that fails, is damaged, or holds what others have left.

use std::vec;

use fastrand::Rng;

use super::{super::map, chip::Chip, rig::*};
use crate::time::{MINUTE, SECOND};

const QUEUE_PAGES: core::ops::Range<usize> =
    (map::QUEUE.start / map::PAGE) as usize..(map::QUEUE.end / map::PAGE) as usize;

/// A node with one relayed record, and readings of its own in RAM and in flash.
fn loaded(chip: Chip, samples: u32) -> Rig {
    let mut rig = Rig::boot(chip);
    rig.offer((1, 0, 100), 1).unwrap();
    assert!(rig.idle());
    assert!((0..samples).all(|number| rig.sample(1, number).is_some() && rig.idle()));
    rig
}

#[test]
fn what_another_image_left_is_no_record_and_only_the_queues_pages_are_touched() {
    let mut rng = Rng::with_seed(3);
    let size = map::COUNTERS.end as usize;
    for bytes in [vec![0; size], (0..size).map(|_| rng.u8(..)).collect(), b"CATq".repeat(size / 4)] {
        assert_eq!(Rig::boot(Chip::with(bytes.clone())).drain(), []);
        let rig = loaded(Chip::with(bytes.clone()), 100);
        assert_eq!(rig.after_reset().drain().len(), 101);
        for outside in [0..map::QUEUE.start as usize, map::QUEUE.end as usize..size] {
            assert!(rig.chip.bytes[outside.clone()] == bytes[outside]);
        }
    }
}

#[test]
fn a_node_with_another_id_or_key_finds_no_records() {
    let chip = loaded(blank(), 100).chip;
    let found = [(OWN, 1), (OWN + 1, 1), (OWN, 2)]
        .map(|(id, key)| Rig::boot_as(chip.clone(), &provision(id, key)).drain().len());
    assert_eq!(found, [101, 0, 0]);
}

#[test]
fn worn_pages_are_passed_over() {
    let mut chip = blank();
    chip.worn = QUEUE_PAGES.filter(|page| page % 3 != 0).collect();
    assert_eq!(loaded(chip, 10_000).after_reset().drain().len(), 10_001);
}

#[test]
fn while_no_write_holds_no_ack_goes_and_the_flash_is_seldom_tried() {
    let mut rig = loaded(blank(), 0);
    rig.chip.worn = QUEUE_PAGES.collect();
    rig.offer((1, 0, 101), 1).unwrap();
    let erases = rig.chip.all_erases();
    for _ in 0..3_600 {
        assert!(!rig.save() && !rig.idle() && rig.node.station.gate.blocks_acks());
        rig.now = rig.now + SECOND;
    }
    assert!(rig.chip.all_erases() - erases <= 16);

    rig.chip.worn.clear();
    rig.now = rig.now + 5 * MINUTE;
    assert!(rig.idle() && !rig.node.station.gate.blocks_acks());
    assert_eq!(rig.after_reset().drain(), [(1, 0, 100), (1, 0, 101)]);
}

#[test]
fn a_flipped_bit_costs_at_most_a_page_and_changes_no_reading() {
    let (rig, mut rng) = (loaded(blank(), 2_000), Rng::with_seed(4));
    let mut harmed = 0;
    for _ in 0..200 {
        let mut chip = rig.chip.clone();
        chip.bytes[map::QUEUE.start as usize + rng.usize(..rig.chip.all_erases() as usize * 4096)] ^= 1 << rng.u8(..8);
        let found = Rig::boot(chip).drain();
        assert!(found.len() > 1_200 && found.iter().all(|(tag, number, _)| *tag == 1 && *number < 2_000));
        harmed += u32::from(found.len() != 2_001);
    }
    assert!(harmed > 10);
}

#[test]
fn readings_on_a_page_that_is_damaged_later_count_as_dropped() {
    let mut rig = loaded(blank(), 2_000);
    let is_backlog = |page: &usize| rig.chip.bytes[page * 4096 + 8] == 3;
    let page = QUEUE_PAGES.into_iter().find(is_backlog).unwrap();
    rig.chip.bytes[page * 4096 + 2_000] ^= 1;
    let found = rig.drain().len();
    assert!(found < 2_001);
    assert_eq!(found + rig.node.stats().dropped_samples as usize, 2_001);
}

#[test]
fn a_board_with_no_room_for_the_queue_keeps_it_in_ram() {
    let mut rig = loaded(Chip::with(vec![0xFF; 4096]), 10);
    assert_eq!((rig.drain().len(), rig.chip.all_erases()), (11, 0));
}
