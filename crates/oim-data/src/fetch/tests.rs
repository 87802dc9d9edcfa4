//! A made-up dataset, from servers on loopback.

use super::*;
use crate::published::{File, file};

const RATINGS: &str = "1 7 4\n2 7 1\n2 8 5\n";
const FILES: &[File] = &[file("ratings", "stars.txt", 3, &[], &[])];

/// Serves `body`, cutting off the first `broken` answers. Returns its address.
fn serve(body: Vec<u8>, broken: usize) -> &'static str {
    format!("{}/stars.zip", mirror::serve(vec![("stars.zip", body)], broken)).leak()
}

/// An archive whose members try to climb out of the folder.
fn zip(ratings: &str) -> Vec<u8> {
    mirror::zip(&[("../../stars.txt", ratings), ("../escape", ratings)])
}

fn published(addresses: &[&'static str]) -> Published {
    let original = tempfile::NamedTempFile::new().unwrap();
    fs::write(&original, RATINGS).unwrap();
    let sources = Sources { ratings: Some(crate::Input::new(original.path())), ..Sources::default() };
    let checksum = checksum(&Dataset::load(&sources, &|_, _, _| {}).unwrap()).leak();
    let addresses = addresses.iter().map(|&address| &*vec![address].leak()).collect::<Vec<_>>().leak();
    Published { name: "stars", checksum, files: FILES, addresses }
}

fn count(folder: &Path) -> usize {
    folder.read_dir().unwrap().count()
}

#[test]
fn addresses_are_tried_in_turn_until_one_has_the_data_however_it_is_written() {
    let (root, rewritten) = (tempfile::tempdir().unwrap(), "2\t8\t5.0\r\n1\t7\t4.0\r\n2\t7\t1.0\r\n");
    let (moved, altered) =
        (serve(b"<html>moved</html>".to_vec(), 0), serve(zip(&RATINGS.replace('5', "4")), 0));
    let datasets = root.path().join("datasets");
    write_atomically(&datasets.join(".stars.partial/left-by-a-kill"), b"").unwrap();
    published(&[moved, altered, serve(zip(rewritten), 1)]).fetch(&datasets, None, &|_, _, _| {}).unwrap();
    assert_eq!(fs::read_to_string(datasets.join("stars/stars.txt")).unwrap(), rewritten);
    assert_eq!([root.path(), &datasets, &datasets.join("stars")].map(count), [1, 1, 1]);
}

#[test]
fn if_all_fail_each_cause_is_given_and_nothing_is_left() {
    let (root, altered) = (tempfile::tempdir().unwrap(), serve(zip(&RATINGS.replace('8', "9")), 0));
    let set = published(&[altered, serve(zip("1 7 4\n"), 0)]);
    let message = set.fetch(root.path(), None, &|_, _, _| {}).unwrap_err().to_string();
    assert!(
        [altered, "checksum", "1 rows instead of 3", "Put stars.txt in"]
            .iter()
            .all(|part| message.contains(part)),
        "{message}"
    );
    assert_eq!(count(root.path()), 0);
}
