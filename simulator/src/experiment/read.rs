//! The `[experiment]` table.

use std::path::Path;

use serde_json::Value as Json;

use super::measures::{self, Measure};
use super::vary::{self, Axis, Variant};
use super::{DEFAULT_SEEDS, Experiment, MAX_SEEDS};
use crate::input::{Field, FieldError, suggest};
use crate::scenario::{Fault, document, tables};
use crate::{Scenario, ScenarioError};

/// The most cases in an experiment, since each is held in memory with its field.
const MAX_CASES: usize = 1000;

pub(super) fn experiment(text: &str, origin: &Path) -> Result<Experiment, ScenarioError> {
    read(&document::parse(text, origin)?, origin).map_err(|fault| fault.locate(text, origin))
}

fn read(document: &Json, origin: &Path) -> Result<Experiment, Fault> {
    let base = Scenario::from_document(document, origin)?;
    let keys: Vec<_> = document.as_object().into_iter().flatten().map(|(key, _)| key.as_str()).collect();
    let root = Field::root(document).object(&keys)?;
    let table = root.require("experiment", "[experiment] with measures = [\"delivery\"]")?;
    let table = table.object(&["title", "seeds", "measures", "vary"])?;
    let axes = tables(&table, "vary")?.iter().map(vary::axis).collect::<Result<Vec<_>, _>>()?;
    if axes.iter().fold(1, |cases, axis| axis.variants.len().saturating_mul(cases)) > MAX_CASES {
        return Err(table.error("vary", format!("makes more than {MAX_CASES} cases"), "vary less").into());
    }
    let name = origin.file_stem().unwrap_or_default().to_string_lossy();
    let cases = combinations(&axes).into_iter().map(|variants| case(document, &variants, origin));
    Ok(Experiment {
        title: table.optional("title", vary::label)?.filter(|it| !it.is_empty()).unwrap_or(name.into_owned()),
        first_seed: base.seed,
        seeds: table.optional("seeds", |it| it.integer(1..=MAX_SEEDS.into()))?.map_or(DEFAULT_SEEDS, |it| it as u32),
        measures: table.optional("measures", chosen)?.unwrap_or_else(|| measures::usual(&base)),
        axes: axes.iter().map(|axis| axis.name.clone()).collect(),
        cases: cases.collect::<Result<_, _>>()?,
    })
}

fn chosen(field: &Field) -> Result<Vec<&'static Measure>, FieldError> {
    let names: Vec<_> = measures::ALL.iter().map(|measure| measure.name).collect();
    let mut chosen: Vec<&Measure> = Vec::new();
    for item in field.list("[\"delivery\", \"duplicates\"]")? {
        let name = item.text()?.trim();
        let found = measures::ALL.iter().find(|measure| measure.name.eq_ignore_ascii_case(name));
        let measure = found.ok_or_else(|| item.refuse("is not a measure", suggest(name, &names)))?;
        if chosen.iter().all(|other| other.name != measure.name) {
            chosen.push(measure);
        }
    }
    if chosen.is_empty() {
        return Err(field.error("the list is empty", "name a measure, like \"delivery\""));
    }
    Ok(chosen)
}

fn combinations<'a>(axes: &'a [Axis<'a>]) -> Vec<Vec<&'a Variant<'a>>> {
    axes.iter().fold(vec![Vec::new()], |partial, axis| {
        partial.iter().flat_map(|chosen| axis.variants.iter().map(|next| [&chosen[..], &[next]].concat())).collect()
    })
}

fn case(document: &Json, variants: &[&Variant], origin: &Path) -> Result<(Vec<String>, Scenario), Fault> {
    let mut document = document.clone();
    variants.iter().for_each(|variant| variant.apply(&mut document));
    let labels: Vec<_> = variants.iter().map(|variant| variant.label.clone()).collect();
    let setter = |error: &FieldError| variants.iter().copied().rfind(|variant| variant.sets(&error.field));
    // The scenario by itself is sound, so a variant is at fault: the one that sets the key, or else the first.
    let scenario = Scenario::from_document(&document, origin).map_err(|fault| match fault {
        Fault::Key(error) => blame(setter(&error).or(variants.first().copied()), error),
        other => other,
    })?;
    // The end is checked only now, since a variant may lengthen the run.
    scenario.check_ending(&document).map_err(|error| blame(setter(&error), error))?;
    Ok((labels, scenario))
}

fn blame(variant: Option<&Variant>, error: FieldError) -> Fault {
    Fault::Key(match variant {
        Some(variant) => variant.origin.error(format!("{}: {}", error.field, error.problem), error.remedy),
        None => error,
    })
}
