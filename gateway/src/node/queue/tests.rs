use catchment_protocol::{
    Attribute, Frame, Identity, Instant, Interest, InterestTag, NetworkKey, NodeId, Report, Sample, Sink, Transmit,
    TransmitOutcome, Value,
};

use super::*;

const MINUTE: i64 = 60_000;
const DAY: i64 = 24 * 60 * MINUTE;

/// A node beside a sink, on a virtual clock.
struct Pair {
    now: i64,
    // Both are boxed, since the futures of a test hold several pairs on a small stack.
    node: Box<Node>,
    queue: Queue,
    sink: Option<Box<Sink>>,
    sampled: BTreeSet<u32>,
    delivered: BTreeSet<u32>,
}

fn identity(id: u16, now: i64) -> Identity {
    let (key, entropy) = (NetworkKey::from_bytes([7; 16]), (now as u128 * 0x9E37_79B9_7F4A_7C15).to_le_bytes());
    Identity { id: NodeId::new(id).unwrap(), key, entropy, frame_counter: now as u32 }
}

fn attribute() -> Attribute {
    "temperature".parse().unwrap()
}

fn frame(source: u16, transmit: &Transmit) -> Frame<'_> {
    Frame { source: NodeId::new(source).unwrap(), destination: transmit.destination, payload: transmit.payload() }
}

impl Pair {
    async fn boot(path: &Path, now: i64) -> Self {
        let queue = Queue::open(path).await.unwrap();
        let at = Instant::from_millis(now);
        let (node, sink) =
            (Node::new(identity(1, now), None, &[attribute()], at).unwrap(), Sink::new(identity(0, now), at));
        let (node, sink) = (Box::new(node), Some(Box::new(sink)));
        Self { now, node, queue, sink, sampled: BTreeSet::new(), delivered: BTreeSet::new() }
    }

    /// The node has an interest, for a sample a minute, and then loses its sink.
    async fn cut_off(path: &Path) -> Self {
        let mut pair = Self::boot(path, 0).await;
        let interest = Interest::new(InterestTag(9), attribute().id(), MINUTE as u32);
        pair.sink.as_mut().unwrap().declare(Instant::from_millis(0), &interest, -MINUTE).unwrap();
        pair.run(MINUTE / 2);
        pair.sink = None;
        pair
    }

    fn run(&mut self, millis: i64) {
        let end = self.now + millis;
        while self.now < end {
            let now = Instant::from_millis(self.now);
            self.node.handle_timeout(now);
            while let Some(request) = self.node.poll_sample() {
                self.sampled.insert(request.sample);
                self.node.submit_sample(now, request, Sample::Value(Value::new(213, -1).unwrap()));
            }
            self.sink.iter_mut().for_each(|sink| sink.handle_timeout(now));
            while self.exchange(now) {}
            let deadlines = [self.node.next_deadline(), self.sink.as_deref().and_then(Sink::next_deadline)];
            self.now = deadlines.into_iter().flatten().min().unwrap().as_millis().max(self.now + 1);
        }
    }

    /// Tells whether a frame was sent.
    fn exchange(&mut self, now: Instant) -> bool {
        self.queue.follow(&mut self.node, now);
        let up = self.node.poll_transmit(now).inspect(|_| self.node.transmit_done(now, TransmitOutcome::Sent));
        let Some(sink) = &mut self.sink else { return up.is_some() };
        if let Some(delivery) = up.as_ref().and_then(|up| sink.receive(now, frame(1, up)).unwrap()) {
            for report in delivery.reports() {
                self.delivered.extend(if let Report::Reading(reading) = report { Some(reading.sample) } else { None });
            }
            sink.acknowledge(now, delivery.receipt());
        }
        let Some(down) = sink.poll_transmit(now) else { return up.is_some() };
        sink.transmit_done(now, TransmitOutcome::Sent);
        self.node.receive(now, frame(0, &down)).unwrap();
        true
    }

    /// The samples that a new node delivers from the file.
    async fn delivered_after_restart(path: &Path) -> BTreeSet<u32> {
        let mut pair = Self::boot(path, 2 * DAY).await;
        pair.run(10 * MINUTE);
        pair.queue.close().await.unwrap();
        pair.delivered
    }
}

#[tokio::test]
async fn a_day_without_a_sink_and_then_a_crash_lose_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("node-1.db");
    let mut pair = Pair::cut_off(&path).await;
    pair.run(DAY);
    assert!(!pair.queue.is_synced_to(1));
    pair.queue.sync().await;
    assert!(pair.queue.is_synced_to(Row::MAX));
    drop(pair.queue);

    assert_eq!((pair.sampled.len(), pair.delivered.len()), (1440, 0));
    assert_eq!(Pair::delivered_after_restart(&path).await, pair.sampled);
    assert!(Queue::open(&path).await.unwrap().backlog.is_empty());
}

#[tokio::test]
async fn a_full_queue_keeps_what_it_has_and_the_node_counts_the_rest() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("node-1.db");
    let mut pair = Pair::cut_off(&path).await;
    pair.queue.max_backlog = 50;
    pair.run(300 * MINUTE);
    pair.queue.close().await.unwrap();

    let kept = 300 - pair.node.stats().dropped_samples;
    assert!((100..200).contains(&kept), "{kept}");
    assert_eq!(Pair::delivered_after_restart(&path).await, (0..kept).collect());
}

#[tokio::test]
async fn a_damaged_file_is_set_aside_and_its_readable_records_are_sent() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("node-1.db");
    let mut pair = Pair::cut_off(&path).await;
    pair.run(600 * MINUTE);
    pair.queue.close().await.unwrap();
    let mut bytes = std::fs::read(&path).unwrap();
    let last_page = bytes.len() - 4096;
    bytes[last_page..].fill(0xAA);
    std::fs::write(&path, bytes).unwrap();

    let delivered = Pair::delivered_after_restart(&path).await;
    assert!((200..600).contains(&delivered.len()) && delivered.is_subset(&pair.sampled), "{}", delivered.len());
    let mut names = std::fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().file_name());
    assert!(names.any(|name| name.to_string_lossy().starts_with("node-1.damaged-")));

    std::fs::write(&path, "not a database, but long enough to be looked at").unwrap();
    assert!(Pair::delivered_after_restart(&path).await.is_empty());
}

const PAGE: usize = 4096;

/// Real records, each different, and the bytes of a file that holds them.
async fn filled(minutes: i64) -> (HashSet<KeptRecord>, Vec<u8>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("node-1.db");
    let mut pair = Pair::cut_off(&path).await;
    pair.run(minutes * MINUTE);
    pair.queue.close().await.unwrap();
    let bytes = std::fs::read(&path).unwrap();
    let records = found_in(&bytes, &[]).await;
    assert_eq!(records.len(), minutes as usize);
    (records, bytes)
}

/// The records that a node finds in a file and its log. It must find the same after the next restart.
async fn found_in(file: &[u8], log: &[u8]) -> HashSet<KeptRecord> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("node-1.db");
    std::fs::write(&path, file).unwrap();
    std::fs::write(path.with_extension("db-wal"), log).unwrap();
    let found = async || {
        let queue = Queue::open(&path).await.unwrap();
        let records: HashSet<_> = queue.backlog.iter().map(|(_, record)| record.clone()).collect();
        queue.close().await.unwrap();
        records
    };
    let records = found().await;
    assert_eq!(found().await, records);
    records
}

/// The same records in a file as 0.1.0 wrote it.
async fn as_version_1(records: &HashSet<KeptRecord>) -> Vec<u8> {
    use sqlx::{ConnectOptions, Connection};

    let folder = tempfile::tempdir().unwrap();
    let options = sqlx::sqlite::SqliteConnectOptions::new().filename(folder.path().join("db")).create_if_missing(true);
    let mut connection = options.connect().await.unwrap();
    let mut transaction = connection.begin().await.unwrap();
    let schema = "CREATE TABLE queue (id INTEGER PRIMARY KEY, record BLOB NOT NULL)";
    sqlx::query(schema).execute(&mut *transaction).await.unwrap();
    for record in records {
        let insert = sqlx::query("INSERT INTO queue (record) VALUES ($1)").bind(record.as_bytes());
        insert.execute(&mut *transaction).await.unwrap();
    }
    transaction.commit().await.unwrap();
    connection.close().await.unwrap();
    std::fs::read(folder.path().join("db")).unwrap()
}

/// How many rows a page lists, if it is a leaf of the table.
fn rows_on(page: &[u8]) -> usize {
    if page[0] == 0x0D { u16::from_be_bytes([page[3], page[4]]).into() } else { 0 }
}

#[tokio::test]
async fn any_page_that_is_zeroed_or_cut_off_costs_only_its_own_records() {
    let (records, present) = filled(700).await;
    for bytes in [present, as_version_1(&records).await] {
        assert!(bytes.len() >= 5 * PAGE);
        assert_eq!(found_in(&bytes, &[]).await, records);
        for start in (0..bytes.len()).step_by(PAGE) {
            let mut zeroed = bytes.clone();
            zeroed[start..start + PAGE].fill(0);
            let kept = found_in(&zeroed, &[]).await;
            assert!(
                kept.is_subset(&records) && kept.len() >= records.len() - rows_on(&bytes[start..][..PAGE]),
                "{start}"
            );
            let kept = found_in(&bytes[..start], &[]).await;
            assert!(
                kept.is_subset(&records) && kept.len() >= bytes[..start].chunks(PAGE).map(rows_on).sum(),
                "{start}"
            );
        }
    }
}

#[tokio::test]
async fn a_flipped_bit_costs_one_record_at_most_and_changes_none() {
    let (records, bytes) = filled(300).await;
    let mut rng = fastrand::Rng::with_seed(1);
    let headers = (16..72).chain((0..bytes.len()).step_by(PAGE).skip(1).flat_map(|page| page..page + 12));
    let schema = (PAGE - 110..PAGE).step_by(4);
    let anywhere: Vec<_> = (0..30).map(|_| rng.usize(2 * PAGE..bytes.len())).collect();
    for at in headers.chain(schema).chain(anywhere) {
        let (mut flipped, bit) = (bytes.clone(), rng.u8(..8));
        flipped[at] ^= 1 << bit;
        let found = found_in(&flipped, &[]).await;
        assert!(found.is_subset(&records) && found.len() + 1 >= records.len(), "byte {at}, bit {bit}: {}", found.len());
    }
}

#[tokio::test]
async fn a_flipped_bit_early_in_the_log_of_a_crashed_node_loses_nothing_after_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("node-1.db");
    let mut pair = Pair::cut_off(&path).await;
    for _ in 0..20 {
        pair.run(2 * MINUTE);
        pair.queue.sync().await;
    }
    let (file, log) = (std::fs::read(&path).unwrap(), std::fs::read(path.with_extension("db-wal")).unwrap());
    let records = found_in(&file, &log).await;
    assert_eq!(records.len(), 40);
    for at in [0, 17, 40, 3 * PAGE] {
        let mut flipped = log.clone();
        flipped[at] ^= 4;
        assert_eq!(found_in(&file, &flipped).await, records, "byte {at}");
    }

    // A folder in the new file's place stands for a disk that is too full for the first start.
    let path = folder.path().join("node-2.db");
    let mut flipped = log.clone();
    flipped[40] ^= 4;
    std::fs::write(&path, &file).unwrap();
    std::fs::write(path.with_extension("db-wal"), flipped).unwrap();
    std::fs::create_dir(path.with_extension("new")).unwrap();
    assert!(Queue::open(&path).await.is_err());
    std::fs::remove_dir(path.with_extension("new")).unwrap();
    assert_eq!(Queue::open(&path).await.unwrap().backlog.len(), records.len());
}

#[tokio::test]
async fn a_file_that_is_removed_under_the_node_is_written_again_before_anything_counts_as_synced() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("node-1.db");
    let mut pair = Pair::cut_off(&path).await;
    pair.run(200 * MINUTE);
    pair.queue.sync().await;
    std::fs::remove_file(&path).unwrap();
    pair.run(MINUTE);
    pair.queue.sync().await;
    assert!(pair.queue.is_failing() && !pair.queue.is_synced_to(pair.queue.last_row));
    pair.queue.close().await.unwrap();
    assert_eq!(Pair::delivered_after_restart(&path).await, pair.sampled);
}

#[tokio::test]
async fn a_week_of_samples_after_a_restart_of_unknown_length_waits_until_a_sink_dates_it() {
    let alone = 7 * DAY;
    let folder = tempfile::tempdir().unwrap();
    let first = Pair::cut_off(&folder.path().join("before.db")).await;
    let kept = first.node.kept_interests(Instant::from_millis(first.now)).next().unwrap();
    let mut pair = Pair::boot(&folder.path().join("node-1.db"), DAY + MINUTE / 2).await;
    pair.node.restore_interest(Instant::from_millis(pair.now), &kept, None);
    pair.sink = None;
    pair.run(alone);

    let now = Instant::from_millis(pair.now);
    let sink = pair.sink.insert(Box::new(Sink::new(identity(0, pair.now), now)));
    sink.declare(now, &Interest::new(InterestTag(9), attribute().id(), MINUTE as u32), pair.now - MINUTE).unwrap();
    pair.run(10 * MINUTE);
    let due = (DAY / MINUTE) as u32..((DAY + alone) / MINUTE) as u32;
    assert_eq!(pair.delivered.first(), Some(&due.start));
    assert!(pair.delivered.is_superset(&due.collect()));
}
