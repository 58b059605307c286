//! Brings a database's schema up to date.
//!
//! Migrations share one folder and one numbering, and are of two kinds:
//! - One named `NNNN_subject.additive.sql` leaves every older gateway working, so that they can share the database
//!   during an upgrade. A gateway ignores those that it does not know.
//! - Any other locks older gateways out: a gateway refuses a database that has one which it does not know.
//!
//! Version 0.1.0 refuses all that it does not know in its table, so the additive ones have a table of their own.

use sqlx::migrate::{Migrate, MigrateError, Migration, Migrator};

use crate::store::OpenError;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Additive,
    Breaking,
}

impl Kind {
    pub(super) fn of(migration: &Migration) -> Self {
        if migration.description.ends_with(".additive") { Self::Additive } else { Self::Breaking }
    }

    /// Where those that were applied are recorded. Another program that uses sqlx may have the default table.
    pub(super) fn table(self) -> &'static str {
        match self {
            Self::Additive => "catchment_additions",
            Self::Breaking => "catchment_migrations",
        }
    }

    /// Applies those of this kind that the database lacks, up to the version `last`.
    async fn apply(self, known: &Migrator, last: Option<i64>, connection: &mut impl Migrate) -> Result<(), OpenError> {
        let mut migrator = Migrator::with_migrations(known.iter().filter(|it| Self::of(it) == self).cloned().collect());
        migrator.set_ignore_missing(self == Self::Additive).dangerous_set_table_name(self.table());
        migrator.run_direct(last, connection, false).await.map_err(|error| match error {
            MigrateError::VersionMissing(version) => OpenError::NewerSchema(version),
            MigrateError::Execute(error) | MigrateError::ExecuteMigration(error, _) => {
                OpenError::Database(error.into())
            }
            other => OpenError::Schema(other.to_string()),
        })
    }
}

/// Applies both kinds in the order of their versions. A database that is refused is left as it is.
pub(super) async fn migrate(known: &Migrator, connection: &mut impl Migrate) -> Result<(), OpenError> {
    let breaking: Vec<_> = known.iter().filter(|it| Kind::of(it) == Kind::Breaking).map(|it| it.version).collect();
    for (place, &version) in breaking.iter().enumerate() {
        Kind::Breaking.apply(known, Some(version), connection).await?;
        Kind::Additive.apply(known, breaking.get(place + 1).copied(), connection).await?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use sqlx::{Connection, SqlSafeStr, SqliteConnection, migrate::MigrationType};

    use super::*;

    /// Each needs the one before it.
    const HISTORY: [(&str, &str); 4] = [
        ("first", "CREATE TABLE one (a integer)"),
        ("second.additive", "ALTER TABLE one ADD b integer"),
        ("third", "ALTER TABLE one RENAME b TO c"),
        ("fourth.additive", "CREATE INDEX by_c ON one (c)"),
    ];

    /// What a gateway knows that was built when the history had this length.
    fn build(length: usize) -> Migrator {
        let migration = |(version, &(name, sql)): (i64, &(&'static str, &'static str))| {
            Migration::new(version, name.into(), MigrationType::Simple, sql.into_sql_str(), false)
        };
        Migrator::with_migrations((1..).zip(&HISTORY[..length]).map(migration).collect())
    }

    #[tokio::test]
    async fn only_a_breaking_migration_locks_older_builds_out() {
        for (newest, oldest_that_works) in [(1, 1), (2, 1), (3, 3), (4, 3)] {
            let mut connection = SqliteConnection::connect("sqlite::memory:").await.unwrap();
            migrate(&build(newest), &mut connection).await.unwrap();
            for older in 1..=newest {
                match migrate(&build(older), &mut connection).await {
                    Ok(()) => assert!(older >= oldest_that_works, "build {older} took schema {newest}"),
                    Err(OpenError::NewerSchema(3)) => assert!(older < oldest_that_works),
                    Err(error) => panic!("{error}"),
                }
            }
            migrate(&build(HISTORY.len()), &mut connection).await.unwrap();
            sqlx::query("SELECT c FROM one INDEXED BY by_c").execute(&mut connection).await.unwrap();
        }
    }
}
