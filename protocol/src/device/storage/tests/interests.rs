//! Interests across a reset, and the samples that are taken before their age is known.

use std::{collections::BTreeMap, println, vec::Vec};

use super::rig::*;
use crate::{
    Interest, Report, Sample, Value,
    testing::{at, interest},
    time::{MINUTE, Millis, SECOND},
    wire::{definition::Definition, message::Declaration},
};

const DAY: Millis = 24 * 60 * MINUTE;

impl Rig {
    /// Has a neighbour tell of an interest that began at `start` by the node's clock.
    fn hear(&mut self, interest: &Interest, start: Millis) {
        let (station, definition) = (&mut self.node.station, Definition::of(interest).unwrap());
        let heard = Declaration { tag: interest.tag, staleness: 0, age: self.now - at(start), definition };
        station.interests.hear_interest(self.now, heard, &mut station.rng).unwrap();
        self.node.handle_timeout(self.now);
        self.idle();
    }

    /// Runs with a sensor that gives the time in seconds, modulo 30,000. Returns the tags that were sampled undated.
    fn run(&mut self, time: Millis) -> Vec<u32> {
        let (end, mut undated) = (self.now + time, Vec::new());
        while self.now < end {
            self.node.handle_timeout(self.now);
            while let Some(request) = self.node.poll_sample() {
                undated.extend(request.is_undated().then_some(request.interest.0));
                self.storage.make_room(&mut self.chip, &mut self.node, self.now);
                let value = Value::new(self.now.as_millis() / SECOND % 30_000, 0).unwrap();
                self.node.submit_sample(self.now, request, Sample::Value(value));
            }
            self.idle();
            self.now = self.now + SECOND;
        }
        undated.sort_unstable();
        undated.dedup();
        undated
    }

    /// The value of each tag and sample number that the node holds.
    fn readings(&mut self) -> BTreeMap<(u32, u32), f64> {
        let mut all = BTreeMap::new();
        while self.idle() && self.node.queued() > 0 {
            let Report::Reading(reading) = self.node.custody.records().next().unwrap().report() else { panic!() };
            all.insert((reading.interest.0, reading.sample), reading.value.to_f64());
            self.node.custody.forget(0);
        }
        all
    }
}

fn knowing(interests: &[Interest]) -> Rig {
    let mut rig = Rig::boot(blank());
    interests.iter().for_each(|interest| rig.hear(interest, 0));
    rig
}

#[test]
fn a_node_that_restarts_alone_dates_days_of_samples_when_it_hears_the_age() {
    for (tags, days) in [(1..2, 7), (1..4, 2)] {
        let interests: Vec<_> = tags.clone().map(|tag| interest(tag, 60_000)).collect();
        let mut rig = knowing(&interests).after_reset();
        assert!(rig.run(days * DAY).into_iter().eq(tags.clone()));
        assert_eq!((rig.node.queued(), rig.node.interests().count()), (0, 0));
        println!("{days} days of {tags:?}: {} pages", rig.chip.all_erases());

        let start = -100 * MINUTE + 23 * SECOND;
        interests.iter().for_each(|interest| rig.hear(interest, start));
        rig.run(20 * MINUTE);
        assert_eq!(rig.node.stats().dropped_samples, 0);
        let readings = rig.after_reset().readings();
        for (tag, number) in tags.flat_map(|tag| (100..120 + days * 24 * 60).map(move |number| (tag, number))) {
            let error = readings[&(tag, number as u32)] as Millis - (start + number * MINUTE) / SECOND;
            assert!((error + 6).rem_euclid(30_000) <= 12, "sample {number} is {error} s out");
        }
    }
}

#[test]
fn a_second_reset_keeps_the_interests_but_not_the_undated_samples() {
    let mut rig = knowing(&[interest(1, 60_000)]).after_reset();
    rig.run(60 * MINUTE);
    let mut rig = rig.after_reset();
    assert_eq!(rig.run(10 * MINUTE), [1]);
    rig.hear(&interest(1, 60_000), -1_000 * MINUTE + 30 * SECOND);
    rig.run(MINUTE);
    assert!(rig.readings().into_keys().eq((1_000..1_011).map(|number| (1, number))));
}

#[test]
fn an_interest_that_the_neighbours_no_longer_have_is_forgotten_with_its_samples() {
    let mut rig = knowing(&[interest(1, 60_000), interest(2, 60_000)]).after_reset();
    rig.run(30 * MINUTE);
    rig.hear(&interest(2, 60_000), -30 * SECOND);
    assert_eq!(rig.after_reset().run(MINUTE), [1, 2]);
    rig.run(11 * MINUTE);
    assert_eq!(rig.after_reset().run(MINUTE), [2]);
    assert!(rig.readings().into_keys().eq((1..42).map(|number| (2, number))));
}

#[test]
fn undated_sampling_stops_when_the_interest_must_be_over() {
    let mut brief = interest(1, 60_000);
    brief.duration_ms = Some(10 * 60_000);
    let mut rig = knowing(&[brief]).after_reset();
    assert_eq!(rig.run(11 * MINUTE), [1]);
    assert_eq!([rig.run(MINUTE), rig.after_reset().run(MINUTE)], [[], []]);
}

#[test]
fn a_refresh_writes_nothing_and_a_cut_leaves_the_old_interests_or_the_new() {
    let interests: Vec<_> = (1..=16).map(|tag| interest(tag, 60_000)).collect();
    let mut rig = knowing(&interests[..15]);
    let words = rig.chip.words_written;
    rig.now = rig.now + 2 * MINUTE + 30 * SECOND;
    interests[..15].iter().rev().for_each(|interest| rig.hear(interest, 0));
    assert_eq!(rig.chip.words_written, words);

    for cut in 0.. {
        let mut rig = knowing(&interests[..15]);
        rig.chip.operations_left = cut;
        rig.hear(&interests[15], 0);
        let found = rig.after_reset().run(SECOND).len();
        assert!(found == 16 || (found == 15 && !rig.chip.has_power()));
        if rig.chip.has_power() {
            break;
        }
    }
}
