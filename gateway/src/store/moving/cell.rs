//! Values in a form that is the same for both databases, so that rows can be compared.

use jiff::Timestamp;

use crate::store::{
    StoreError,
    sql::{CopyRows, Param, Row},
};

/// A row's values, in the order of its table's layout.
pub(super) type Record = Vec<Cell>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Cell {
    Null,
    Int(i64),
    /// A double's bits, so that equal means exactly equal.
    Real(u64),
    Text(String),
    Bytes(Vec<u8>),
    Time(Timestamp),
}

/// A column's type in Postgres.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Boolean,
    SmallInt,
    /// A node's id in a `smallint`, where those from 32768 are negative.
    ShortNode,
    Integer,
    BigInt,
    Double,
    Text,
    Bytes,
    Time,
}

impl Kind {
    /// From its name in Postgres's catalogue.
    pub(super) fn named(name: &str) -> Option<Self> {
        Some(match name {
            "bool" => Self::Boolean,
            "int2" => Self::SmallInt,
            "int4" => Self::Integer,
            "int8" => Self::BigInt,
            "float8" => Self::Double,
            "text" => Self::Text,
            "bytea" => Self::Bytes,
            "timestamptz" => Self::Time,
            _ => return None,
        })
    }

    pub(super) fn read(self, row: &Row, column: &str) -> Result<Cell, StoreError> {
        let cell = match self {
            Self::Boolean => row.optional::<bool>(column)?.map(|value| Cell::Int(value.into())),
            Self::ShortNode if matches!(row, Row::Postgres(_)) => {
                row.optional::<i64>(column)?.map(|id| Cell::Int(id & i64::from(u16::MAX)))
            }
            Self::SmallInt | Self::ShortNode | Self::Integer | Self::BigInt => row.optional(column)?.map(Cell::Int),
            Self::Double => row.optional::<f64>(column)?.map(|value| Cell::Real(value.to_bits())),
            Self::Text => row.optional(column)?.map(Cell::Text),
            Self::Bytes => row.optional(column)?.map(Cell::Bytes),
            Self::Time => row.optional(column)?.map(Cell::Time),
        };
        Ok(cell.unwrap_or(Cell::Null))
    }

    /// Adds a field to the row that was begun last. `None` if the value does not fit this type.
    pub(super) fn write(self, cell: &Cell, rows: &mut CopyRows) -> Option<()> {
        match (self, cell) {
            (_, Cell::Null) => rows.push_null(),
            (Self::Boolean, &Cell::Int(value)) => rows.push_field(&[u8::from(value != 0)]),
            (Self::SmallInt, &Cell::Int(value)) => rows.push_field(&i16::try_from(value).ok()?.to_be_bytes()),
            (Self::ShortNode, &Cell::Int(value)) => rows.push_field(&u16::try_from(value).ok()?.to_be_bytes()),
            (Self::Integer, &Cell::Int(value)) => rows.push_field(&i32::try_from(value).ok()?.to_be_bytes()),
            (_, Cell::Int(value)) => rows.push_field(&value.to_be_bytes()),
            (_, Cell::Real(bits)) => rows.push_field(&bits.to_be_bytes()),
            (_, Cell::Text(text)) => rows.push_field(text.as_bytes()),
            (_, Cell::Bytes(bytes)) => rows.push_field(bytes),
            (_, &Cell::Time(time)) => rows.push_field(&CopyRows::time(time)),
        }
        Some(())
    }
}

impl From<Cell> for Param {
    fn from(cell: Cell) -> Self {
        match cell {
            Cell::Null => Self::Int(None),
            Cell::Int(value) => value.into(),
            Cell::Real(bits) => f64::from_bits(bits).into(),
            Cell::Text(text) => text.into(),
            Cell::Bytes(bytes) => bytes.into(),
            Cell::Time(time) => time.into(),
        }
    }
}
