//! A real disk of a few megabytes fills up under SQLite.

use std::{fs, io, path::PathBuf, process::Command};

use catchment_test_kit::{Binary, Desk, Gateway, Process, block_on, program, readings, skip, succeed, until};
use serde_json::json;
use sqlx::{Connection, SqliteConnection};

use super::rig::{Field, grid};

/// Three days of readings that take some 3 MB, for the first interest, ending two days ago.
const OLD_READINGS: &str = "
    WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n LIMIT 40000)
    INSERT INTO samples (interest, node, time, value, hops)
    SELECT 1, i % 100, (unixepoch() - 5 * 86400 + i * 6) * 1000, i + 0.5, 1 FROM n;
    INSERT INTO days SELECT DISTINCT 'default', time / 86400000 * 86400000 FROM samples;
    UPDATE interests SET start_time = (SELECT min(time) FROM samples), last_reading = (SELECT max(time) FROM samples)";

/// A file system of 8 MiB in memory, which only the commands that are started through it can see.
struct SmallDisk {
    holder: Process,
    folder: PathBuf,
}

impl SmallDisk {
    fn at(folder: PathBuf) -> Option<Self> {
        program("nsenter").and(program("unshare"))?;
        if !Command::new("unshare").args(["-rm", "true"]).status().unwrap().success() {
            skip("this user may not make a mount namespace");
            return None;
        }
        fs::create_dir(&folder).unwrap();
        let mut command = Command::new("unshare");
        command.args(["-rm", "sh", "-c", r#"mount -t tmpfs -o size=8m none "$0" && echo mounted && exec sleep 600"#]);
        command.arg(&folder);
        let holder = Process::spawn(command);
        holder.wait_for_line("mounted");
        Some(Self { holder, folder })
    }

    /// A path on it, for this process.
    fn path(&self, name: &str) -> PathBuf {
        format!("/proc/{}/root{}/{name}", self.holder.id(), self.folder.display()).into()
    }

    fn serve(&self, flags: &[&str]) -> Gateway {
        let mut command = Binary::at("/usr/bin/nsenter").command();
        command.args(["-U", "-m", "--preserve-credentials", "-t", &self.holder.id().to_string()]);
        command.arg(Binary::built().command().get_program()).args(["serve", "--listen=127.0.0.1:0", "--data-dir"]);
        command.arg(self.folder.join("data")).args(flags);
        Gateway::at(Process::spawn(command))
    }

    fn fill(&self) {
        let mut filler = fs::File::options().append(true).create(true).open(self.path("filler")).unwrap();
        assert_eq!(io::copy(&mut io::repeat(1), &mut filler).unwrap_err().kind(), io::ErrorKind::StorageFull);
    }
}

#[test]
fn a_warning_comes_first_and_retention_makes_room_after_a_restart() {
    let desk = Desk::new();
    let Some(disk) = SmallDisk::at(desk.path("disk")) else { return };
    let mut gateway = desk.serve(&[]);
    readings::post(&gateway, json!({"attribute": "light", "interval": "1h"}));
    readings::post(&gateway, json!({"attribute": "temperature", "interval": "250ms"}));
    assert!(gateway.process.terminate().success());
    block_on(async {
        let mut connection = SqliteConnection::connect(desk.path("data/catchment.db").to_str().unwrap()).await?;
        sqlx::raw_sql(OLD_READINGS).execute(&mut connection).await?;
        connection.close().await
    });
    fs::remove_file(desk.path("data/reserve")).unwrap();
    succeed(Command::new("cp").arg("-R").arg(desk.path("data")).arg(disk.path("data")));

    let field = Field::start(&grid(9, &[0]), 1);
    let gateway = disk.serve(&[&field.radio(0)]);
    field.await_more(20);
    until("acknowledgements to stop", || {
        disk.fill();
        gateway.metric("accepting") == 0.0
    });
    gateway.process.wait_for_line("set a shorter --retention");
    assert!(gateway.get("/api/v1/status")["disk"]["warning"].is_string());
    assert_eq!(gateway.metric("disk_low"), 1.0);
    drop(gateway);
    disk.fill();

    let gateway = disk.serve(&[&field.radio(0), "--retention=1d"]);
    let old = format!("/api/v1/readings?limit=1&to={}", jiff::Timestamp::now() - jiff::SignedDuration::from_hours(96));
    until("the old readings to go", || gateway.items(&old).is_empty());
    field.await_more(100);
    let acknowledged = field.acknowledged();
    until("all readings to be stored", || {
        let stored = |id| gateway.get(&format!("/api/v1/interests/{id}"))["readings_received"].as_u64().unwrap();
        (stored(1) + stored(2)) as usize >= acknowledged
    });
    gateway.get("/readyz");
}
