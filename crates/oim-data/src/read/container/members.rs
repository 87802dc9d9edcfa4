//! Which files of a folder or an archive hold the table.

use std::fs;
use std::path::Path;

use crate::Published;
use crate::error::Fault;
use crate::read::Kind;

/// Spark and Hive nest a folder for each column that they partition by.
const MAX_DEPTH: usize = 6;

pub(crate) fn base_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

/// Notes, checksums and markers such as `_SUCCESS`.
fn is_bystander(path: &str) -> bool {
    let name = base_name(path).to_lowercase();
    ["readme", "license", "licence", ".", "_success", "_metadata", "_common", "_committed", "_started"]
        .iter()
        .any(|start| name.starts_with(start))
}

/// A name without the counters and hashes by which parts differ.
fn stem(path: &str) -> String {
    let is_hash = |word: &str| word.len() >= 4 && word.chars().all(|c| c.is_ascii_hexdigit());
    let words = base_name(path).split(|c: char| !c.is_alphanumeric()).filter(|word| !is_hash(word));
    words.flat_map(str::chars).filter(|c| !c.is_ascii_digit()).collect()
}

/// The positions of the archive's members to read: one, or the parts of one table.
pub(super) fn choose(names: &[String], wanted: Option<&str>, kind: &Kind) -> Result<Vec<usize>, Fault> {
    let mut members: Vec<usize> = (0..names.len()).filter(|&member| !is_bystander(&names[member])).collect();
    let fits = |name: &str| match wanted {
        Some(wanted) => name.trim_start_matches("./") == wanted || base_name(name) == wanted,
        None => members.len() == 1 || Published::columns_of(base_name(name), kind).is_some(),
    };
    let fitting: Vec<usize> = members.iter().copied().filter(|&member| fits(&names[member])).collect();
    if fitting.len() == 1 {
        return Ok(fitting);
    }
    let paths: Vec<&str> = members.iter().map(|&member| names[member].as_str()).collect();
    if wanted.is_none() && are_parts(&paths) && base_name(paths[0]).starts_with("part") {
        members.sort_by_key(|&member| part_order(&names[member]));
        return Ok(members);
    }
    Err(choice_needed("file", paths.into_iter()))
}

/// Whether the names are alike, and in one folder but for partitions such as `year=2020/`.
fn are_parts(paths: &[&str]) -> bool {
    let folder = |path: &str| -> Vec<String> {
        path.rsplit('/').skip(1).filter(|folder| !folder.contains('=')).map(str::to_owned).collect()
    };
    !paths.is_empty()
        && paths.iter().all(|path| stem(path) == stem(paths[0]) && folder(path) == folder(paths[0]))
}

/// `part-2` comes before `part-10`.
fn part_order(path: &str) -> (usize, String) {
    (path.len(), path.to_owned())
}

/// The parts of the table in a folder, in order, as paths from it.
pub(super) fn parts_in(folder: &Path) -> Result<Vec<String>, Fault> {
    if folder.join("_delta_log").is_dir() {
        return Err(Fault::new(
            "this is a Delta table, whose folder also holds deleted rows; export it first",
        ));
    }
    let mut files = Vec::new();
    list(folder, "", &mut files)?;
    files.sort_by_key(|file| part_order(file));
    let paths: Vec<&str> = files.iter().map(String::as_str).collect();
    if !are_parts(&paths) {
        let fault = choice_needed("file", paths.into_iter());
        return Err(Fault::new(format!("this is a folder, and not of the parts of one table; {fault}")));
    }
    Ok(files)
}

fn list(root: &Path, prefix: &str, files: &mut Vec<String>) -> Result<(), Fault> {
    for entry in fs::read_dir(root.join(prefix)).map_err(Fault::new)? {
        let entry = entry?;
        let path = format!("{prefix}{}", entry.file_name().to_string_lossy());
        if is_bystander(&path) || base_name(&path).starts_with('_') && !path.contains('=') {
            continue;
        }
        if entry.path().is_dir() && base_name(&path).contains('=') && prefix.matches('/').count() < MAX_DEPTH
        {
            list(root, &format!("{path}/"), files)?;
        } else {
            files.push(path);
        }
    }
    Ok(())
}

/// The refusal for a container that has no single table to offer.
pub(in crate::read) fn choice_needed<'a>(what: &str, names: impl Iterator<Item = &'a str>) -> Fault {
    let names: Vec<&str> = names.take(12).collect();
    match names.first() {
        None => Fault::new(format!("it holds no {what} with a table")),
        Some(first) => {
            Fault::new(format!("say which {what} to read, as in FILE/{first}; it holds {}", names.join(", ")))
        }
    }
}
