-- One row, which tells this file from any other and from an older copy of itself. Version 0.1.0 leaves it alone.
CREATE TABLE journal_position (
    -- Random, and the same in every copy of this database.
    id      TEXT NOT NULL,
    -- All the journal's records before this byte of this segment are in the tables.
    segment INTEGER NOT NULL,
    byte    INTEGER NOT NULL,
    -- How many transactions have changed what the journal cannot give back: interests, names, tokens and the like.
    changes INTEGER NOT NULL
);
INSERT INTO journal_position VALUES (lower(hex(randomblob(16))), 0, 0, 0);
