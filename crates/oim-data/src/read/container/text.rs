//! From bytes to UTF-8, a block at a time.

use std::borrow::Cow;
use std::io::{self, BufRead, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::Stream;
use crate::error::Fault;

const BLOCK_BYTES: u64 = 1 << 20;
const NOT_TEXT: &str = "it is not text, nor a binary format that can be read";

/// A window that slides over a stream's text. What has been passed is not kept.
pub(in crate::read) struct Text<'a> {
    source: Box<dyn Read + 'a>,
    decoding: Decoding,
    /// Bytes not yet decoded: between blocks, the start of a character.
    raw: Vec<u8>,
    window: String,
    start: usize,
    ended: bool,
    lines_decoded: usize,
    lines_taken: u32,
}

enum Decoding {
    /// Nothing has shown the encoding yet.
    Ascii,
    Utf8,
    /// With the numbers of sequences that are, and of bytes that are not, valid as UTF-8.
    Legacy {
        valid: usize,
        invalid: usize,
    },
    Utf16(Decoder),
}

impl<'a> Text<'a> {
    pub fn new(stream: Stream<'a>) -> Result<Self, Fault> {
        let head = stream.head();
        if head.starts_with(&[0xff, 0xfe, 0, 0]) || head.starts_with(&[0, 0, 0xfe, 0xff]) {
            return Err(Fault::new("it is in UTF-32; save it as UTF-8"));
        }
        let decoding = match Encoding::for_bom(head).map(|marked| marked.0).or_else(|| unmarked_utf16(head)) {
            None => Decoding::Ascii,
            Some(encoding) if encoding == UTF_8 => Decoding::Utf8,
            Some(encoding) => Decoding::Utf16(encoding.new_decoder_without_bom_handling()),
        };
        let (source, raw, window) = (stream.into_reader(), Vec::new(), String::new());
        Ok(Self { source, decoding, raw, window, start: 0, ended: false, lines_decoded: 0, lines_taken: 0 })
    }

    pub fn encoding(&self) -> &'static str {
        match self.decoding {
            Decoding::Ascii | Decoding::Utf8 => "UTF-8",
            Decoding::Legacy { .. } => "Windows-1252",
            Decoding::Utf16(_) => "UTF-16",
        }
    }

    /// At least the next `bytes` of text, unless it ends first; and whether that is all of it.
    pub fn peek(&mut self, bytes: usize) -> Result<(&str, bool), Fault> {
        if self.window.len() - self.start < bytes && !self.ended {
            self.window.drain(..std::mem::take(&mut self.start));
            while self.window.len() < bytes && !self.ended {
                self.decode_block()?;
            }
        }
        Ok((&self.window[self.start..], self.ended))
    }

    pub fn pass(&mut self, bytes: usize) {
        self.start += bytes;
    }

    /// The next line and its number. Lines may end in LF, CRLF or CR.
    pub fn line(&mut self, limit_mib: usize) -> Result<Option<(u32, &str)>, Fault> {
        let (number, mut wanted) = (self.lines_taken.saturating_add(1), 2);
        let (length, ending) = loop {
            let (rest, ended) = self.peek(wanted)?;
            let end =
                memchr::memchr2(b'\n', b'\r', rest.as_bytes()).filter(|end| ended || end + 1 < rest.len());
            match end {
                _ if end.unwrap_or(rest.len()) > limit_mib << 20 => {
                    return Err(Fault::at(
                        number,
                        format!("the line is longer than the limit of {limit_mib} MiB"),
                    ));
                }
                Some(end) => break (end, 1 + usize::from(rest[end..].starts_with("\r\n"))),
                None if rest.is_empty() => return Ok(None),
                None if ended => break (rest.len(), 0),
                None => wanted = rest.len() + 1,
            }
        };
        let start = self.start;
        (self.start, self.lines_taken) = (start + length + ending, number);
        Ok(Some((number, &self.window[start..start + length])))
    }

    fn decode_block(&mut self) -> Result<(), Fault> {
        self.raw.reserve(BLOCK_BYTES as usize);
        self.ended =
            (self.source.by_ref().take(BLOCK_BYTES).read_to_end(&mut self.raw)? as u64) < BLOCK_BYTES;
        let lines_before = self.lines_decoded;
        let line_of = |bytes: &[u8], at: usize| (lines_before + count_lines(&bytes[..at]) + 1) as u32;
        let whole = match self.decoding {
            Decoding::Utf16(_) => self.raw.len(),
            _ if self.ended => self.raw.len(),
            _ => without_last_character(&self.raw),
        };
        let bytes = &self.raw[..whole];
        let mut block = self.decoding.decode(bytes, self.ended).map_err(|(at, cause)| match at {
            Some(at) => Fault::at(line_of(bytes, at), cause),
            None => Fault::new(cause),
        })?;
        if let Some(at) = memchr::memchr(0, block.as_bytes()) {
            return Err(Fault::at(line_of(block.as_bytes(), at), NOT_TEXT));
        }
        // Files that were joined keep their marks, and old DOS files end in Ctrl-Z.
        if !matches!(self.decoding, Decoding::Ascii) && block.contains('\u{feff}') {
            block = block.replace('\u{feff}', "").into();
        }
        self.lines_decoded += count_lines(block.as_bytes());
        self.window.push_str(if self.ended { block.trim_end_matches('\u{1a}') } else { &block });
        self.raw.drain(..whole);
        Ok(())
    }
}

impl Decoding {
    /// The text, or why there is none and at which byte.
    fn decode<'b>(
        &mut self,
        bytes: &'b [u8],
        last: bool,
    ) -> Result<Cow<'b, str>, (Option<usize>, &'static str)> {
        if let Self::Utf16(decoder) = self {
            let mut text = String::with_capacity(2 * bytes.len() + 16);
            return match decoder.decode_to_string_without_replacement(bytes, &mut text, last).0 {
                DecoderResult::InputEmpty => Ok(text.into()),
                _ => Err((None, "it is not valid UTF-16; it may be cut short")),
            };
        }
        let (mut valid, mut invalid) =
            if let Self::Legacy { valid, invalid } = *self { (valid, invalid) } else { (0, 0) };
        let first_invalid = match UTF_8.decode_without_bom_handling_and_without_replacement(bytes) {
            Some(text) if Encoding::ascii_valid_up_to(bytes) == bytes.len() => return Ok(text),
            Some(text) if invalid == 0 => {
                *self = Self::Utf8;
                return Ok(text);
            }
            Some(_) => None,
            None => Some(Encoding::utf8_valid_up_to(bytes)),
        };
        for chunk in bytes.utf8_chunks() {
            valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
            invalid += chunk.invalid().len();
        }
        // Legacy text is hardly ever valid UTF-8 by chance, so a good share of it means a mixed file.
        if !bytes.contains(&0) && (matches!(self, Self::Utf8) || valid * 10 >= invalid) {
            return Err(match first_invalid {
                Some(at) => (Some(at), "this line is not UTF-8, but others are; save the file as UTF-8"),
                None => (
                    Some(Encoding::ascii_valid_up_to(bytes)),
                    "this line is UTF-8, but others are not; save the file as UTF-8",
                ),
            });
        }
        *self = Self::Legacy { valid, invalid };
        Ok(WINDOWS_1252.decode_without_bom_handling(bytes).0)
    }
}

/// The length of `bytes` without a last character that may go on in the next block.
fn without_last_character(bytes: &[u8]) -> usize {
    (bytes.len().saturating_sub(3)..bytes.len()).rfind(|&at| bytes[at] >= 0xc0).unwrap_or(bytes.len())
}

fn count_lines(bytes: &[u8]) -> usize {
    memchr::memchr_iter(b'\n', bytes).count()
}

/// Tables are mostly ASCII, so UTF-16 shows as a zero in every second byte.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let mostly_zero =
        |parity| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count() * 4 > head.len();
    match (mostly_zero(0), mostly_zero(1)) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => None,
    }
}

/// For parsers that take bytes. It counts the lines that they pass, for [`Text::current_line`].
impl BufRead for Text<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.start == self.window.len() {
            self.peek(1).map_err(io::Error::other)?;
        }
        Ok(&self.window.as_bytes()[self.start..])
    }

    fn consume(&mut self, bytes: usize) {
        let passed = count_lines(&self.window.as_bytes()[self.start..self.start + bytes]);
        (self.start, self.lines_taken) = (self.start + bytes, self.lines_taken.saturating_add(passed as u32));
    }
}

impl Read for Text<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(buffer)?;
        self.consume(length);
        Ok(length)
    }
}

impl Text<'_> {
    /// The line that a parser of bytes has come to.
    pub fn current_line(&self) -> u32 {
        self.lines_taken.saturating_add(1)
    }
}
