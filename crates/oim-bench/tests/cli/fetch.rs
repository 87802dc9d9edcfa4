//! Downloads, from a server on loopback that has the publishers' layouts.

use std::io::{BufRead, BufReader, Cursor, Write};
use std::net::TcpListener;

use crate::Desk;

/// Serves `body` for `name`, cutting off the first `broken` answers. Returns the address.
pub fn serve(name: &'static str, body: Vec<u8>, mut broken: usize) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten().take(200) {
            let request: Vec<String> = BufReader::new(&stream)
                .lines()
                .map_while(Result::ok)
                .take_while(|line| !line.is_empty())
                .collect();
            let found = request.first().is_some_and(|line| line.starts_with(&format!("GET /{name} ")));
            let (status, body) = if found { ("200 OK", body.as_slice()) } else { ("404 Not Found", &[][..]) };
            let sent = if broken > 0 { body.len() / 2 } else { body.len() };
            broken = broken.saturating_sub(1);
            let _ = write!(
                stream,
                "HTTP/1.1 {status}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n",
                body.len()
            )
            .and_then(|()| stream.write_all(&body[..sent]));
        }
    });
    address
}

fn zip(members: &[(&str, String)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in members {
        archive
            .start_file(*name, zip::write::SimpleFileOptions::default().compression_level(Some(1)))
            .unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn rows(count: usize, row: fn(usize) -> String) -> String {
    (0..count).map(row).collect()
}

/// Made-up rows in FilmTrust's layout, with a member that tries to climb out of the folder.
pub fn filmtrust(ratings: usize) -> Vec<u8> {
    let ratings = rows(ratings, |row| format!("{} {} 3.5\n", row / 50, row % 50));
    zip(&[
        ("../../ratings.txt", ratings),
        ("trust.txt", rows(1853, |row| format!("{row} {} 1\n", row + 1))),
        ("../escape", "x".to_owned()),
    ])
}

#[test]
fn movielens_is_unpacked_from_its_zip_after_a_retry() {
    let ratings = rows(1_000_209, |row| format!("{}::{}::4::0\n", row / 1000, row % 1000));
    let archive = zip(&[
        ("ml-1m/ratings.dat", ratings),
        ("ml-1m/users.dat", "1::F\n".to_owned()),
        ("ml-1m/movies.dat", rows(3883, |row| format!("{row}::Film: {row}, The::A|B\n"))),
    ]);
    let (desk, mirror) = (Desk::new(), serve("ml-1m.zip", archive, 1));
    assert_eq!(desk.json(&format!("fetch ml-1m --mirror {mirror}"))["ratings"], 1_000_209);
    assert!(
        desk.path("datasets/ml-1m/ratings.dat").exists() && desk.path("datasets/ml-1m/movies.dat").exists()
    );
}

#[test]
fn a_compressed_edge_list_is_fetched() {
    let mut packed = Vec::new();
    let text =
        "# FromNodeId\tToNodeId\r\n".to_owned() + &rows(103_689, |row| format!("{row}\t{}\r\n", row + 1));
    flate2::write::GzEncoder::new(&mut packed, Default::default()).write_all(text.as_bytes()).unwrap();
    assert_eq!(
        Desk::new().json(&format!("fetch wiki-vote --mirror {}", serve("wiki-Vote.txt.gz", packed, 0)))["edges"],
        103_689
    );
}

#[test]
fn an_archive_cannot_write_outside_its_folder() {
    let desk = Desk::new();
    desk.ok(&format!("fetch filmtrust --mirror {}", serve("filmtrust.zip", filmtrust(35_497), 0)));
    assert_eq!(
        [".", "datasets", "datasets/filmtrust"].map(|folder| desk.path(folder).read_dir().unwrap().count()),
        [1, 1, 2]
    );
}

#[test]
fn a_failed_download_leaves_nothing_and_says_what_to_put_where() {
    let mirrors = [
        (serve("other.zip", Vec::new(), 0), "404"),
        (serve("filmtrust.zip", filmtrust(35_497), 99), "filmtrust.zip"),
        (serve("filmtrust.zip", filmtrust(1000), 0), "1000 rows instead of 35497"),
        (serve("filmtrust.zip", b"<html>moved</html>".to_vec(), 0), "lacks"),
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
