//! Does one thing at a time with the radio: picks the next slot, and sees its exchange through.

mod planning;
mod receiving;
mod route;
mod sending;

use super::{
    children::Children,
    copying::Copying,
    parents::Parents,
    polling::Polling,
    search::Search,
    slotted::{Attempt, Slotted},
};
use crate::{
    ListenPeriod, Node, NodeId, Transmit,
    device::{START_UP, Ticks, ticks_from_micros},
    wire::{
        message::Ack,
        sleep::{Fetch, OfferedRoute},
    },
};

/// The processor wakes this long before a frame is due, to make and seal it.
const PREPARATION: Ticks = ticks_from_micros(2_500);
/// A frame that is due sooner than this would leave late, with a wrong time in it, so its slot is left out.
const SEND_LEAD: Ticks = START_UP + ticks_from_micros(1_000);

/// What the radio is to do next.
#[derive(Debug)]
pub(crate) enum Step {
    Listen {
        from: Ticks,
        until: Ticks,
    },
    Send {
        at: Ticks,
        transmit: Transmit,
        assess: bool,
    },
    /// Nothing until then, and nothing else may come between.
    Wait {
        until: Ticks,
    },
    /// Nothing before then. The device may do other work.
    Free {
        until: Ticks,
    },
}

/// What the answer to a child's packet is to hold.
#[derive(Debug, Clone, Copy)]
enum Answer {
    /// A BEACON, with an ACK if there was a SEND.
    Beacon(Option<Ack>),
    Page(Fetch),
}

/// What the radio listens for.
#[derive(Debug, Clone, Copy)]
enum Awaited {
    /// A child's packet or a parent's news, which need not come.
    Anyone,
    Beacon(NodeId),
    Answer(Attempt),
    MacAck,
    /// The answer to a POLL or a FETCH that was acknowledged at this time.
    Polled {
        since: Ticks,
    },
}

#[derive(Debug, Clone, Copy)]
enum State {
    Idle,
    Listening {
        awaited: Awaited,
        until: Ticks,
    },
    /// A packet is with the radio: one in a slot, or one for a station behind a dongle.
    SendingInSlot(Attempt),
    SendingToDongle,
    Answering {
        to: NodeId,
        at: Ticks,
        answer: Answer,
    },
}

pub(crate) struct SleepMac {
    period: ListenPeriod,
    sleeps: bool,
    state: State,
    parents: Parents,
    children: Children,
    slotted: Slotted,
    polling: Polling,
    copying: Copying,
    search: Search,
    /// The neighbour that `slotted` and the burst are about, and whether it is the parent.
    followed: Option<(NodeId, bool)>,
    /// The route in this node's beacons.
    route: Option<OfferedRoute>,
    /// The price in the last news. A large change is news too, since it may make another parent better.
    announced_price: u16,
    /// The digest of the interests as of the last audit.
    digest: u16,
    /// The node keeps the fast slots until then.
    fast_until: Ticks,
    /// A neighbour that should hear of our route, and when it listens.
    invitation: Option<(NodeId, Ticks)>,
    /// Until then the node invites the candidates that have no route.
    inviting_until: Ticks,
    audited: Ticks,
}

impl SleepMac {
    /// A node that does not sleep keeps the slots too, for its sleeping neighbours.
    pub(crate) fn new(now: Ticks, period: ListenPeriod, sleeps: bool) -> Self {
        Self {
            period,
            sleeps,
            state: State::Idle,
            parents: Parents::default(),
            children: Children::default(),
            slotted: Slotted::default(),
            polling: Polling::default(),
            copying: Copying::default(),
            search: Search::new(now),
            followed: None,
            route: None,
            announced_price: 0,
            digest: 0,
            fast_until: now,
            invitation: None,
            inviting_until: now,
            audited: now,
        }
    }

    /// Whether the radio listens whenever it has nothing else to do.
    pub(crate) fn listens_throughout(&self, now: Ticks) -> bool {
        !self.sleeps || self.search.is_on(now)
    }

    /// Whether the node is in its search after boot.
    pub(crate) fn is_starting(&self, now: Ticks) -> bool {
        self.search.is_after_boot(now)
    }

    /// Whether the next frame acknowledges records, which must be in flash first.
    pub(crate) fn owes_ack(&self) -> bool {
        matches!(self.state, State::Answering { answer: Answer::Beacon(Some(_)), .. })
    }

    /// Leaves the child without an answer, since its records could not be stored.
    pub(crate) fn withhold_ack(&mut self) {
        self.state = State::Idle;
    }

    /// The next step of the exchange under way, if there is one. `was_busy`: the channel kept our frame from going out.
    pub(crate) fn continue_exchange(&mut self, node: &mut Node, now: Ticks, was_busy: bool) -> Option<Step> {
        match core::mem::replace(&mut self.state, State::Idle) {
            State::Idle => None,
            State::Listening { awaited, until } if now < until => Some(self.listen(awaited, now, until)),
            State::Listening { awaited, .. } => {
                self.give_up(node, now, awaited);
                None
            }
            State::SendingInSlot(attempt) => Some(self.await_answer(attempt)),
            State::SendingToDongle => self.sent_to_dongle(node, now, was_busy),
            state @ State::Answering { at, .. } if at - now > PREPARATION => {
                self.state = state;
                Some(Step::Wait { until: at - PREPARATION })
            }
            State::Answering { to, at, answer } => {
                (at - now >= SEND_LEAD).then(|| self.answer(node, to, at, answer))?
            }
        }
    }

    fn listen(&mut self, awaited: Awaited, from: Ticks, until: Ticks) -> Step {
        self.state = State::Listening { awaited, until };
        Step::Listen { from, until }
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for SleepMac {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        self.state = State::Idle;
        self.parents.scramble(chaos);
        self.children.scramble(chaos);
        self.slotted.scramble(chaos);
        self.polling.scramble(chaos);
        self.copying.scramble(chaos);
        self.search.scramble(chaos);
        self.followed = Some((chaos.node(), chaos.rng.bool()));
        self.route = super::scramble::beacon(chaos).route;
        (self.invitation, self.inviting_until) = (Some((chaos.node(), chaos.ticks())), chaos.ticks());
        (self.digest, self.fast_until, self.audited) = (chaos.rng.u16(..), chaos.ticks(), chaos.ticks());
    }
}
