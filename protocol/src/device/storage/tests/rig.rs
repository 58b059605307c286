//! A node with its storage, called in the order in which a device calls them.

use std::{boxed::Box, vec, vec::Vec};

use super::{
    super::{Storage, map},
    chip::Chip,
};
use crate::{
    Aggregate, Attribute, Config, Identity, Instant, InterestTag, NetworkKey, Node, Partial, Provision, Report,
    Routing, Value,
    custody::Handling,
    routing::ALL_TARGETS,
    testing::{at, id},
    wire::{
        partial::write_partial,
        record::{OPEN, Record, RecordId, write_value},
    },
};

pub(super) const OWN: u16 = 7;
/// The interest whose records are partial sums.
pub(super) const SUMS: u32 = 99;

/// A sample's tag, number and node.
pub(super) type Key = (u32, u32, u16);

/// Two bytes on the air, as a temperature takes.
fn digits((tag, sample, node): Key) -> i64 {
    1_001 + 10 * i64::from((tag % 7 * 31 + sample % 1_000 + u32::from(node)) % 300)
}

/// The samples in a record, whose value must be theirs.
fn keys(record: Record<'_>) -> Vec<Key> {
    let key = |node: crate::NodeId| (record.id.tag.0, record.id.sample, node.get());
    let (keys, value): (Vec<_>, _) = match record.report() {
        Report::Reading(reading) => (vec![key(reading.node)], reading.value),
        Report::Aggregate(reading) => (reading.partial.nodes().map(key).collect(), reading.partial.value),
        other => panic!("{other:?} was never queued"),
    };
    assert_eq!(Value::new(keys.iter().copied().map(digits).sum(), -2), Some(value), "{keys:?}");
    keys
}

pub(super) fn provision(number: u16, key: u8) -> Provision {
    Provision { id: id(number), key: NetworkKey::from_bytes([key; 16]), channel: 15, pan_id: 1, position: None }
}

pub(super) fn blank() -> Chip {
    Chip::with(vec![0xFF; map::COUNTERS.end as usize])
}

pub(super) struct Rig {
    pub(super) chip: Chip,
    pub(super) storage: Storage,
    pub(super) node: Box<Node>,
    pub(super) now: Instant,
}

impl Rig {
    pub(super) fn boot(chip: Chip) -> Self {
        Self::boot_as(chip, &provision(OWN, 1))
    }

    pub(super) fn boot_as(mut chip: Chip, provision: &Provision) -> Self {
        let (mut storage, frame_counter) = Storage::open(&mut chip, provision);
        let identity = Identity { id: provision.id, key: provision.key.clone(), entropy: [1; 16], frame_counter };
        let (config, now) = (Config::new(identity).with_saved_records(), at(0));
        let sensors: Vec<_> = Attribute::well_known().take(1).collect();
        let mut node = Box::new(Node::with_config(config, &sensors, now).unwrap());
        storage.restore(&mut chip, &mut node, now);
        Self { chip, storage, node, now }
    }

    /// What a reset at this moment would give.
    pub(super) fn after_reset(&self) -> Self {
        let mut chip = self.chip.clone();
        chip.operations_left = i64::MAX;
        Self::boot(chip)
    }

    /// Queues a sample that has come this many hops, if there is room.
    pub(super) fn offer(&mut self, key: Key, hops: u8) -> Option<()> {
        let (tag, sample, node, value) = (InterestTag(key.0), key.1, id(key.2), Value::new(digits(key), -2)?);
        let (form, body) = match key.0 {
            SUMS => (OPEN, write_partial(&Partial::new(Aggregate::Sum, node, value))?),
            _ => write_value(value)?,
        };
        let handling = Handling { due: self.now, routing: Routing::Auto, targets: ALL_TARGETS };
        self.node.custody.push(Record { id: RecordId { tag, sample, node }, hops, form, body: &body.0 }, handling)
    }

    /// Queues a sample of the node's own, if there is room.
    pub(super) fn sample(&mut self, tag: u32, number: u32) -> Option<()> {
        self.storage.make_room(&mut self.chip, &mut self.node, self.now);
        self.offer((tag, number, OWN), 0)
    }

    /// Whether an ACK may go.
    pub(super) fn save(&mut self) -> bool {
        self.storage.save_records(&mut self.chip, &mut self.node, self.now).is_some()
    }

    pub(super) fn sync(&mut self) -> bool {
        self.storage.sync(&mut self.chip, &mut self.node, self.now).is_some()
    }

    /// Syncs, and serves the erases that are wanted.
    pub(super) fn idle(&mut self) -> bool {
        loop {
            let is_saved = self.sync();
            if !self.storage.wants_erase() {
                return is_saved;
            }
            self.storage.erase(&mut self.chip);
        }
    }

    /// Removes a record, as its ACK would.
    pub(super) fn hand_on(&mut self, index: usize) -> Vec<Key> {
        let keys = keys(self.node.custody.records().nth(index).unwrap());
        self.node.custody.forget(index).unwrap();
        keys
    }

    /// Hands on all that the node has, in RAM and in flash.
    pub(super) fn drain(&mut self) -> Vec<Key> {
        let mut all = Vec::new();
        loop {
            self.idle();
            if self.node.queued() == 0 {
                return all;
            }
            (0..self.node.queued()).for_each(|_| all.extend(self.hand_on(0)));
        }
    }
}
