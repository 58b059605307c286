//! A time limit for SQLite's queries, which would otherwise go on after their request has given up.

use std::time::{Duration, Instant};

use sqlx::{SqliteConnection, sqlite::SqlitePoolOptions};

/// How long a query may run. It equals the `statement_timeout` that is set in Postgres.
pub(super) const QUERY_TIME: Duration = Duration::from_secs(25);

/// Steps of SQLite's machine between looks at the clock: some milliseconds.
const STEPS: i32 = 100_000;

/// Makes the pool interrupt any query that still runs `limit` after its connection was handed out.
pub(super) fn limited(pool: SqlitePoolOptions, limit: Duration) -> SqlitePoolOptions {
    pool.after_connect(move |connection, _| Box::pin(arm(connection, limit)))
        .before_acquire(move |connection, _| Box::pin(async move { arm(connection, limit).await.map(|()| true) }))
}

async fn arm(connection: &mut SqliteConnection, limit: Duration) -> sqlx::Result<()> {
    let mut handle = connection.lock_handle().await?;
    let deadline = Instant::now() + limit;
    handle.set_progress_handler(STEPS, move || Instant::now() < deadline);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::StoreError;

    #[tokio::test]
    async fn an_endless_query_is_stopped_and_its_connection_serves_the_next() {
        let settings = limited(SqlitePoolOptions::new().max_connections(1), Duration::from_secs(2));
        let pool = settings.connect("sqlite::memory:").await.unwrap();
        let sql = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT $1) SELECT count(*) FROM n";
        let count = async |limit: i64| sqlx::query_scalar::<_, i64>(sql).bind(limit).fetch_one(&pool).await;
        assert!(StoreError::from(count(-1).await.unwrap_err()).to_string().contains("time limit"));
        assert_eq!(count(20_000).await.unwrap(), 20_000);
    }
}
