//! How a station addresses its frames, and which frames it takes.

use super::{Address, BROADCAST, DataFrame};
use crate::{Destination, Frame, NodeId};

/// A station's place on a channel: its network and its own address.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Endpoint {
    pan_id: u16,
    id: NodeId,
}

/// Why a data frame is not for a station.
#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// It is from or for another network.
    #[error("the frame is from or for another PAN")]
    OtherPan,
    /// Its addresses are not node ids.
    #[error("the frame's addresses are not node ids")]
    NotNodeIds,
    /// It is for another station.
    #[error("the frame is for another station")]
    OtherDestination,
}

impl Endpoint {
    /// The station with this id in the network with this PAN id.
    pub const fn new(pan_id: u16, id: NodeId) -> Self {
        Self { pan_id, id }
    }

    /// The frame that carries a packet from this station. A broadcast never asks for a MAC acknowledgement.
    pub fn frame(self, sequence: u8, destination: Destination, mac_ack: bool, payload: &[u8]) -> DataFrame<'_> {
        DataFrame {
            ack_request: mac_ack && destination != Destination::Broadcast,
            ..DataFrame::new(sequence, self.pan_id, self.id.get(), destination.address(), payload)
        }
    }

    /// The frame as the protocol takes it, if it is for this station or for all.
    pub fn accept<'a>(self, frame: &DataFrame<'a>) -> Result<Frame<'a>, Refusal> {
        if frame.source_pan != self.pan_id || ![self.pan_id, BROADCAST].contains(&frame.destination_pan) {
            return Err(Refusal::OtherPan);
        }
        let (Address::Short(source), Address::Short(destination)) = (frame.source, frame.destination) else {
            return Err(Refusal::NotNodeIds);
        };
        let source = NodeId::new(source).ok_or(Refusal::NotNodeIds)?;
        let destination = match destination {
            BROADCAST => Destination::Broadcast,
            own if own == self.id.get() => Destination::Node(self.id),
            _ => return Err(Refusal::OtherDestination),
        };
        Ok(Frame { source, destination, payload: frame.payload })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::id;

    const PAN: u16 = 0xCA7C;

    #[test]
    fn only_a_unicast_asks_for_an_acknowledgement() {
        let asked = |to, mac_ack| Endpoint::new(PAN, id(1)).frame(9, to, mac_ack, b"hi").sequence_to_acknowledge();
        assert_eq!(asked(Destination::Node(id(2)), true), Some(9));
        assert_eq!(asked(Destination::Node(id(2)), false), None);
        assert_eq!(asked(Destination::Broadcast, true), None);
    }

    #[test]
    fn a_station_takes_frames_of_its_own_network_that_are_for_it_or_for_all() {
        let receiver = Endpoint::new(PAN, id(2));
        let from = |pan_id, to| Endpoint::new(pan_id, id(1)).frame(0, to, false, b"hi");
        for destination in [Destination::Node(id(2)), Destination::Broadcast] {
            let frame = from(PAN, destination);
            assert_eq!(receiver.accept(&frame), Ok(Frame { source: id(1), destination, payload: b"hi" }));
            assert_eq!(receiver.accept(&from(PAN + 1, destination)), Err(Refusal::OtherPan));
            for source in [Address::Extended(1), Address::Short(BROADCAST)] {
                assert_eq!(receiver.accept(&DataFrame { source, ..frame }), Err(Refusal::NotNodeIds));
            }
        }
        assert_eq!(receiver.accept(&from(PAN, Destination::Node(id(3)))), Err(Refusal::OtherDestination));
    }
}
