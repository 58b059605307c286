//! As much of an RCP as the gateway's driver needs, with a radio that takes no time and loses nothing.

use std::{io, os::fd::AsFd};

use catchment_radio_bridge::{
    mac::FCS_LEN,
    spinel::{Message, RawReceived, RawTransmit, capability, command, hdlc, property, put_packed, status},
};
use catchment_test_kit::Terminal;
use nix::poll::{PollFd, PollFlags};

const CHANNEL: u8 = 15;
const SPINEL_VERSION: [u8; 2] = [4, 3];
/// It times out acknowledgements, retries, and does CSMA.
const RADIO_CAPS: u8 = 0b1101;
/// A MAC acknowledgement, with room for its FCS.
const MAC_ACK: [u8; 5] = [2, 0, 0, 0, 0];

pub(super) struct Dongle {
    terminal: Terminal,
    decoder: hdlc::Decoder,
    /// For the host.
    pub(super) output: Vec<u8>,
}

impl Dongle {
    pub(super) fn plug_in() -> io::Result<Self> {
        Ok(Self { terminal: Terminal::create()?, decoder: hdlc::Decoder::default(), output: Vec::new() })
    }

    pub(super) fn url(&self, id: u16) -> String {
        format!("spinel://{}?id={id}", self.terminal.path.display())
    }

    /// The bytes by which a dongle tells that it has heard a MAC frame.
    pub(super) fn heard(frame: &[u8]) -> Vec<u8> {
        let (psdu, mut value, mut bytes) = ([frame, &[0; FCS_LEN]].concat(), Vec::new(), Vec::new());
        RawReceived { psdu: &psdu, channel: CHANNEL, ..RawReceived::default() }.emit(&mut value);
        Message::new(0, command::VALUE_IS, property::STREAM_RAW, &value).emit(&mut bytes);
        bytes
    }

    pub(super) fn awaited(&self) -> PollFd<'_> {
        let room = if self.output.is_empty() { PollFlags::empty() } else { PollFlags::POLLOUT };
        PollFd::new(self.terminal.device.as_fd(), PollFlags::POLLIN | room)
    }

    pub(super) fn flush(&mut self) -> io::Result<()> {
        self.terminal.write(&mut self.output)
    }

    /// Answers the host's requests, and gives the MAC frames that it has sent.
    pub(super) fn answer(&mut self) -> io::Result<Vec<Vec<u8>>> {
        let mut sent = Vec::new();
        for byte in self.terminal.read()? {
            let Some(Ok(body)) = self.decoder.push(byte) else { continue };
            let Some(request) = Message::parse(&body) else { continue };
            let (mut value, mut subject) = (Vec::new(), request.property.unwrap_or(property::LAST_STATUS));
            match (request.command, subject) {
                (command::RESET, _) => put_packed(status::RESET_POWER_ON, &mut value),
                (command::SET, property::STREAM_RAW) => {
                    let psdu = RawTransmit::parse(request.value).map(|transmit| transmit.psdu);
                    sent.extend(psdu.and_then(<[u8]>::split_last_chunk::<FCS_LEN>).map(|(frame, _)| frame.to_vec()));
                    subject = property::LAST_STATUS;
                    put_packed(status::OK, &mut value);
                    // Frame pending, and header updated.
                    value.extend([0, 0]);
                    RawReceived { psdu: &MAC_ACK, ..RawReceived::default() }.emit(&mut value);
                }
                (command::SET, _) => value.extend(request.value),
                (_, property::PROTOCOL_VERSION) => value.extend(SPINEL_VERSION),
                (_, property::NCP_VERSION) => value.extend(b"benchmark\0"),
                (_, property::CAPS) => put_packed(capability::MAC_RAW, &mut value),
                (_, property::RADIO_CAPS) => value.push(RADIO_CAPS),
                (_, property::HWADDR) => value.extend([1; 8]),
                (_, property::MAC_RAW_STREAM_ENABLED) => value.push(1),
                _ => {
                    subject = property::LAST_STATUS;
                    put_packed(status::PROP_NOT_FOUND, &mut value);
                }
            }
            Message::new(request.tid, command::VALUE_IS, subject, &value).emit(&mut self.output);
        }
        Ok(sent)
    }
}
