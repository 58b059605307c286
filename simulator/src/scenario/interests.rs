//! The `[[interest]]` tables, and the `routing` key that overrules theirs.

use std::time::Duration;

use catchment_protocol::{MAX_INTERESTS, NodeId, Routing};

use super::Declaration;
use super::read::{LONGEST, nodes, tables};
use crate::agenda::micros;
use crate::baseline;
use crate::field::{Place, index_of};
use crate::input::{Field, FieldError, InterestSpec, Object, suggest};

/// What a scenario may say beyond the HTTP interest.
const DECLARATION_KEYS: &[&str] = &["start", "sinks"];

pub(super) fn read(
    root: &Object,
    places: &[Place],
    sinks: &[NodeId],
) -> Result<(Vec<InterestSpec>, Vec<Declaration>), FieldError> {
    let tables = tables(root, "interest")?;
    if let Some(excess) = tables.get(MAX_INTERESTS) {
        return Err(excess.error(format!("a node holds at most {MAX_INTERESTS} interests"), "remove some"));
    }
    let sinks: Vec<usize> = sinks.iter().filter_map(|&id| index_of(places, id)).collect();
    let interest = |table: &Field| {
        let table = table.object(&[InterestSpec::KEYS, DECLARATION_KEYS].concat())?;
        let interest = InterestSpec::read_object(&table)?;
        table.optional("nodes", |listed| nodes(listed, places))?;
        let start = table.optional("start", |field| field.duration(Duration::ZERO..=LONGEST))?.map_or(0, micros);
        let declaring = table.optional("sinks", |listed| declaring(listed, places, &sinks))?;
        Ok((interest, Declaration { start, sinks: declaring.unwrap_or_else(|| sinks.clone()) }))
    };
    tables.iter().map(interest).collect()
}

fn declaring(listed: &Field, places: &[Place], sinks: &[usize]) -> Result<Vec<usize>, FieldError> {
    let named = nodes(listed, places)?;
    let is_all = listed.json().is_string();
    match named.iter().find(|station| !sinks.contains(station)) {
        Some(&other) if !is_all => {
            Err(listed.error(format!("{} is not a sink", places[other].id), "add it to `sinks` above the first table"))
        }
        _ if named.is_empty() => Err(listed.error("the list is empty", "name a sink, or leave it out to mean all")),
        _ => Ok(sinks.iter().copied().filter(|sink| named.contains(sink)).collect()),
    }
}

/// Gives every interest the scheme that `routing` names, or returns the baseline that it names.
pub(super) fn route_all(
    root: &Object,
    interests: &mut [InterestSpec],
) -> Result<Option<&'static baseline::Kind>, FieldError> {
    let Some(field) = root.get("routing") else { return Ok(None) };
    let name = field.text()?;
    if let Ok(routing) = name.parse() {
        interests.iter_mut().for_each(|interest| interest.routing = routing);
        return Ok(None);
    }
    baseline::ALL.iter().find(|kind| kind.name.eq_ignore_ascii_case(name.trim())).map(Some).ok_or_else(|| {
        let schemes = Routing::ALL.iter().map(|routing| routing.name());
        let names: Vec<_> = schemes.chain(baseline::ALL.iter().map(|kind| kind.name)).collect();
        field.refuse("is not a routing scheme or a baseline", suggest(name, &names))
    })
}
