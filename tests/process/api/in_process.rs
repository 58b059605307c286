//! A gateway inside the tests' own process, for tests of what the API answers.

use std::ops::Deref;

use catchment::internal::Gateway;
use catchment_protocol::NetworkKey;
use catchment_test_kit::Client;
use tempfile::TempDir;
use tokio::runtime::Runtime;

/// A gateway on SQLite with no radio, with all the methods of a [`Client`] of its API.
pub(crate) struct Api {
    client: Client,
    gateway: Option<Gateway>,
    runtime: Runtime,
    _data_dir: TempDir,
}

impl Api {
    pub(crate) fn start() -> Self {
        Self::with(&[])
    }

    /// With more flags of `serve`.
    pub(crate) fn with(flags: &[&str]) -> Self {
        let data_dir = TempDir::new().unwrap();
        let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build().unwrap();
        let flags = [&["--listen", "127.0.0.1:0", "--data-dir", data_dir.path().to_str().unwrap()], flags].concat();
        let gateway = runtime.block_on(Gateway::start(&flags, NetworkKey::from_bytes([1; 16]))).unwrap();
        let client = Client::of(gateway.url().trim_start_matches("http://"));
        Self { client, gateway: Some(gateway), runtime, _data_dir: data_dir }
    }
}

impl Deref for Api {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

impl Drop for Api {
    fn drop(&mut self) {
        let stopped = self.runtime.block_on(self.gateway.take().unwrap().stop());
        // A second panic would abort all tests.
        assert!(stopped.is_ok() || std::thread::panicking(), "{stopped:?}");
    }
}
