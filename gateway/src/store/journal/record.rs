//! The journal's records. `docs/reference/data-folder.md` gives the layout.

use crc::{CRC_32_ISCSI, Crc, Table};
use jiff::Timestamp;

use super::report;
use crate::domain::{Arrival, Report};

/// Starts each record, so that a reader finds the next one after damage.
const MAGIC: [u8; 4] = [0xCA, 0x7C, b'J', b'R'];
const VERSION: u8 = 1;
/// The length of a record's header: magic, checksum, version and length. Every version keeps these.
const HEADER: usize = 11;
/// Where the bytes under the checksum start.
const CHECKED: usize = 8;
/// The most reports in a record. It keeps the body within what the length field can say.
const MAX_REPORTS: usize = 250;
/// The size of a reading with its length byte. It serves only to guess how much memory to reserve.
const READING_BYTES: usize = 21;

pub(super) static CRC: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&CRC_32_ISCSI);

pub(crate) fn encode(arrival: &Arrival, out: &mut Vec<u8>) {
    for reports in arrival.reports.chunks(MAX_REPORTS) {
        let mut body = Vec::with_capacity(size_of::<i64>() + reports.len() * READING_BYTES);
        body.extend(arrival.received.as_millisecond().to_le_bytes());
        for report in reports {
            if let Some(entry) = report.envelope().map(report::encode_envelope) {
                body.push(entry.len() as u8);
                body.extend(entry);
            }
            let start = body.len();
            body.push(0);
            report::append(report, &mut body);
            body[start] = (body.len() - start - 1) as u8;
        }
        frame(VERSION, &body, out);
    }
}

pub(crate) fn frame(version: u8, body: &[u8], out: &mut Vec<u8>) {
    let start = out.len();
    out.extend(MAGIC);
    out.resize(start + CHECKED, 0);
    out.push(version);
    out.extend((body.len() as u16).to_le_bytes());
    out.extend_from_slice(body);
    let checksum = CRC.checksum(&out[start + CHECKED..]);
    out[start + MAGIC.len()..start + CHECKED].copy_from_slice(&checksum.to_le_bytes());
}

/// What a stretch of a segment turned out to be.
#[derive(Debug, PartialEq)]
pub(crate) enum Piece<T = Arrival> {
    Record(T),
    /// An intact record in another version of the format.
    Foreign(u8),
    Damage,
    /// The end of the bytes, as an interrupted write leaves it.
    Torn,
}

/// Splits `bytes` into pieces, each with its length.
pub(crate) fn pieces(bytes: &[u8]) -> impl Iterator<Item = (Piece, usize)> {
    pieces_as(bytes, decode)
}

/// Like [`pieces`], but with the caller's own decoder for each record's body.
pub(super) fn pieces_as<T>(
    mut bytes: &[u8],
    decode: fn(&[u8]) -> Option<T>,
) -> impl Iterator<Item = (Piece<T>, usize)> {
    std::iter::from_fn(move || {
        let (piece, length) = (!bytes.is_empty()).then(|| first_piece(bytes, decode))?;
        bytes = &bytes[length..];
        Some((piece, length))
    })
}

fn first_piece<T>(bytes: &[u8], decode: fn(&[u8]) -> Option<T>) -> (Piece<T>, usize) {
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
    let mut reports = Vec::with_capacity(body.len() / READING_BYTES);
    let received = visit(body, |report| reports.push(report))?;
    Some(Arrival { received, reports })
}

/// Hands over each report of a body, and tells when they were received. `None` if any cannot be read.
pub(super) fn visit(body: &[u8], mut take: impl FnMut(Report)) -> Option<Timestamp> {
    let (received, mut rest) = body.split_first_chunk()?;
    let mut envelope = None;
    while let Some((&length, after)) = rest.split_first() {
        let (bytes, after) = after.split_at_checked(length.into())?;
        match report::decode_envelope(bytes) {
            Some(next) => envelope = Some(next),
            None => take(report::decode(bytes)?.within(envelope.take())),
        }
        rest = after;
    }
    Timestamp::from_millisecond(i64::from_le_bytes(*received)).ok()
}
