//! `catchment interests`. The gateway checks the values, so they meet the same rules as in the API.

use std::collections::BTreeSet;

use axum::http::Method;
use catchment_protocol::{Aggregate, NodeId, Routing};
use clap::builder::PossibleValuesParser;
use serde_json::{Value as Json, json};

use super::Remote;
use super::client::{Client, for_the_shell};
use super::table::{self, Column, percent, text};
use crate::cli::output;
use crate::sys::failure::Failure;

const COLUMNS: [Column; 9] = [
    ("ID", |it| text(&it["id"])),
    ("STATE", |it| text(&it["state"])),
    ("ATTRIBUTE", |it| text(&it["attribute"])),
    ("INTERVAL", |it| text(&it["interval"])),
    ("ROUTING", |it| text(&it["routing"])),
    ("ANSWERING", |it| text(&it["nodes_answering"])),
    ("READINGS", |it| text(&it["readings_received"])),
    ("DELIVERY", |it| percent(&it["delivery_ratio"])),
    ("NAME", |it| text(&it["name"])),
];

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    remote: Remote,
}

#[derive(Debug, clap::Subcommand)]
enum Action {
    /// Ask the field for readings
    Add(Box<New>),
    /// List interests, with their progress
    #[command(alias = "ls")]
    List {
        /// Only interests in this state
        #[arg(long, value_parser = ["active", "expired", "withdrawn"], ignore_case = true)]
        state: Option<String>,
    },
    /// Withdraw interests, keeping their readings
    #[command(aliases = ["rm", "delete", "withdraw"])]
    Remove {
        /// As `list` shows them
        #[arg(required = true, value_name = "ID", value_delimiter = ',', value_parser = interest_id)]
        ids: Vec<u64>,
    },
}

#[derive(Debug, clap::Args)]
struct New {
    /// What to measure, such as temperature
    attribute: String,
    /// How often, such as 60s
    #[arg(long, value_name = "DURATION")]
    interval: String,
    /// For how long, such as 7d [default: until removed]
    #[arg(long)]
    duration: Option<String>,
    /// A name for people
    #[arg(long)]
    name: Option<String>,
    /// Only nodes in this rectangle, in metres
    #[arg(long, value_name = "X_MIN,Y_MIN,X_MAX,Y_MAX", value_delimiter = ',', value_parser = number, allow_hyphen_values = true)]
    region: Vec<f64>,
    /// Only these nodes, such as 3,7,10-20
    #[arg(long, value_name = "IDS", value_parser = node_ids)]
    nodes: Vec<BTreeSet<u16>>,
    /// Only values from this one up
    #[arg(long, value_parser = number, allow_hyphen_values = true)]
    min: Option<f64>,
    /// Only values up to this one
    #[arg(long, value_parser = number, allow_hyphen_values = true)]
    max: Option<f64>,
    /// The routing scheme [default: auto]
    #[arg(long, ignore_case = true, value_parser = PossibleValuesParser::new(Routing::ALL.iter().map(|it| it.name())))]
    routing: Option<String>,
    /// How long the mesh may hold a reading to share frames [default: the interval, at most 1m]
    #[arg(long, value_name = "DURATION")]
    max_delay: Option<String>,
    /// One row for each interval, in place of the readings
    #[arg(long, ignore_case = true, value_parser = PossibleValuesParser::new(Aggregate::ALL.iter().map(|it| it.name())))]
    aggregate: Option<String>,
    /// Check it and estimate its cost, but do not post it
    #[arg(long)]
    dry_run: bool,
}

pub(crate) async fn run(Args { action, remote }: Args) -> anyhow::Result<()> {
    let client = Client::new(&remote)?;
    match action {
        Action::Add(new) => {
            let filters = vec![("dry_run", new.dry_run.then(|| "true".to_owned()))];
            let posted = client.call(Method::POST, "interests", &filters, Some(new.to_json()?)).await?;
            for warning in posted["warnings"].as_array().into_iter().flatten() {
                tracing::warn!("{}", for_the_shell(&text(warning)));
            }
            output::print(if remote.json { posted.to_string() } else { summary(&posted) })?;
        }
        Action::List { state } => {
            let interests = client.list("interests", &vec![("state", state)], usize::MAX).await?;
            let hint = "No such interests. Add one with: catchment interests add temperature --interval 60s";
            table::print(&interests, &COLUMNS, remote.json, hint)?;
        }
        Action::Remove { ids } => {
            for id in ids {
                client.call(Method::DELETE, &format!("interests/{id}"), &Vec::new(), None).await?;
                let done = json!({"id": id, "state": "withdrawn"}).to_string();
                output::print(if remote.json { done } else { format!("Withdrew interest {id}.") })?;
            }
        }
    }
    Ok(())
}

impl New {
    fn to_json(&self) -> Result<Json, Failure> {
        let region = match self.region[..] {
            [] => Json::Null,
            [x_min, y_min, x_max, y_max] => json!({"x_min": x_min, "y_min": y_min, "x_max": x_max, "y_max": y_max}),
            _ => return Err(Failure::new("a region has four numbers", "write it as 0,0,20,40").at("--region")),
        };
        Ok(json!({
            "attribute": self.attribute,
            "interval": self.interval,
            "duration": self.duration,
            "name": self.name,
            "region": region,
            "nodes": (!self.nodes.is_empty()).then(|| self.nodes.iter().flatten().collect::<BTreeSet<_>>()),
            "values": self.min.or(self.max).map(|_| json!({"min": self.min, "max": self.max})),
            "routing": self.routing,
            "max_delay": self.max_delay,
            "aggregate": self.aggregate,
        }))
    }
}

/// JSON would turn `nan` and `inf` into null, which means no limit.
fn number(text: &str) -> Result<f64, &'static str> {
    let number = text.trim().replace('−', "-").parse().ok();
    number.filter(|number: &f64| number.is_finite()).ok_or("give a number, such as 12.5")
}

fn interest_id(text: &str) -> Result<u64, &'static str> {
    text.trim().parse().map_err(|_| "give a whole number, as `catchment interests list` shows them")
}

/// Ids and ranges, parted by commas or by white space, as when another command has listed them.
fn node_ids(text: &str) -> Result<BTreeSet<u16>, &'static str> {
    const REMEDY: &str = "give ids from 0 to 65533 and ranges of them, such as 3,7,10-20";
    let id = |text: &str| text.parse().map(NodeId::get).map_err(|_| REMEDY);
    let text = text.split(['-', '–']).map(str::trim).collect::<Vec<_>>().join("-");
    let mut ids = BTreeSet::new();
    for part in text.split(|c: char| c == ',' || c == ';' || c.is_whitespace()).filter(|part| !part.is_empty()) {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        ids.extend(Some(id(first)?..=id(last)?).filter(|range| !range.is_empty()).ok_or(REMEDY)?);
    }
    // A script whose filter matched nothing does not mean the whole field.
    if ids.is_empty() { Err(REMEDY) } else { Ok(ids) }
}

fn summary(posted: &Json) -> String {
    let start =
        if posted["id"].is_null() { "Not posted".to_owned() } else { format!("Posted interest {}", posted["id"]) };
    let (attribute, interval, estimate) = (text(&posted["attribute"]), text(&posted["interval"]), &posted["estimate"]);
    let (nodes, load) = (text(&estimate["nodes_matching"]), percent(&estimate["load"]));
    let wait = estimate["sleepers_answer_within_s"].as_u64().map(|seconds| seconds.div_ceil(60));
    let sentences = [
        Some(format!("{start}: {attribute} every {interval}.")),
        Some(format!("Matching nodes: {nodes}. Estimated load at the busiest: {load}.")),
        first_battery(&estimate["first_battery"]),
        wait.map(|minutes| format!("Sleeping nodes first answer within about {minutes} minutes.")),
    ];
    Vec::from_iter(sentences.into_iter().flatten()).join(" ")
}

/// Such as "First battery (node 8): 6.1 years become 4.0 years."
fn first_battery(first: &Json) -> Option<String> {
    const DAYS_PER_YEAR: f64 = 365.25;
    let life = |name: &str| match first[name].as_f64()? {
        days if days < DAYS_PER_YEAR => Some(format!("{} days", days.floor())),
        days => Some(format!("{:.1} years", days / DAYS_PER_YEAR)),
    };
    Some(format!(
        "First battery (node {}): {} become {}.",
        text(&first["node"]),
        life("days_before")?,
        life("days_after")?
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn usual_spellings_of_a_list_of_nodes_read_alike() {
        for text in ["3,7,8,9", "3, 7-9", " 7 – 9;3,", "9\r\n8\r\n7\r\n3\r\n", "3\u{a0}7-8 8-9"] {
            assert_eq!(node_ids(text), Ok([3, 7, 8, 9].into()), "{text}");
        }
        for text in ["", ",", "9-7", "-3", "3-", "1-2-3", "65534", "3.5", "all"] {
            assert!(node_ids(text).is_err(), "{text}");
        }
    }
}
