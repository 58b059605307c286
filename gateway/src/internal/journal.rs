//! The journal's records as bytes.

use std::fmt::Debug;

use catchment_protocol::Report;
use jiff::Timestamp;

use crate::domain::Arrival;
use crate::store::journal::record;

/// The content of a record.
#[derive(Debug, PartialEq)]
pub struct Record(Arrival);

impl Record {
    pub fn new(received: Timestamp, reports: impl IntoIterator<Item = Report>) -> Self {
        let reports = reports.into_iter().map(Into::into).collect();
        Self(Arrival { received, reports })
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        record::encode(&self.0, &mut bytes);
        bytes
    }

    pub fn into_reports(self) -> Vec<impl Debug + PartialEq> {
        self.0.reports
    }
}

/// What a stretch of a segment turned out to be.
#[derive(Debug, PartialEq)]
pub enum Piece {
    Record(Record),
    /// Damage, or a record in another version of the format.
    Unreadable,
    /// The end of the bytes, as an interrupted write leaves it.
    Torn,
}

/// Appends a record with any body, and a correct checksum.
pub fn frame(version: u8, body: &[u8], out: &mut Vec<u8>) {
    record::frame(version, body, out);
}

/// Splits a segment into pieces, each with its length.
pub fn pieces(segment: &[u8]) -> impl Iterator<Item = (Piece, usize)> {
    record::pieces(segment).map(|(piece, length)| match piece {
        record::Piece::Record(arrival) => (Piece::Record(Record(arrival)), length),
        record::Piece::Foreign(_) | record::Piece::Damage => (Piece::Unreadable, length),
        record::Piece::Torn => (Piece::Torn, length),
    })
}
