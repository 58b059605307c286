//! `catchment readings`.

use std::num::NonZeroUsize;

use axum::http::Method;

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
    #[arg(long, value_name = "ID")]
    interest: Option<String>,
    /// Only this node's
    #[arg(long, value_name = "ID")]
    node: Option<String>,
    /// Only this attribute's
    #[arg(long, value_name = "NAME")]
    attribute: Option<String>,
    /// From this time or day on, in UTC unless it has a zone
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// Until before this time or day
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
    /// How many: the newest [default: 20, or all since --from]; with --follow, stop after so many
    #[arg(long, short = 'n', value_name = "N")]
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
