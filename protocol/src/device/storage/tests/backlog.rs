//! A node that has no route.

use std::{println, vec::Vec};

use super::rig::*;

/// Takes samples for these interests in turn until one finds no room, and gives those that did.
fn fill(rig: &mut Rig, tags: &[u32], rounds: u32) -> Vec<Key> {
    let keys = (1_000_000..).take(rounds as usize).flat_map(|number| tags.iter().map(move |tag| (*tag, number, OWN)));
    keys.take_while(|(tag, number, _)| rig.sample(*tag, *number).is_some() && rig.idle()).collect()
}

fn sorted(mut keys: Vec<Key>) -> Vec<Key> {
    keys.sort_unstable();
    keys
}

#[test]
fn full_flash_holds_weeks_of_samples_and_still_all_that_was_acknowledged() {
    for (tags, days) in [(&[1][..], 28), (&[1, 2, 3], 8), (&[SUMS], 14)] {
        let mut rig = Rig::boot(blank());
        let relayed: Vec<Key> =
            (100..).map(|node| (9, 0, node)).take_while(|key| rig.offer(*key, 1).is_some()).collect();
        assert!(rig.idle() && relayed.len() == 72);
        let own = fill(&mut rig, tags, 100_000);
        println!("{tags:?}: {} samples", own.len());
        assert!((days * 24 * 60 * tags.len()..100_000).contains(&own.len()), "{}", own.len());

        let mut rig = rig.after_reset();
        assert_eq!(sorted(rig.drain()), sorted([own, relayed].concat()));
        assert_eq!(fill(&mut rig, tags, 5_000).len(), 5_000 * tags.len(), "the pages are free again");
    }
}

#[test]
fn the_backlog_returns_a_quarter_of_the_queue_at_a_time_and_counts_as_queued() {
    let mut rig = Rig::boot(blank());
    let mut left = fill(&mut rig, &[1], 1_000).len();
    let mut rig = rig.after_reset();
    while left > 0 {
        assert_eq!(usize::from(rig.node.all_queued()), left);
        left -= (0..rig.node.queued()).map(|_| rig.hand_on(0).len()).sum::<usize>();
        rig.idle();
        assert!((left.min(17)..=24).contains(&rig.node.queued()));
    }
}

#[test]
fn resets_during_an_outage_waste_no_pages() {
    let mut rig = Rig::boot(blank());
    for number in 0..400 {
        rig.sample(1, number).unwrap();
        rig.idle();
        rig = rig.after_reset();
    }
    assert!(rig.chip.all_erases() <= 6, "{}", rig.chip.all_erases());
    assert_eq!(rig.drain().len(), 400);
}

#[test]
fn a_reading_in_a_send_stays_in_the_queue() {
    let mut rig = Rig::boot(blank());
    fill(&mut rig, &[1], 3);
    let parent = crate::testing::id(1);
    rig.node.custody.extend_burst(parent).unwrap();
    rig.node.write_last_send(rig.now, &mut Default::default()).unwrap();
    let later = fill(&mut rig, &[2], 100);
    assert!(rig.node.custody.release(parent, rig.node.custody.burst().first_token, 3));
    assert_eq!(sorted(rig.drain()), later);
}
