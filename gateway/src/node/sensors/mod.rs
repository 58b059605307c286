//! Reads the node's sensors: all at the same time, but each for one sample at a time.

mod command;
mod file;
mod reader;
mod source;

use std::collections::VecDeque;
use std::time::Duration;

use catchment_protocol::{Sample, SampleRequest, Value};
use futures_util::future::BoxFuture;
use futures_util::stream::{FuturesUnordered, StreamExt};

pub(super) use self::reader::Reader;
pub(crate) use self::source::{Sensor, Source};

/// Why a sensor gave no value, for the log.
pub(super) type Fault = String;
type Read = BoxFuture<'static, (SampleRequest, Result<Option<Value>, Fault>)>;

pub(super) struct Sensors {
    states: Vec<State>,
    reads: FuturesUnordered<Read>,
}

struct State {
    sensor: Sensor,
    /// The request that is being answered, then at most one more for each interest.
    requests: VecDeque<SampleRequest>,
    reader: Reader,
    is_failing: bool,
    has_lagged: bool,
}

impl Sensors {
    pub(super) fn new(sensors: Vec<Sensor>, timeout: Duration) -> Self {
        let state = |sensor: Sensor| {
            let reader = Reader::new(sensor.source.clone(), timeout);
            State { sensor, requests: VecDeque::new(), reader, is_failing: false, has_lagged: false }
        };
        Self { states: sensors.into_iter().map(state).collect(), reads: FuturesUnordered::new() }
    }

    pub(super) fn ask(&mut self, request: SampleRequest) {
        let Some(state) = self.states.get_mut(request.sensor) else { return };
        // A sample that is still waiting when the next is due would be stored under a time long past.
        if let Some(overdue) = state.requests.iter_mut().skip(1).find(|waiting| waiting.interest == request.interest) {
            *overdue = request;
            if !std::mem::replace(&mut state.has_lagged, true) {
                let sensor = &state.sensor.attribute;
                tracing::warn!(%sensor, "the sensor is slower than an interest's interval, so samples are left out");
            }
            return;
        }
        state.requests.push_back(request);
        if state.requests.len() == 1 {
            self.read(request);
        }
    }

    /// The next answer. Cancel-safe.
    pub(super) async fn next(&mut self) -> (SampleRequest, Sample) {
        let Some((request, outcome)) = self.reads.next().await else { return std::future::pending().await };
        let state = &mut self.states[request.sensor];
        let sensor = &state.sensor.attribute;
        match (&outcome, std::mem::replace(&mut state.is_failing, outcome.is_err())) {
            (Err(fault), false) => tracing::warn!(%sensor, "the sensor is failing: {fault}"),
            (Err(fault), true) => tracing::debug!(%sensor, "{fault}"),
            (Ok(_), true) => tracing::info!(%sensor, "the sensor works again"),
            (Ok(value), false) => tracing::debug!(%sensor, value = value.map(|value| value.to_f64()), "sampled"),
        }
        state.requests.pop_front();
        if let Some(&next) = state.requests.front() {
            self.read(next);
        }
        (request, outcome.map_or(Sample::Failed, |value| value.map_or(Sample::Nothing, Sample::Value)))
    }

    fn read(&mut self, request: SampleRequest) {
        let reader = self.states[request.sensor].reader.clone();
        self.reads.push(Box::pin(async move { (request, reader.read().await) }));
    }
}
