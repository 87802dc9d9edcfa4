//! From a path to the bytes of each table in it, through folders, archives and compression.
//!
//! Layers are told by their first bytes, since names lie: Epinions' `.txt.bz2` is a tar.

mod archive;
mod layer;
mod limit;
mod members;
mod stream;
mod text;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

pub(crate) use archive::archive_members;
pub(super) use limit::Allowance;
pub(crate) use limit::MAX_BYTES;
pub(crate) use members::base_name;
pub(super) use members::choice_needed;
pub(super) use stream::Stream;
pub(super) use text::Text;

use self::archive::Archive;
use self::layer::Layer;
use super::Kind;
use crate::error::Fault;

const MAX_LAYERS: usize = 6;
const MAX_XZ_MEMORY: u64 = 256 << 20;

/// The bytes of one table or graph, and where they were found.
pub(super) struct Contents<'a> {
    pub stream: Stream<'a>,
    pub origin: Origin,
}

/// What the layers around some bytes say about them.
#[derive(Clone, Default)]
pub(super) struct Origin {
    /// The name of the innermost file.
    pub name: String,
    /// Its name among the other parts, if the table has several.
    pub part: Option<String>,
    /// The rest of the user's path: a member, a sheet or a variable that is still to be picked.
    pub pick: Option<String>,
    /// The layers, from the outside in.
    pub layers: Vec<String>,
    pub allowance: Allowance,
}

type Visitor<'v> = &'v mut dyn FnMut(Contents) -> Result<(), Fault>;

/// Calls `visit` on the table at `path`, or on each of its parts in order.
pub(super) fn open(path: &Path, kind: &Kind, visit: Visitor) -> Result<(), Fault> {
    let file = path.ancestors().find(|ancestor| ancestor.is_file()).unwrap_or(path);
    let rest = path.strip_prefix(file).map(|rest| rest.to_string_lossy().replace('\\', "/"));
    let origin = Origin {
        name: base_name(&file.to_string_lossy()).to_owned(),
        part: None,
        pick: rest.ok().filter(|rest| !rest.is_empty()),
        layers: Vec::new(),
        allowance: Allowance::default(),
    };
    if path.as_os_str() == "-" {
        let stream = Stream::piped(origin.allowance.earned_by(io::stdin().lock()))?;
        return unpack(Contents { stream, origin }, kind, visit);
    }
    if !file.is_dir() {
        return open_file(file, origin, kind, visit);
    }
    let parts = members::parts_in(file)?;
    parts.iter().try_for_each(|part| {
        let origin = origin.entering(part, format!("a folder of {} parts", parts.len()), true);
        open_file(&file.join(part), origin, kind, visit).map_err(|fault| in_part(fault, part))
    })
}

fn open_file(path: &Path, origin: Origin, kind: &Kind, visit: Visitor) -> Result<(), Fault> {
    let file = File::open(path).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => Fault::new("no such file"),
        _ => Fault::new(error),
    })?;
    let metadata = file.metadata()?;
    if metadata.len() > MAX_BYTES {
        return Err(Fault::new(format!("it is larger than the limit of {} GiB", MAX_BYTES >> 30)));
    }
    origin.allowance.earn(metadata.len());
    let stream = if metadata.is_file() {
        Stream::stored(file)
    } else {
        Stream::piped(origin.allowance.earned_by(file))
    }?;
    unpack(Contents { stream, origin }, kind, visit)
}

fn unpack(Contents { stream, mut origin }: Contents, kind: &Kind, visit: Visitor) -> Result<(), Fault> {
    let Some(layer) = Layer::of(stream.head()) else { return visit(Contents { stream, origin }) };
    if origin.layers.len() == MAX_LAYERS {
        return Err(Fault::new(format!("it is packed more than {MAX_LAYERS} times over")));
    }
    let (label, decoder): (_, Box<dyn Read>) = match layer {
        Layer::Gzip => ("gzip", Box::new(flate2::read::MultiGzDecoder::new(stream.into_reader()))),
        Layer::Bzip2 => ("bzip2", Box::new(bzip2::read::MultiBzDecoder::new(stream.into_reader()))),
        Layer::Zstd => ("zstd", Box::new(zstd::Decoder::new(stream.into_reader())?)),
        Layer::Xz => {
            let state =
                liblzma::stream::Stream::new_stream_decoder(MAX_XZ_MEMORY, liblzma::stream::CONCATENATED);
            let state = state.map_err(Fault::damaged)?;
            ("xz", Box::new(liblzma::read::XzDecoder::new_stream(stream.into_reader(), state)))
        }
        Layer::Zip | Layer::Tar => return open_archive(stream.into_file()?, layer, origin, kind, visit),
    };
    origin.layers.push(label.to_owned());
    let stream = Stream::piped(origin.allowance.spent_by(decoder))?;
    unpack(Contents { stream, origin }, kind, visit)
}

fn open_archive(
    file: File,
    layer: Layer,
    mut origin: Origin,
    kind: &Kind,
    visit: Visitor,
) -> Result<(), Fault> {
    let mut archive = Archive::open(file.try_clone()?, layer, &origin.allowance)?;
    if archive.names().iter().any(|name| name == "xl/workbook.xml") {
        // The workbook's own reader knows no limit.
        for member in 0..archive.names().len() {
            io::copy(&mut archive.read(member)?, &mut io::sink())?;
        }
        return visit(Contents { stream: Stream::stored(file)?, origin });
    }
    let chosen = members::choose(archive.names(), origin.pick.take().as_deref(), kind)?;
    let several = chosen.len() > 1;
    chosen.iter().try_for_each(|&member| {
        let name = archive.names()[member].clone();
        let what = if several { format!("{} parts", chosen.len()) } else { name.clone() };
        let label = format!("{what} in a {} archive", if layer == Layer::Zip { "zip" } else { "tar" });
        let stream = Stream::piped(archive.read(member)?)?;
        unpack(Contents { stream, origin: origin.entering(&name, label, several) }, kind, visit)
            .map_err(|fault| if several { in_part(fault, &name) } else { fault })
    })
}

impl Origin {
    fn entering(&self, member: &str, layer: String, is_part: bool) -> Self {
        let mut inner = self.clone();
        base_name(member).clone_into(&mut inner.name);
        inner.part = is_part.then(|| member.to_owned()).or(inner.part);
        inner.layers.push(layer);
        inner
    }

    /// The columns that are in the names of folders like `year=2020/`, as Hive writes them,
    /// with their values.
    pub fn partition_keys(&self) -> Vec<(String, Option<String>)> {
        let decoded =
            |text: &str| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
        let folders = self
            .part
            .iter()
            .flat_map(|part| part.rsplit_once('/'))
            .flat_map(|(folders, _)| folders.split('/'));
        let key =
            |(name, value)| (decoded(name), (value != "__HIVE_DEFAULT_PARTITION__").then(|| decoded(value)));
        folders.filter_map(|folder| folder.split_once('=')).map(key).collect()
    }

    /// The innermost name's extension in lower case, with those of compression taken off.
    pub fn extension(&self) -> String {
        let mut ends = self.name.split('.').skip(1).map(str::to_lowercase).collect::<Vec<_>>();
        ends.retain(|end| !["gz", "bz2", "zst", "xz"].contains(&end.as_str()));
        ends.pop().unwrap_or_default()
    }
}

/// Says which of a table's parts a fault is in.
pub(super) fn in_part(fault: Fault, part: &str) -> Fault {
    Fault { cause: format!("in {part}, {}", fault.cause), ..fault }
}
