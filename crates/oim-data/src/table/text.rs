//! From bytes to UTF-8.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::Fault;

/// The text, and the name of the encoding that it was in.
pub(super) fn decode(mut bytes: Vec<u8>) -> Result<(String, &'static str), Fault> {
    if bytes.starts_with(&[0xff, 0xfe, 0, 0]) || bytes.starts_with(&[0, 0, 0xfe, 0xff]) {
        return Err(Fault::new("it is in UTF-32; save it as UTF-8"));
    }
    let marked = Encoding::for_bom(&bytes);
    bytes.drain(..marked.map_or(0, |(_, length)| length));
    let (mut text, name) = match marked.map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(&bytes)) {
        Some(encoding) if encoding != UTF_8 => {
            let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes);
            (
                text.ok_or_else(|| Fault::new("it is not valid UTF-16; it may be cut short"))?.into_owned(),
                "UTF-16",
            )
        }
        _ => match String::from_utf8(bytes) {
            Ok(text) => (text, "UTF-8"),
            Err(error) => (
                legacy(error.as_bytes(), error.utf8_error().valid_up_to(), marked.is_some())?,
                "Windows-1252",
            ),
        },
    };
    if let Some(at) = memchr::memchr(0, text.as_bytes()) {
        return Err(Fault::at(line_of(text.as_bytes(), at), NOT_TEXT));
    }
    // Files that were joined keep their marks, and old DOS files end in Ctrl-Z.
    if memchr::memmem::find(text.as_bytes(), "\u{feff}".as_bytes()).is_some() {
        text = text.replace('\u{feff}', "");
    }
    text.truncate(text.trim_end_matches('\u{1a}').len());
    Ok((text, name))
}

const NOT_TEXT: &str = "it is not text, nor gzip, bzip2, zip, tar, Parquet, .xlsx or MAT 5";

fn legacy(bytes: &[u8], first_invalid: usize, marked_utf8: bool) -> Result<String, Fault> {
    // Legacy text is hardly ever valid UTF-8 by chance, so a good share of it means a mixed file.
    let count = |(valid, invalid): (usize, usize), chunk: std::str::Utf8Chunk| {
        (valid + chunk.valid().chars().filter(|c| !c.is_ascii()).count(), invalid + chunk.invalid().len())
    };
    let (valid, invalid) = bytes.utf8_chunks().fold((0, 0), count);
    if !bytes.contains(&0) && (marked_utf8 || valid * 10 >= invalid) {
        return Err(Fault::at(
            line_of(bytes, first_invalid),
            "this line is not UTF-8, but others are; save the file as UTF-8",
        ));
    }
    Ok(WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned())
}

/// Tables are mostly ASCII, so UTF-16 shows as a zero in every second byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(512)];
    let mostly_zero =
        |parity| start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count() * 4 > start.len();
    match (mostly_zero(0), mostly_zero(1)) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => None,
    }
}

fn line_of(bytes: &[u8], at: usize) -> u32 {
    memchr::memchr_iter(b'\n', &bytes[..at]).count() as u32 + 1
}
