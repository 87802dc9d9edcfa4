//! From a path to text, through any layers of compression and archiving.
//!
//! Formats are told by their first bytes, since names lie: Epinions' `.txt.bz2` is a tar.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use super::{Kind, binary, text};
use crate::Published;
use crate::error::Fault;

const MAX_BYTES: u64 = 16 << 30;
/// Tables shrink by 20 times at most. Far beyond that lies a file built to exhaust memory.
const MAX_EXPANSION: u64 = 250;
const ALWAYS_ALLOWED: u64 = 64 << 20;
const MAX_LAYERS: usize = 6;

/// A table as UTF-8 text.
pub(super) struct Source {
    pub text: String,
    /// The name of the innermost file.
    pub name: String,
    pub format: Vec<String>,
    /// Whether the text was written from a binary table, with tabs between cells.
    pub converted: bool,
    pub has_header: Option<bool>,
}

pub(super) fn open(path: &Path, kind: &Kind) -> Result<Source, Fault> {
    let (mut bytes, file, mut part) = read_outermost(path)?;
    let mut name = base_name(&file.to_string_lossy()).to_owned();
    let limit = unpacked_limit(&bytes);
    let mut format = Vec::new();
    while let Some(layer) = Layer::of(&bytes) {
        if format.len() == MAX_LAYERS {
            return Err(Fault::new(format!("it is packed more than {MAX_LAYERS} times over")));
        }
        let label = match layer {
            Layer::Gzip => {
                bytes = read_up_to(flate2::read::MultiGzDecoder::new(bytes.as_slice()), limit)?;
                "gzip".to_owned()
            }
            Layer::Bzip2 => {
                bytes = read_up_to(bzip2::read::MultiBzDecoder::new(bytes.as_slice()), limit)?;
                "bzip2".to_owned()
            }
            Layer::Zip | Layer::Tar => {
                let members = archive_members(&bytes)?;
                if members.iter().any(|(member, _)| member == "xl/workbook.xml") {
                    return converted(binary::workbook(&bytes, part.as_deref()), name, format, None);
                }
                let (member, contents) = choose_member(members, part.take().as_deref(), kind)?;
                (name, bytes) = (base_name(&member).to_owned(), contents);
                format!("{member} in a {} archive", if layer == Layer::Zip { "zip" } else { "tar" })
            }
            Layer::Parquet => return converted(binary::parquet(&bytes), name, format, Some(true)),
            Layer::Matlab => {
                return converted(binary::matlab(&bytes, part.as_deref()), name, format, Some(false));
            }
        };
        format.push(label);
    }
    if let Some(part) = part {
        return Err(Fault::new(format!("{name} is a plain file, so there is no {part} inside it")));
    }
    let (text, encoding) = text::decode(bytes)?;
    format.push(encoding.to_owned());
    Ok(Source { text, name, format, converted: false, has_header: None })
}

fn converted(
    table: Result<(String, String), Fault>,
    name: String,
    mut format: Vec<String>,
    has_header: Option<bool>,
) -> Result<Source, Fault> {
    let (text, label) = table?;
    format.push(label);
    Ok(Source { text, name, format, converted: true, has_header })
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Layer {
    Gzip,
    Bzip2,
    Zip,
    Tar,
    Parquet,
    Matlab,
}

impl Layer {
    fn of(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, ..] | [b'B', b'Z', b'h', _, 0x17, ..] => {
                Some(Self::Bzip2)
            }
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Some(Self::Zip),
            [b'P', b'A', b'R', b'1', 0..0x20 | 0x80.., ..] => Some(Self::Parquet),
            _ if bytes.starts_with(b"MATLAB ") && matches!(bytes.get(126..128), Some(b"IM" | b"MI")) => {
                Some(Self::Matlab)
            }
            _ if bytes.get(257..262) == Some(b"ustar") && bytes[..257].contains(&0) => Some(Self::Tar),
            _ => None,
        }
    }
}

/// Reads the file that `path` is or lies inside, and returns its path and the rest of `path`.
fn read_outermost(path: &Path) -> Result<(Vec<u8>, &Path, Option<String>), Fault> {
    if path.as_os_str() == "-" {
        return Ok((read_up_to(io::stdin().lock(), MAX_BYTES)?, path, None));
    }
    let file = path.ancestors().find(|ancestor| ancestor.is_file()).unwrap_or(path);
    let part = path
        .strip_prefix(file)
        .ok()
        .map(|part| part.to_string_lossy().replace('\\', "/"))
        .filter(|part| !part.is_empty());
    if file.is_dir() {
        return Err(Fault::new("this is a folder, not a file"));
    }
    let opened = File::open(file).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => Fault::new("no such file"),
        _ => Fault::new(error),
    })?;
    if opened.metadata().is_ok_and(|found| found.len() > MAX_BYTES) {
        return Err(Fault::new(format!("it is larger than the limit of {} GiB", MAX_BYTES >> 30)));
    }
    Ok((read_up_to(opened, MAX_BYTES)?, file, part))
}

pub(super) fn unpacked_limit(packed: &[u8]) -> u64 {
    (packed.len() as u64 * MAX_EXPANSION).clamp(ALWAYS_ALLOWED, MAX_BYTES)
}

pub(super) fn read_up_to(reader: impl Read, limit: u64) -> Result<Vec<u8>, Fault> {
    let mut bytes = Vec::new();
    reader.take(limit + 1).read_to_end(&mut bytes).map_err(|error| match error.kind() {
        io::ErrorKind::OutOfMemory => Fault::new("it does not fit in memory"),
        _ => damaged(error),
    })?;
    if bytes.len() as u64 > limit {
        let cause = format!(
            "it unpacks to more than the limit of {MAX_EXPANSION} times its size or {} GiB",
            MAX_BYTES >> 30
        );
        return Err(Fault::new(cause));
    }
    Ok(bytes)
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> Fault {
    Fault::new(format!("it is damaged, cut short or unreadable ({cause})"))
}

pub(crate) fn base_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

/// The regular files in a zip or tar archive, in memory; none for any other file. No member's name
/// is ever used as a path.
pub(crate) fn archive_members(bytes: &[u8]) -> Result<Vec<(String, Vec<u8>)>, Fault> {
    let (mut members, mut room) = (Vec::new(), unpacked_limit(bytes));
    let mut add = |name: String, reader: &mut dyn Read| {
        let contents = read_up_to(reader, room)?;
        room -= contents.len() as u64;
        members.push((name, contents));
        Ok::<_, Fault>(())
    };
    match Layer::of(bytes) {
        Some(Layer::Zip) => {
            let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
            for index in 0..archive.len() {
                let mut member = archive.by_index(index).map_err(damaged)?;
                if member.is_file() {
                    add(String::from_utf8_lossy(member.name_raw()).into_owned(), &mut member)?;
                }
            }
        }
        Some(Layer::Tar) => {
            for member in tar::Archive::new(bytes).entries().map_err(damaged)? {
                let mut member = member.map_err(damaged)?;
                if member.header().entry_type().is_file() {
                    add(String::from_utf8_lossy(&member.path_bytes()).into_owned(), &mut member)?;
                }
            }
        }
        _ => {}
    }
    Ok(members)
}

fn choose_member(
    mut members: Vec<(String, Vec<u8>)>,
    wanted: Option<&str>,
    kind: &Kind,
) -> Result<(String, Vec<u8>), Fault> {
    members.retain(|(member, _)| {
        let name = base_name(member).to_lowercase();
        !["readme", "license", "licence", "."].iter().any(|start| name.starts_with(start))
    });
    let fits = |member: &str| match wanted {
        Some(wanted) => member.trim_start_matches("./") == wanted || base_name(member) == wanted,
        None => members.len() == 1 || Published::columns_of(base_name(member), kind).is_some(),
    };
    let fitting: Vec<usize> = (0..members.len()).filter(|&index| fits(&members[index].0)).collect();
    if let [index] = fitting[..] {
        return Ok(members.swap_remove(index));
    }
    Err(choice_needed("file", members.iter().map(|member| member.0.as_str())))
}

/// The refusal for a container that has no single table to offer.
pub(super) fn choice_needed<'a>(what: &str, names: impl Iterator<Item = &'a str>) -> Fault {
    let names: Vec<&str> = names.take(12).collect();
    match names.first() {
        None => Fault::new(format!("it holds no {what} with a table")),
        Some(first) => {
            Fault::new(format!("say which {what} to read, as in FILE/{first}; it holds {}", names.join(", ")))
        }
    }
}
