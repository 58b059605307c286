//! `catchment set-aside`.

use std::num::NonZeroUsize;

use axum::http::Method;
use clap::builder::PossibleValuesParser;
use serde_json::json;

use super::Remote;
use super::client::Client;
use super::table::{self, Column, text};
use crate::cli::output;
use crate::domain::set_aside::Cause;

const COLUMNS: [Column; 7] = [
    ("ID", |it| text(&it["id"])),
    ("RECEIVED", |it| text(&it["received"])),
    ("KIND", |it| text(&it["kind"])),
    ("NODE", |it| text(&it["node"])),
    ("DUE", |it| text(&it["time"])),
    ("VALUE", |it| text(&it["value"])),
    ("REASON", |it| text(&it["reason"])),
];

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    action: Action,
    /// Only reports with this cause
    #[arg(long, global = true, ignore_case = true, value_parser = PossibleValuesParser::new(Cause::ALL.map(Cause::name)))]
    cause: Option<String>,
    #[command(flatten)]
    remote: Remote,
}

#[derive(Debug, clap::Subcommand)]
enum Action {
    /// List them, the oldest first
    #[command(alias = "ls")]
    List {
        /// At most so many
        #[arg(long, short = 'n', default_value = "100", value_name = "N")]
        limit: NonZeroUsize,
    },
    /// Store those whose cause has gone, and keep the others. It adds no reading twice
    Replay,
}

pub(crate) async fn run(Args { action, cause, remote }: Args) -> anyhow::Result<()> {
    let client = Client::new(&remote)?;
    match action {
        Action::List { limit } => {
            let mut reports = client.list("set-aside", &vec![("cause", cause)], limit.get().saturating_add(1)).await?;
            if reports.len() > limit.get() {
                reports.pop();
                tracing::info!("there are more than these {limit}; raise --limit, or give a --cause");
            }
            table::print(&reports, &COLUMNS, remote.json, "No such reports are set aside.")?;
        }
        Action::Replay => {
            let (replayed, kept) = replay(&client, cause).await?;
            output::print(match kept {
                _ if remote.json => json!({"replayed": replayed, "kept": kept, "next": null}).to_string(),
                0 => format!("Replayed {replayed}."),
                _ => format!("Replayed {replayed}, and kept {kept} whose cause has not gone."),
            })?;
        }
    }
    Ok(())
}

/// Gives how many reports were replayed and kept, in as many requests as that takes.
async fn replay(client: &Client, cause: Option<String>) -> anyhow::Result<(u64, u64)> {
    let (mut replayed, mut kept, mut cursor) = (0, 0, None);
    loop {
        let filters = vec![("cause", cause.clone()), ("cursor", cursor)];
        let part = client.call(Method::POST, "set-aside/replay", &filters, None).await?;
        let count =
            |name: &str| part[name].as_u64().ok_or_else(|| client.not_a_gateway("without the counts of a replay"));
        (replayed, kept) = (replayed + count("replayed")?, kept + count("kept")?);
        cursor = part["next"].as_str().map(str::to_owned);
        if cursor.is_none() {
            return Ok((replayed, kept));
        }
        tracing::info!("replayed {replayed} and kept {kept} so far");
    }
}
