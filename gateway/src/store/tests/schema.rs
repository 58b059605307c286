//! A database that gateways of other versions use too.

use super::site::*;

run_on!(sqlite, postgres: [additions_keep_out_neither_the_first_release_nor_this_build]);

async fn additions_keep_out_neither_the_first_release_nor_this_build(site: &Site) {
    let store = site.open().await;
    let later = store.count("catchment_migrations WHERE version > 1").await;
    assert_eq!(later, 0, "version 0.1.0 would refuse this database; is `.additive.sql` missing from a name?");
    let sql = "INSERT INTO catchment_additions (version, description, success, checksum, execution_time)
               SELECT 9999, description, success, checksum, 0 FROM catchment_migrations";
    store.sql(sql).await;
    store.close().await;

    let store = site.open().await;
    assert_eq!(store.count("catchment_additions WHERE version = 9999").await, 1);
    store.post("light", minute(0)).await;
}
