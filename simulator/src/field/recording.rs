//! Recorded readings, replayed as they were taken.

use std::path::Path;

use catchment_protocol::{Attribute, MAX_SENSORS, Value};

use super::Place;
use super::measured::{node, time};
use super::table::Table;
use crate::ScenarioError;
use crate::agenda::{Micros, SECOND};
use crate::input::quote;

const KEY_COLUMNS: [&str; 2] = ["time_s", "node"];

/// Times count from the file's earliest value, which plays at the start of a run.
#[derive(Debug, PartialEq)]
pub(crate) struct Recording {
    /// The file's name, without its folder.
    name: String,
    attributes: Vec<Attribute>,
    /// For each node, then each attribute, in order of time.
    series: Vec<Vec<(Micros, Value)>>,
    /// After this long the recording starts again.
    period: Micros,
}

impl Recording {
    /// Reads `time_s,node` and a column for each attribute.
    pub(crate) fn read(file: &Path, text: &str, places: &[Place]) -> Result<Self, ScenarioError> {
        let table = Table::new(file, text, &KEY_COLUMNS)?;
        let names: Vec<_> = table.columns().map(|(_, name)| name).filter(|name| !KEY_COLUMNS.contains(name)).collect();
        if !(1..=MAX_SENSORS).contains(&names.len()) {
            let remedy = format!("give 1 to {MAX_SENSORS} columns such as `temperature`");
            return Err(table.header_error(format!("there are {} attribute columns", names.len()), &remedy));
        }
        let attribute = |name: &&str| attribute(&table, name);
        let attributes = names.iter().map(attribute).collect::<Result<Vec<Attribute>, _>>()?;

        let mut series = vec![Vec::new(); places.len() * names.len()];
        // For each column, its first cell that is no number.
        let mut faults = vec![None; names.len()];
        table.each_row(|row| {
            let (at, node) = (time(row)?, node(row, "node", places)?);
            for ((name, fault), values) in names.iter().zip(&mut faults).zip(&mut series[node * names.len()..]) {
                match row.optional_number(name) {
                    Ok(Some(number)) => {
                        let value = Value::from_f64(number);
                        values
                            .push((at, value.ok_or_else(|| row.refuse(name, "is out of range", "scale the column"))?));
                    }
                    Ok(None) => {}
                    Err(error) => drop(fault.get_or_insert(error)),
                }
            }
            Ok(())
        })?;
        for (column, fault) in faults.into_iter().enumerate() {
            // A column without a single number holds remarks, unless its name says otherwise.
            let has_numbers = series[column..].iter().step_by(names.len()).any(|values| !values.is_empty());
            if let Some(error) = fault.filter(|_| has_numbers || attributes[column].unit().is_some()) {
                return Err(error);
            }
        }
        let period = align(&mut series)
            .ok_or_else(|| table.header_error("no reading follows the header".to_owned(), "add rows of readings"))?;
        let name = file.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self { name, attributes, series, period })
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// How many nodes have a value.
    pub(crate) fn node_count(&self) -> usize {
        self.series.chunks(self.attributes.len()).filter(|node| node.iter().any(|values| !values.is_empty())).count()
    }

    /// The attributes for which the node has a value.
    pub(crate) fn attributes_of(&self, node: usize) -> impl Iterator<Item = &Attribute> {
        let series = &self.series[node * self.attributes.len()..];
        self.attributes.iter().zip(series).filter(|(_, values)| !values.is_empty()).map(|(attribute, _)| attribute)
    }

    /// The node's latest recorded value, or its first before that. `None` if it has none at all.
    pub(crate) fn value(&self, node: usize, attribute: &Attribute, at: Micros) -> Option<Value> {
        let column = self.attributes.iter().position(|recorded| recorded == attribute)?;
        let values = &self.series[node * self.attributes.len() + column];
        let played = values.partition_point(|&(time, _)| time <= at % self.period);
        values.get(played.saturating_sub(1)).map(|&(_, value)| value)
    }
}

/// A well-known attribute's column may give its unit in brackets.
fn attribute(table: &Table, column: &str) -> Result<Attribute, ScenarioError> {
    if let Some((name, given)) = column.strip_suffix([')', ']']).and_then(|open| open.split_once(['(', '[']))
        && let Ok(attribute) = name.trim().parse::<Attribute>()
        && let Some(unit) = attribute.unit()
    {
        let plain = |unit: &str| {
            unit.to_lowercase().replace(['°', ' '], "").replace("cel", "c").replace("lux", "lx").replace("%rh", "%")
        };
        if plain(given) == plain(unit) {
            return Ok(attribute);
        }
        let remedy = format!("convert the column to {unit}, and name it `{attribute}`");
        return Err(table.header_error(format!("{} is not in {unit}", quote(column)), &remedy));
    }
    column.parse().map_err(|error| table.header_error(format!("{}: {error}", quote(column)), "rename the column"))
}

/// Sorts each series and moves the earliest value to time 0. Returns the period, or `None` if there are no values.
fn align(series: &mut [Vec<(Micros, Value)>]) -> Option<Micros> {
    let times = || series.iter().flatten().map(|&(at, _)| at);
    let (first, last) = (times().min()?, times().max()?);
    let mut gaps = Vec::new();
    for values in series {
        values.sort_by_key(|&(at, _)| at);
        values.iter_mut().for_each(|(at, _)| *at -= first);
        gaps.extend(values.windows(2).map(|pair| pair[1].0 - pair[0].0).filter(|&gap| gap > 0));
    }
    // The last value holds for as long as a typical one, so that it is played too.
    gaps.sort_unstable();
    Some(last - first + gaps.get(gaps.len() / 2).unwrap_or(&SECOND))
}
