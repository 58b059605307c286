//! The paper's third phase: the candidates' advertisements spread, and each node passes on only the best.

use super::{countdown::Countdown, messages::Candidate};
use crate::NodeId;

/// An election is decided when nothing better has come for this long. Shorter would elect two in a wide field.
const WINDOW: Countdown = Countdown(6);
/// The result then stands for this long, so that late advertisements do not begin another election.
const TERM: Countdown = Countdown(20);
/// A node starts no election for this long after one, since each is a flood. Readings flow without a tree meanwhile.
const HOLD_OFF: Countdown = Countdown(90);
/// The best candidate is sent a second time after this long, in case the first message was lost.
const REPEAT_DELAY: Countdown = Countdown(2);
/// Added to the distance of a candidate whose battery is low, so that it beats only others with a low battery.
pub(super) const LOW_BATTERY_DISTANCE: u16 = 2_000;

#[derive(Debug, Default)]
pub(super) struct Election {
    /// The best candidate so far. It is held from the first advertisement to the end of the term.
    pub(super) best: Option<Candidate>,
    pub(super) window: Countdown,
    pub(super) term: Countdown,
    pub(super) hold_off: Countdown,
    pub(super) repeat: Countdown,
    pub(super) due: bool,
    /// The last winner's battery was low already, so there is nobody to hand off to.
    pub(super) is_last_resort: bool,
}

impl Election {
    pub(super) fn call(&mut self, own: Option<Candidate>) {
        if let Some(own) = own.filter(|_| self.best.is_none() && !self.hold_off.is_running()) {
            self.set_best(own);
        }
    }

    pub(super) fn hear(&mut self, heard: Candidate, own: Option<Candidate>) {
        match self.best {
            None => self.set_best(own.filter(|own| own.beats(heard)).unwrap_or(heard)),
            Some(best) if heard.beats(best) => self.set_best(heard),
            Some(best) => self.due |= best != heard && self.window.is_running(),
        }
    }

    fn set_best(&mut self, best: Candidate) {
        let is_last_resort = best.distance >= LOW_BATTERY_DISTANCE;
        *self = Self {
            best: Some(best),
            window: WINDOW,
            term: Countdown(0),
            hold_off: HOLD_OFF,
            repeat: REPEAT_DELAY,
            due: true,
            is_last_resort,
        };
    }

    /// Advances the timers. Returns the winner once, when the election is decided.
    pub(super) fn update(&mut self, seconds: u8) -> Option<NodeId> {
        self.hold_off.tick(seconds);
        self.term.tick(seconds);
        self.due |= self.repeat.tick(seconds);
        let winner = self.best.filter(|_| self.window.tick(seconds));
        if winner.is_some() {
            self.term = TERM;
        } else if !self.window.is_running() && !self.term.is_running() || self.best.is_none() {
            (self.best, self.window, self.due) = (None, Countdown(0), false);
        }
        winner.map(|winner| winner.id)
    }

    pub(super) fn countdowns(&self) -> [Countdown; 2] {
        [self.window, self.repeat]
    }
}
