//! How long each next hop takes to acknowledge. A sink or a Linux node syncs its disk first, and a slow one would
//! otherwise get every SEND several times.
//!
//! The attempts of a SEND share a token, so an ACK does not say which one it answers. Only times that the ACK has taken
//! *at least* are learnt. A lost frame therefore never makes a neighbour seem slow.

use heapless::Vec;

use crate::{
    Instant, NodeId,
    time::{Millis, SECOND},
};

/// The shortest wait for an ACK: enough for two serial lines and an ordinary sync.
const MIN_TIMEOUT: Millis = 120;
/// The longest wait. Longer would suit a still slower disk, and delay the discovery that its host is dead.
pub(super) const MAX_TIMEOUT: Millis = 3 * SECOND;
/// A quicker ACK takes this part of the difference off the estimate. A slower one replaces the estimate, since a retry
/// that is too early costs more than one that is late.
const DECAY: Millis = 8;
/// Slow neighbours that are remembered. A node seldom sends to more than a sink or two and a Linux node.
const SLOW_NEIGHBOURS: usize = 4;

/// The wait for an ACK that has lately taken `delay`. The margin is for a SEND that meets a sync under way.
fn timeout_for(delay: Millis) -> Millis {
    (delay + delay / 2).clamp(MIN_TIMEOUT, MAX_TIMEOUT)
}

/// The attempts of one SEND, and its ACKs.
#[derive(Debug, Clone, Copy)]
struct Exchange {
    to: NodeId,
    token: u16,
    last_attempt: Instant,
    attempt_before: Option<Instant>,
    first_ack: Option<Instant>,
}

#[derive(Debug, Default)]
pub(super) struct AckDelays {
    /// The latest SEND and the one before, whose last ACKs may still be on their way.
    exchanges: [Option<Exchange>; 2],
    /// The neighbours that need more than [`MIN_TIMEOUT`], with their delay in milliseconds. The last to answer is first.
    slow: Vec<(NodeId, u16), SLOW_NEIGHBOURS>,
}

impl AckDelays {
    /// How long to wait for this neighbour's ACK.
    pub(super) fn timeout(&self, to: NodeId) -> Millis {
        timeout_for(self.delay(to))
    }

    fn delay(&self, to: NodeId) -> Millis {
        self.slow.iter().find(|(id, _)| *id == to).map_or(0, |(_, delay)| (*delay).into())
    }

    /// Notes that an attempt has gone on the air.
    pub(super) fn sent(&mut self, now: Instant, to: NodeId, token: u16) {
        let [latest, before] = &mut self.exchanges;
        match latest {
            Some(it) if (it.to, it.token) == (to, token) => {
                (it.attempt_before, it.last_attempt) = (Some(it.last_attempt), now);
            }
            _ => {
                let exchange = Exchange { to, token, last_attempt: now, attempt_before: None, first_ack: None };
                *before = latest.replace(exchange);
            }
        }
    }

    /// Learns from an ACK, also from one whose SEND is over.
    pub(super) fn acknowledged(&mut self, now: Instant, from: NodeId, token: u16) {
        let known = self.delay(from);
        let Some(exchange) = self.exchanges.iter_mut().flatten().find(|it| (it.to, it.token) == (from, token)) else {
            return;
        };
        let at_least = now - exchange.last_attempt;
        let delay = match exchange.first_ack {
            None => at_least.max(known - (known - at_least) / DECAY),
            // A second ACK shows that two attempts arrived, so the first ACK did not answer the last attempt.
            Some(first_ack) => known.max(at_least).max(exchange.attempt_before.map_or(0, |sent| first_ack - sent)),
        };
        exchange.first_ack.get_or_insert(now);
        self.slow.retain(|(id, _)| *id != from);
        if timeout_for(delay) > MIN_TIMEOUT {
            self.slow.truncate(SLOW_NEIGHBOURS - 1);
            let _ = self.slow.insert(0, (from, delay.min(MAX_TIMEOUT) as u16));
        }
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for AckDelays {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        self.slow = (0..chaos.rng.usize(..=SLOW_NEIGHBOURS)).map(|_| (chaos.node(), chaos.rng.u16(..))).collect();
        self.exchanges = core::array::from_fn(|_| {
            let (to, token, last_attempt) = (chaos.node(), chaos.rng.u16(..), chaos.instant());
            Some(Exchange { to, token, last_attempt, attempt_before: chaos.timer(), first_ack: chaos.timer() })
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{at, id};

    /// The timeout after a SEND with attempts and ACKs at these times.
    fn timeout_after(delays: &mut AckDelays, token: u16, attempts: &[Millis], acks: &[Millis]) -> Millis {
        attempts.iter().for_each(|time| delays.sent(at(*time), id(1), token));
        acks.iter().for_each(|time| delays.acknowledged(at(*time), id(1), token));
        delays.timeout(id(1))
    }

    #[test]
    fn lost_frames_do_not_make_a_neighbour_seem_slow() {
        assert_eq!(timeout_after(&mut AckDelays::default(), 1, &[0, 140, 400, 900], &[910]), MIN_TIMEOUT);
    }

    #[test]
    fn an_ack_that_comes_during_the_next_send_tells_the_delay_of_its_sender_alone() {
        let mut delays = AckDelays::default();
        assert_eq!(timeout_after(&mut delays, 1, &[0, 140, 290], &[300]), MIN_TIMEOUT);
        delays.sent(at(305), id(1), 2);
        assert_eq!(timeout_after(&mut delays, 1, &[], &[590]), 450);
        assert_eq!(delays.timeout(id(2)), MIN_TIMEOUT);
    }

    #[test]
    fn two_acks_after_one_sync_tell_the_delay() {
        assert_eq!(timeout_after(&mut AckDelays::default(), 1, &[0, 140], &[150, 154]), 225);
    }

    #[test]
    fn the_longest_delay_is_forgotten_after_some_quick_acks() {
        let mut delays = AckDelays::default();
        assert_eq!(timeout_after(&mut delays, 0, &[0], &[3_600 * SECOND]), MAX_TIMEOUT);
        let timeouts = (1..=30).map(|token| timeout_after(&mut delays, token, &[0], &[10]));
        assert_eq!(timeouts.fold(0, |_, last| last), MIN_TIMEOUT);
    }
}
