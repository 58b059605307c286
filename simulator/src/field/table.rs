//! CSV files as scripts write them and as spreadsheets save them.

use std::cell::Cell;
use std::ops::RangeInclusive;
use std::path::Path;

use catchment_protocol::NodeId;
use csv::{ReaderBuilder, StringRecord};

use crate::ScenarioError;
use crate::input::quote;

/// How many lines of titles and comments may come before the header.
const MAX_PREAMBLE: usize = 50;
const DELIMITERS: [u8; 4] = *b",;\t|";
/// What tools write for a value that is not there.
const MISSING: [&str; 8] = ["", "na", "n/a", "#n/a", "nan", "null", "none", "-"];

pub(super) struct Table<'a> {
    file: &'a Path,
    /// The text from the header on.
    body: &'a str,
    lines_before: usize,
    delimiter: u8,
    /// In lower case.
    columns: Vec<String>,
    /// The first decimal mark met. A file that uses both `.` and `,` has thousands separators, which would be misread.
    decimal_mark: Cell<Option<char>>,
}

impl<'a> Table<'a> {
    /// Finds the header: the first line that names all of `required`, in any order and with any usual delimiter.
    pub(super) fn new(file: &'a Path, text: &'a str, required: &[&str]) -> Result<Self, ScenarioError> {
        let mut body = text;
        // The line that comes nearest to being the header, and what it lacks.
        let (mut nearest, mut lacking) = (None, required.to_vec());
        for (lines_before, line) in text.split_inclusive('\n').take(MAX_PREAMBLE).enumerate() {
            for delimiter in DELIMITERS {
                let Some(Ok(header)) = reader(line, delimiter).into_records().next() else { continue };
                let columns: Vec<_> = header.iter().map(column_name).collect();
                let mut absent = required.to_vec();
                absent.retain(|name| !columns.iter().any(|column| column == name));
                if absent.is_empty() {
                    return Self { file, body, lines_before, delimiter, columns, decimal_mark: Cell::new(None) }
                        .checked();
                }
                if absent.len() < lacking.len() {
                    (nearest, lacking) = (Some(lines_before + 1), absent);
                }
            }
            body = &body[line.len()..];
        }
        let problem = match nearest {
            Some(_) => format!("the header lacks `{}`", lacking.join("` and `")),
            None => "no line names the columns".to_owned(),
        };
        let remedy = format!("start the file with the header `{}`", required.join(","));
        Err(ScenarioError::new(file, nearest, problem, remedy))
    }

    fn checked(self) -> Result<Self, ScenarioError> {
        let repeated = self.columns().find(|&(index, name)| self.column(name) != Some(index));
        match repeated {
            Some((_, name)) => {
                Err(self.header_error(format!("two columns are named {}", quote(name)), "remove or rename one"))
            }
            None => Ok(self),
        }
    }

    pub(super) fn header_error(&self, problem: String, remedy: &str) -> ScenarioError {
        ScenarioError::new(self.file, Some(self.lines_before + 1), problem, remedy)
    }

    /// The columns that have a name.
    pub(super) fn columns(&self) -> impl Iterator<Item = (usize, &str)> {
        self.columns.iter().map(String::as_str).enumerate().filter(|(_, name)| !name.is_empty())
    }

    pub(super) fn column(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|column| column == name)
    }

    /// Visits each row, except empty ones, comments and repeats of the header.
    pub(super) fn each_row(
        &self,
        mut visit: impl FnMut(&Row) -> Result<(), ScenarioError>,
    ) -> Result<(), ScenarioError> {
        let mut reader = reader(self.body, self.delimiter);
        let mut record = StringRecord::new();
        let unreadable = |error: csv::Error| ScenarioError::new(self.file, None, error.to_string(), "save it as CSV");
        while reader.read_record(&mut record).map_err(unreadable)? {
            let cells = || record.iter().map(clean);
            let is_header = cells().zip(&self.columns).all(|(cell, name)| column_name(cell) == *name);
            if is_header || cells().all(str::is_empty) || is_comment(&record) {
                continue;
            }
            let row = Row { table: self, record: &record };
            let named = self.columns().last().map_or(0, |(index, _)| index + 1);
            if cells().skip(named).any(|cell| !cell.is_empty()) {
                let problem = "the row has more cells than the header has names";
                return Err(row.error(problem, "write numbers with a decimal point and no thousands separator"));
            }
            if cells().any(|cell| cell.contains('\n')) && record.len() < named {
                return Err(row.error("a quoted cell runs on over the next lines", "close its quotes"));
            }
            visit(&row)?;
        }
        Ok(())
    }
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes())
}

/// A line that starts with `#`, unless it is a row whose first cell is a spreadsheet's error, such as `#REF!`.
fn is_comment(record: &StringRecord) -> bool {
    let mut cells = record.iter().map(clean);
    let Some(rest) = cells.next().and_then(|cell| cell.strip_prefix('#')) else { return false };
    let like_error = rest.starts_with(|c: char| c.is_alphabetic() || matches!(c, '#' | '¡' | '¿'))
        && !rest.contains(|c: char| c.is_lowercase() || c.is_whitespace());
    !like_error || cells.all(str::is_empty)
}

fn column_name(cell: &str) -> String {
    let name = clean(cell).to_lowercase();
    if ["time s", "time-s", "time (s)", "time [s]"].contains(&name.as_str()) { "time_s".to_owned() } else { name }
}

fn clean(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | '\'' | '\u{feff}' | '\u{200b}'))
}

pub(super) struct Row<'a> {
    table: &'a Table<'a>,
    record: &'a StringRecord,
}

impl Row<'_> {
    pub(super) fn error(&self, problem: impl Into<String>, remedy: impl Into<String>) -> ScenarioError {
        // The reader's position lies before any empty lines that it skipped.
        let line = self.record.position().map(|position| {
            let rest = self.table.body.bytes().skip(position.byte() as usize);
            self.table.lines_before + position.line() as usize + rest.take_while(|&byte| byte == b'\n').count()
        });
        ScenarioError::new(self.table.file, line, problem, remedy)
    }

    pub(super) fn refuse(&self, column: &str, problem: &str, remedy: impl Into<String>) -> ScenarioError {
        self.error(format!("{column}: {} {problem}", quote(self.cell(column))), remedy)
    }

    fn cell(&self, column: &str) -> &str {
        self.table.column(column).and_then(|index| self.record.get(index)).map_or("", clean)
    }

    /// `None` if the cell is empty.
    pub(super) fn optional_number(&self, column: &str) -> Result<Option<f64>, ScenarioError> {
        let cell = self.cell(column);
        if MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word)) {
            return Ok(None);
        }
        let plain = cell.parse().or_else(|_| cell.replace(',', ".").replace('\u{2212}', "-").parse());
        let Some(number) = plain.ok().filter(|number: &f64| number.is_finite()) else {
            return Err(self.refuse(column, "is not a number", "write a plain number, like 1200.5"));
        };
        for mark in cell.chars().filter(|c| matches!(c, '.' | ',')) {
            let known = self.table.decimal_mark.get();
            if known.is_some_and(|known| known != mark) || (self.table.delimiter == b',' && may_be_thousands(cell)) {
                let remedy = "use one decimal mark throughout the file, and no thousands separator";
                return Err(self.refuse(column, "can be read in two ways", remedy));
            }
            // The mark is noted only after the check, or the sound cells that follow would be blamed for this one.
            self.table.decimal_mark.set(Some(mark));
        }
        Ok(Some(number))
    }

    pub(super) fn number(&self, column: &str, range: RangeInclusive<f64>) -> Result<f64, ScenarioError> {
        let remedy = || format!("give a number from {} to {}", range.start(), range.end());
        match self.optional_number(column)? {
            Some(number) if range.contains(&number) => Ok(number),
            Some(_) => Err(self.refuse(column, "is out of range", remedy())),
            None => Err(self.error(format!("{column}: the value is missing"), remedy())),
        }
    }

    pub(super) fn node_id(&self, column: &str) -> Result<NodeId, ScenarioError> {
        // A data frame with a gap writes whole numbers as 7.0; but 1.000 may be a thousand.
        let cell = self.cell(column);
        let digits = [".0", ",0", ".00", ",00"].iter().find_map(|zeros| cell.strip_suffix(zeros)).unwrap_or(cell);
        let id = digits.parse().ok().and_then(NodeId::new);
        id.ok_or_else(|| self.refuse(column, "is not a node id", "give a whole number from 0 to 65533"))
    }
}

fn may_be_thousands(cell: &str) -> bool {
    cell.split_once(',').is_some_and(|(whole, rest)| rest.len() == 3 && whole != "0")
}
