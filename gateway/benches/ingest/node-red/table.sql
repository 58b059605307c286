-- The table that one would write first: a wide row for each reading.
CREATE TABLE readings (
    time      timestamptz NOT NULL,
    received  timestamptz NOT NULL DEFAULT now(),
    network   text NOT NULL DEFAULT 'default',
    interest  integer NOT NULL,
    node      integer NOT NULL,
    attribute text NOT NULL,
    value     double precision NOT NULL,
    unit      text DEFAULT 'Cel',
    hops      smallint,
    UNIQUE (network, interest, node, time)
);
CREATE INDEX ON readings USING brin (time);
