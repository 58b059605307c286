//! Outages and changes of the database, which only a gateway on Postgres meets.

use std::fs;

use super::site::*;
use crate::domain::{Arrival, Interest};
use crate::store::{IntakeError, OpenError, Store, StoreError, StoreOptions};

run_on!(postgres: [
    a_gateway_runs_and_restarts_through_an_outage,
    a_first_start_waits_for_the_database,
    a_full_journal_stops_acknowledgements_until_it_drains,
    a_read_only_database_is_a_fault_and_loses_nothing,
    a_replayed_journal_and_a_second_gateway_add_no_row,
    a_backlog_goes_only_where_it_belongs,
]);

fn frame(interest: &Interest, number: u32) -> Arrival {
    Arrival { received: minute(number.into()), reports: vec![reading(interest, 1, number, 1.0)] }
}

async fn cut_off(site: &Site, store: &Store) {
    site.set_reachable(false).await;
    until("the outage shows", || store.health().database_fault.is_some()).await;
}

async fn a_gateway_runs_and_restarts_through_an_outage(site: &Site) {
    let store = site.open().await;
    let it = store.post("light", just_before(0)).await;
    cut_off(site, &store).await;
    assert!(matches!(store.nodes().await, Err(StoreError::Unavailable(_))));
    store.submit(frame(&it, 0)).await.unwrap();
    store.close().await;

    let store = site.open().await;
    assert_eq!(*store.live_interests().borrow(), std::slice::from_ref(&it));
    assert!(!store.knows_all_interests(), "another gateway may have posted one since the copy was made");
    store.submit(frame(&it, 1)).await.unwrap();
    let health = store.health();
    assert!(health.database_fault.is_some());
    assert_eq!((health.journal.readings, health.journal.oldest, health.stored), (2, Some(minute(0)), 0));

    site.set_reachable(true).await;
    store.drained().await;
    assert_eq!(store.all_readings().await.len(), 2);
    assert_eq!((store.health().database_fault, store.health().journal.oldest), (None, None));
    let partitions = store.sql("SELECT 1 FROM pg_inherits WHERE inhparent = 'samples'::regclass").await.len();
    store.deliver(minute(3), frame(&it, 3).reports).await;
    let later = store.sql("SELECT 1 FROM pg_inherits WHERE inhparent = 'samples'::regclass").await.len();
    assert_eq!((partitions, later), (1, 2), "Monday starts a partition");
}

async fn a_first_start_waits_for_the_database(site: &Site) {
    site.set_reachable(false).await;
    let store = site.open().await;
    assert!(store.health().database_fault.unwrap().contains("catchment_test_"));
    site.set_reachable(true).await;
    until("the database is up", || store.health().database_fault.is_none()).await;
    assert!(store.knows_all_interests());
    store.post("light", minute(0)).await;
}

async fn a_full_journal_stops_acknowledgements_until_it_drains(site: &Site) {
    let store = Store::open(StoreOptions { journal_limit: 400, ..site.options("data") }).await.unwrap();
    let it = store.post("light", just_before(0)).await;
    cut_off(site, &store).await;
    for number in 0..20 {
        let expected = if number < 10 { Ok(()) } else { Err(IntakeError::NoRoom) };
        assert_eq!(store.submit(frame(&it, number)).await, expected, "each takes 40 bytes");
    }
    assert!(!*store.accepting().borrow());
    site.set_reachable(true).await;
    until("it accepts again", || *store.accepting().borrow()).await;
    store.deliver(minute(10), frame(&it, 10).reports).await;
    assert_eq!(store.all_readings().await.len(), 11);
}

async fn a_read_only_database_is_a_fault_and_loses_nothing(site: &Site) {
    let store = site.open().await;
    let it = store.post("light", just_before(0)).await;
    site.administer("ALTER DATABASE {name} SET default_transaction_read_only = on").await;
    site.drop_connections().await;
    store.submit(frame(&it, 0)).await.unwrap();
    until("the cause shows", || store.health().database_fault.is_some_and(|fault| fault.contains("read-only"))).await;
    site.administer("ALTER DATABASE {name} RESET default_transaction_read_only").await;
    site.drop_connections().await;
    store.drained().await;
    until("the database is up", || store.health().database_fault.is_none()).await;
    assert_eq!(store.all_readings().await.len(), 1);
}

async fn a_replayed_journal_and_a_second_gateway_add_no_row(site: &Site) {
    let (store, other) = tokio::join!(site.open(), Store::open(site.options("other")));
    let (other, it) = (other.unwrap(), store.post("light", just_before(0)).await);
    for number in 0..5 {
        let reports = frame(&it, number).reports;
        tokio::join!(store.deliver(minute(9), reports.clone()), other.deliver(minute(9), reports));
    }
    assert_eq!(store.health().stored + other.health().stored, 5);
    store.close().await;
    fs::remove_file(site.options("data").data_dir.join("journal/forwarded")).unwrap();

    let store = site.open().await;
    store.drained().await;
    assert_eq!((store.health().stored, store.health().duplicates), (0, 5));
    assert_eq!(store.progress(&it, minute(9)).await.unwrap().readings, 5);
}

async fn a_backlog_goes_only_where_it_belongs(site: &Site) {
    let store = site.open().await;
    let it = store.post("light", just_before(0)).await;
    cut_off(site, &store).await;
    store.submit(frame(&it, 0)).await.unwrap();
    store.close().await;

    let (elsewhere, options) = (Site::postgres().await.unwrap(), site.options("data"));
    let moved = StoreOptions { database: elsewhere.options("").database, ..options.clone() };
    let on_sqlite = Store::open(StoreOptions { database: None, ..options }).await;
    assert!(matches!(on_sqlite, Err(OpenError::JournalNeedsPostgres(_))));
    let Err(OpenError::OtherDatabase(note)) = Store::open(moved.clone()).await else { panic!("it opened") };

    fs::remove_file(note).unwrap();
    let store = Store::open(moved).await.unwrap();
    store.drained().await;
    assert_eq!(store.health().set_aside, 1);
    elsewhere.remove().await;
}
