//! A record of what each radio did, for those who want to check the simulator's sums.

use std::ops::Range;

use super::Medium;
use crate::agenda::Micros;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Activity {
    /// The receiver is on, or the radio ramps or turns round.
    Listen,
    Send,
    /// A frame of this radio's was read whole.
    Heard {
        from: usize,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Span {
    pub(crate) time: Range<Micros>,
    pub(crate) activity: Activity,
}

/// One radio's spans that have not been taken yet.
#[derive(Default)]
pub(super) struct Trace {
    spans: Vec<Span>,
    /// The last listening, which the next may continue.
    listening: Option<Range<Micros>>,
}

impl Trace {
    pub(super) fn add(&mut self, time: Range<Micros>, activity: Activity) {
        match (activity, &mut self.listening) {
            _ if time.is_empty() => {}
            (Activity::Listen, Some(last)) if last.end == time.start => last.end = time.end,
            (Activity::Listen, _) => {
                self.end_listening();
                self.listening = Some(time);
            }
            (Activity::Send, _) => {
                self.end_listening();
                self.spans.push(Span { time, activity });
            }
            (Activity::Heard { .. }, _) => self.spans.push(Span { time, activity }),
        }
    }

    fn end_listening(&mut self) {
        self.spans.extend(self.listening.take().map(|time| Span { time, activity: Activity::Listen }));
    }
}

impl Medium {
    /// Call it before time has moved.
    pub(crate) fn start_trace(&mut self) {
        self.radios.iter_mut().for_each(|radio| radio.trace = Some(Trace::default()));
    }

    /// The spans of a radio that have ended since the last call.
    pub(crate) fn take_spans(&mut self, index: usize) -> Vec<Span> {
        self.radios[index].trace.as_mut().map(|trace| std::mem::take(&mut trace.spans)).unwrap_or_default()
    }

    /// Stops a radio's trace, and gives the rest of it. What the radio is doing is cut off at `now`.
    pub(crate) fn end_trace(&mut self, now: Micros, index: usize) -> Vec<Span> {
        let radio = &mut self.radios[index];
        radio.trace_state(now);
        let mut trace = radio.trace.take().unwrap_or_default();
        trace.end_listening();
        trace.spans
    }
}
