//! Whatever follows the store and passes on what it holds. All of it reads committed rows, so none can hold up ingest.

pub(crate) mod feed;
pub(crate) mod mqtt;
pub(crate) mod stranded;
pub(crate) mod view;
