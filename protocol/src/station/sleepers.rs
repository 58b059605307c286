//! The packets of sleeping neighbours, at a station that is awake.

use super::{CustodyMessage, Station};
use crate::{
    Destination, Instant, PacketKind, Routing, Transmit,
    sleep::{Request, Sleeper},
    time::{MINUTE, Millis},
    wire::{
        message::{Declaration, Offer, SendHead, kind},
        packet::{Messages, Packet},
        record::Records,
        sleep::{Beacon, Fetch, OfferedRoute, Poll},
    },
};

/// For this long after boot a station may not have all its interests. It is as long as awake nodes keep an interest
/// that no sink repeats.
const SETTLING: Millis = 8 * MINUTE;

impl<const N: usize> Station<N> {
    /// The route that a sleeping child would have through this station, if no sleeper is on it.
    pub(crate) fn awake_route(&self) -> Option<OfferedRoute> {
        self.router.auto.awake_route(self.link.id()).filter(|_| !self.sleeps)
    }

    pub(crate) fn may_lack_interests(&self, now: Instant) -> bool {
        let has_undated = self.interests.iter().any(|entry| entry.is_restored);
        self.lacks_interests || has_undated || now - self.booted < SETTLING || self.awake_route().is_none()
    }

    /// Acts on a packet if it is of a kind that only sleeping nodes and their parents send, and gives its SEND if it has
    /// one. `None` for any other packet.
    pub(super) fn hear_sleeper<'a>(&mut self, at: Instant, packet: &'a Packet) -> Option<Option<CustodyMessage<'a>>> {
        let mut messages = packet.messages();
        let (kind, body) = messages.next().filter(|(kind, _)| (kind::BEACON..=kind::PAGE).contains(kind))?;
        let sleeper = Sleeper { id: packet.source, salt: packet.salt };
        let is_asked = packet.destination != Destination::Broadcast;
        Some(match kind {
            // A device's children use its slots instead.
            _ if self.keeps_slots => None,
            kind::BURST if is_asked => messages.find(|(kind, _)| *kind == kind::SEND).and_then(|(_, body)| {
                let (head, records) = SendHead::read(body)?;
                Some(CustodyMessage::Burst(sleeper, Offer { from: sleeper.id, head, records: Records::new(records)? }))
            }),
            kind::POLL if is_asked || self.awake_route().is_some() => {
                self.answering.request(sleeper, Request::Poll(Poll::read(body)?));
                let interest = messages.find(|(kind, _)| *kind == kind::INTEREST);
                if let Some(declaration) = interest.and_then(|(_, body)| Declaration::read(body)) {
                    self.interests.note_age(at, &declaration);
                }
                None
            }
            kind::FETCH if is_asked => {
                self.answering.request(sleeper, Request::Fetch(Fetch::read(body)?));
                None
            }
            _ => None,
        })
    }

    /// The answer to a sleeping child that is listening for one.
    pub(super) fn answer_sleeper(&mut self, now: Instant) -> Option<Transmit> {
        let (sleeper, request) = self.answering.poll_request()?;
        let (is_incomplete, mut messages) = (self.may_lack_interests(now), Messages::default());
        let kind = match request {
            Request::Fetch(fetch) => {
                messages = self.interests.write_page(now, fetch, is_incomplete)?;
                PacketKind::Interests
            }
            Request::Poll(poll) => {
                let interests = self.interests.summary(now, is_incomplete);
                // If this station has no route, it is for want of a sink: sleepers cannot give it one.
                Beacon { interests, timing: None, route: self.awake_route(), is_sink_away: true }
                    .write(&mut messages)?;
                match poll.sends {
                    0 => PacketKind::Routing,
                    _ => self.answering.receipts(sleeper, poll).write(&mut messages).map(|()| PacketKind::Ack)?,
                }
            }
        };
        let mut transmit = self.send(now, Destination::Node(sleeper.id), kind, Some(Routing::Auto), messages)?;
        // The dongle's retries come within milliseconds, while the child still listens.
        transmit.mac_ack = true;
        Some(transmit)
    }
}
