//! A table's columns as both databases have them, and the statements that read and write a span of its rows.

use jiff::Timestamp;

use super::{
    cell::{Cell, Kind, Record},
    tables::{SAMPLES, Table},
};
use crate::store::{
    StoreError,
    sql::{CopyRows, Param, Session, params},
    tables::ensure_partitions,
};

/// About how many rows are compared at once. More need fewer statements, but take memory, and keep a running gateway
/// from emptying its write-ahead log for longer.
const CHUNK_ROWS: u32 = 10_000;

pub(super) struct Layout {
    pub table: &'static Table,
    columns: Vec<(String, Kind)>,
    /// The type of the key's first column.
    range_kind: Kind,
}

/// A range of the first column of a table's key. `None` leaves an end open.
#[derive(Clone, Default)]
pub(super) struct Span {
    /// Not included.
    pub after: Option<Cell>,
    pub last: Option<Cell>,
}

impl Layout {
    /// Also gives those of SQLite's `columns` for which Postgres has no place.
    pub(super) async fn of(
        table: &'static Table,
        columns: Vec<String>,
        postgres: &mut Session,
    ) -> Result<(Self, Vec<String>), StoreError> {
        let sql = "SELECT CAST(attname AS text) AS name, CAST(typname AS text) AS type
                   FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid WHERE attrelid = to_regclass($1)";
        let mut types = Vec::new();
        for row in postgres.run(sql, params![table.name]).await? {
            types.push((row.get::<String>("name")?, Kind::named(&row.get::<String>("type")?)));
        }
        let kind_of = |column: &str| match (table.name, column) {
            (SAMPLES, "node") => Some(Kind::ShortNode),
            _ => types.iter().find(|(name, _)| name == column)?.1,
        };
        let lacking = || StoreError::Failed(format!("Postgres lacks the table {}", table.name));
        let mut layout = Self { table, columns: Vec::new(), range_kind: kind_of(table.key[0]).ok_or_else(lacking)? };
        let mut unknown = Vec::new();
        for name in columns.into_iter().filter(|name| Some(name.as_str()) != table.row_number) {
            match kind_of(&name) {
                Some(kind) => layout.columns.push((name, kind)),
                None => unknown.push(format!("{}.{name}", table.name)),
            }
        }
        Ok((layout, unknown))
    }

    /// The names of a record's cells.
    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|(name, _)| name.as_str())
    }

    pub(super) fn key_of(&self, record: &Record) -> Record {
        let in_key = self.names().zip(record).filter(|(name, _)| self.table.key.contains(name));
        in_key.map(|(_, cell)| cell.clone()).collect()
    }

    /// Where the first chunk of a span ends. `None` if the span is shorter than a chunk.
    ///
    /// Here and below, `owner` is the network's name or the interest's id, as that database has it.
    pub(super) async fn chunk_end(
        &self,
        session: &mut Session,
        owner: &Cell,
        span: &Span,
    ) -> Result<Option<Cell>, StoreError> {
        let (column, (rows, values)) = (self.range_column(session), self.rows(session, owner, span));
        let sql = format!("SELECT {column} AS last FROM {rows} ORDER BY {column} LIMIT 1 OFFSET {CHUNK_ROWS}");
        session.run(&sql, values).await?.first().map(|row| self.range_kind.read(row, "last")).transpose()
    }

    pub(super) async fn read(
        &self,
        session: &mut Session,
        owner: &Cell,
        span: &Span,
    ) -> Result<Vec<Record>, StoreError> {
        let (rows, values) = self.rows(session, owner, span);
        // The sum keeps the planner from walking the whole table in that order.
        let order = self.table.row_number.map(|column| format!("ORDER BY {column} + 0")).unwrap_or_default();
        let found = session.run(&format!("SELECT {} FROM {rows} {order}", self.column_list()), values).await?;
        found.iter().map(|row| self.columns.iter().map(|(name, kind)| kind.read(row, name)).collect()).collect()
    }

    pub(super) async fn count(&self, session: &mut Session, owner: &Cell, span: &Span) -> Result<u64, StoreError> {
        let (rows, values) = self.rows(session, owner, span);
        session.one(&format!("SELECT count(*) AS found FROM {rows}"), values).await?.get("found")
    }

    pub(super) async fn delete(&self, session: &mut Session, owner: &Cell, span: &Span) -> Result<(), StoreError> {
        let (rows, values) = self.rows(session, owner, span);
        session.run(&format!("DELETE FROM {rows}"), values).await.map(drop)
    }

    pub(super) async fn insert(&self, postgres: &mut Session, records: &[Record]) -> Result<(), StoreError> {
        if self.table.name == SAMPLES {
            let time = |cell: &Cell| if let Cell::Time(time) = cell { Some(*time) } else { None };
            let times: Vec<Timestamp> = records.iter().flatten().filter_map(time).collect();
            ensure_partitions(postgres, times.into_iter()).await?;
        }
        let mut rows = CopyRows::new();
        for record in records {
            rows.begin_row(self.columns.len());
            for ((name, kind), cell) in self.columns.iter().zip(record) {
                let too_large = || StoreError::Refused(format!("the column {name} cannot hold {cell:?}"));
                kind.write(cell, &mut rows).ok_or_else(too_large)?;
            }
        }
        postgres.copy(&format!("{} ({})", self.table.name, self.column_list()), rows).await
    }

    fn column_list(&self) -> String {
        Vec::from_iter(self.names().map(|name| format!("\"{}\"", name.replace('"', "\"\"")))).join(", ")
    }

    /// Text is compared by its bytes, as in SQLite, so that a span holds the same rows in both.
    fn range_column(&self, session: &Session) -> String {
        let collation = if session.is_postgres() && self.range_kind == Kind::Text { " COLLATE \"C\"" } else { "" };
        format!("{}{collation}", self.table.key[0])
    }

    /// The part of a statement after `FROM`, and its parameters.
    fn rows(&self, session: &Session, owner: &Cell, span: &Span) -> (String, Vec<Param>) {
        let owner_column = if self.table.is_by_network() { "network" } else { "interest" };
        let (mut sql, mut values) =
            (format!("{} WHERE {owner_column} = $1", self.table.name), vec![owner.clone().into()]);
        for (comparison, end) in [(">", &span.after), ("<=", &span.last)] {
            if let Some(end) = end {
                values.push(end.clone().into());
                sql += &format!(" AND {} {comparison} ${}", self.range_column(session), values.len());
            }
        }
        (sql, values)
    }
}
