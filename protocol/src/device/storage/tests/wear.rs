//! What the journal costs a busy relay. Run with `--nocapture` for the figures in `docs/reference/firmware.md`.

use std::{println, vec::Vec};

use super::{super::pages::PAGES, rig::*};
use crate::time::MINUTE;

const RATED_ERASES: f64 = 10_000.0;
const MINUTES: u32 = 2_000;

/// The years until the pages are worn out, at 60 records a minute. They come in `sends` SENDs and leave in 5 bursts,
/// while `parked` others never leave.
fn years(sends: usize, tags: &[u32], first_node: u16, parked: u16) -> f64 {
    let mut rig = Rig::boot(blank());
    (0..parked).for_each(|node| rig.offer((9, 500_000, 1_000 + node), 2).unwrap());
    rig.idle();
    let (words, erases) = (rig.chip.words_written, rig.chip.all_erases());
    let mut longest = 0;
    for number in 1_000_000..1_000_000 + MINUTES {
        let keys = (first_node..).flat_map(|node| tags.iter().map(move |tag| (*tag, number, node)));
        let keys: Vec<Key> = keys.take(60).collect();
        for send in 0..sends {
            keys[send * 60 / sends..(send + 1) * 60 / sends].iter().for_each(|key| rig.offer(*key, 3).unwrap());
            let before = (rig.chip.words_written, rig.chip.all_erases());
            assert!(rig.save() && rig.chip.all_erases() == before.1);
            longest = longest.max(rig.chip.words_written - before.0);
            if (send + 1) % (sends / 5) == 0 {
                (usize::from(parked)..rig.node.queued()).for_each(|_| drop(rig.hand_on(parked.into())));
            }
            rig.idle();
        }
        rig.now = rig.now + MINUTE;
    }
    let in_use = || rig.chip.erases.iter().filter(|erases| **erases > 0);
    assert!(in_use().count() == PAGES && in_use().max().unwrap() - in_use().min().unwrap() <= 1);
    assert!(longest * 41 < 1_500, "an ACK waits for {longest} words");

    // The pages that hold the interests and the backlog's end take no turns.
    let per_page_and_minute = f64::from(rig.chip.all_erases() - erases) / (PAGES - 2) as f64 / f64::from(MINUTES);
    let years = RATED_ERASES / per_page_and_minute / (365.25 * 24.0 * 60.0);
    let words = (rig.chip.words_written - words) / u64::from(MINUTES);
    println!(
        "{sends} SENDs, {} interests, ids from {first_node}, {parked} parked: {words} words a minute, at most {longest} at once, {years:.1} years",
        tags.len()
    );
    years
}

#[test]
fn the_flash_of_a_relay_of_60_records_a_minute_lasts_8_years() {
    let loads = [
        (5, &[1][..], 10, 0),
        (25, &[1], 10, 0),
        (25, &[1, 2, 3], 10, 0),
        (25, &[1], 10, 48),
        (25, &[1, 2, 3], 500, 48),
    ];
    let years = loads.map(|(sends, tags, first_node, parked)| years(sends, tags, first_node, parked));
    assert!(years.iter().all(|years| *years > 8.0), "{years:?}");
}
