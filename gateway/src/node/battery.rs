//! Reads the battery's charge from the source that `--battery` names.

use std::time::Duration;

use catchment_protocol::Value;
use futures_util::stream::{self, BoxStream, StreamExt};

use super::sensors::{Fault, Reader, Source};

/// How often the charge is read. It changes slowly, and only a status every few minutes carries it.
const PERIOD: Duration = Duration::from_secs(60);

pub(super) struct Battery {
    readings: BoxStream<'static, Result<u8, Fault>>,
    /// Whether the last reading gave a charge. `None` before the first.
    was_known: Option<bool>,
}

impl Battery {
    /// With no source there are no readings.
    pub(super) fn new(source: Option<Source>, timeout: Duration) -> Self {
        let readings = source.map_or(stream::empty().boxed(), |source| {
            let remedy = percent_remedy(&source);
            let read = move |(reader, wait): (Reader, Duration)| async move {
                tokio::time::sleep(wait).await;
                let charge = reader.read().await.and_then(|value| percent(value, remedy));
                Some((charge, (reader, PERIOD)))
            };
            stream::unfold((Reader::new(source, timeout), Duration::ZERO), read).boxed()
        });
        Self { readings, was_known: None }
    }

    /// The next reading in percent, or `None` if the charge has become unknown. Cancel-safe.
    pub(super) async fn next(&mut self) -> Option<u8> {
        let Some(reading) = self.readings.next().await else { return std::future::pending().await };
        let is_as_before = self.was_known.replace(reading.is_ok()) == Some(reading.is_ok());
        match (&reading, is_as_before) {
            (Err(fault), false) => tracing::warn!("the battery's charge is unknown, since --battery fails: {fault}"),
            (Err(fault), true) => tracing::debug!("--battery fails: {fault}"),
            (Ok(percent), false) => tracing::info!("the battery's charge is {percent}%"),
            (Ok(percent), true) => tracing::debug!("the battery's charge is {percent}%"),
        }
        reading.ok()
    }
}

fn percent_remedy(source: &Source) -> &'static str {
    match source {
        Source::File { .. } => "end the path with ?scale=0.01",
        Source::Exec(_) => "make the command divide it by 100",
    }
}

fn percent(value: Option<Value>, percent_remedy: &str) -> Result<u8, Fault> {
    let charge = value.ok_or("it gave nothing; make it give the charge from 0 to 1, such as 0.85")?.to_f64();
    if !(0.0..=1.0).contains(&charge) {
        return Err(format!("it gave {charge}, and a charge is from 0 to 1; for a percentage, {percent_remedy}"));
    }
    Ok((100.0 * charge).round() as u8)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_share_from_0_to_1_is_a_charge() {
        let read = |text: &str| percent(text.parse().ok(), "").ok();
        assert_eq!(["0", "0.846", "1"].map(read), [Some(0), Some(85), Some(100)]);
        assert_eq!(["", "-0.01", "1.01", "85"].map(read), [None; 4]);
    }
}
