//! The gateway's journal.

use catchment::internal::journal::{Piece, Record, frame, pieces};
use jiff::Timestamp;

use crate::input::Input;

/// A segment of junk, records with any content and a true checksum, and such records cut short.
pub fn journal(bytes: &[u8]) {
    let (mut input, mut segment, mut last_intact) = (Input(bytes), Vec::new(), None);
    while let Some(step) = input.step(5) {
        let start = segment.len();
        match step {
            0 => segment.extend(input.bytes()),
            1 => segment.truncate(start.saturating_sub(input.byte().into())),
            2 => frame(input.byte(), input.bytes(), &mut segment),
            _ => {
                let report = input.bytes();
                frame(1, &[&[0; 8][..], &[report.len() as u8], report].concat(), &mut segment);
            }
        }
        last_intact = (step > 1).then_some(start);
    }

    let mut starts = vec![0];
    for (piece, length) in pieces(&segment) {
        let end = starts[starts.len() - 1] + length;
        assert!(length > 0 && (piece != Piece::Torn || end == segment.len()));
        starts.push(end);
        if let Piece::Record(record) = piece {
            // As bytes, since a value may be NaN.
            let written = record.encode();
            assert_eq!(Vec::from_iter(read(&written).flat_map(|again| again.encode())), written);
        }
    }
    assert_eq!(starts.pop(), Some(segment.len()));
    assert!(last_intact.is_none_or(|start| starts.contains(&start)), "damage hides an intact record");
}

/// What a sink delivers is acknowledged, so it must come back from the journal as it went in.
pub(crate) fn keep(reports: impl Iterator<Item = catchment_protocol::Report>) {
    let record = Record::new(Timestamp::UNIX_EPOCH, reports);
    assert_eq!(Vec::from_iter(read(&record.encode()).flat_map(Record::into_reports)), record.into_reports());
}

fn read(bytes: &[u8]) -> impl Iterator<Item = Record> {
    pieces(bytes).map(|piece| match piece {
        (Piece::Record(record), _) => record,
        other => panic!("the journal cannot read what it wrote: {other:?}"),
    })
}
