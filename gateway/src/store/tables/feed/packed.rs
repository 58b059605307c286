//! A batch of readings in one value, at about 12 bytes each. `docs/reference/storage.md` gives the form.

use catchment_protocol::NodeId;
use jiff::Timestamp;

use crate::domain::InterestId;

/// The node of an aggregate, which has none.
const ABSENT: i64 = -1;
/// Set in each byte of a number but its last.
const MORE: u8 = 0x80;
const BITS: usize = 7;

/// A row of `samples` as it was just written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::store::tables) struct FeedEntry {
    pub interest: InterestId,
    pub time: Timestamp,
    pub node: Option<NodeId>,
    /// A node's hops, or an aggregate's count.
    pub hops_or_count: u32,
    pub value: f64,
}

pub(super) fn pack(batch: &[FeedEntry]) -> Vec<u8> {
    let (mut bytes, mut before) = (Vec::new(), [0; 4]);
    for entry in batch {
        let node = entry.node.map_or(ABSENT, |node| node.get().into());
        let numbers = [entry.interest, entry.time.as_millisecond(), node, entry.hops_or_count.into()];
        for (number, before) in numbers.into_iter().zip(before) {
            let step = number.wrapping_sub(before);
            let mut rest = ((step << 1) ^ (step >> 63)).cast_unsigned();
            while rest >= MORE.into() {
                bytes.push(rest as u8 | MORE);
                rest >>= BITS;
            }
            bytes.push(rest as u8);
        }
        bytes.extend(entry.value.to_le_bytes());
        before = numbers;
    }
    bytes
}

pub(super) fn unpack(mut bytes: &[u8]) -> Option<Vec<FeedEntry>> {
    let (mut batch, mut numbers) = (Vec::new(), [0_i64; 4]);
    while !bytes.is_empty() {
        for number in &mut numbers {
            let (digits, rest) = bytes.split_at(1 + bytes.iter().position(|byte| byte & MORE == 0)?);
            let step = digits.iter().rev().fold(0_u64, |step, digit| (step << BITS) | u64::from(digit & !MORE));
            *number = number.wrapping_add((step >> 1).cast_signed() ^ -(step & 1).cast_signed());
            bytes = rest;
        }
        let ([interest, time, node, hops_or_count], (value, rest)) = (numbers, bytes.split_first_chunk()?);
        batch.push(FeedEntry {
            interest,
            time: Timestamp::from_millisecond(time).ok()?,
            node: if node == ABSENT { None } else { Some(NodeId::new(node.try_into().ok()?)?) },
            hops_or_count: hops_or_count.try_into().ok()?,
            value: f64::from_le_bytes(*value),
        });
        bytes = rest;
    }
    Some(batch)
}

/// The readings in a packed batch, or 0 if it is damaged.
pub(in crate::store) fn count(bytes: &[u8]) -> u64 {
    unpack(bytes).map_or(0, |batch| batch.len() as u64)
}

/// Gives the interests in a packed batch other ids. A damaged batch stays as it is.
pub(in crate::store) fn renumber(bytes: &mut Vec<u8>, new_id: impl Fn(InterestId) -> InterestId) {
    if let Some(mut batch) = unpack(bytes) {
        batch.iter_mut().for_each(|entry| entry.interest = new_id(entry.interest));
        *bytes = pack(&batch);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_batch_comes_back_whole_and_a_cut_one_is_refused() {
        let entry = |interest, time, node, hops_or_count, value| {
            let time = Timestamp::from_millisecond(time).unwrap();
            FeedEntry { interest, time, node: NodeId::new(node), hops_or_count, value }
        };
        let batch = [
            entry(7, 1_772_366_400_000, 65_533, 3, 21.3),
            entry(i64::MAX, 0, u16::MAX, u32::MAX, -1e-9),
            entry(1, 1_772_366_400_000, 0, 0, 0.0),
            entry(1, 1_772_366_400_000, 1, 2, 400.0),
        ];
        let bytes = pack(&batch);
        assert_eq!(unpack(&bytes).unwrap(), batch);
        assert_eq!(bytes.len() - pack(&batch[..3]).len(), 12);
        assert!((1..12).all(|cut| unpack(&bytes[..bytes.len() - cut]).is_none()));
    }
}
