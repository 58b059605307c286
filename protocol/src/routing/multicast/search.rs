//! How a source, or a node that has lost its parent, looks for the tree: an expanding-ring search by SEEK.

use super::countdown::Countdown;

/// The TTL of each try, and how long it waits for an answer. Most nodes have a neighbour on the tree.
const TRIES: [(u8, Countdown); 5] =
    [(1, Countdown(4)), (3, Countdown(5)), (9, Countdown(7)), (27, Countdown(12)), (64, Countdown(20))];
/// When all those tries have failed, there is no tree to be found, and the search goes on slowly.
const LAST_RESORT: (u8, Countdown) = (1, Countdown(120));
/// A node that knows no merge point asks its neighbours this many times before it starts an election, which is a flood.
const INQUIRIES: u8 = 2;
/// A node that has passed a search on is ready to join the branch for this long.
const HELPING: Countdown = Countdown(20);
/// After sending a SEEK, a node sends no other for this long, unless that has a higher TTL.
const RECENT: Countdown = Countdown(3);

#[derive(Debug, Default)]
pub(super) struct Search {
    pub(super) tries: u8,
    pub(super) pause: Countdown,
    pub(super) helping: Countdown,
    /// The TTL of the last SEEK.
    pub(super) ttl: u8,
    pub(super) recent: Countdown,
    pub(super) due: bool,
}

impl Search {
    /// Restarts the search after this pause.
    pub(super) fn defer(&mut self, pause: Countdown) {
        (self.tries, self.pause, self.due) = (0, pause, false);
    }

    /// Makes the next try if it is due. Returns whether all tries have failed.
    pub(super) fn try_next(&mut self) -> bool {
        let next = TRIES.get(usize::from(self.tries));
        if !self.pause.is_running() {
            let (ttl, pause) = *next.unwrap_or(&LAST_RESORT);
            (self.tries, self.pause) = (self.tries.saturating_add(1), pause);
            self.send(ttl);
        }
        usize::from(self.tries) > TRIES.len()
    }

    /// Asks the neighbours whether there is a tree already. Returns whether the time for their answers is over.
    pub(super) fn inquire(&mut self) -> bool {
        if !self.pause.is_running() && self.tries < INQUIRIES {
            (self.tries, self.pause) = (self.tries + 1, RECENT);
            self.send(1);
        }
        !self.pause.is_running()
    }

    /// Passes on a neighbour's SEEK, for a node that is not on the tree itself.
    pub(super) fn hear(&mut self, ttl: u8) {
        if ttl > 1 {
            self.helping = HELPING;
            self.send(ttl - 1);
        }
    }

    pub(super) fn send(&mut self, ttl: u8) {
        if ttl > self.ttl || !self.recent.is_running() {
            (self.ttl, self.recent, self.due) = (ttl, RECENT, true);
        }
    }

    pub(super) fn update(&mut self, seconds: u8) {
        for countdown in [&mut self.pause, &mut self.helping, &mut self.recent] {
            countdown.tick(seconds);
        }
    }
}
