//! `catchment nodes`.

use super::Remote;
use super::client::Client;
use super::table::{self, Column, percent, text};

const COLUMNS: [Column; 9] = [
    ("ID", |node| text(&node["id"])),
    ("STATE", |node| text(&node["state"])),
    ("LAST SEEN", |node| text(&node["last_seen"])),
    ("BATTERY", |node| percent(&node["battery"])),
    ("SINK", |node| text(&node["sink"])),
    ("PARENT", |node| text(&node["parent"])),
    ("HOPS", |node| text(&node["hops"])),
    ("LINK", |node| percent(&node["link_quality"])),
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
    let nodes = Client::new(&remote)?.list("nodes", &vec![("state", state)], usize::MAX).await?;
    Ok(table::print(&nodes, &COLUMNS, remote.json, "No such nodes have been heard.")?)
}
