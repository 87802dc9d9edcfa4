//! A server on loopback that stands in for a publisher.

use std::io::{BufRead, BufReader, Cursor, Write};
use std::net::TcpListener;

/// Serves each file under its name, cutting off the first `broken` answers. Returns the address.
pub fn serve(files: Vec<(&'static str, Vec<u8>)>, mut broken: usize) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten().take(200) {
            let request: Vec<String> = BufReader::new(&stream)
                .lines()
                .map_while(Result::ok)
                .take_while(|line| !line.is_empty())
                .collect();
            let asked =
                |name: &str| request.first().is_some_and(|line| line.starts_with(&format!("GET /{name} ")));
            let found = files.iter().find(|(name, _)| asked(name));
            let (status, body) = found.map_or(("404 Not Found", &[][..]), |(_, body)| ("200 OK", body));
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

pub fn zip(members: &[(&str, impl AsRef<[u8]>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in members {
        archive
            .start_file(*name, zip::write::SimpleFileOptions::default().compression_level(Some(1)))
            .unwrap();
        archive.write_all(text.as_ref()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
