//! Copies of the frames that a radio hears and sends, as pcap with the IEEE 802.15.4 TAP header.

use std::time::{SystemTime, UNIX_EPOCH};

use tokio::sync::broadcast::{self, error::RecvError};

/// Frames kept for a slow reader: some seconds of a busy channel. The radio never waits for one.
const BACKLOG: usize = 1024;

/// Says that times are in microseconds, and shows the byte order.
const PCAP_MAGIC: u32 = 0xA1B2_C3D4;
const PCAP_VERSION: [u16; 2] = [2, 4];
const SNAPSHOT_LEN: u32 = 65_535;
const LINKTYPE_IEEE802_15_4_TAP: u32 = 283;

// The fields of the TAP header.
const TAP_FCS_TYPE: u16 = 0;
const TAP_SIGNAL_STRENGTH: u16 = 1;
const TAP_CHANNEL: u16 = 3;
const TAP_LINK_QUALITY: u16 = 10;
/// Captured frames have no FCS: not every dongle hands it over, and each has checked it.
const NO_FCS: u8 = 0;
const CHANNEL_PAGE: u8 = 0;

/// The first bytes of a pcap stream. Each [`CapturedFrame::pcap_record`] can follow.
pub fn pcap_header() -> Vec<u8> {
    let [major, minor] = PCAP_VERSION.map(u16::to_le_bytes);
    let reserved = [0; 8];
    let (snapshot, link) = (SNAPSHOT_LEN.to_le_bytes(), LINKTYPE_IEEE802_15_4_TAP.to_le_bytes());
    [&PCAP_MAGIC.to_le_bytes()[..], &major, &minor, &reserved, &snapshot, &link].concat()
}

/// A MAC frame without its FCS, and what the dongle measured if it received it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct AirFrame {
    pub(crate) bytes: Vec<u8>,
    pub(crate) channel: u8,
    pub(crate) rssi_dbm: Option<i8>,
    pub(crate) lqi: Option<u8>,
}

/// A frame that a radio heard or sent.
#[derive(Clone, Debug)]
pub struct CapturedFrame {
    time: SystemTime,
    frame: AirFrame,
}

impl CapturedFrame {
    /// The frame as it stands in a pcap stream.
    pub fn pcap_record(&self) -> Vec<u8> {
        let AirFrame { bytes, channel, rssi_dbm, lqi } = &self.frame;
        let mut fields = Vec::new();
        put_field(TAP_FCS_TYPE, &[NO_FCS], &mut fields);
        put_field(TAP_CHANNEL, &[*channel, 0, CHANNEL_PAGE], &mut fields);
        if let Some(rssi) = rssi_dbm {
            put_field(TAP_SIGNAL_STRENGTH, &f32::from(*rssi).to_le_bytes(), &mut fields);
        }
        if let Some(lqi) = lqi {
            put_field(TAP_LINK_QUALITY, &[*lqi], &mut fields);
        }
        // Version 0, a reserved byte, and a length that counts these four.
        let tap = [&[0, 0][..], &(4 + fields.len() as u16).to_le_bytes(), &fields].concat();

        let time = self.time.duration_since(UNIX_EPOCH).unwrap_or_default();
        let len = (tap.len() + bytes.len()) as u32;
        let header = [time.as_secs() as u32, time.subsec_micros(), len, len].map(u32::to_le_bytes);
        [header.as_flattened(), &tap, bytes].concat()
    }
}

fn put_field(kind: u16, value: &[u8], out: &mut Vec<u8>) {
    out.extend([kind, value.len() as u16].map(u16::to_le_bytes).as_flattened());
    out.extend(value);
    out.resize(out.len().next_multiple_of(4), 0);
}

/// The radio task's side of a capture, into which it copies frames.
#[derive(Debug)]
pub(crate) struct Tap(broadcast::Sender<CapturedFrame>);

impl Tap {
    pub(crate) fn new() -> Self {
        Self(broadcast::Sender::new(BACKLOG))
    }

    pub(crate) fn capture(&self) -> Capture {
        Capture(self.0.downgrade())
    }

    pub(crate) fn record(&self, frame: AirFrame) {
        // Sending fails while nobody is recording, which is no fault.
        let _ = self.0.send(CapturedFrame { time: SystemTime::now(), frame });
    }
}

/// Starts recordings of one radio, through all its reconnections.
#[derive(Clone, Debug)]
pub struct Capture(broadcast::WeakSender<CapturedFrame>);

impl Capture {
    /// Records from now on.
    pub fn record(&self) -> Recording {
        Recording { frames: self.0.upgrade().map(|sender| sender.subscribe()), has_lagged: false }
    }
}

/// One reader's view of a radio's frames.
#[derive(Debug)]
pub struct Recording {
    frames: Option<broadcast::Receiver<CapturedFrame>>,
    has_lagged: bool,
}

impl Recording {
    /// The next frame, or `None` once the radio is closed. A reader 1,024 frames behind loses the oldest. Cancel-safe.
    pub async fn next(&mut self) -> Option<CapturedFrame> {
        loop {
            match self.frames.as_mut()?.recv().await {
                Ok(frame) => return Some(frame),
                Err(RecvError::Closed) => return None,
                Err(RecvError::Lagged(_)) if self.has_lagged => {}
                Err(RecvError::Lagged(_)) => {
                    self.has_lagged = true;
                    tracing::warn!("a capture is read too slowly, and lacks frames; save it to a file first");
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_slow_reader_gets_the_newest_frames_and_then_the_end() {
        let tap = Tap::new();
        let capture = tap.capture();
        let mut recording = capture.record();
        for number in 0..3000u16 {
            tap.record(AirFrame { bytes: number.to_le_bytes().into(), ..AirFrame::default() });
        }
        drop(tap);
        for number in 3000 - BACKLOG as u16..3000 {
            assert_eq!(recording.next().await.unwrap().frame.bytes, number.to_le_bytes());
        }
        assert!(recording.next().await.is_none() && capture.record().next().await.is_none());
    }
}
