//! What a reset must leave, whenever it comes.

use std::{collections::BTreeSet, vec::Vec};

use fastrand::Rng;

use super::rig::*;
use crate::{
    time::{MINUTE, SECOND},
    wire::record::{OPEN, SEALED},
};

/// A relay's work at random, and what it has promised to keep.
#[derive(Default)]
struct Ledger {
    number: u32,
    unsaved: BTreeSet<Key>,
    owed: BTreeSet<Key>,
    ever: BTreeSet<Key>,
}

impl Ledger {
    fn step(&mut self, rig: &mut Rig, rng: &mut Rng, has_route: bool) {
        rig.now = rig.now + rng.i64(0..20 * SECOND);
        let tag = [1, 2, 0x8000_0003, 4, SUMS][rng.usize(..5)];
        let is_saved = match rng.u8(..8) {
            0 | 1 => {
                for _ in 0..rng.u8(1..12) {
                    let key = (tag, self.number.saturating_sub(rng.u32(..2)), rng.u16(100..400));
                    if self.ever.insert(key) && rig.offer(key, rng.u8(1..40)).is_some() {
                        self.unsaved.insert(key);
                    }
                }
                rig.save()
            }
            2..=4 => {
                for _ in 0..rng.u8(1..6) {
                    self.number += 1;
                    self.ever.insert((tag, self.number, OWN));
                    self.unsaved.extend(rig.sample(tag, self.number).map(|()| (tag, self.number, OWN)));
                }
                rig.sync()
            }
            5 | 6 if has_route => {
                for _ in 0..rng.usize(..40).min(rig.node.queued()) {
                    for key in rig.hand_on(rng.usize(..rig.node.queued())) {
                        self.owed.remove(&key);
                        self.unsaved.remove(&key);
                    }
                }
                rig.sync()
            }
            _ => rig.idle(),
        };
        if is_saved {
            self.owed.append(&mut self.unsaved);
        }
    }

    fn check(&self, rig: &Rig) {
        let mut rig = rig.after_reset();
        assert!(rig.node.custody.records().all(|record| record.form != OPEN));
        let found: BTreeSet<Key> = rig.drain().into_iter().collect();
        assert_eq!(self.owed.difference(&found).next(), None, "lost");
        assert_eq!(found.difference(&self.ever).next(), None, "invented");
    }
}

#[test]
fn no_power_cut_loses_a_saved_record_or_invents_one() {
    for seed in 0..3 {
        let (mut rng, mut ledger, mut rig) = (Rng::with_seed(seed), Ledger::default(), Rig::boot(blank()));
        for boot in 0..300 {
            rig.chip.operations_left = if rng.bool() { rng.i64(0..30) } else { rng.i64(0..3_000) };
            while rig.chip.has_power() {
                ledger.step(&mut rig, &mut rng, boot % 30 > 8);
            }
            ledger.check(&rig);
            ledger.unsaved.clear();
            rig = rig.after_reset();
        }
        assert!(rig.chip.all_erases() > 150, "the pages have been used more than once");
    }
}

#[test]
fn a_cut_at_each_word_around_a_new_page_of_journal_and_backlog_loses_nothing() {
    let parked: Vec<Key> = (100..130).map(|node| (1, 0, node)).collect();
    let mut rig = Rig::boot(blank());
    parked.iter().for_each(|key| rig.offer(*key, 1).unwrap());
    let mut new_pages = 0;
    for number in 0..900 {
        let (before, erases) = (rig.after_reset(), rig.chip.all_erases());
        rig.sample(1, number).unwrap();
        assert!(rig.idle());
        if number == 0 || rig.chip.all_erases() == erases {
            continue;
        }
        new_pages += 1;
        for cut in 0.. {
            let mut trial = before.after_reset();
            trial.chip.operations_left = cut;
            trial.sample(1, number).unwrap();
            let saved = number + u32::from(trial.idle());
            let found: BTreeSet<Key> = trial.after_reset().drain().into_iter().collect();
            assert!((0..saved).map(|number| (1, number, OWN)).chain(parked.clone()).all(|key| found.contains(&key)));
            if trial.chip.has_power() {
                break;
            }
        }
    }
    assert!(new_pages >= 4, "{new_pages}");
}

#[test]
fn records_that_were_handed_on_come_back_after_a_reset_for_two_minutes_at_most() {
    let mut rig = Rig::boot(blank());
    (100..105).for_each(|node| rig.offer((1, 0, node), 1).unwrap());
    assert!(rig.idle());
    let words = rig.chip.words_written;
    rig.hand_on(3);
    rig.hand_on(1);
    rig.idle();
    assert_eq!((rig.chip.words_written, rig.after_reset().node.queued()), (words, 5));
    rig.now = rig.now + 2 * MINUTE;
    rig.idle();
    assert_eq!(rig.after_reset().drain(), [(1, 0, 100), (1, 0, 102), (1, 0, 104)]);
}

#[test]
fn a_partial_result_that_is_sent_again_after_a_reset_joins_no_other() {
    let mut rig = Rig::boot(blank());
    (100..102).for_each(|node| rig.offer((SUMS, 0, node), 1).unwrap());
    assert!(rig.idle());

    let mut rig = rig.after_reset();
    assert_eq!(rig.drain(), [(SUMS, 0, 100), (SUMS, 0, 101)]);
    (101..103).for_each(|node| rig.offer((SUMS, 0, node), 1).unwrap());
    assert!(rig.node.custody.records().map(|record| record.form).eq([SEALED; 2]));

    rig.now = rig.now + MINUTE;
    rig.drain();
    (100..103).for_each(|node| rig.offer((SUMS, 1, node), 1).unwrap());
    assert_eq!(rig.node.queued(), 1);
}
