//! `catchment backup` and `catchment restore`.

use std::{fs, os::unix::fs::PermissionsExt, path::Path};

use catchment_test_kit::{Cluster, KEY, Store, catchment};

use super::rig::{Field, Machine, site};

/// What the command says, as an error if it fails.
fn run(command: &str, backup: &Path, data_dir: &Path) -> Result<String, String> {
    let output = catchment().arg(command).arg(backup).arg("--data-dir").arg(data_dir).output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    if output.status.success() { Ok(text) } else { Err(text) }
}

/// Backs up the running gateway, lets it go on, loses its folder, and restores it. Checks that only what was
/// acknowledged after the backup is gone, and that the field takes the gateway back although its counter is old.
fn lose_and_restore(field: &Field, machine: &mut Machine, mend: impl FnOnce()) {
    let folder = tempfile::tempdir().unwrap();
    let (backup, data_dir) = (folder.path().join("it's a/backup"), machine.data_dir());
    fs::write(data_dir.join("network.key"), KEY).unwrap();
    let before = field.air(0, |air| air.acknowledged.clone());
    run("backup", &backup, &data_dir).unwrap();
    for path in [backup.clone(), backup.join("network.key")] {
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o077, 0, "{path:?}");
    }
    machine.stop();
    machine.start();
    field.await_more(30);
    machine.kill();

    assert!(run("restore", &backup, &data_dir).unwrap_err().contains("move its folder aside"));
    fs::remove_dir_all(&data_dir).unwrap();
    run("restore", &backup, &data_dir).unwrap();
    assert_eq!(fs::read_to_string(data_dir.join("network.key")).unwrap(), KEY);
    let until_the_loss = field.air(0, |air| air.acknowledged.clone());
    machine.start();
    field.await_more(20);
    mend();
    let lost = field.lost(machine);
    assert!(!lost.is_empty() && lost.iter().all(|it| until_the_loss.contains(it) && !before.contains(it)), "{lost:?}");
}

#[test]
fn sqlite_is_backed_up_while_it_is_written_and_restored() {
    let (field, mut machine) = site(Store::Sqlite, &[]);
    lose_and_restore(&field, &mut machine, || {});
}

#[test]
fn a_backlog_for_postgres_is_backed_up_and_restored() {
    let Some(cluster) = Cluster::new() else { return };
    let (field, mut machine) = site(cluster.store(), &[]);
    cluster.crash();
    field.await_more(20);
    lose_and_restore(&field, &mut machine, || cluster.start());
}

#[test]
fn a_wrong_folder_is_refused_and_nothing_is_touched() {
    let mut machine = Machine::new(Store::Sqlite, &[]);
    let folder = tempfile::tempdir().unwrap();
    let (backup, data_dir) = (folder.path().join("backup"), machine.data_dir());
    let refusal = |command, backup: &Path, data_dir: &Path| run(command, backup, data_dir).unwrap_err();
    assert!(refusal("backup", &backup, &data_dir).contains("holds no gateway's data"));
    assert!(refusal("restore", &backup, &data_dir).contains("No such file"));
    assert!(!backup.exists());
    machine.start();
    machine.stop();
    assert!(refusal("backup", &data_dir.join("inner"), &data_dir).contains("lies within"));
    assert!(run("backup", &backup, &data_dir).unwrap().contains("back it up by itself"));
    assert!(refusal("backup", &backup, &data_dir).contains("is not an empty folder"));

    fs::write(data_dir.join("catchment.db"), [7; 4096]).unwrap();
    let broken = folder.path().join("broken");
    assert!(refusal("backup", &broken, &data_dir).contains("catchment.db"));
    assert!(refusal("restore", &broken, &folder.path().join("new")).contains("never finished"));
    let served = catchment().args(["serve", "--listen=127.0.0.1:0", "--data-dir"]).arg(&broken).output();
    assert!(String::from_utf8_lossy(&served.unwrap().stderr).contains("never finished"));
    fs::write(backup.join("catchment.db"), []).unwrap();
    assert!(refusal("restore", &backup, &folder.path().join("new")).contains("holds no gateway's data"));
}
