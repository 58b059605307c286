//! The paper's third phase: the candidates' advertisements spread, and each node passes on only the best.

use super::{fuse::Fuse, messages::Candidate};
use crate::NodeId;

/// An election is decided when nothing better has come for this long. Shorter would elect two in a wide field.
const WINDOW: Fuse = Fuse(6);
/// The result then stands for this long, so that stragglers do not begin another election.
const TERM: Fuse = Fuse(20);
/// A node calls no election so soon after one, since each is a flood. Readings flow without a tree meanwhile.
const CALM: Fuse = Fuse(90);
/// The best is sent a second time after this long, in case the first was lost.
const ECHO: Fuse = Fuse(2);
/// Added to the distance of a candidate whose battery is low, so that it wins only against its like.
pub(super) const WEAK_CANDIDATE: u16 = 2_000;

#[derive(Debug, Default)]
pub(super) struct Election {
    /// Held from the first advertisement to the end of the term.
    pub(super) best: Option<Candidate>,
    pub(super) window: Fuse,
    pub(super) term: Fuse,
    pub(super) calm: Fuse,
    pub(super) echo: Fuse,
    pub(super) due: bool,
    /// The last winner's battery was low already, so there is nobody to hand off to.
    pub(super) is_last_resort: bool,
}

impl Election {
    pub(super) fn call(&mut self, own: Option<Candidate>) {
        if let Some(own) = own.filter(|_| self.best.is_none() && !self.calm.is_lit()) {
            self.back(own);
        }
    }

    pub(super) fn hear(&mut self, heard: Candidate, own: Option<Candidate>) {
        match self.best {
            None => self.back(own.filter(|own| own.beats(heard)).unwrap_or(heard)),
            Some(best) if heard.beats(best) => self.back(heard),
            Some(best) => self.due |= best != heard && self.window.is_lit(),
        }
    }

    fn back(&mut self, best: Candidate) {
        let is_last_resort = best.distance >= WEAK_CANDIDATE;
        *self =
            Self { best: Some(best), window: WINDOW, term: Fuse(0), calm: CALM, echo: ECHO, due: true, is_last_resort };
    }

    /// Gives the winner, once.
    pub(super) fn update(&mut self, seconds: u8) -> Option<NodeId> {
        self.calm.burn(seconds);
        self.term.burn(seconds);
        self.due |= self.echo.burn(seconds);
        let winner = self.best.filter(|_| self.window.burn(seconds));
        if winner.is_some() {
            self.term = TERM;
        } else if !self.window.is_lit() && !self.term.is_lit() || self.best.is_none() {
            (self.best, self.window, self.due) = (None, Fuse(0), false);
        }
        winner.map(|winner| winner.id)
    }

    pub(super) fn fuses(&self) -> [Fuse; 2] {
        [self.window, self.echo]
    }
}
