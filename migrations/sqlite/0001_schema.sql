-- The views `readings` and `readings_hourly` are the public interface. The tables behind them may change;
-- docs/storage.md describes them.
-- They match those of Postgres, whose migration explains the columns. Times are milliseconds since 1970, UTC.

CREATE TABLE interests (
    id              INTEGER PRIMARY KEY AUTOINCREMENT,
    network         TEXT NOT NULL,
    tag             INTEGER NOT NULL,
    attribute       TEXT NOT NULL,
    unit            TEXT,
    spec            TEXT NOT NULL,
    start_time      INTEGER NOT NULL,
    end_time        INTEGER,
    withdrawn       INTEGER,
    posted_by       TEXT,
    withdrawn_by    TEXT,
    last_reading    INTEGER,
    kept_from       INTEGER,
    idempotency_key TEXT,
    fingerprint     TEXT,
    UNIQUE (network, tag),
    UNIQUE (network, idempotency_key)
);

CREATE TABLE tokens (
    network TEXT NOT NULL,
    hash    TEXT NOT NULL,
    name    TEXT NOT NULL,
    role    TEXT NOT NULL,
    created INTEGER NOT NULL,
    revoked INTEGER,
    PRIMARY KEY (network, hash)
);

CREATE TABLE samples (
    time     INTEGER NOT NULL,
    value    REAL NOT NULL,
    interest INTEGER NOT NULL,
    node     INTEGER,
    hops     INTEGER,
    count    INTEGER
);
CREATE UNIQUE INDEX samples_key ON samples (interest, node, time);
CREATE INDEX samples_by_time ON samples (interest, time, node);
CREATE UNIQUE INDEX samples_aggregate_key ON samples (interest, time) WHERE node IS NULL;

-- Postgres needs this view; here it lets both share their statements.
CREATE VIEW samples_with_ids AS SELECT time, value, interest, node, hops, count FROM samples;

CREATE TABLE partials (
    time     INTEGER NOT NULL,
    interest INTEGER NOT NULL,
    partial  BLOB NOT NULL,
    PRIMARY KEY (interest, time, partial)
) WITHOUT ROWID;

CREATE TABLE arrivals (
    network    TEXT NOT NULL,
    number     INTEGER NOT NULL,
    first_time INTEGER NOT NULL,
    last_time  INTEGER NOT NULL,
    readings   BLOB,
    PRIMARY KEY (network, number)
) WITHOUT ROWID;

CREATE TABLE followers (
    network TEXT NOT NULL,
    name    TEXT NOT NULL,
    place   TEXT NOT NULL,
    PRIMARY KEY (network, name)
) WITHOUT ROWID;

CREATE VIEW readings AS
SELECT strftime('%Y-%m-%dT%H:%M:%fZ', s.time / 1000.0, 'unixepoch') AS time,
       i.network, s.interest, s.node, i.attribute, s.value, i.unit, s.hops, s.count
FROM samples s JOIN interests i ON i.id = s.interest;

CREATE TABLE hours (
    time     INTEGER NOT NULL,
    min      REAL NOT NULL,
    max      REAL NOT NULL,
    sum      REAL NOT NULL,
    interest INTEGER NOT NULL,
    node     INTEGER,
    count    INTEGER NOT NULL
);
CREATE UNIQUE INDEX hours_key ON hours (interest, node, time);
CREATE INDEX hours_by_time ON hours (interest, time);
CREATE UNIQUE INDEX hours_aggregate_key ON hours (interest, time) WHERE node IS NULL;

CREATE VIEW readings_hourly AS
SELECT strftime('%Y-%m-%dT%H:%M:%fZ', h.time / 1000, 'unixepoch') AS time,
       i.network, h.interest, h.node, i.attribute, i.unit,
       h.min, min(max(h.sum / h.count, h.min), h.max) AS mean, h.max, h.count
FROM hours h JOIN interests i ON i.id = h.interest;

CREATE TABLE days (
    network TEXT NOT NULL,
    time    INTEGER NOT NULL,
    PRIMARY KEY (network, time)
) WITHOUT ROWID;

CREATE TABLE series (
    interest   INTEGER NOT NULL,
    node       INTEGER NOT NULL,
    readings   INTEGER NOT NULL,
    first_time INTEGER NOT NULL,
    last_time  INTEGER NOT NULL,
    PRIMARY KEY (interest, node)
) WITHOUT ROWID;

CREATE TABLE latest (
    network   TEXT NOT NULL,
    node      INTEGER NOT NULL,
    attribute TEXT NOT NULL,
    interest  INTEGER NOT NULL,
    time      INTEGER NOT NULL,
    value     REAL NOT NULL,
    hops      INTEGER,
    PRIMARY KEY (network, node, attribute)
) WITHOUT ROWID;

CREATE TABLE nodes (
    network         TEXT NOT NULL,
    id              INTEGER NOT NULL,
    first_seen      INTEGER NOT NULL,
    last_seen       INTEGER NOT NULL,
    hops            INTEGER,
    name            TEXT,
    x_cm            INTEGER,
    y_cm            INTEGER,
    profile_time    INTEGER,
    reported_x_cm   INTEGER,
    reported_y_cm   INTEGER,
    sensors         TEXT,
    status_time     INTEGER,
    sink            INTEGER,
    battery         INTEGER,
    uptime_s        INTEGER,
    dropped         INTEGER,
    queued          INTEGER,
    failing_sensors INTEGER,
    links           TEXT,
    PRIMARY KEY (network, id)
) WITHOUT ROWID;

CREATE TABLE structures (
    network     TEXT NOT NULL,
    tag         INTEGER NOT NULL,
    node        INTEGER NOT NULL,
    time        INTEGER NOT NULL,
    sink        INTEGER,
    hops        INTEGER,
    merge_point INTEGER NOT NULL,
    edges       TEXT NOT NULL,
    PRIMARY KEY (network, tag, node)
) WITHOUT ROWID;

CREATE TABLE set_aside (
    id       INTEGER PRIMARY KEY AUTOINCREMENT,
    network  TEXT NOT NULL,
    identity TEXT NOT NULL,
    reason   TEXT NOT NULL,
    received INTEGER NOT NULL,
    report   BLOB NOT NULL,
    tag      INTEGER,
    node     INTEGER,
    time     INTEGER,
    value    REAL,
    UNIQUE (network, identity)
);
CREATE INDEX set_aside_by_tag ON set_aside (network, tag);
