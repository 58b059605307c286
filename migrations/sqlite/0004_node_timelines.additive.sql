-- The migration for Postgres explains the table.
CREATE TABLE node_timelines (
    network  TEXT NOT NULL,
    node     INTEGER NOT NULL,
    timeline TEXT NOT NULL,
    PRIMARY KEY (network, node)
) WITHOUT ROWID;
