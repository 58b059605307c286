-- What a status tells of a node's version, sleep and battery. An older gateway stores a status without these, so they
-- hold only while `power_time` equals `status_time`.
ALTER TABLE nodes
    ADD power_time       timestamptz,
    ADD version          text,
    ADD sleeps           smallint,       -- 1 or 0
    ADD keeps_slots      smallint,       -- 1 or 0
    ADD listen_period_ms integer,
    ADD status_period_s  integer,
    ADD current_ua       double precision,
    ADD capacity_mah     bigint,
    -- The last station that the node overheard asking for a route, and when that report arrived. Later statuses that
    -- name none leave these as they are.
    ADD overheard        integer,
    ADD overheard_time   timestamptz;
