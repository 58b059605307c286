//! How far a publisher has come in the feed. It is kept beside the feed, so that a restore takes both back together.

use crate::domain::FeedPosition;
use crate::store::{Store, StoreError, sql::params};

impl Store {
    pub(crate) async fn follower_position(&self, name: &str) -> Result<Option<FeedPosition>, StoreError> {
        let sql = "SELECT place FROM followers WHERE network = $1 AND name = $2";
        let row = self.database.read().await?.run(sql, params![self.network(), name]).await?.pop();
        Ok(row.map(|row| row.get::<String>("place")).transpose()?.and_then(|place| place.parse().ok()))
    }

    pub(crate) async fn keep_follower_position(&self, name: &str, position: FeedPosition) -> Result<(), StoreError> {
        let sql = "INSERT INTO followers (network, name, place) VALUES ($1, $2, $3)
                   ON CONFLICT (network, name) DO UPDATE SET place = excluded.place";
        let mut session = self.database.write_routine().await?;
        session.run(sql, params![self.network(), name, position.to_string()]).await?;
        session.commit().await
    }
}
