//! A node that restarts with the interests that its host has kept.

use std::vec::Vec;

use super::field::*;
use crate::{testing::*, *};

const START: i64 = 7 * SECOND;

/// A sink and two nodes in a row that have sampled for a while, and what the last node's host keeps.
fn running(interval_ms: u32) -> (Field, Vec<KeptInterest>) {
    let mut field = Field::line(2, 1.0);
    field.declare(&interest(1, interval_ms), START);
    field.run(5 * MINUTE);
    let now = at(field.now);
    let kept =
        field.node(2).kept_interests(now).map(|kept| KeptInterest::from_bytes(kept.as_bytes()).unwrap()).collect();
    (field, kept)
}

fn restart(field: &mut Field, number: u16, kept: &[KeptInterest], elapsed_ms: Option<u64>) {
    field.boot(number, 100_000);
    field.samples.clear();
    let now = at(field.now);
    kept.iter().for_each(|kept| field.node(number).restore_interest(now, kept, elapsed_ms));
}

fn set_link(field: &mut Field, delivery: f64) {
    field.links.extend([((1, 2), delivery), ((2, 1), delivery)]);
}

/// How long after its due time each numbered sample of a node was taken.
fn errors(field: &Field, number: u16) -> Vec<i64> {
    let own = field.samples.iter().filter(|(_, node, request)| *node == number && !request.is_undated());
    own.map(|(time, _, request)| time - START - i64::from(request.sample) * 10 * SECOND).collect()
}

#[test]
fn with_a_calendar_a_node_samples_on_time_before_it_hears_anyone() {
    let (mut field, kept) = running(10_000);
    set_link(&mut field, 0.0);
    field.kill(2);
    field.run(33 * SECOND);
    restart(&mut field, 2, &kept, Some(33_000));
    field.run(5 * MINUTE);
    let errors = errors(&field, 2);
    assert!(errors.len() == 30 && errors.iter().all(|error| error.abs() < 20), "{errors:?}");
}

#[test]
fn an_age_from_a_wrong_calendar_reaches_no_neighbour_and_gives_way_to_theirs() {
    let (mut field, kept) = running(10_000);
    field.kill(0);
    restart(&mut field, 2, &kept, Some(3_604_000));
    field.run(5 * SECOND);
    field.samples.clear();
    field.run(5 * MINUTE);
    for errors in [errors(&field, 1), errors(&field, 2)] {
        assert!(errors.len() == 30 && errors.iter().all(|error| error.abs() < 20), "{errors:?}");
    }

    restart(&mut field, 1, &[], None);
    restart(&mut field, 2, &kept, Some(3_604_000));
    field.run(10 * MINUTE);
    assert_eq!([1, 2].map(|number| field.node(number).interests().count()), [0, 1]);
}

#[test]
fn a_restored_interest_that_was_withdrawn_meanwhile_lapses() {
    let (mut field, kept) = running(10_000);
    field.kill(2);
    let now = at(field.now);
    field.sink(0).withdraw(now, InterestTag(1));
    field.run(20 * MINUTE);
    restart(&mut field, 2, &kept, Some(20 * 60_000));
    field.run(10 * MINUTE);
    assert_eq!(field.node(2).interests().count(), 0);
}

#[test]
fn refreshes_do_not_outdate_what_is_kept_but_a_new_interest_or_a_step_of_the_calendar_does() {
    let (mut field, kept) = running(10_000);
    field.run(10 * MINUTE);
    let now = at(field.now);
    let outdated = [600_000, 602_000, u64::MAX].map(|elapsed| field.node(2).has_outdated(now, &kept, elapsed));
    assert_eq!(outdated, [false, true, true]);

    field.declare(&interest(2, 10_000), field.now);
    field.run(5 * SECOND);
    assert!(field.node(2).has_outdated(now + 5 * SECOND, &kept, 605_000));
}

#[test]
fn cut_or_lengthened_bytes_are_no_interest() {
    let bytes = running(10_000).1[0].as_bytes().to_vec();
    assert!((0..bytes.len()).all(|length| KeptInterest::from_bytes(&bytes[..length]).is_none()));
    assert_eq!(KeptInterest::from_bytes(&[&bytes[..], &[0]].concat()), None);
}

#[test]
fn without_a_calendar_each_due_time_gets_the_undated_sample_that_is_near_it() {
    for (interval, tolerance) in [(SECOND, 500), (3 * SECOND, 800)] {
        for off in (0..interval).step_by(interval as usize / 17) {
            let (mut field, kept) = running(interval as u32);
            field.kill(2);
            field.run(20 * SECOND + off);
            let booted = field.now;
            restart(&mut field, 2, &kept, None);
            set_link(&mut field, 0.0);
            field.run(4 * SECOND);
            set_link(&mut field, 1.0);
            field.run(5 * MINUTE);

            for number in (booted - START) / interval + 1..(field.now - 2 * MINUTE - START) / interval {
                let reading = field.readings().find(|it| (it.node, it.sample) == (id(2), number as u32));
                let value = reading.unwrap_or_else(|| panic!("sample {number} is missing after {off} ms")).value;
                let gave_it = |(time, node, request): &(i64, u16, SampleRequest)| {
                    (*node, value_of(2, request.sample)) == (2, value)
                        && (time - START - number * interval).abs() <= tolerance + 20
                };
                assert!(field.samples.iter().any(gave_it), "sample {number} has a wrong time after {off} ms");
            }
            assert!(
                field.samples.iter().all(|(time, _, request)| !request.is_undated() || *time < field.now - 2 * MINUTE)
            );
        }
    }
}
