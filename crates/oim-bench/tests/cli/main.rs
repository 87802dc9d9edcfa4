//! The `oim` binary, as users run it.

mod arrival;
mod browser;
mod campaigns;
mod commands;
mod experiment;
mod faults;
mod fetch;
mod files;
mod flags;
mod folders;
mod forward;
mod goals;
mod guide;
mod interest;
mod learn;
mod limits;
#[path = "../../../oim-data/src/fetch/mirror.rs"]
mod mirror;
#[cfg(feature = "mpi")]
mod mpi;
mod ownership;
mod research;
mod text;
mod trials;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;

const OIM: &str = env!("CARGO_BIN_EXE_oim");

/// An experiment that takes a second or two.
const TINY: &str = "[generate]\nusers = 120\nitems = 30\nratings = 1200\nedges = 500\n[train]\nepochs = \
                    2\n[spread]\nsimulations = 200\n[experiment]\nitems = 4\nks = [1, 3]\nepsilons = [0.2, \
                    0.5]\nepsilon-items = 3\ntimed-items = 1\ncertified-items = 0\nbacktest-items = \
                    1\nauto-epsilon = 0.05\n";

/// An empty folder to work in.
struct Desk(tempfile::TempDir);

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With `ratings.csv`, `graph.csv`, `opinions.csv` and `actions.csv`.
    fn with_data() -> Self {
        let desk = Self::new();
        desk.ok("generate --users 300 --items 40 --ratings 2500 --edges 1500 --actions 6000 --out .");
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.0.path())
            .env_remove("OIM_DATA_DIR")
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    fn oim(&self, arguments: &str) -> Command {
        let mut command = self.program(OIM);
        command.args(arguments.split_whitespace());
        command
    }

    #[track_caller]
    fn ok(&self, arguments: &str) -> String {
        succeeded(self.oim(arguments).output().unwrap())
    }

    /// The JSON result, without the times.
    #[track_caller]
    fn json(&self, arguments: &str) -> Value {
        let mut json: Value = serde_json::from_str(&self.ok(&format!("{arguments} --json"))).unwrap();
        json.as_object_mut().unwrap().retain(|key, _| key != "seconds" && key != "timing");
        json
    }

    #[track_caller]
    fn fails(&self, arguments: &str, code: i32, words: &[&str]) {
        let output = self.oim(arguments).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(code) && words.iter().all(|word| message.contains(word)),
            "oim {arguments}: {}: {message}",
            output.status
        );
    }

    /// The rows of an experiment's `runs.csv`, without the times.
    fn values(&self, folder: &str) -> Vec<Vec<String>> {
        let text = self.read(&format!("{folder}/runs.csv"));
        let seconds = text.split(',').position(|name| name == "seconds").unwrap();
        let cells = |line: &str| {
            line.split(',')
                .enumerate()
                .filter(|cell| cell.0 != seconds)
                .map(|cell| cell.1.to_owned())
                .collect()
        };
        text.lines().skip(1).map(cells).collect()
    }
}

fn files_in(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let of = |path: PathBuf| {
        if path.is_dir() {
            files_in(&path)
        } else {
            BTreeMap::from([(path.clone(), std::fs::read(path).unwrap())])
        }
    };
    std::fs::read_dir(folder).unwrap().flat_map(|entry| of(entry.unwrap().path())).collect()
}

#[track_caller]
fn succeeded(output: Output) -> String {
    assert!(output.status.success(), "{}: {}", output.status, String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn assert_near(found: &Value, expected: f64, tolerance: f64) {
    assert!((found.as_f64().unwrap() - expected).abs() <= tolerance, "{found} is not {expected}");
}
