//! Connections, their settings, and migrations.

use std::{path::Path, time::Duration};

use sqlx::{
    ConnectOptions, Connection, Executor, SqliteConnection,
    postgres::{PgConnectOptions, PgPoolOptions},
    sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous},
};

use super::{Pool, Writes, deadline, long_list::READ_AHEAD_ROWS, schema::migrate, within};
use crate::store::{
    DatabaseUrl, OpenError, StoreError, StoreOptions,
    sqlite::{self, SqliteFile},
};

/// How long to wait for a connection. Shorter shows an outage sooner, but fails requests that merely queue.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// How long a migration may take. Longer is slower to notice a server that hangs; shorter could keep a large migration
/// from ever finishing.
const MIGRATION_TIMEOUT: Duration = Duration::from_secs(600);

/// Queries that run at once. More would compete with ingest for the cores of a small board.
const READERS: u32 = 4;

/// When an idle reader of SQLite is closed, which frees its cache. The writer stays open, since closing the last
/// connection writes to the disk.
const READER_IDLE_TIME: Duration = Duration::from_secs(10);

/// Each connection's settings. They are statements, because connection poolers refuse start-up parameters.
const POSTGRES_SETTINGS: &str = "
    -- A gateway that vanishes in a transaction must not keep its network's lock.
    SET idle_in_transaction_session_timeout = '20s';
    -- No time limit ends a COPY that waits for its data, so the server must notice the loss by itself.
    SET tcp_keepalives_idle = '10s';
    SET tcp_keepalives_interval = '5s';
    SET tcp_keepalives_count = 3;
    SET tcp_user_timeout = '25s';
    SET statement_timeout = '25s';
    SET client_min_messages = error;
    -- Read lists in index order, from the partitions that they need, even before there are statistics.
    SET plan_cache_mode = force_custom_plan;
    SET enable_sort = off;
    SET jit = off;
    -- The journal is trimmed on the strength of a commit.
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'";

/// Separate connections for queries, writes and health checks, so that slow queries can neither stall ingest nor make
/// the database look down.
pub(in crate::store) struct Pools {
    pub reads: Pool,
    pub writes: Writes,
    pub probe: Pool,
}

impl Pools {
    /// Opens or makes the data folder's database, and migrates it.
    pub(in crate::store) async fn sqlite(options: &StoreOptions) -> Result<Self, OpenError> {
        let connecting = sqlite_options(&options.data_dir.join(sqlite::FILE));
        let connecting = connecting.row_buffer_size(READ_AHEAD_ROWS);
        let settings = SqlitePoolOptions::new().max_lifetime(None).test_before_acquire(false);
        let pool =
            |settings: SqlitePoolOptions, size| settings.max_connections(size).connect_lazy_with(connecting.clone());
        let reads =
            pool(deadline::limited(settings.clone().idle_timeout(READER_IDLE_TIME), deadline::QUERY_TIME), READERS);
        let writes = Writes::Sqlite(SqliteFile::open(options, reads.clone()).await?);
        Ok(Self { reads: Pool::Sqlite(reads), writes, probe: Pool::Sqlite(pool(settings.idle_timeout(None), 1)) })
    }

    /// Connects on first use.
    pub(in crate::store) fn postgres(url: &DatabaseUrl) -> Self {
        let pool = |size| {
            PgPoolOptions::new()
                .max_connections(size)
                .acquire_timeout(CONNECT_TIMEOUT)
                .after_connect(|connection, _| {
                    Box::pin(async { connection.execute(POSTGRES_SETTINGS).await.map(drop) })
                })
                // The pool's own check has no time limit, so a silent server would keep the slot for ever.
                .after_release(|connection, _| {
                    Box::pin(async {
                        let ping = tokio::time::timeout(CONNECT_TIMEOUT, connection.ping()).await;
                        ping.map_err(|_| sqlx::Error::PoolTimedOut)?.map(|()| true)
                    })
                })
                .connect_lazy_with(postgres_options(url))
        };
        Self { reads: Pool::Postgres(pool(READERS)), writes: Writes::Postgres(pool(1)), probe: Pool::Postgres(pool(1)) }
    }

    pub(in crate::store) async fn close(&self) {
        tokio::join!(self.reads.close(), self.probe.close());
        self.writes.close().await;
    }
}

pub(in crate::store) fn sqlite_options(path: &Path) -> SqliteConnectOptions {
    SqliteConnectOptions::new()
        .filename(path)
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Full)
        .pragma("fullfsync", "ON")
        .busy_timeout(CONNECT_TIMEOUT)
        .disable_statement_logging()
}

/// Opens the connection that writes, and brings the schema up to date.
pub(in crate::store) async fn connect_sqlite_writer(path: &Path) -> Result<SqliteConnection, OpenError> {
    let options = sqlite_options(path)
        // `SqliteFile` makes the checkpoints.
        .pragma("wal_autocheckpoint", "0")
        // Or a statement of many rows would spill its undo log into a temporary file, and wear the card.
        .pragma("temp_store", "MEMORY");
    let mut connection = options.connect().await.map_err(StoreError::from)?;
    migrate(&sqlx::migrate!("./migrations/sqlite"), &mut connection).await?;
    Ok(connection)
}

fn postgres_options(url: &DatabaseUrl) -> PgConnectOptions {
    let options = url.options().disable_statement_logging();
    match options.get_application_name() {
        Some(_) => options,
        None => options.application_name("catchment"),
    }
}

/// The identity of a database that is set up, or else `None`. It changes nothing, so it cannot spoil a restore.
pub(in crate::store) async fn identify_postgres(url: &DatabaseUrl) -> Result<Option<String>, StoreError> {
    let mut connection = within(CONNECT_TIMEOUT, postgres_options(url).connect()).await?;
    // While a dump is being loaded, the index `samples_key` appears only after all the rows.
    let sql = "SELECT id FROM installation, pg_index WHERE indexrelid = to_regclass('samples_key') AND indisvalid";
    let identity = match within(CONNECT_TIMEOUT, sqlx::query_scalar(sql).fetch_optional(&mut connection)).await {
        // The table `installation` does not exist.
        Err(StoreError::Failed(_)) => None,
        other => other?,
    };
    within(CONNECT_TIMEOUT, connection.close()).await?;
    Ok(identity)
}

/// Brings the schema up to date, and gives the database's identity.
///
/// It connects by itself, because a pool hides why a connection failed.
pub(in crate::store) async fn migrate_postgres(url: &DatabaseUrl) -> Result<String, OpenError> {
    let options = postgres_options(url);
    let mut connection = within(CONNECT_TIMEOUT, options.connect()).await?;
    within(CONNECT_TIMEOUT, connection.execute("SET client_min_messages = error")).await?;
    let migrator = sqlx::migrate!("./migrations/postgres");
    if within(CONNECT_TIMEOUT, sqlx::query_scalar("SELECT pg_is_in_recovery()").fetch_one(&mut connection)).await? {
        super::standby::check_schema(&migrator, &mut connection, CONNECT_TIMEOUT).await?;
    } else {
        // sqlx holds a lock meanwhile, so gateways that start together take turns.
        let migrated = migrate(&migrator, &mut connection);
        within(MIGRATION_TIMEOUT, async { Ok::<_, StoreError>(migrated.await) }).await??;
    }
    let identity = sqlx::query_scalar("SELECT id FROM installation").fetch_one(&mut connection);
    let identity = within(CONNECT_TIMEOUT, identity).await?;
    within(CONNECT_TIMEOUT, connection.close()).await?;
    Ok(identity)
}
