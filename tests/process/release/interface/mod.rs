//! Every name that a release offers is still there.
//!
//! Each test puts the same questions to the release and to the present build, and writes down the answers as facts,
//! such as "`serve --radio` takes a value". The present build may have more facts than the release, but none fewer.

mod commands;
mod facts;
mod gateway;
mod openapi;
mod options;
mod simulator;
