//! For a host with a disk: it copies what the node has in custody, and holds what the node has no room for.

use heapless::Vec;

use super::Node;
use crate::{
    Instant, InterestTag,
    custody::Handling,
    routing::ALL_TARGETS,
    wire::{
        codec::Writer,
        record::{Record, Records},
    },
};

/// Room for the longest record.
const MAX_BYTES: usize = 64;

/// A reading, or another node's health report, outside a [`Node`].
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct KeptRecord(Vec<u8, MAX_BYTES>);

impl KeptRecord {
    /// `None` unless the bytes are one whole record.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        Vec::from_slice(bytes).ok().filter(|_| Records::new(bytes).is_some_and(|all| all.count() == 1)).map(Self)
    }

    /// The record in the wire format, so that later releases can read it.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// Copies a record. The node's own health reports are left out: sent late, they would replace newer ones.
    fn of(record: Record<'_>) -> Option<Self> {
        if record.id.tag == InterestTag::HEALTH && record.hops == 0 {
            return None;
        }
        let mut out = Writer::default();
        record.sealed().write(&mut out, None).map(|()| Self(out.0))
    }
}

impl Node {
    /// The records that a restart must not lose.
    ///
    /// A host with a disk syncs them on [`Event::SaveRecords`](crate::Event). If it does not poll events, it syncs them
    /// before it sends an ACK or broadcasts a SEND, since either lets a neighbour drop its copy.
    pub fn records(&self) -> impl Iterator<Item = KeptRecord> + '_ {
        self.custody.records().filter_map(KeptRecord::of)
    }

    /// Answers [`Event::SaveRecords`](crate::Event). Call it only when each of those records is synced to disk or has
    /// left the node: neighbours now drop their copies.
    pub fn records_saved(&mut self) {
        self.station.gate.records_saved();
    }

    /// Whether the host's writes fail. While they do, the node drops each packet that would wait for them, so that its
    /// other packets still go out. The host still answers [`Event::SaveRecords`](crate::Event) once it can.
    pub fn set_storage_failing(&mut self, is_failing: bool) {
        self.station.gate.set_storage_failing(is_failing);
    }

    /// Gives up the oldest record that is not being sent, if the queue is more than half full.
    pub fn offload(&mut self) -> Option<KeptRecord> {
        self.custody.offload(KeptRecord::of)
    }

    /// Takes back a record that was offloaded or has outlived a restart, if the queue is less than a quarter full.
    /// The rest of the room is for new records, which so overtake a backlog.
    #[must_use = "a record that is not taken stays with the host"]
    pub fn reload(&mut self, now: Instant, kept: &KeptRecord) -> bool {
        let record = Records::new(&kept.0).and_then(|mut records| records.next());
        record.is_some_and(|record| {
            let routing = self.station.interests.routing_of(record.id.tag);
            self.custody.reload(record, Handling { due: now, routing, targets: ALL_TARGETS }).is_some()
        })
    }

    /// Sets how many records the host holds for the node, which reports them as queued. From the first call on, it
    /// drops a sample only when its queue is full, and no longer to keep to its share of an overloaded field.
    pub fn set_backlog(&mut self, records: usize) {
        self.health.backlog = Some(records.try_into().unwrap_or(u16::MAX));
    }

    /// The records in the queue and those that the host holds, as a status tells them.
    pub(crate) fn all_queued(&self) -> u16 {
        self.health.backlog.unwrap_or(0).saturating_add(self.custody.len() as u16)
    }
}
