//! `catchment readings`.

use std::num::NonZeroUsize;

use axum::http::Method;
use catchment_input::parse_duration;
use jiff::Timestamp;

use super::client::Client;
use super::table::{self, Column, text};
use super::{Remote, follow};

pub(super) const COLUMNS: [Column; 6] = [
    ("TIME", |it| text(&it["time"])),
    ("INTEREST", |it| text(&it["interest"])),
    ("NODE", |it| it["count"].as_u64().map_or_else(|| text(&it["node"]), |count| format!("({count})"))),
    ("ATTRIBUTE", |it| text(&it["attribute"])),
    ("VALUE", |it| text(&it["value"])),
    ("UNIT", |it| text(&it["unit"])),
];
const DEFAULT_LIMIT: usize = 20;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Only this interest's
    #[arg(long, value_name = "ID", value_parser = non_empty)]
    interest: Option<String>,
    /// Only this node's
    #[arg(long, value_name = "ID", value_parser = non_empty)]
    node: Option<String>,
    /// Only this attribute's
    #[arg(long, value_name = "NAME", value_parser = non_empty)]
    attribute: Option<String>,
    /// From this time or day on, in UTC unless it has a zone; or from so long ago, such as 1h
    #[arg(long, value_name = "TIME", value_parser = time, allow_hyphen_values = true)]
    from: Option<String>,
    /// Until before this time or day, or so long ago
    #[arg(long, value_name = "TIME", value_parser = time, allow_hyphen_values = true)]
    to: Option<String>,
    /// How many: the newest [default: 20, or all since --from]; with --follow, stop after so many
    #[arg(long, short = 'n', value_name = "N", value_parser = count)]
    limit: Option<NonZeroUsize>,
    /// The newest for each node and attribute
    #[arg(long, conflicts_with_all = ["from", "to", "limit", "follow"])]
    latest: bool,
    /// Print readings as they arrive, missing none when the connection breaks
    #[arg(long, short, conflicts_with_all = ["from", "to"])]
    follow: bool,
    #[command(flatten)]
    remote: Remote,
}

pub(crate) async fn run(args: Args) -> anyhow::Result<()> {
    let client = Client::new(&args.remote)?;
    let mut filters = vec![("interest", args.interest), ("node", args.node), ("attribute", args.attribute)];
    let limit = args.limit.map(NonZeroUsize::get);
    if args.follow {
        return follow::run(&client, &filters, limit.unwrap_or(usize::MAX), args.remote.json).await;
    }
    let readings = if args.latest {
        client.items(&client.call(Method::GET, "readings/latest", &filters, None).await?)?
    } else {
        let limit = limit.unwrap_or(if args.from.is_some() { usize::MAX } else { DEFAULT_LIMIT });
        filters.extend([("from", args.from), ("to", args.to), ("order", Some("desc".to_owned()))]);
        client.list("readings", &filters, limit).await?.into_iter().rev().collect()
    };
    Ok(table::print(&readings, &COLUMNS, args.remote.json, "No such readings.")?)
}

/// Refuses an empty value. The API takes it for no filter, but here it is more likely a shell variable that was never
/// set.
fn non_empty(text: &str) -> Result<String, &'static str> {
    if text.trim().is_empty() { Err("give a value, or leave the option out") } else { Ok(text.to_owned()) }
}

fn count(text: &str) -> Result<NonZeroUsize, &'static str> {
    text.trim().parse().map_err(|_| "give a whole number from 1 up")
}

/// Turns a relative time such as `1h` into a fixed one, so that all pages cover the same span. Other text goes to the
/// gateway as it is.
fn time(text: &str) -> Result<String, &'static str> {
    let span = text.trim().trim_start_matches('-').trim_end_matches("ago").trim_end();
    // A bare number is no duration here, for 2026 may be meant as a year.
    match parse_duration(span).ok().filter(|_| span.ends_with(char::is_alphabetic)) {
        Some(span) => Timestamp::now().checked_sub(span).map(|time| time.to_string()).or(Err("give a shorter time")),
        None => non_empty(text),
    }
}
