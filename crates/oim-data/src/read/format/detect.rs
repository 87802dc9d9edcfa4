//! Telling a format by its contents, and naming the usual files that hold no table.

use super::{
    adjacency, delimited, gexf, gml, graphml, ipc, json_lines, konect, matlab, matrix_market, metis,
    node_link, pajek, parquet, workbook, xml,
};
use crate::Format;
use crate::error::Fault;
use crate::read::container::{Stream, Text};
use crate::read::intake::Intake;

type BinaryReader = fn(Stream, &mut Intake) -> Result<(), Fault>;
type TextReader = fn(&mut Text, &mut Intake) -> Result<(), Fault>;

/// Two of the longest lines.
const WINDOW_BYTES: usize = 2 << 20;
const LINES_OF_A_HEAD: usize = 50;

pub(super) fn binary(head: &[u8]) -> Result<Option<BinaryReader>, Fault> {
    let unreadable =
        |what: &str, remedy: &str| Err(Fault::new(format!("this is {what}, which cannot be read; {remedy}")));
    let export = "export the table as CSV or Parquet";
    match head {
        [b'P', b'A', b'R', b'1', 0..0x20 | 0x80.., ..] => Ok(Some(parquet::read)),
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, 0, ..] | [0xff, 0xff, 0xff, 0xff, ..] => Ok(Some(ipc::read)),
        // The container has opened every other zip.
        [b'P', b'K', 3, 4, ..] => Ok(Some(workbook::read)),
        _ if head.starts_with(b"MATLAB 7.3") => {
            unreadable("a MAT 7.3 file", "save it again with the option -v7")
        }
        _ if head.starts_with(b"MATLAB ") && matches!(head.get(126..128), Some(b"IM" | b"MI")) => {
            Ok(Some(matlab::read))
        }
        [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            unreadable("an old or a locked Excel file", "save it as .xlsx or CSV")
        }
        [b'F', b'E', b'A', b'1', 0, ..] => unreadable("Feather 1", "write it as Feather 2"),
        [0x80, 2..=5, ..] => unreadable("a Python pickle", export),
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => unreadable("a NumPy array", export),
        [0x89, b'H', b'D', b'F', ..] => unreadable("HDF5", export),
        _ if head.starts_with(b"SQLite format 3\0") => unreadable("an SQLite database", export),
        _ => Ok(None),
    }
}

pub(super) fn text(text: &mut Text, intake: &Intake) -> Result<TextReader, Fault> {
    let (input, extension) = (intake.request.input, intake.origin.extension());
    let (window, whole) = text.peek(WINDOW_BYTES)?;
    match input.format {
        Some(Format::Table) => return Ok(delimited::read),
        Some(Format::AdjacencyList) => return Ok(adjacency::read),
        Some(Format::Metis) => return Ok(metis::read),
        Some(Format::Matrix) | None => {}
    }
    if window.starts_with("version https://git-lfs") {
        return Err(Fault::new("this is a Git LFS pointer, and not the data; run `git lfs pull`"));
    }
    match xml::root(window).as_deref() {
        Some("graphml") => return Ok(graphml::read),
        Some("gexf") => return Ok(gexf::read),
        Some("html") => {
            return Err(Fault::new("this is a web page, and not the data; download the raw file"));
        }
        Some(other) => {
            return Err(Fault::new(format!("this is XML of the kind <{other}>, not GraphML or GEXF")));
        }
        None => {}
    }
    // A user who names a separator has a table in mind.
    let links = intake.request.kind.links && input.separator.is_none() && input.format.is_none();
    Ok(match () {
        () if matrix_market::is_one(window) => matrix_market::read,
        () if konect::is_one(window) => konect::read,
        () if pajek::is_one(window) => pajek::read,
        () if gml::is_one(window) => gml::read,
        () if node_link::is_one(window) => node_link::read,
        () if let Some(refusal) = other_format(window) => return Err(refusal),
        () if json_lines::is_one(window)? => json_lines::read,
        () if links && metis::is_one(window, whole, &extension) => metis::read,
        () if links && adjacency::is_one(window, &extension) => adjacency::read,
        () => delimited::read,
    })
}

/// The refusal of a format that would otherwise be misread as a table.
fn other_format(start: &str) -> Option<Fault> {
    let is_content = |(_, line): &(u32, &str)| {
        !line.is_empty() && !line.starts_with(['#', '%']) && !line.starts_with("//")
    };
    let mut lines =
        (1..).zip(start.lines().map(str::trim)).filter(is_content).take(LINES_OF_A_HEAD).enumerate();
    lines.find_map(|(place, (number, line))| {
        let lower = line.to_lowercase();
        let words: Vec<&str> =
            lower.split([' ', '\t', ',', '=', '{']).filter(|word| !word.is_empty()).collect();
        let convert = "which cannot be read; export it as GraphML or as a list of edges";
        let cause = match (place, &words[..]) {
            (0, _) if lower.starts_with("nodedef>") || lower.starts_with("edgedef>") => {
                format!("this is GDF, {convert}")
            }
            (0, ["dl"] | ["dl", "n" | "nr" | "nm" | "format", ..]) => {
                format!("this is UCINET's DL, {convert}")
            }
            (0, ["graph" | "digraph", ..] | ["strict", "graph" | "digraph", ..])
                if start[start.find(line)? + line.len()..].trim_start().starts_with('{')
                    || line.contains('{') =>
            {
                format!("this is Graphviz's DOT, {convert}")
            }
            (_, ["*vertices", count, ..]) if count.parse::<u64>().is_ok() => {
                "this starts a Pajek network, but text stands above it; delete that, or put % before it"
                    .to_owned()
            }
            (0, _) if line.starts_with(['┌', '╭', '╔']) => {
                "this is a table as a terminal shows it; export it as CSV".to_owned()
            }
            _ => return None,
        };
        Some(Fault::at(number, cause))
    })
}
