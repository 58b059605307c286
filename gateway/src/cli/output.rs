//! Results go to standard output, logs to standard error.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use tracing_subscriber::EnvFilter;

use crate::sys::failure::Failure;

const LOG_VARIABLE: &str = "CATCHMENT_LOG";

/// Prints a line of results. Unlike `println!`, it does not mind a reader that has gone, as `head` does.
pub(crate) fn print(text: impl Display) -> Result<(), Failure> {
    let mut out = io::stdout().lock();
    match writeln!(out, "{text}").and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Failure::new(
            format!("cannot write to standard output: {error}"),
            "send the output to a place that has room for it",
        )),
        _ => Ok(()),
    }
}

/// Starts logging, filtered by `CATCHMENT_LOG`, else `RUST_LOG`, else `default`.
pub(crate) fn start_logging(default: &str) -> Result<(), Failure> {
    let set = |name: &'static str| Some((name, std::env::var(name).ok().filter(|text| !text.trim().is_empty())?));
    let (name, filter) = set(LOG_VARIABLE).or_else(|| set("RUST_LOG")).unwrap_or((LOG_VARIABLE, default.to_owned()));
    let filter = EnvFilter::try_new(filter.trim()).map_err(|error| {
        Failure::new(format!("{name}: {error}"), "give a level such as `debug`, or a filter such as `catchment=debug`")
    })?;
    let colour = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(io::stderr)
        .with_ansi(colour)
        .with_target(false)
        // The subscriber would report a closed standard error to standard error, and panic.
        .log_internal_errors(false)
        .init();
    Ok(())
}
