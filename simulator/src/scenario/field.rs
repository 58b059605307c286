//! The `[field]` table.

use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::error::{MAX_CSV_MIB, read_text};
use super::read::LONGEST;
use super::{Fault, Plan, readings};
use crate::agenda::{Micros, micros};
use crate::field::{Generated, Layout, MAX_NODES, Place, Point, Source, Topology, read_links, read_nodes};
use crate::input::{Field, FieldError, Object, suggest};

/// Lengths in metres. The largest keeps every layout within what a position can hold.
const LENGTH: RangeInclusive<f64> = 0.01..=MAX_LENGTH;
const MAX_LENGTH: f64 = 5000.0;
/// The range of a coordinate in metres. It leaves room for map coordinates.
const COORDINATE: RangeInclusive<f64> = -1e7..=1e7;
const DEFAULT_SPACING: f64 = 10.0;
/// The default radio range in spacings. On a grid it reaches the eight nearest nodes.
const DEFAULT_RANGE: f64 = 1.5;

const COMMON_KEYS: &[&str] = &["sensors", "readings", "burst"];
const MEASURED_KEYS: &[&str] = &["dir", "links"];
const GENERATED_KEYS: &[&str] = &["layout", "nodes", "spacing", "range", "loss", "one_way"];
const LAYOUT_KEYS: [(&str, &[&str]); 5] = [
    ("grid", &["columns", "jitter"]),
    ("uniform", &["width", "height"]),
    ("gaussian", &["sigma"]),
    ("ring", &["double"]),
    ("listed", &["positions", "jitter"]),
];

pub(super) struct FieldTable<'a> {
    pub(super) plan: Plan,
    /// Sorted by id. A generated field's positions depend on the seed, so they are left out.
    pub(super) places: Vec<Place>,
    pub(super) source: Source,
    pub(super) sensors: Option<Field<'a>>,
    pub(super) burst: Option<Micros>,
}

pub(super) fn read<'a>(field: &Field<'a>, folder: &Path) -> Result<FieldTable<'a>, Fault> {
    let mut known = [GENERATED_KEYS, MEASURED_KEYS, COMMON_KEYS].concat();
    known.extend(LAYOUT_KEYS.iter().flat_map(|(_, keys)| *keys));
    let table = field.object(&known)?;

    let (plan, places, folder) = if let Some(dir) = table.get("dir") {
        only(&table, &known, &[MEASURED_KEYS], "a measured field (`dir`)")?;
        let folder = folder.join(dir.path()?);
        if !folder.is_dir() {
            let remedy = "name the folder that holds nodes.csv, relative to this file";
            return Err(dir.error(format!("there is no folder {}", folder.display()), remedy).into());
        }
        let topology = measured(&table, &folder)?;
        let places = topology.places.clone();
        (Plan::Measured(Arc::new(topology)), places, folder)
    } else {
        let generated = generated(&table, &known)?;
        let places = generated.ids().map(|id| Place { id, position: None }).collect();
        (Plan::Generated(generated), places, folder.to_owned())
    };
    let source = readings::source(table.get("readings"), &folder, matches!(plan, Plan::Measured(_)), &places)?;
    let burst = table.optional("burst", |field| field.duration(Duration::ZERO..=LONGEST))?;
    let burst = burst.map(micros).filter(|burst| *burst > 0);
    Ok(FieldTable { plan, places, source, sensors: table.get("sensors"), burst })
}

/// Refuses a key of another kind of field, which would silently do nothing.
fn only(table: &Object, known: &[&str], allowed: &[&[&str]], kind: &str) -> Result<(), FieldError> {
    let applies = |key: &str| COMMON_KEYS.contains(&key) || allowed.iter().any(|keys| keys.contains(&key));
    match known.iter().find(|key| table.get(key).is_some() && !applies(key)) {
        Some(key) => Err(table.error(key, format!("does not apply to {kind}"), "remove it")),
        None => Ok(()),
    }
}

fn measured(table: &Object, folder: &Path) -> Result<Topology, Fault> {
    let file = folder.join("nodes.csv");
    let places = read_nodes(&file, &read_text(&file, MAX_CSV_MIB)?)?;
    let file = folder.join(table.optional("links", Field::path)?.unwrap_or("links.csv".into()));
    let links = read_links(&file, &read_text(&file, MAX_CSV_MIB)?, &places)?;
    Ok(Topology { places, links })
}

fn generated(table: &Object, known: &[&str]) -> Result<Generated, FieldError> {
    let layout = table.require("layout", "layout = \"grid\", or dir = \"site\" for a measured field")?;
    let name = layout.text()?.trim().to_lowercase();
    let Some((_, keys)) = LAYOUT_KEYS.iter().find(|(known, _)| *known == name) else {
        return Err(layout.refuse("is not a layout", suggest(&name, &LAYOUT_KEYS.map(|(name, _)| name))));
    };
    only(table, known, &[GENERATED_KEYS, keys], &format!("the {name} layout"))?;

    let number = |key, range, default| table.optional(key, |field| field.number(range)).map(|n| n.unwrap_or(default));
    let listed = (name == "listed").then(|| listed(table)).transpose()?;
    let nodes = match &listed {
        Some(points) => points.len(),
        None => table.require("nodes", "nodes = 49")?.integer(2..=MAX_NODES as u64)? as usize,
    };
    let jitter = number("jitter", 0.0..=MAX_LENGTH, 0.0)?;
    let spacing = number("spacing", LENGTH, DEFAULT_SPACING)?;
    // The side of a square in which nodes are as dense as on a grid.
    let side = spacing * (nodes as f64).sqrt();
    let layout = match name.as_str() {
        "grid" => {
            let columns = table.optional("columns", |field| field.integer(1..=MAX_NODES as u64))?;
            let columns = columns.map_or((nodes - 1).isqrt() + 1, |columns| columns as usize);
            Layout::Grid { columns, spacing, jitter }
        }
        "uniform" => {
            let width = number("width", LENGTH, side)?;
            Layout::Uniform { width, height: number("height", LENGTH, width)? }
        }
        "gaussian" => Layout::Gaussian { sigma: number("sigma", LENGTH, side / 4.0)? },
        "listed" => Layout::Listed { points: listed.unwrap_or_default(), jitter },
        _ => Layout::Ring { spacing, double: table.optional("double", Field::flag)?.unwrap_or(false) },
    };
    Ok(Generated {
        layout,
        nodes,
        range: number("range", LENGTH, DEFAULT_RANGE * spacing)?,
        loss: number("loss", 0.0..=1.0, 0.0)?,
        one_way: number("one_way", 0.0..=1.0, 0.0)?,
    })
}

fn listed(table: &Object) -> Result<Arc<[Point]>, FieldError> {
    let points = points(&table.require("positions", "positions = [[0, 0], [10, 0]]")?, 2)?;
    match table.optional("nodes", |field| field.integer(0..=u64::MAX))? {
        Some(nodes) if nodes != points.len() as u64 => {
            Err(table.error("nodes", format!("is {nodes}, but {} positions are listed", points.len()), "remove it"))
        }
        _ => Ok(points),
    }
}

/// A list of at least `fewest` pairs of metres.
pub(super) fn points(field: &Field, fewest: usize) -> Result<Arc<[Point]>, FieldError> {
    let items = field.list("[[0, 0], [10, 0]]")?;
    if !(fewest..=MAX_NODES).contains(&items.len()) {
        return Err(
            field.error(format!("the list holds {}", items.len()), format!("give {fewest} to {MAX_NODES} positions"))
        );
    }
    let point = |item: &Field| match &item.list("[[0, 0], [10, 0]], with brackets round each pair")?[..] {
        [x, y] => Ok((x.number(COORDINATE)?, y.number(COORDINATE)?)),
        _ => Err(item.error("is not a pair of numbers", "give x and y in metres, with decimal points: [12.5, 3]")),
    };
    items.iter().map(point).collect()
}
