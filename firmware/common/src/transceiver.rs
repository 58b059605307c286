//! What a dongle does for its host, done with the protocol's own MAC: address filter, channel access and MAC
//! acknowledgements. No call waits out a back-off, so the radio goes on listening meanwhile.

use catchment_protocol::{
    Frame, Transmit, TransmitOutcome,
    mac::{
        self, DataFrame, Endpoint,
        csma::{Access, Csma, Next},
    },
};
use embassy_time::{Duration, Instant};

use crate::{FrameBuffer, Radio};

pub(crate) struct Transceiver<'a, R> {
    radio: &'a mut R,
    endpoint: Endpoint,
    csma: Csma,
    sequence: u8,
    /// The frame that is being sent, and when its back-off or its wait for an acknowledgement ends.
    outgoing: FrameBuffer,
    deadline: Option<Instant>,
}

/// What a frame from the air means to the node.
#[derive(Debug, PartialEq)]
pub(crate) enum Heard<'a> {
    /// A data frame for this node.
    Frame(Frame<'a>),
    /// The outcome of the node's own frame, whose MAC acknowledgement has come.
    Outcome(TransmitOutcome),
}

impl<'a, R: Radio> Transceiver<'a, R> {
    /// `seed` must differ from boot to boot, and between neighbours.
    pub(crate) fn new(radio: &'a mut R, endpoint: Endpoint, seed: u64) -> Self {
        let (csma, sequence) = (Csma::new(seed), seed as u8);
        Self { radio, endpoint, csma, sequence, outgoing: FrameBuffer::new(), deadline: None }
    }

    /// Takes the node's next packet. Gives its outcome if that is known already.
    pub(crate) fn begin(&mut self, now: Instant, transmit: &Transmit) -> Option<TransmitOutcome> {
        self.sequence = self.sequence.wrapping_add(1);
        let frame = self.endpoint.frame(self.sequence, transmit.destination, transmit.mac_ack, transmit.payload());
        let mut buffer = [0; mac::MAX_FRAME];
        let Some(bytes) = frame.emit(&mut buffer).ok().and_then(|bytes| bytes.try_into().ok()) else {
            return Some(TransmitOutcome::Failed);
        };
        self.outgoing = bytes;
        let next = self.csma.begin(Access::FIRMWARE, frame.sequence_to_acknowledge());
        self.follow(now, next)
    }

    /// When [`Self::advance`] has work to do.
    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    pub(crate) fn is_awaiting_ack(&self) -> bool {
        self.csma.is_awaiting_ack()
    }

    /// Sends the frame if its back-off is over, or backs off again if its acknowledgement is overdue.
    pub(crate) async fn advance(&mut self, clock: impl Fn() -> Instant) -> Option<TransmitOutcome> {
        self.deadline.filter(|deadline| *deadline <= clock())?;
        let next = if self.csma.is_awaiting_ack() {
            self.csma.ack_overdue()
        } else if self.radio.try_send(&self.outgoing).await {
            self.csma.sent()
        } else {
            self.csma.channel_busy()
        };
        self.follow(clock(), next)
    }

    /// Waits for a frame, whoever it is for, and gives its strength.
    pub(crate) async fn receive(&mut self, frame: &mut FrameBuffer) -> Option<i8> {
        self.radio.receive(frame).await;
        self.radio.rssi_dbm()
    }

    /// Reads a frame from the air, and acknowledges it if it asks for that.
    pub(crate) async fn hear<'b>(&mut self, now: Instant, bytes: &'b [u8]) -> Option<Heard<'b>> {
        if let Some(sequence) = mac::acknowledged_sequence(bytes) {
            let next = self.csma.acknowledged(sequence)?;
            return self.follow(now, next).map(Heard::Outcome);
        }
        let data = DataFrame::parse(bytes).ok()?;
        let frame = self.endpoint.accept(&data).ok()?;
        if let Some(sequence) = data.sequence_to_acknowledge() {
            self.radio.try_send(&mac::acknowledgement(sequence)).await;
        }
        Some(Heard::Frame(frame))
    }

    fn follow(&mut self, now: Instant, next: Next) -> Option<TransmitOutcome> {
        match next {
            Next::BackOff { micros } | Next::AwaitAck { micros } => {
                self.deadline = Some(now + Duration::from_micros(micros.into()));
                None
            }
            Next::Done(outcome) => {
                self.deadline = None;
                Some(outcome)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use catchment_protocol::{Destination, NodeId};
    use embassy_futures::block_on;

    use super::*;

    const PAN: u16 = 0xCA7C;

    /// A radio that keeps what it sends.
    #[derive(Default)]
    struct Recorder {
        is_busy: bool,
        sent: std::vec::Vec<FrameBuffer>,
    }

    impl Radio for Recorder {
        async fn receive(&mut self, _: &mut FrameBuffer) {
            core::future::pending().await
        }

        async fn try_send(&mut self, frame: &[u8]) -> bool {
            if !self.is_busy {
                self.sent.push(frame.try_into().unwrap());
            }
            !self.is_busy
        }
    }

    fn id(number: u16) -> NodeId {
        NodeId::new(number).unwrap()
    }

    fn sending(radio: &mut Recorder, destination: Destination) -> Transceiver<'_, Recorder> {
        let mut transceiver = Transceiver::new(radio, Endpoint::new(PAN, id(1)), 1);
        let mut transmit = Transmit::new(destination, b"hi").unwrap();
        transmit.mac_ack = true;
        assert_eq!(transceiver.begin(Instant::MIN, &transmit), None);
        transceiver
    }

    fn advance(transceiver: &mut Transceiver<'_, Recorder>) -> Option<TransmitOutcome> {
        let now = transceiver.deadline().unwrap();
        block_on(transceiver.advance(|| now))
    }

    #[test]
    fn a_packet_that_nobody_answers_ends_by_itself() {
        for (destination, is_busy, expected) in [
            (Destination::Broadcast, false, (TransmitOutcome::Sent, 1)),
            (Destination::Node(id(2)), false, (TransmitOutcome::NoAck, 4)),
            (Destination::Node(id(2)), true, (TransmitOutcome::ChannelBusy, 0)),
        ] {
            let mut radio = Recorder { is_busy, ..Recorder::default() };
            let mut sender = sending(&mut radio, destination);
            let outcome = (0..20).find_map(|_| advance(&mut sender)).unwrap();
            assert_eq!(sender.deadline(), None);
            assert_eq!((outcome, radio.sent.len()), expected);
        }
    }

    #[test]
    fn only_the_receiver_acknowledges_a_unicast_and_that_ends_it() {
        let mut radio = Recorder::default();
        let mut sender = sending(&mut radio, Destination::Node(id(2)));
        assert_eq!((advance(&mut sender), sender.is_awaiting_ack()), (None, true));
        assert_eq!(block_on(sender.advance(|| Instant::MIN)), None, "the wait is not over");
        let bytes = sender.radio.sent[0].clone();

        let mut other = Recorder::default();
        let mut hear = |number| {
            block_on(Transceiver::new(&mut other, Endpoint::new(PAN, id(number)), 2).hear(Instant::MIN, &bytes))
        };
        assert_eq!(hear(3), None);
        let frame = Frame { source: id(1), destination: Destination::Node(id(2)), payload: b"hi" };
        assert_eq!(hear(2), Some(Heard::Frame(frame)));
        let [ack] = &other.sent[..] else { panic!("{:?}", other.sent) };

        assert_eq!(block_on(sender.hear(Instant::MIN, ack)), Some(Heard::Outcome(TransmitOutcome::Sent)));
        assert_eq!((block_on(sender.hear(Instant::MIN, ack)), sender.deadline()), (None, None));
    }
}
