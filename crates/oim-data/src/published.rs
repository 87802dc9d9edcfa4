//! The table of named public datasets.

use std::fs;
use std::path::{Path, PathBuf};

use crate::read::Kind;
use crate::{Error, Input, Jaccard, Links, Sources};

/// A public dataset: its files, their layouts, and where they come from.
#[derive(Debug)]
pub struct Published {
    name: &'static str,
    pub(crate) files: &'static [File],
    /// Each entry is one complete set of downloads. They are tried in order.
    pub(crate) addresses: &'static [&'static [&'static str]],
}

#[derive(Debug)]
pub(crate) struct File {
    /// The name of a kind of file; `undirected` is a graph whose rows act both ways.
    pub role: &'static str,
    /// Without any `.gz` or `.bz2`.
    pub name: &'static str,
    /// The number of data rows, by which a download is checked.
    pub rows: usize,
    /// The numbers of cells in a row for which `columns` holds.
    pub widths: &'static [usize],
    pub columns: &'static [usize],
}

const fn file(
    role: &'static str,
    name: &'static str,
    rows: usize,
    widths: &'static [usize],
    columns: &'static [usize],
) -> File {
    File { role, name, rows, widths, columns }
}

/// The paper's threshold, for the datasets that have no links.
const JACCARD: f64 = 0.2;

static ALL: [Published; 9] = [
    Published {
        name: "ciao",
        files: &[
            file("ratings", "rating_with_timestamp.txt", 36_065, &[6], &[0, 1, 3]),
            file("trust", "trust.txt", 57_544, &[2], &[0, 1]),
        ],
        addresses: &[&["https://www.cse.msu.edu/~tangjili/datasetcode/ciao_with_rating_timestamp_txt.zip"]],
    },
    Published {
        name: "ciao-large",
        files: &[
            file("ratings", "rating.mat", 284_086, &[4, 5], &[0, 1, 3]),
            file("trust", "trustnetwork.mat", 111_781, &[2], &[0, 1]),
        ],
        addresses: &[&["https://www.cse.msu.edu/~tangjili/datasetcode/ciao.zip"]],
    },
    Published {
        name: "epinions",
        files: &[
            file("ratings", "ratings_data.txt", 664_824, &[3], &[0, 1, 2]),
            file("trust", "trust_data.txt", 487_183, &[3], &[0, 1, 2]),
        ],
        addresses: &[
            &[
                "https://static.preferred.ai/cornac/datasets/epinions/ratings_data.zip",
                "https://static.preferred.ai/cornac/datasets/epinions/trust_data.zip",
            ],
            &[
                "http://www.trustlet.org/datasets/downloaded_epinions/ratings_data.txt.bz2",
                "http://www.trustlet.org/datasets/downloaded_epinions/trust_data.txt.bz2",
            ],
        ],
    },
    Published {
        name: "filmtrust",
        files: &[
            file("ratings", "ratings.txt", 35_497, &[3], &[0, 1, 2]),
            file("trust", "trust.txt", 1_853, &[3], &[0, 1, 2]),
        ],
        addresses: &[&["http://www.librec.net/datasets/filmtrust.zip"]],
    },
    Published {
        name: "ml-100k",
        files: &[
            file("ratings", "u.data", 100_000, &[4], &[0, 1, 2]),
            file("titles", "u.item", 1_682, &[24], &[0, 1]),
        ],
        addresses: &[&["https://files.grouplens.org/datasets/movielens/ml-100k.zip"]],
    },
    Published {
        name: "ml-1m",
        files: &[
            file("ratings", "ratings.dat", 1_000_209, &[4], &[0, 1, 2]),
            file("titles", "movies.dat", 3_883, &[3], &[0, 1]),
        ],
        addresses: &[&["https://files.grouplens.org/datasets/movielens/ml-1m.zip"]],
    },
    Published {
        name: "ml-latest-small",
        files: &[
            file("ratings", "ratings.csv", 100_836, &[], &[]),
            file("titles", "movies.csv", 9_742, &[], &[]),
        ],
        addresses: &[&["https://files.grouplens.org/datasets/movielens/ml-latest-small.zip"]],
    },
    Published { name: "nethept", files: &[file("undirected", "hep.txt", 58_891, &[], &[])], addresses: &[] },
    Published {
        name: "wiki-vote",
        files: &[file("graph", "wiki-Vote.txt", 103_689, &[], &[])],
        addresses: &[&["https://snap.stanford.edu/data/wiki-Vote.txt.gz"]],
    },
];

impl File {
    /// Whether this is the file, compressed or not.
    pub fn is_named(&self, name: &str) -> bool {
        name.trim_end_matches(".gz").trim_end_matches(".bz2").eq_ignore_ascii_case(self.name)
    }

    fn find(&self, folder: &Path) -> Option<PathBuf> {
        let entries = fs::read_dir(folder).ok()?.flatten();
        entries
            .filter(|entry| self.is_named(&entry.file_name().to_string_lossy()))
            .map(|entry| entry.path())
            .min()
    }
}

impl Published {
    /// The dataset of this name.
    pub fn named(name: &str) -> Result<&'static Self, Error> {
        let wanted = if name.eq_ignore_ascii_case("movielens") { "ml-1m" } else { name };
        ALL.iter().find(|set| set.name.eq_ignore_ascii_case(wanted)).ok_or_else(|| {
            let names: Vec<&str> = ALL.iter().map(|set| set.name).collect();
            Error::Setting(format!("there is no dataset {name:?}; choose from {}", names.join(", ")))
        })
    }

    /// Its name, which is also the name of its folder.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The dataset's files, if `folder` has them; titles may be missing. One without links gets the
    /// paper's Jaccard graph.
    pub fn sources(&self, folder: &Path) -> Option<Sources> {
        let mut sources =
            Sources { links: Links::Jaccard(Jaccard::new(JACCARD).ok()?), ..Sources::default() };
        for file in self.files {
            let input = file.find(folder).map(Input::new);
            match file.role {
                "ratings" => sources.ratings = Some(input?),
                "titles" => sources.titles = input,
                "trust" => sources.links = Links::Trust(input?),
                _ => (sources.links, sources.undirected) = (Links::Graph(input?), file.role == "undirected"),
            }
        }
        Some(sources)
    }

    /// The layout of a publisher's file of this name and kind.
    pub(crate) fn columns_of(name: &str, kind: &Kind) -> Option<&'static File> {
        ALL.iter().flat_map(|set| set.files).find(|file| file.role == kind.name && file.is_named(name))
    }
}
