//! What becomes of each of SQLite's tables. Their columns are read from the two schemas, and need no list.

pub(in crate::store) struct Table {
    pub name: &'static str,
    pub contents: Contents,
    /// The columns that tell the rows of one network or interest apart. Chunks are ranges of the first.
    pub key: &'static [&'static str],
    /// A column that numbers the rows of all networks. Postgres fills it anew, in the same order.
    pub row_number: Option<&'static str>,
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::store) enum Contents {
    /// Rows of a network.
    Network,
    /// Rows of a network that a gateway can write before there is any interest. Those that Postgres had are kept.
    Shared,
    /// Rows of an interest.
    Interest,
    /// Rows of an interest, by time. They are too many to compare while the gateway is stopped, so the last step looks
    /// only where the feed shows a change. Whatever else changes old rows must be made known to `changes`.
    History { is_pruned: bool },
}

const fn table(name: &'static str, contents: Contents, key: &'static [&'static str]) -> Table {
    Table { name, contents, key, row_number: None }
}

pub(super) const TOKENS: &str = "tokens";
pub(super) const INTERESTS: &str = "interests";
pub(super) const PARTIALS: &str = "partials";
pub(super) const SAMPLES: &str = "samples";

/// In the order in which they are copied.
pub(in crate::store) static COPIED: [Table; 14] = [
    table(TOKENS, Contents::Shared, &["hash"]),
    table(INTERESTS, Contents::Network, &["tag"]),
    table(SAMPLES, Contents::History { is_pruned: true }, &["time", "node"]),
    table(PARTIALS, Contents::History { is_pruned: true }, &["time", "partial"]),
    table("hours", Contents::History { is_pruned: false }, &["time", "node"]),
    table("series", Contents::Interest, &["node"]),
    table("days", Contents::Network, &["time"]),
    table("latest", Contents::Network, &["node", "attribute"]),
    table("arrivals", Contents::Network, &["number"]),
    table("followers", Contents::Shared, &["name"]),
    table("nodes", Contents::Shared, &["id"]),
    table("node_timelines", Contents::Shared, &["node"]),
    table("structures", Contents::Shared, &["tag", "node"]),
    Table { row_number: Some("id"), ..table("set_aside", Contents::Shared, &["identity"]) },
];

/// These describe the SQLite file itself. Postgres has its own, or needs none.
pub(in crate::store) const LEFT_OUT: [&str; 3] = ["catchment_migrations", "catchment_additions", "journal_position"];

impl Table {
    pub(super) fn is_by_network(&self) -> bool {
        matches!(self.contents, Contents::Network | Contents::Shared)
    }
}

/// Whether a table of the SQLite file is either copied or left out on purpose.
pub(in crate::store) fn is_known(name: &str) -> bool {
    COPIED.iter().any(|table| table.name == name) || LEFT_OUT.contains(&name)
}
