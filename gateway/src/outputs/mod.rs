//! Whatever follows the store and passes its readings on. All of it reads committed rows, so none can hold up ingest.

pub(crate) mod feed;
pub(crate) mod mqtt;
pub(crate) mod view;
