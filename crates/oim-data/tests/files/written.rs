//! Files that NetworkX, igraph, SciPy, pandas, Polars and PyArrow wrote, by `scripts/write_fixtures.py`.

use std::fs;
use std::path::Path;

use oim_data::internal::{read_acceptance, read_actions};

use crate::{Sample, graph, links, ratings, triples};

/// The name and the bytes of each fixture whose name starts so.
pub fn fixtures(start: &str) -> Vec<(String, Vec<u8>)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/files/fixtures");
    let mut names: Vec<String> = fs::read_dir(&folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.retain(|name| name.starts_with(start));
    names.sort();
    assert!(names.len() > 2);
    names.into_iter().map(|name| (name.clone(), fs::read(folder.join(name)).unwrap())).collect()
}

#[test]
fn graphs_keep_their_direction_labels_weights_and_isolated_nodes() {
    for (name, bytes) in fixtures("graph.") {
        let data = graph(bytes).unwrap_or_else(|error| panic!("{name}: {error}"));
        let nodes =
            if name.contains("scipy") { ["1", "2", "3", "4"] } else { ["Ann Lee", "Zoë", "b&b", "lone"] };
        let one_way = [(0, 1, 0.5), (1, 2, 0.25), (0, 2, 0.125)];
        let back = one_way.iter().filter(|_| name.contains("undirected")).map(|&(u, v, p)| (v, u, p));
        let expected =
            one_way.into_iter().chain(back).map(|(u, v, p)| ((nodes[u].to_owned(), nodes[v].to_owned()), p));
        assert_eq!(links(&data), expected.collect(), "{name}");
        assert!(data.users.len() == 4 && data.users.index(nodes[3]).is_some(), "{name}");
        assert_eq!(data.readings[0].warnings, [""; 0], "{name}");
    }
}

#[test]
fn ratings_are_the_same_in_every_format_and_type() {
    for (name, bytes) in fixtures("ratings.") {
        let data = ratings(bytes).unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_eq!(triples(&data), [("1", "10", 4.5), ("2", "10", 2.0), ("2", "11", 3.0)], "{name}");
    }
}

#[test]
fn a_date_and_a_clock_are_one_time_in_every_type() {
    for (name, bytes) in fixtures("actions.") {
        let log = read_actions(&Sample::new(bytes).input()).unwrap_or_else(|error| panic!("{name}: {error}"));
        // 2021-03-04 at 15:30:00 and 09:00:05, and the next day at 00:00:01, by `date -u -d`.
        let times = Vec::from_iter(log.rows.iter().map(|row| row.time.round()));
        assert_eq!(times, [1_614_871_800.0, 1_614_848_405.0, 1_614_902_401.0], "{name}");
    }
}

#[test]
fn chances_keep_an_index_that_is_a_range_and_a_format_in_percent() {
    for (name, bytes) in fixtures("chances.") {
        let read =
            read_acceptance(&Sample::new(bytes).input()).unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_eq!((read.users.names().join(" "), read.values), ("10 12".into(), vec![0.5, 0.25]), "{name}");
    }
}

#[test]
fn a_file_that_knows_its_end_is_refused_when_cut_short() {
    for (name, bytes) in fixtures("").into_iter().filter(|(name, _)| !name.ends_with(".net")) {
        let read = |bytes| if name.starts_with("graph") { graph(bytes) } else { ratings(bytes) };
        assert!(read(&bytes[..bytes.len() - 11]).is_err_and(|error| error.is_bad_input()), "{name}");
    }
}

#[test]
fn a_damaged_column_that_is_not_used_is_never_decoded() {
    let (_, mut bytes) = fixtures("").into_iter().find(|(name, _)| name == "ratings.types.parquet").unwrap();
    // The first page is that of the column of dates.
    bytes[5..40].fill(0xff);
    assert_eq!(ratings(bytes).unwrap().ratings.len(), 3);
}
