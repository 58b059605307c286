//! Reads the queue's file at the start. A file that is damaged, or of version 1, is replaced by a sound one that holds
//! all its intact records.

use std::collections::HashSet;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use catchment_protocol::KeptRecord;
use futures_util::TryStreamExt;
use jiff::Timestamp;
use sqlx::{Connection, SqliteConnection};

use super::file::{Changes, SCHEMA, checksum, commit, connect, unusable};
use super::{Row, salvage};
use crate::sys::failure::Failure;
use crate::sys::files::{folder_of, read_optional, sync_folder};

/// The table of 0.1.0, as SQLite keeps its text.
const VERSION_1_SCHEMA: &str = "CREATE TABLE queue (id INTEGER PRIMARY KEY, record BLOB NOT NULL)";
/// SQLite's primary result codes for a damaged file: a schema that makes no sense, a bad page, and no database at all.
const DAMAGED: [i32; 3] = [1, 11, 26];
/// In the file's header: the version that a program must know to write to it. Above 2, SQLite only reads the file.
const WRITE_VERSION_AT: usize = 18;
/// Only damage makes a row's number this high. Counting on from it could overflow.
const IMPOSSIBLE_ROW: Row = 1 << 55;

#[derive(Default)]
pub(super) struct Contents {
    pub(super) last_row: Row,
    /// Oldest first.
    pub(super) records: Vec<(Row, KeptRecord)>,
    /// Rows whose checksum is wrong, or that hold no record.
    unreadable: usize,
    is_version_1: bool,
}

pub(super) async fn read(path: &Path) -> Result<Contents, Failure> {
    // SQLite ignores all that follows a bad frame in its log, and removes the log when the file is closed. A second
    // name keeps the log until its records are safe, also over a start that fails.
    let kept_log = path.with_extension("unread-log");
    let mut log = read_optional(&kept_log).map_err(|error| unusable(&kept_log, error))?.unwrap_or_default();
    if log.is_empty() {
        let _ = fs::remove_file(&kept_log);
        let _ = link(&log_of(path), &kept_log);
    }
    log.extend(read_optional(&log_of(path)).map_err(|error| unusable(path, error))?.unwrap_or_default());
    let contents = recover(path, &log).await?;
    let _ = fs::remove_file(kept_log);
    Ok(contents)
}

async fn recover(path: &Path, log: &[u8]) -> Result<Contents, Failure> {
    let mut contents = Contents::default();
    let outcome = select(path, &mut contents).await;
    let bytes = read_optional(path).map_err(|error| unusable(path, error))?.unwrap_or_default();
    let damage = match outcome {
        Err(error) if is_damage(&error) => Some(error.to_string()),
        _ if bytes.get(WRITE_VERSION_AT).is_some_and(|version| *version > 2) => Some("its header is wrong".into()),
        Err(error) => return Err(unusable(path, error)),
        Ok(_) if contents.last_row >= IMPOSSIBLE_ROW => Some("a row's number is impossible".into()),
        Ok(finding) => finding,
    };

    if let Some(damage) = damage {
        let mut found: Vec<_> = salvage::checked_rows(&bytes).chain(salvage::checked_rows(log)).collect();
        if found.is_empty() {
            found.extend(salvage::version_1_rows(&bytes));
        }
        let kept = keep_copy(path).map_err(|error| unusable(path, error))?;
        let contents = rebuild(path, found).await?;
        let (saved, kept) = (contents.records.len(), kept.display());
        tracing::error!(
            "the queue is damaged ({damage}); {saved} records were saved, and the file is kept as {kept}; check the disk"
        );
        return Ok(contents);
    }

    if contents.unreadable > 0 {
        let (count, name) = (contents.unreadable, path.display());
        tracing::error!("{count} records in {name} are unreadable, and are not sent; check the disk");
    }
    let dropped: Vec<_> = salvage::checked_rows(log).filter(|(row, _)| *row > contents.last_row).collect();
    if !dropped.is_empty() {
        tracing::warn!("the log of {} has records that its table lacks; they are sent too", path.display());
    } else if !contents.is_version_1 {
        return Ok(contents);
    }
    if contents.unreadable > 0 {
        keep_copy(path).map_err(|error| unusable(path, error))?;
    }
    rebuild(path, [contents.records, dropped].concat()).await
}

/// Reads the table through SQLite. Gives what SQLite's check of the file has found wrong, if anything.
async fn select(path: &Path, contents: &mut Contents) -> sqlx::Result<Option<String>> {
    let mut connection = connect(path).await?;
    let outcome = check_and_select(&mut connection, contents).await;
    let closed = connection.close().await;
    outcome.and_then(|finding| closed.map(|()| finding))
}

async fn check_and_select(connection: &mut SqliteConnection, contents: &mut Contents) -> sqlx::Result<Option<String>> {
    // A query alone may skip the rows of a bad page without an error.
    let finding: String = sqlx::query_scalar("PRAGMA quick_check(1)").fetch_one(&mut *connection).await?;
    if finding != "ok" {
        return Ok(finding.lines().last().map(str::to_owned));
    }
    // SQLite takes a damaged name or type in the schema for a new one, and sqlx panics if that is not UTF-8.
    let schema = sqlx::query_scalar("SELECT CAST(sql AS BLOB) FROM sqlite_schema WHERE name = 'queue'");
    let schema: Vec<u8> = schema.fetch_optional(&mut *connection).await?.unwrap_or_default();
    contents.is_version_1 = schema == VERSION_1_SCHEMA.as_bytes();
    let query = if contents.is_version_1 {
        "SELECT id, CAST(record AS BLOB), NULL FROM queue ORDER BY id"
    } else if schema == SCHEMA.replace(" IF NOT EXISTS", "").as_bytes() {
        "SELECT id, CAST(record AS BLOB), CAST(checksum AS BLOB) FROM queue ORDER BY id"
    } else {
        return Ok(Some("its table is not a queue's".into()));
    };
    let mut rows = sqlx::query_as::<_, (Row, Option<Vec<u8>>, Option<Vec<u8>>)>(query).fetch(connection);
    while let Some((row, bytes, stored_checksum)) = rows.try_next().await? {
        contents.last_row = row.max(contents.last_row);
        let is_intact =
            |bytes: &Vec<u8>| contents.is_version_1 || stored_checksum.as_deref() == Some(&checksum(bytes)[..]);
        match bytes.filter(is_intact).and_then(|bytes| KeptRecord::from_bytes(&bytes)) {
            Some(record) => contents.records.push((row, record)),
            None => contents.unreadable += 1,
        }
    }
    Ok(None)
}

/// Puts a new file with these records in the old one's place. A crash leaves one or the other.
async fn rebuild(path: &Path, mut found: Vec<(Row, KeptRecord)>) -> Result<Contents, Failure> {
    found.sort_by_key(|(row, _)| *row);
    let mut seen = HashSet::new();
    let distinct = found.iter().map(|(_, record)| record).filter(|record| seen.insert(*record));
    let changes = Changes { added: (1..).zip(distinct.cloned()).collect(), removed: Vec::new() };

    let new = path.with_extension("new");
    for leftover in [log_of(&new), new.clone()] {
        let _ = fs::remove_file(leftover);
    }
    let written = async {
        let mut connection = connect(&new).await?;
        commit(&mut connection, &changes).await?;
        // Closing would do the same, but would not tell of a full disk.
        sqlx::query("PRAGMA wal_checkpoint(TRUNCATE)").execute(&mut connection).await?;
        connection.close().await
    };
    written.await.map_err(|error| unusable(&new, error))?;
    // The old file's log must not be applied to the new file.
    let _ = fs::remove_file(log_of(path));
    let renamed = fs::rename(&new, path).and_then(|()| sync_folder(folder_of(path)));
    renamed.map_err(|error| unusable(path, error))?;
    let records: Vec<_> = changes.added.into_iter().collect();
    Ok(Contents { last_row: records.last().map_or(0, |(row, _)| *row), records, ..Contents::default() })
}

/// Gives the file a second name, under which it outlasts the rebuild, and likewise its log if it has one.
fn keep_copy(path: &Path) -> io::Result<PathBuf> {
    let mut time = Timestamp::now().as_second();
    while path.with_extension(format!("damaged-{time}")).exists() {
        time += 1;
    }
    let kept = path.with_extension(format!("damaged-{time}"));
    let _ = link(&log_of(path), &log_of(&kept));
    link(path, &kept).map(|()| kept)
}

/// Gives a file a second name, or copies it where the file system has no links, as FAT has none.
fn link(from: &Path, to: &Path) -> io::Result<()> {
    fs::hard_link(from, to).or_else(|_| fs::copy(from, to).map(drop))
}

/// The name of a database's write-ahead log.
fn log_of(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push("-wal");
    name.into()
}

fn is_damage(error: &sqlx::Error) -> bool {
    let code = error.as_database_error().and_then(|error| error.code()?.parse::<i32>().ok());
    // SQLite's own text, such as a column's name, is no longer UTF-8.
    let is_garbled = matches!(error, sqlx::Error::ColumnDecode { .. } | sqlx::Error::Decode(_));
    is_garbled || code.is_some_and(|code| DAMAGED.contains(&(code & 0xFF)))
}
