//! One suite for both stores. Each test on Postgres makes its own database on the server in `CATCHMENT_TEST_DATABASE`.

/// Makes a test of each of these functions, for each of these stores.
macro_rules! run_on {
    ($($store:ident),+: $tests:tt) => { $(run_on!(@each $store $tests);)+ };
    (@each $store:ident [$($test:ident),+ $(,)?]) => {
        mod $store {
            $(#[tokio::test]
            async fn $test() {
                let Some(site) = crate::store::tests::site::Site::$store().await else { return };
                super::$test(&site).await;
                site.remove().await;
            })+
        }
    };
}

mod aggregates;
mod buckets;
mod feed;
mod intake;
mod interests;
mod moving;
mod nodes;
mod outage;
mod progress;
mod readings;
mod retention;
mod roll_ups;
mod schema;
mod set_aside;
mod site;
mod sleepers;
mod sqlite_log;
mod structures;
mod time;
