//! The journal's records. `docs/storage.md` gives the layout.

use crc::{CRC_32_ISCSI, Crc, Table};
use jiff::Timestamp;

use super::report;
use crate::model::{Arrival, Report};

/// Starts each record, so that a reader finds the next one after damage.
const MAGIC: [u8; 4] = [0xCA, 0x7C, b'J', b'R'];
const VERSION: u8 = 1;
/// Magic, checksum, version and length. Every version keeps these.
const HEADER: usize = 11;
/// Where the bytes under the checksum start.
const CHECKED: usize = 8;
/// Keeps a body within what its length field can say.
const MAX_REPORTS: usize = 250;

pub(super) static CRC: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&CRC_32_ISCSI);

pub(super) fn encode(arrival: &Arrival, out: &mut Vec<u8>) {
    for reports in arrival.reports.chunks(MAX_REPORTS) {
        let mut body = arrival.received.as_millisecond().to_le_bytes().to_vec();
        for bytes in reports.iter().map(report::encode) {
            body.push(bytes.len() as u8);
            body.extend(bytes);
        }
        frame(VERSION, &body, out);
    }
}

pub(super) fn frame(version: u8, body: &[u8], out: &mut Vec<u8>) {
    let checked = [&[version][..], &(body.len() as u16).to_le_bytes(), body].concat();
    out.extend(MAGIC);
    out.extend(CRC.checksum(&checked).to_le_bytes());
    out.extend(checked);
}

/// What a stretch of a segment turned out to be.
#[derive(Debug, PartialEq)]
pub(super) enum Piece {
    Record(Arrival),
    /// Intact, but written in this other version.
    Foreign(u8),
    Damage,
    /// The end of the bytes, as an interrupted write leaves it.
    Torn,
}

/// Splits `bytes` into pieces, each with its length.
pub(super) fn pieces(mut bytes: &[u8]) -> impl Iterator<Item = (Piece, usize)> {
    std::iter::from_fn(move || {
        let (piece, length) = (!bytes.is_empty()).then(|| first_piece(bytes))?;
        bytes = &bytes[length..];
        Some((piece, length))
    })
}

fn first_piece(bytes: &[u8]) -> (Piece, usize) {
    if let Some((version, body)) = intact(bytes) {
        let piece = match version {
            VERSION => decode(body).map_or(Piece::Damage, Piece::Record),
            other => Piece::Foreign(other),
        };
        return (piece, HEADER + body.len());
    }
    match (1..bytes.len()).find(|&start| intact(&bytes[start..]).is_some()) {
        Some(next) => (Piece::Damage, next),
        None if is_torn(bytes) => (Piece::Torn, bytes.len()),
        None => (Piece::Damage, bytes.len()),
    }
}

/// The length that the record at the start of `bytes` claims, header included.
fn claimed_length(bytes: &[u8]) -> Option<usize> {
    let &[.., low, high] = bytes.first_chunk::<HEADER>()?;
    Some(HEADER + usize::from(u16::from_le_bytes([low, high])))
}

fn intact(bytes: &[u8]) -> Option<(u8, &[u8])> {
    let checksum = u32::from_le_bytes(*bytes.strip_prefix(&MAGIC)?.first_chunk()?);
    let record = bytes.get(..claimed_length(bytes)?)?;
    (CRC.checksum(&record[CHECKED..]) == checksum).then(|| (record[CHECKED], &record[HEADER..]))
}

/// Whether `bytes` are the start of a record and no more, but for the zeros of blocks that were never written.
fn is_torn(bytes: &[u8]) -> bool {
    let written = &bytes[..bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
    written.iter().zip(MAGIC).all(|(&byte, magic)| byte == magic)
        && claimed_length(written).is_none_or(|length| length > written.len() && length != bytes.len())
}

fn decode(body: &[u8]) -> Option<Arrival> {
    let (received, mut rest) = body.split_first_chunk()?;
    let received = Timestamp::from_millisecond(i64::from_le_bytes(*received)).ok()?;
    let mut reports: Vec<Report> = Vec::new();
    while let Some((&length, after)) = rest.split_first() {
        let (bytes, after) = after.split_at_checked(length.into())?;
        reports.push(report::decode(bytes)?);
        rest = after;
    }
    Some(Arrival { received, reports })
}
