//! Another program that reads the gateway's SQLite file.

use std::path::Path;

use catchment_test_kit::block_on;
use sqlx::{Connection, SqliteConnection, sqlite::SqliteConnectOptions};

/// It stays in one transaction until it is dropped.
pub(crate) struct OutsideReader(Option<SqliteConnection>);

impl OutsideReader {
    pub(crate) fn of(data_dir: &Path) -> Self {
        let options = SqliteConnectOptions::new().filename(data_dir.join("catchment.db")).read_only(true);
        block_on(async {
            let mut connection = SqliteConnection::connect_with(&options).await?;
            sqlx::raw_sql("BEGIN; SELECT count(*) FROM interests").execute(&mut connection).await?;
            Ok(Self(Some(connection)))
        })
    }
}

impl Drop for OutsideReader {
    fn drop(&mut self) {
        if let Some(connection) = self.0.take() {
            block_on(connection.close());
        }
    }
}
