//! Postgres's binary COPY: its fastest way in, but one that cannot skip a row that is there already.

use jiff::Timestamp;

use super::{Session, timed, value::postgres_time};
use crate::store::StoreError;

/// The signature, no flags, and no extension.
const HEADER: &[u8] = b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0";
const TRAILER: [u8; 2] = (-1_i16).to_be_bytes();
/// It stands in place of a field's length.
const NULL: [u8; 4] = (-1_i32).to_be_bytes();

pub(in crate::store) struct CopyRows(Vec<u8>);

impl CopyRows {
    pub(in crate::store) fn new() -> Self {
        Self(HEADER.into())
    }

    /// Each field is big-endian, and exactly as wide as its column.
    pub(in crate::store) fn push<const N: usize>(&mut self, fields: [&[u8]; N]) {
        self.begin_row(N);
        for field in fields {
            self.push_field(field);
        }
    }

    /// Starts a row that is then given field by field.
    pub(in crate::store) fn begin_row(&mut self, fields: usize) {
        self.0.extend_from_slice(&(fields as i16).to_be_bytes());
    }

    pub(in crate::store) fn push_field(&mut self, field: &[u8]) {
        self.0.extend_from_slice(&(field.len() as i32).to_be_bytes());
        self.0.extend_from_slice(field);
    }

    pub(in crate::store) fn push_null(&mut self) {
        self.0.extend_from_slice(&NULL);
    }

    /// A `timestamptz` field.
    pub(in crate::store) fn time(time: Timestamp) -> [u8; 8] {
        postgres_time(time.as_millisecond()).to_be_bytes()
    }
}

impl Session {
    /// `target` is a table with its columns, as in `t (a, b)`.
    pub(in crate::store) async fn copy(
        &mut self,
        target: &str,
        CopyRows(mut bytes): CopyRows,
    ) -> Result<(), StoreError> {
        let Self::Postgres(postgres) = self else { return Err(StoreError::Failed("SQLite has no COPY".into())) };
        bytes.extend(TRAILER);
        timed(async {
            let mut copy =
                postgres.connection().copy_in_raw(&format!("COPY {target} FROM STDIN (FORMAT binary)")).await?;
            copy.send(bytes).await?;
            copy.finish().await.map(drop)
        })
        .await
    }
}
