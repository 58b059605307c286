-- Makes a role for Grafana, which lets each of its viewers send any SQL. Run it as a superuser, after the gateway has
-- made its tables, and again after an upgrade:
--
--   READINGS_USER=grafana READINGS_PASSWORD=... psql -d catchment -f reader.sql

\set ON_ERROR_STOP on
\set reader `printenv READINGS_USER`
\set password `printenv READINGS_PASSWORD`

BEGIN;
SELECT format('CREATE ROLE %I', :'reader') WHERE NOT EXISTS (SELECT FROM pg_roles WHERE rolname = :'reader') \gexec
ALTER ROLE :"reader" LOGIN PASSWORD :'password';
ALTER ROLE :"reader" SET statement_timeout = '30s';
GRANT SELECT ON readings, readings_hourly TO :"reader";
-- For the menus and the nodes' names, which the views could give only by reading every row.
GRANT SELECT (network, attribute, unit) ON interests TO :"reader";
GRANT SELECT (network, id, name) ON nodes TO :"reader";
COMMIT;
