//! Values on their way into and out of either database.

use catchment_protocol::{NodeId, Partial};
use jiff::Timestamp;
use sqlx::{
    Database, Decode, Encode, Postgres, Row as _, Sqlite, Type,
    encode::IsNull,
    error::BoxDynError,
    postgres::{PgArgumentBuffer, PgArguments, PgHasArrayType, PgRow, PgTypeInfo, types::Oid},
    query::Query,
    sqlite::{SqliteRow, SqliteTypeInfo},
};

use crate::store::StoreError;

/// A bound value. A null has a type too, which Postgres needs.
#[derive(Clone, Debug)]
pub(in crate::store) enum Param {
    Int(Option<i64>),
    Real(Option<f64>),
    Text(Option<String>),
    Bytes(Option<Vec<u8>>),
    Time(Option<Time>),
}

macro_rules! params {
    ($($value:expr),* $(,)?) => { [$($crate::store::sql::Param::from($value)),*] };
}
pub(in crate::store) use params;

macro_rules! into_param {
    ($($type:ty => $variant:ident by $convert:expr;)*) => {$(
        impl From<Option<$type>> for Param {
            fn from(value: Option<$type>) -> Self {
                Self::$variant(value.map($convert))
            }
        }
        impl From<$type> for Param {
            fn from(value: $type) -> Self {
                Some(value).into()
            }
        }
    )*};
}

into_param! {
    u8 => Int by i64::from;
    u16 => Int by i64::from;
    u32 => Int by i64::from;
    i32 => Int by i64::from;
    i64 => Int by i64::from;
    NodeId => Int by |node| node.get().into();
    f64 => Real by f64::from;
    &str => Text by String::from;
    String => Text by String::from;
    Vec<u8> => Bytes by Vec::from;
    Timestamp => Time by |time| Time(time.as_millisecond());
}

impl Param {
    pub(super) fn bind<'q, D: Database>(&self, query: Query<'q, D, D::Arguments>) -> Query<'q, D, D::Arguments>
    where
        Option<i64>: Encode<'q, D> + Type<D>,
        Option<f64>: Encode<'q, D> + Type<D>,
        Option<String>: Encode<'q, D> + Type<D>,
        Option<Vec<u8>>: Encode<'q, D> + Type<D>,
        Option<Time>: Encode<'q, D> + Type<D>,
    {
        match self.clone() {
            Self::Int(value) => query.bind(value),
            Self::Real(value) => query.bind(value),
            Self::Text(value) => query.bind(value),
            Self::Bytes(value) => query.bind(value),
            Self::Time(value) => query.bind(value),
        }
    }
}

/// Binds a column, whose values are all of one kind, as one array.
pub(super) fn bind_array<'q, 'p>(
    query: Query<'q, Postgres, PgArguments>,
    column: impl Iterator<Item = &'p Param>,
) -> Query<'q, Postgres, PgArguments> {
    let mut column = column.peekable();
    macro_rules! array_of {
        ($variant:ident) => {{
            let values = column.map(|param| if let Param::$variant(value) = param { value.as_ref() } else { None });
            query.bind(values.collect::<Vec<_>>())
        }};
    }
    match column.peek() {
        Some(Param::Int(_)) | None => array_of!(Int),
        Some(Param::Real(_)) => array_of!(Real),
        Some(Param::Text(_)) => array_of!(Text),
        Some(Param::Bytes(_)) => array_of!(Bytes),
        Some(Param::Time(_)) => array_of!(Time),
    }
}

/// Milliseconds since 1970: an integer in SQLite, a `timestamptz` in Postgres.
#[derive(Clone, Copy, Debug)]
pub(in crate::store) struct Time(i64);

/// Postgres counts microseconds from the year 2000.
const POSTGRES_EPOCH_MS: i64 = 946_684_800_000;
const TIMESTAMPTZ: Oid = Oid(1184);
const TIMESTAMPTZ_ARRAY: Oid = Oid(1185);

pub(super) fn postgres_time(milliseconds: i64) -> i64 {
    (milliseconds - POSTGRES_EPOCH_MS) * 1000
}

impl Type<Postgres> for Time {
    fn type_info() -> PgTypeInfo {
        PgTypeInfo::with_oid(TIMESTAMPTZ)
    }
}

impl PgHasArrayType for Time {
    fn array_type_info() -> PgTypeInfo {
        PgTypeInfo::with_oid(TIMESTAMPTZ_ARRAY)
    }
}

impl Encode<'_, Postgres> for Time {
    fn encode_by_ref(&self, buffer: &mut PgArgumentBuffer) -> Result<IsNull, BoxDynError> {
        Encode::<Postgres>::encode(postgres_time(self.0), buffer)
    }
}

impl Type<Sqlite> for Time {
    fn type_info() -> SqliteTypeInfo {
        <i64 as Type<Sqlite>>::type_info()
    }
}

impl Encode<'_, Sqlite> for Time {
    fn encode_by_ref(&self, buffer: &mut <Sqlite as Database>::ArgumentBuffer) -> Result<IsNull, BoxDynError> {
        Encode::<Sqlite>::encode(self.0, buffer)
    }
}

pub(in crate::store) enum Row {
    Postgres(PgRow),
    Sqlite(SqliteRow),
}

impl Row {
    /// The value of a column that is never null.
    pub(in crate::store) fn get<T: Column>(&self, name: &str) -> Result<T, StoreError> {
        self.optional(name)?.ok_or_else(|| unreadable(name, "it is null"))
    }

    pub(in crate::store) fn optional<T: Column>(&self, name: &str) -> Result<Option<T>, StoreError> {
        let raw = match self {
            // Unchecked, so that an integer of any width reads as an i64.
            Self::Postgres(row) => row.try_get_unchecked::<Option<T::Raw>, _>(name)?,
            Self::Sqlite(row) => row.try_get_unchecked::<Option<T::Raw>, _>(name)?,
        };
        raw.map(|raw| T::convert(raw, self).ok_or_else(|| unreadable(name, "it is out of range"))).transpose()
    }

    pub(in crate::store) fn json<T: serde::de::DeserializeOwned>(&self, name: &str) -> Result<Option<T>, StoreError> {
        let text = self.optional::<String>(name)?;
        text.map(|text| serde_json::from_str(&text).map_err(|error| unreadable(name, error))).transpose()
    }
}

fn unreadable(column: &str, why: impl std::fmt::Display) -> StoreError {
    StoreError::Failed(format!("a value in column {column} cannot be read: {why}"))
}

/// A type that a column can be read as.
pub(in crate::store) trait Column: Sized {
    type Raw: for<'r> Decode<'r, Postgres> + for<'r> Decode<'r, Sqlite>;
    fn convert(raw: Self::Raw, row: &Row) -> Option<Self>;
}

macro_rules! column {
    ($($raw:ty => $($type:ty),*;)*) => {$($(
        impl Column for $type {
            type Raw = $raw;
            fn convert(raw: $raw, _: &Row) -> Option<Self> {
                raw.try_into().ok()
            }
        }
    )*)*};
}

column! {
    i64 => u8, u16, u32, u64, i32, i64;
    bool => bool;
    f64 => f64;
    String => String;
    Vec<u8> => Vec<u8>;
}

impl Column for NodeId {
    type Raw = i64;
    fn convert(raw: i64, _: &Row) -> Option<Self> {
        NodeId::new(raw.try_into().ok()?)
    }
}

impl Column for Partial {
    type Raw = Vec<u8>;
    fn convert(raw: Vec<u8>, _: &Row) -> Option<Self> {
        Partial::from_bytes(&raw)
    }
}

impl Column for Timestamp {
    type Raw = i64;
    fn convert(raw: i64, row: &Row) -> Option<Self> {
        let milliseconds = match row {
            Row::Postgres(_) => raw.div_euclid(1000) + POSTGRES_EPOCH_MS,
            Row::Sqlite(_) => raw,
        };
        Timestamp::from_millisecond(milliseconds).ok()
    }
}
