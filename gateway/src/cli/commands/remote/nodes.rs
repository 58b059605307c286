//! `catchment nodes`.

use axum::http::Method;

use super::Remote;
use super::client::Client;
use super::table::{self, Column, percent, text};

const COLUMNS: [Column; 13] = [
    ("ID", |node| text(&node["id"])),
    ("STATE", |node| text(&node["state"])),
    ("LAST SEEN", |node| text(&node["last_seen"])),
    ("BATTERY", |node| percent(&node["battery"])),
    ("SINK", |node| text(&node["sink"])),
    ("PARENT", |node| text(&node["parent"])),
    ("HOPS", |node| text(&node["hops"])),
    ("LINK", |node| percent(&node["link_quality"])),
    ("SLEEPS", |node| node["sleeps"].as_bool().map_or("-", |sleeps| if sleeps { "yes" } else { "no" }).to_owned()),
    ("CURRENT", |node| node["current_ua"].as_f64().map_or("-".to_owned(), |current| format!("{current}uA"))),
    ("DAYS LEFT", |node| text(&node["battery_days"].as_f64().map(|days| days as u64).into())),
    ("VERSION", |node| text(&node["version"])),
    ("NAME", |node| text(&node["name"])),
];

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Only nodes in this state
    #[arg(long, value_parser = ["online", "silent"], ignore_case = true)]
    state: Option<String>,
    #[command(flatten)]
    remote: Remote,
}

pub(crate) async fn run(Args { state, remote }: Args) -> anyhow::Result<()> {
    let client = Client::new(&remote)?;
    let nodes = client.list("nodes", &vec![("state", state)], usize::MAX).await?;
    // A stranded node may never have been heard, so the list alone would not show it.
    let status = client.call(Method::GET, "status", &Vec::new(), None).await?;
    for stranded in status["stranded"].as_array().into_iter().flatten() {
        tracing::warn!("{}", text(&stranded["reason"]));
    }
    Ok(table::print(&nodes, &COLUMNS, remote.json, "No such nodes have been heard.")?)
}
