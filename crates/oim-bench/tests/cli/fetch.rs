//! Downloads that fail. Those that succeed need the real data, and are in `real_data.rs`.

use crate::Desk;
use crate::mirror::{serve, zip};

fn rows(count: usize, row: fn(usize) -> String) -> String {
    (0..count).map(row).collect()
}

/// Made-up rows in FilmTrust's layout, with a member that tries to climb out of the folder.
fn filmtrust(ratings: usize) -> Vec<u8> {
    let ratings = rows(ratings, |row| format!("{} {} 3.5\n", row / 50, row % 50));
    zip(&[
        ("../../ratings.txt", ratings),
        ("trust.txt", rows(1853, |row| format!("{row} {} 1\n", row + 1))),
        ("../escape", "x".to_owned()),
    ])
}

#[test]
fn a_failed_download_leaves_nothing_and_says_what_to_put_where() {
    let mirrors = [
        (serve(vec![("other.zip", Vec::new())], 0), "404"),
        (serve(vec![("filmtrust.zip", filmtrust(35_497))], 99), "filmtrust.zip"),
        (serve(vec![("filmtrust.zip", filmtrust(35_497))], 0), "checksum"),
        (serve(vec![("filmtrust.zip", filmtrust(1000))], 0), "1000 rows instead of 35497"),
        (serve(vec![("filmtrust.zip", b"<html>moved</html>".to_vec())], 0), "lacks"),
    ];
    for (mirror, cause) in mirrors {
        let desk = Desk::new();
        desk.fails(
            &format!("fetch filmtrust --mirror {mirror}"),
            1,
            &[cause, "Put ratings.txt and trust.txt in datasets"],
        );
        assert_eq!(desk.path("datasets").read_dir().map_or(0, Iterator::count), 0);
    }
}
