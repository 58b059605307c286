//! A real Prometheus on loopback, with the files of `deploy/prometheus`.

use std::{fs, process::Command};

use catchment_test_kit::{Gateway, Process, eventually, program, succeed};
use serde_json::Value as Json;
use tempfile::TempDir;

use super::read;

pub(crate) struct Prometheus {
    _process: Process,
    url: String,
    folder: TempDir,
}

pub(crate) fn promtool() -> Option<Command> {
    program("promtool").map(Command::new)
}

impl Prometheus {
    /// It scrapes more often than the shipped file says, and has a wrong token at first.
    pub(crate) fn scraping(gateway: &Gateway) -> Self {
        let folder = TempDir::new().unwrap();
        for name in ["prometheus.yml", "catchment-gateways.yml", "catchment-rules.yml"] {
            let text = read(&format!("deploy/prometheus/{name}"));
            fs::write(folder.path().join(name), text.replace("15s", "2s").replace("127.0.0.1:8154", &gateway.address))
                .unwrap();
        }
        fs::create_dir(folder.path().join("tokens")).unwrap();
        fs::write(folder.path().join("tokens/catchment"), "wrong").unwrap();
        succeed(promtool().unwrap().current_dir(&folder).args(["check", "config", "prometheus.yml"]));

        let mut command = Command::new("prometheus");
        command.current_dir(&folder).args(["--config.file=prometheus.yml", "--storage.tsdb.path=data"]);
        command.arg("--web.listen-address=127.0.0.1:0");
        let process = Process::spawn(command);
        let line = process.wait_for_line("Listening on");
        let url = format!("http://{}/api/v1", line.rsplit("address=").next().unwrap().trim());
        process.wait_for_line("Server is ready");
        Self { _process: process, url, folder }
    }

    pub(crate) fn give_token(&self, token: &str) {
        fs::write(self.folder.path().join("tokens/catchment"), token).unwrap();
    }

    #[track_caller]
    pub(crate) fn get(&self, path: &str, query: &[(&str, &str)]) -> Json {
        let request = ureq::get(format!("{}/{path}", self.url)).query_pairs(query.iter().copied());
        let mut answer = request.config().proxy(None).http_status_as_error(false).build().call().unwrap();
        let mut answer: Json = answer.body_mut().read_json().unwrap();
        assert_eq!(answer["status"], "success", "{query:?}: {answer}");
        answer["data"].take()
    }

    /// Waits until the expression has a series whose value is a number.
    #[track_caller]
    pub(crate) fn wait_for(&self, expression: &str) {
        eventually(expression, || {
            let series = self.get("query", &[("query", expression)])["result"].take();
            series.as_array().unwrap().iter().any(|one| one["value"][1] != "NaN").then_some(())
        });
    }
}
