//! The values of `STREAM_RAW`, which carry 802.15.4 frames.

use super::{Reader, put_blob, put_packed};

/// The noise floor that the firmware reports, since it does not measure noise.
const NO_NOISE_FLOOR: i8 = -128;

/// A frame to send. Only the fields that mean the same in every RCP API version are written.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct RawTransmit<'a> {
    /// The frame and two bytes more, which the radio overwrites with the FCS.
    pub psdu: &'a [u8],
    /// The radio stays on this channel afterwards.
    pub channel: u8,
    /// How often a busy channel is tried again.
    pub max_backoffs: u8,
    /// How often an unacknowledged frame is sent again.
    pub max_retries: u8,
    /// Whether to listen before sending.
    pub csma: bool,
}

impl<'a> RawTransmit<'a> {
    /// Reads a request as the firmware does, with its defaults for what is left out.
    pub fn parse(value: &'a [u8]) -> Option<Self> {
        let mut reader = Reader(value);
        Some(Self {
            psdu: reader.blob()?,
            channel: reader.u8()?,
            max_backoffs: reader.u8().unwrap_or(4),
            max_retries: reader.u8().unwrap_or(15),
            csma: reader.u8() != Some(0),
        })
    }

    /// Appends the value to `out`.
    pub fn emit(&self, out: &mut Vec<u8>) {
        put_blob(self.psdu, out);
        out.extend([self.channel, self.max_backoffs, self.max_retries, self.csma.into()]);
    }
}

/// A frame that was received.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct RawReceived<'a> {
    /// The frame and two bytes more: the FCS on some radios, other things on others.
    pub psdu: &'a [u8],
    /// 127 where it was not measured.
    pub rssi_dbm: i8,
    /// How the radio acknowledged the frame.
    pub flags: u16,
    /// Where it was heard.
    pub channel: u8,
    /// The radio's measure of link quality.
    pub lqi: u8,
    /// When it was heard, by the dongle's clock.
    pub time_us: u64,
    /// Zero for a good frame.
    pub error: u32,
}

impl<'a> RawReceived<'a> {
    /// Reads the value. Structures are stepped over by their length, for later firmware may add to them.
    pub fn parse(value: &'a [u8]) -> Option<Self> {
        let mut reader = Reader(value);
        let psdu = reader.blob()?;
        let [rssi, _noise] = reader.array()?;
        let flags = reader.u16()?;
        let mut phy = Reader(reader.blob()?);
        let [channel, lqi] = phy.array()?;
        let time_us = u64::from_le_bytes(phy.array()?);
        let error = Reader(reader.blob()?).packed()?;
        Some(Self { psdu, rssi_dbm: rssi.cast_signed(), flags, channel, lqi, time_us, error })
    }

    /// Appends the value to `out`.
    pub fn emit(&self, out: &mut Vec<u8>) {
        put_blob(self.psdu, out);
        out.extend([self.rssi_dbm, NO_NOISE_FLOOR].map(i8::cast_unsigned));
        out.extend(self.flags.to_le_bytes());
        put_blob(&[&[self.channel, self.lqi][..], &self.time_us.to_le_bytes()].concat(), out);
        let mut error = Vec::new();
        put_packed(self.error, &mut error);
        put_blob(&error, out);
        // The key id and frame counter of a secured acknowledgement.
        put_blob(&[0; 5], out);
    }
}
