//! The nodes and links of a measured field.

use std::collections::BTreeMap;
use std::path::Path;

use catchment_protocol::Position;

use super::table::{Row, Table};
use super::{LinkChange, MAX_NODES, Place, index_of};
use crate::ScenarioError;
use crate::agenda::{Micros, SECOND};

/// The latest time in a file. It leaves room for seconds since 1970.
const MAX_TIME_S: f64 = 1e10;

/// Reads `id,x,y`.
pub(crate) fn read_nodes(file: &Path, text: &str) -> Result<Vec<Place>, ScenarioError> {
    let table = Table::new(file, text, &["id", "x", "y"])?;
    let mut places = BTreeMap::new();
    table.each_row(|row| {
        let id = row.node_id("id")?;
        let position =
            match (row.optional_number("x")?, row.optional_number("y")?) {
                (None, None) => None,
                (Some(x), Some(y)) => Some(Position::from_metres(x, y).ok_or_else(|| {
                    row.error("the position is too far out", "give metres from a point near the field")
                })?),
                _ => return Err(row.error("only one of x and y is given", "give both, or leave both empty")),
            };
        if places.insert(id.get(), Place { id, position }).is_some() {
            return Err(row.error(format!("node {id} is listed twice"), "keep one row for each node"));
        }
        if places.len() > MAX_NODES {
            return Err(row.error(format!("there are more than {MAX_NODES} nodes"), "simulate a part of the field"));
        }
        Ok(())
    })?;
    if places.is_empty() {
        return Err(table.header_error("no node follows the header".to_owned(), "add a row for each node"));
    }
    Ok(places.into_values().collect())
}

/// Reads `src,dst,pdr`, with `time_s` if the links change.
pub(crate) fn read_links(file: &Path, text: &str, places: &[Place]) -> Result<Vec<LinkChange>, ScenarioError> {
    let table = Table::new(file, text, &["src", "dst", "pdr"])?;
    let timed = table.column("time_s").is_some();
    let mut links = BTreeMap::new();
    table.each_row(|row| {
        let at = if timed { time(row)? } else { 0 };
        let (from, to) = (node(row, "src", places)?, node(row, "dst", places)?);
        let pdr = row.number("pdr", 0.0..=1.0)?;
        // A full matrix has links from each node to itself, which are ignored.
        if from != to && links.insert((at, from as u16, to as u16), pdr).is_some_and(|earlier| earlier != pdr) {
            let problem = format!("the link from {} to {} already has another pdr", places[from].id, places[to].id);
            return Err(row.error(problem, "keep one row, or tell them apart in a `time_s` column"));
        }
        Ok(())
    })?;
    if links.is_empty() {
        return Err(
            table.header_error("no link follows the header".to_owned(), "add a row for each direction of a link")
        );
    }
    Ok(links.into_iter().map(|((at, from, to), pdr)| LinkChange { at, from, to, pdr }).collect())
}

pub(super) fn time(row: &Row) -> Result<Micros, ScenarioError> {
    Ok((row.number("time_s", 0.0..=MAX_TIME_S)? * SECOND as f64).round() as Micros)
}

pub(super) fn node(row: &Row, column: &str, places: &[Place]) -> Result<usize, ScenarioError> {
    index_of(places, row.node_id(column)?)
        .ok_or_else(|| row.refuse(column, "is not a node of the field", "add the node to the field, or remove the row"))
}
