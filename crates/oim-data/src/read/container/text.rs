//! From bytes to UTF-8, a block at a time.

use std::io::{self, BufRead, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, DecoderResult};

use super::Stream;
use crate::error::Fault;

const BLOCK_BYTES: u64 = 1 << 20;
const GUESSED_LINES: usize = 1000;

/// A window that slides over a stream's text. What has been passed is not kept.
pub(in crate::read) struct Text<'a> {
    source: Box<dyn Read + 'a>,
    /// None while all is ASCII.
    decoder: Option<Decoder>,
    window: String,
    start: usize,
    ended: bool,
    lines_decoded: usize,
    lines_taken: u32,
}

impl<'a> Text<'a> {
    pub fn new(stream: Stream<'a>) -> Self {
        let (source, window) = (stream.into_reader(), String::new());
        Self { source, decoder: None, window, start: 0, ended: false, lines_decoded: 0, lines_taken: 0 }
    }

    pub fn encoding(&self) -> &'static str {
        self.decoder.as_ref().map_or("UTF-8", |decoder| decoder.encoding().name())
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

    /// The line that a parser of bytes has come to.
    pub fn current_line(&self) -> u32 {
        self.lines_taken.saturating_add(1)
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
        let mut bytes = Vec::with_capacity(BLOCK_BYTES as usize);
        self.ended = (self.source.by_ref().take(BLOCK_BYTES).read_to_end(&mut bytes)? as u64) < BLOCK_BYTES;
        if self.decoder.is_none() && !bytes.is_ascii() {
            self.decoder = Some(decoder_for(&bytes, self.ended));
        }
        let (start, mut outcome) = (self.window.len(), DecoderResult::InputEmpty);
        self.window.reserve(3 * bytes.len() + 16);
        match &mut self.decoder {
            Some(decoder) => {
                outcome = decoder.decode_to_string_without_replacement(&bytes, &mut self.window, self.ended).0
            }
            None => self.window.push_str(&encoding_rs::mem::decode_latin1(&bytes)),
        }
        let block = &self.window.as_bytes()[start..];
        let zero = memchr::memchr(0, block);
        self.lines_decoded += count_lines(&block[..zero.unwrap_or(block.len())]);
        let fault = |cause: &str| Err(Fault::at(self.lines_decoded as u32 + 1, cause));
        if zero.is_some() {
            return fault(
                "it is not text, nor a binary format that can be read; if it is text, save it as UTF-8",
            );
        } else if outcome != DecoderResult::InputEmpty {
            return fault(&format!(
                "this line is not {}, but others are; save the file as UTF-8",
                self.encoding()
            ));
        }
        // Files that were joined keep their marks, and old DOS files end in Ctrl-Z.
        if self.decoder.is_some() && self.window[start..].contains('\u{feff}') {
            let block = self.window.split_off(start);
            self.window.extend(block.split('\u{feff}'));
        }
        self.window.truncate(self.window.trim_end_matches('\u{1a}').len());
        Ok(())
    }
}

/// The decoder for the first block that is not ASCII. A byte order mark overrules it.
fn decoder_for(block: &[u8], ended: bool) -> Decoder {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    // If lines of UTF-8 are mixed with others, a guess would spoil the ids on one kind of them in silence.
    let lines =
        block.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii()).take(GUESSED_LINES);
    let (unicode, legacy): (Vec<&[u8]>, Vec<_>) = lines
        .partition(|line| str::from_utf8(line).err().is_none_or(|cut| cut.error_len().is_none() && !ended));
    if 3 * unicode.len() < legacy.len() {
        detector.feed(&legacy.concat(), ended);
    }
    // A western domain keeps a lone `£` or `ï` from being taken for a letter of another alphabet.
    detector.guess(Some(b"fr"), Utf8Detection::Allow).new_decoder()
}

fn count_lines(bytes: &[u8]) -> usize {
    memchr::memchr_iter(b'\n', bytes).count()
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
