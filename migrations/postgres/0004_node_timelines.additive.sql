-- What tells a node's newest status, profile and structures from those that a relay held: its last boots, and the
-- sequence numbers in them. A missing row is made again from `nodes`.
CREATE TABLE node_timelines (
    network  text NOT NULL,
    node     integer NOT NULL,
    timeline text NOT NULL,              -- JSON
    PRIMARY KEY (network, node)
) WITH (fillfactor = 50);
