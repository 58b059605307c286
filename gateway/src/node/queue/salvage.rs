//! Finds records in the bytes of a damaged queue file, without SQLite, which stops at the first bad page.
//!
//! It reads the cells of table leaf pages, as in <https://www.sqlite.org/fileformat2.html#b_tree_pages>. A record is too
//! short to overflow its page, so a cell holds a whole row.

use catchment_protocol::KeptRecord;

use super::Row;
use super::file::checksum;

/// SQLite's default, with which every queue file is made.
const PAGE_SIZE: usize = 4096;
/// The first byte of a table's leaf page.
const TABLE_LEAF: u8 = 0x0D;
/// In a leaf page: where the number of cells is, and where their offsets begin.
const CELL_COUNT_AT: usize = 3;
const CELL_OFFSETS_AT: usize = 8;
/// Serial types from this one on are blobs, if they are even.
const FIRST_BLOB_TYPE: u64 = 12;

/// Every row whose checksum is right, wherever it lies. It relies on no page, so it reads a write-ahead log too.
pub(super) fn checked_rows(bytes: &[u8]) -> impl Iterator<Item = (Row, KeptRecord)> {
    (0..bytes.len()).filter_map(|at| {
        let Cell { row, record, stored_checksum } = Cell::read(&bytes[at..])?;
        (stored_checksum? == checksum(record)).then(|| Some((row, KeptRecord::from_bytes(record)?)))?
    })
}

/// The rows of a file of version 1, which has no checksums. Only cells that a page lists are taken, since the rest of
/// a page may hold old cells that are partly overwritten.
pub(super) fn version_1_rows(bytes: &[u8]) -> impl Iterator<Item = (Row, KeptRecord)> {
    let leaves = bytes.chunks(PAGE_SIZE).filter(|page| page[0] == TABLE_LEAF);
    leaves.flat_map(listed_cells).filter_map(|cell| match cell.stored_checksum {
        None => Some((cell.row, KeptRecord::from_bytes(cell.record)?)),
        Some(_) => None,
    })
}

fn listed_cells(page: &[u8]) -> impl Iterator<Item = Cell<'_>> {
    let number_at = |at: usize| Some(usize::from(u16::from_be_bytes(*page.get(at..)?.first_chunk()?)));
    let count = number_at(CELL_COUNT_AT).unwrap_or(0);
    (0..count).filter_map(move |index| Cell::read(page.get(number_at(CELL_OFFSETS_AT + 2 * index)?..)?))
}

/// A row of the table `queue`.
struct Cell<'a> {
    row: Row,
    record: &'a [u8],
    stored_checksum: Option<&'a [u8]>,
}

impl<'a> Cell<'a> {
    fn read(mut bytes: &'a [u8]) -> Option<Self> {
        let length = varint(&mut bytes)?.try_into().ok()?;
        let row = varint(&mut bytes)?.try_into().ok()?;
        let (header, mut values) = bytes.get(..length)?.split_at_checked((*bytes.first()?).into())?;
        // After the header's length comes the type of `id`, which is NULL: the cell's own number stands for it.
        let [_, 0, types @ ..] = header else { return None };
        let mut types = types;
        let record = blob(&mut types, &mut values)?;
        let stored_checksum = if types.is_empty() { None } else { Some(blob(&mut types, &mut values)?) };
        (types.is_empty() && values.is_empty()).then_some(Self { row, record, stored_checksum })
    }
}

/// Takes the next column, if it is a blob.
fn blob<'a>(types: &mut &[u8], values: &mut &'a [u8]) -> Option<&'a [u8]> {
    let twice_the_length = varint(types)?.checked_sub(FIRST_BLOB_TYPE).filter(|twice| twice % 2 == 0)?;
    values.split_off(..usize::try_from(twice_the_length / 2).ok()?)
}

/// Takes a number of up to eight bytes, with seven bits in each. No row's number needs SQLite's ninth byte.
fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let length = bytes.iter().take(8).position(|byte| byte & 0x80 == 0)? + 1;
    Some(bytes.split_off(..length)?.iter().fold(0, |number, byte| number << 7 | u64::from(byte & 0x7F)))
}
