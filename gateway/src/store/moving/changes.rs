//! Tells from the feed how far back SQLite's readings and roll-ups have changed since an earlier pass.

use jiff::Timestamp;

use super::source::Source;
use crate::store::{
    StoreError,
    sql::params,
    tables::{HOUR, MILLISECOND, feed},
};

pub(super) struct Changes {
    /// The feed's newest number. A pass that starts afterwards covers all up to it.
    pub feed_number: u64,
    /// No reading or roll-up up to this time was added or changed. `None` if any may have been.
    pub unchanged_until: Option<Timestamp>,
}

impl Changes {
    /// Since the feed had the number `verified_to`.
    pub(super) async fn since(source: &Source, network: &str, verified_to: Option<u64>) -> Result<Self, StoreError> {
        let mut session = source.session().await?;
        let feed_number: u64 = session.one(feed::HEAD, params![network]).await?.get("number")?;
        // A feed that went back belongs to a restored file.
        let Some(verified_to) = verified_to.filter(|number| *number <= feed_number) else {
            return Ok(Self { feed_number, unchanged_until: None });
        };
        let sql = "SELECT first_time, readings FROM arrivals WHERE network = $1 AND number > $2 AND number <= $3";
        let (mut earliest, mut listed) = (None, 0);
        for row in session.run(sql, params![network, verified_to.cast_signed(), feed_number.cast_signed()]).await? {
            let first: Timestamp = row.get("first_time")?;
            earliest = Some(first.min(earliest.unwrap_or(first)));
            listed += row.optional::<Vec<u8>>("readings")?.map_or(0, |batch| feed::count(&batch));
        }
        // Retention removes rows of the feed too. Where it is at work, each number must be accounted for.
        let sql = "SELECT 1 FROM interests WHERE network = $1 AND kept_from IS NOT NULL LIMIT 1";
        let is_whole = listed == feed_number - verified_to || session.run(sql, params![network]).await?.is_empty();
        let until = earliest.map_or(Timestamp::MAX, |time| MILLISECOND.previous(HOUR.start(time)));
        Ok(Self { feed_number, unchanged_until: is_whole.then_some(until) })
    }
}
