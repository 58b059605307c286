-- The migration for Postgres explains the columns.
ALTER TABLE nodes ADD power_time INTEGER;
ALTER TABLE nodes ADD version TEXT;
ALTER TABLE nodes ADD sleeps INTEGER;
ALTER TABLE nodes ADD keeps_slots INTEGER;
ALTER TABLE nodes ADD listen_period_ms INTEGER;
ALTER TABLE nodes ADD status_period_s INTEGER;
ALTER TABLE nodes ADD current_ua REAL;
ALTER TABLE nodes ADD capacity_mah INTEGER;
ALTER TABLE nodes ADD overheard INTEGER;
ALTER TABLE nodes ADD overheard_time INTEGER;
