//! Custody of the records in a burst of SENDs.

use std::{collections::BTreeSet, vec::Vec};

use fastrand::Rng;
use proptest::prelude::*;

use crate::{
    custody::{Custody, Handling},
    routing::ALL_TARGETS,
    testing::*,
    wire::{
        codec::Reader,
        message::{Offer, SendHead},
        packet::Messages,
        record::{Record, RecordId, Records, write_value},
    },
    *,
};

const CHILD: u16 = 2;
const PARENT: u16 = 1;
/// Enough for several SENDs.
const SAMPLES: u32 = 40;

fn handling() -> Handling {
    Handling { due: at(0), routing: Routing::Auto, targets: ALL_TARGETS }
}

fn holding(samples: u32, rng: &mut Rng) -> Custody {
    let (mut custody, (form, body)) = (Custody::new(rng), write_value(Value::ZERO).unwrap());
    for sample in 0..samples {
        let id = RecordId { tag: InterestTag(1), sample, node: id(CHILD) };
        custody.push(Record { id, hops: 0, form, body: &body.0 }, handling()).unwrap();
    }
    custody
}

/// The SENDs of a burst that carries all records.
fn burst(custody: &mut Custody, is_backlog: fn(RecordId) -> bool) -> Vec<Messages> {
    let next = || {
        custody.extend_burst(id(PARENT))?;
        let mut send = Messages::default();
        custody.write_last_send(&mut send, is_backlog).unwrap();
        Some(send)
    };
    core::iter::from_fn(next).collect()
}

fn offer(send: &Messages) -> Offer<'_> {
    let (head, records) = SendHead::read(Reader(&send.0).item().unwrap().1).unwrap();
    Offer { from: id(CHILD), head, records: Records::new(records).unwrap() }
}

fn samples(send: &Messages) -> Vec<u32> {
    offer(send).records.map(|record| record.id.sample).collect()
}

fn held(custody: &Custody) -> BTreeSet<u32> {
    custody.ids().map(|id| id.sample).collect()
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn a_receipt_releases_only_the_records_that_it_counts_and_only_once(seed: u64) {
        let mut rng = Rng::with_seed(seed);
        let mut custody = holding(SAMPLES, &mut rng);
        let mut sends = burst(&mut custody, |id| id.sample % 3 == 0);
        prop_assert!(sends.len() > 1);
        rng.shuffle(&mut sends);
        let mut expected = held(&custody);
        for send in &sends {
            let (token, taken) = (offer(send).head.token, rng.u8(..30));
            prop_assert!(!custody.release(id(PARENT + 5), token, u8::MAX));
            prop_assert!(!custody.release(id(PARENT), token.wrapping_add(100), u8::MAX));
            prop_assert!(custody.release(id(PARENT), token, taken));
            custody.release(id(PARENT), token, taken);
            samples(send).iter().take(taken.into()).for_each(|sample| assert!(expected.remove(sample)));
            prop_assert_eq!(&held(&custody), &expected);
        }
    }
}

#[test]
fn the_records_of_a_burst_that_was_given_up_go_again_and_its_receipts_count_no_more() {
    let mut custody = holding(SAMPLES, &mut Rng::with_seed(1));
    let first = burst(&mut custody, |_| false);
    custody.end_burst();
    let second = burst(&mut custody, |_| false);
    assert!(first.iter().all(|send| !custody.release(id(PARENT), offer(send).head.token, u8::MAX)));
    assert_eq!(BTreeSet::from_iter(second.iter().flat_map(samples)), (0..SAMPLES).collect());
}

#[test]
fn fresh_records_go_before_the_backlog() {
    let sends = burst(&mut holding(SAMPLES, &mut Rng::with_seed(1)), |id| id.sample < SAMPLES - 5);
    let order = Vec::from_iter(sends.iter().flat_map(samples));
    assert_eq!(order.len(), SAMPLES as usize);
    assert_eq!(BTreeSet::from_iter(order[..5].iter().copied()), (SAMPLES - 5..SAMPLES).collect());
}

#[test]
fn a_parent_acknowledges_a_repeated_send_and_keeps_its_records_once() {
    let mut rng = Rng::with_seed(1);
    let (sends, mut parent) = (burst(&mut holding(5, &mut rng), |_| false), Custody::new(&mut rng));
    for is_first in [true, false] {
        let (ack, has_new) =
            parent.take_from_sleeper(&offer(&sends[0]), &mut Stats::default(), |_| (handling(), false));
        assert_eq!((ack.taken, ack.full, has_new, parent.len()), (5, false, is_first, 5));
    }
}
