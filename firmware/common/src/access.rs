//! What a dongle does for its host: address filter, unslotted CSMA-CA, MAC acknowledgements and retries.
//!
//! It does no I/O, so the radio can go on listening during each wait.

use catchment_protocol::{Destination, Frame, NodeId, Transmit, TransmitOutcome};
use embassy_time::{Duration, Instant};
use fastrand::Rng;

use crate::{
    FrameBuffer,
    mac::{self, Address, DataFrame},
};

// IEEE 802.15.4's defaults, which the simulator and the dongles use too.
const BACKOFF_PERIOD: Duration = Duration::from_micros(320);
const MIN_EXPONENT: u8 = 3;
const MAX_EXPONENT: u8 = 5;
const MAX_BACKOFFS: u8 = 4;
const MAX_RETRIES: u8 = 3;
/// The standard's 864 µs, and as much again for a neighbour that acknowledges in software, as this node does.
const ACK_WAIT: Duration = Duration::from_micros(2 * 864);
/// The first byte of an acknowledgement. Some radios add the bit for "frame pending".
const ACK: u8 = 0x02;
const FRAME_PENDING: u8 = 0x10;

pub(crate) struct Access {
    id: NodeId,
    pan_id: u16,
    sequence: u8,
    outgoing: Option<Outgoing>,
    rng: Rng,
}

struct Outgoing {
    frame: FrameBuffer,
    wants_ack: bool,
    /// The frame is out, and `until` ends the wait for its acknowledgement. Otherwise it ends a back-off.
    is_out: bool,
    until: Instant,
    backoffs: u8,
    retries: u8,
}

/// What a frame from the air means.
#[derive(Debug, PartialEq)]
pub(crate) enum Heard<'a> {
    /// It is for the node. Any acknowledgement is to go out first.
    Frame(Frame<'a>, Option<[u8; 3]>),
    /// The node's own frame has arrived.
    Acknowledged,
}

impl Access {
    pub(crate) fn new(id: NodeId, pan_id: u16, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        Self { id, pan_id, sequence: rng.u8(..), outgoing: None, rng }
    }

    /// Takes the node's next packet.
    pub(crate) fn begin(&mut self, now: Instant, transmit: &Transmit) {
        self.sequence = self.sequence.wrapping_add(1);
        let to = transmit.destination.address();
        let mut data = DataFrame::new(self.sequence, self.pan_id, self.id.get(), to, transmit.payload());
        data.ack_request = transmit.mac_ack && to != mac::BROADCAST;
        let frame = data.emit(&mut [0; mac::MAX_FRAME]).ok().and_then(|bytes| bytes.try_into().ok());
        let (wants_ack, until) = (data.ack_request, now + backoff(&mut self.rng, 0));
        self.outgoing = frame.map(|frame| Outgoing { frame, wants_ack, is_out: false, until, backoffs: 0, retries: 0 });
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.outgoing.as_ref().map(|outgoing| outgoing.until)
    }

    /// The end of the wait for an acknowledgement, if one is awaited.
    pub(crate) fn ack_deadline(&self) -> Option<Instant> {
        self.outgoing.as_ref().filter(|outgoing| outgoing.is_out).map(|outgoing| outgoing.until)
    }

    /// The frame whose back-off is over. [`Self::tried`] wants to know how it went.
    pub(crate) fn due(&self, now: Instant) -> Option<&[u8]> {
        self.outgoing.as_ref().filter(|outgoing| !outgoing.is_out && outgoing.until <= now).map(|due| &due.frame[..])
    }

    pub(crate) fn tried(&mut self, now: Instant, was_clear: bool) -> Option<TransmitOutcome> {
        let outgoing = self.outgoing.as_mut()?;
        match was_clear {
            true if !outgoing.wants_ack => return self.end(TransmitOutcome::Sent),
            true => (outgoing.is_out, outgoing.until) = (true, now + ACK_WAIT),
            false if outgoing.backoffs == MAX_BACKOFFS => return self.end(TransmitOutcome::ChannelBusy),
            false => {
                outgoing.backoffs += 1;
                outgoing.until = now + backoff(&mut self.rng, outgoing.backoffs);
            }
        }
        None
    }

    /// Tries again, or gives up, if an acknowledgement is overdue.
    pub(crate) fn handle_timeout(&mut self, now: Instant) -> Option<TransmitOutcome> {
        let outgoing = self.outgoing.as_mut().filter(|outgoing| outgoing.is_out && outgoing.until <= now)?;
        if outgoing.retries == MAX_RETRIES {
            return self.end(TransmitOutcome::NoAck);
        }
        outgoing.retries += 1;
        (outgoing.is_out, outgoing.backoffs, outgoing.until) = (false, 0, now + backoff(&mut self.rng, 0));
        None
    }

    #[inline(never)]
    pub(crate) fn hear<'a>(&mut self, bytes: &'a [u8]) -> Option<Heard<'a>> {
        if let [control, _, sequence] = *bytes {
            let is_ours = control & !FRAME_PENDING == ACK && sequence == self.sequence;
            return self.outgoing.take_if(|outgoing| outgoing.is_out && is_ours).map(|_| Heard::Acknowledged);
        }
        let data = DataFrame::parse(bytes).ok()?;
        let in_pan = data.source_pan == self.pan_id && [self.pan_id, mac::BROADCAST].contains(&data.destination_pan);
        let (true, Address::Short(source), Address::Short(to)) = (in_pan, data.source, data.destination) else {
            return None;
        };
        let destination =
            [Destination::Broadcast, Destination::Node(self.id)].into_iter().find(|us| us.address() == to)?;
        let ack = (data.ack_request && to != mac::BROADCAST).then_some([ACK, 0, data.sequence]);
        Some(Heard::Frame(Frame { source: NodeId::new(source)?, destination, payload: data.payload }, ack))
    }

    fn end(&mut self, outcome: TransmitOutcome) -> Option<TransmitOutcome> {
        self.outgoing.take().map(|_| outcome)
    }
}

fn backoff(rng: &mut Rng, backoffs: u8) -> Duration {
    BACKOFF_PERIOD * rng.u32(..1 << (MIN_EXPONENT + backoffs).min(MAX_EXPONENT))
}

#[cfg(test)]
mod tests {
    use super::*;

    const PAN: u16 = 0xCA7C;

    fn station(id: u16) -> Access {
        Access::new(NodeId::new(id).unwrap(), PAN, id.into())
    }

    fn sending(destination: Destination) -> Access {
        let (mut access, mut transmit) = (station(1), Transmit::new(destination, b"hi").unwrap());
        transmit.mac_ack = true;
        access.begin(Instant::MIN, &transmit);
        access
    }

    /// How a packet ends that nobody answers, and after how many tries.
    fn play(mut access: Access, is_clear: bool) -> (TransmitOutcome, u8) {
        let mut tries = 0;
        loop {
            let now = access.deadline().unwrap();
            let is_due = access.due(now).is_some();
            tries += u8::from(is_due);
            if let Some(outcome) = if is_due { access.tried(now, is_clear) } else { access.handle_timeout(now) } {
                assert_eq!(access.deadline(), None);
                return (outcome, tries);
            }
        }
    }

    #[test]
    fn a_packet_is_tried_as_often_as_the_standard_says() {
        let unicast = Destination::Node(station(2).id);
        assert_eq!(play(sending(Destination::Broadcast), true), (TransmitOutcome::Sent, 1));
        assert_eq!(play(sending(unicast), true), (TransmitOutcome::NoAck, 4));
        assert_eq!(play(sending(unicast), false), (TransmitOutcome::ChannelBusy, 5));
    }

    #[test]
    fn only_the_receiver_takes_a_unicast_and_only_its_acknowledgement_ends_it() {
        let mut receiver = station(2);
        let mut sender = sending(Destination::Node(receiver.id));
        let now = sender.deadline().unwrap();
        let bytes = sender.due(now).unwrap().to_vec();
        assert_eq!((sender.ack_deadline(), sender.tried(now, true)), (None, None));
        assert_eq!(sender.ack_deadline(), Some(now + ACK_WAIT));

        assert_eq!(station(3).hear(&bytes), None);
        assert_eq!(Access::new(receiver.id, PAN + 1, 0).hear(&bytes), None);
        let Some(Heard::Frame(frame, Some(ack))) = receiver.hear(&bytes) else { panic!("not acknowledged") };
        assert_eq!((frame.source, frame.payload, ack), (sender.id, &b"hi"[..], [2, 0, bytes[2]]));

        assert_eq!(sender.hear(&[2, 0, !ack[2]]), None);
        assert_eq!(sender.hear(&ack), Some(Heard::Acknowledged));
        assert_eq!((sender.hear(&ack), sender.deadline()), (None, None));
    }
}
