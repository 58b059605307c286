-- The networks that `catchment move` has copied here from SQLite, or is copying. No gateway serves an unfinished one.
CREATE TABLE moves (
    network     text PRIMARY KEY,
    started     timestamptz NOT NULL,
    merges      boolean NOT NULL,        -- the network had rows here before, and they are to be kept
    verified_to bigint,                  -- all that SQLite held at this number of `arrivals` is copied and verified
    finished    timestamptz
);
