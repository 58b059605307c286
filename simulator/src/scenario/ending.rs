//! Refuses what a scenario has planned for after its run has ended.

use std::time::Duration;

use serde_json::Value as Json;

use super::Scenario;
use super::read::{LONGEST, root, tables};
use crate::agenda::micros;
use crate::input::{FieldError, format_duration};

/// The tables that happen at a time, and the key that gives it.
const TIMED: [(&str, &str); 2] = [("event", "at"), ("interest", "start")];

impl Scenario {
    /// Checks the document from which this scenario was read.
    pub(crate) fn check_ending(&self, document: &Json) -> Result<(), FieldError> {
        let end = self.await_death.max(self.window.end + self.drain);
        let root = root(document)?;
        for (name, key) in TIMED {
            for table in tables(&root, name)? {
                let Some(time) = table.member(key) else { continue };
                if micros(time.duration(Duration::ZERO..=LONGEST)?) >= end {
                    let end = format_duration(Duration::from_micros(end));
                    let problem = format!("is never reached, since the run ends at {end}");
                    return Err(
                        time.refuse(&problem, "give an earlier time, or a longer `duration` above the first table")
                    );
                }
            }
        }
        Ok(())
    }
}
