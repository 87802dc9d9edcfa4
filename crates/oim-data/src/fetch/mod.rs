//! Downloading a named dataset.

use std::fs;
use std::io::Read;
use std::path::Path;
use std::time::Duration;

use sha2::{Digest, Sha256};
use ureq::tls::{RootCerts, TlsConfig};

use crate::atomic::write_atomically;
use crate::read::{archive_members, base_name};
use crate::{Dataset, Error, Input, Jaccard, Links, Progress, Published, Sources};

const TRIES: u32 = 3;
const FIRST_PAUSE: Duration = Duration::from_millis(250);
const ANSWER_TIME: Duration = Duration::from_secs(20);
const BODY_TIME: Duration = Duration::from_secs(600);
/// Far above the largest named dataset.
const MAX_DOWNLOAD: u64 = 512 << 20;

/// The paper's threshold, for the datasets that have no links.
const JACCARD: f64 = 0.2;

impl Published {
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
        // The authors' archive of ciao-large has no dates. A copy that has them is used if it lies beside it.
        sources.times =
            Some(folder.join("rating_with_timestamp.csv.gz")).filter(|file| file.is_file()).map(Input::new);
        Some(sources)
    }

    /// Downloads the dataset into `root/<name>/`, unless it is there already.
    ///
    /// Its addresses are tried in turn. With a `mirror`, each archive is looked for under that address
    /// instead. Files are checked against a checksum of their data, and appear only once all is well.
    pub fn fetch(&self, root: &Path, mirror: Option<&str>, progress: Progress) -> Result<Sources, Error> {
        let folder = root.join(self.name());
        let (mut failures, mut tried) = (Vec::new(), Vec::new());
        for addresses in self.addresses {
            if let Some(sources) = self.sources(&folder) {
                return Ok(sources);
            }
            let locate = |address: &&str| match mirror {
                Some(mirror) => format!("{}/{}", mirror.trim_end_matches('/'), base_name(address)),
                None => (*address).to_owned(),
            };
            let addresses: Vec<String> = addresses.iter().map(locate).collect();
            if tried.contains(&addresses) {
                continue;
            }
            tried.push(addresses.clone());
            match self.download(&addresses, progress).and_then(|files| self.install(&files, &folder)) {
                Err(Error::Download(cause)) => failures.push(cause),
                Err(error) if error.is_bad_input() => failures.push(format!("{}: {error}", addresses[0])),
                other => other?,
            }
        }
        self.sources(&folder).ok_or_else(|| {
            let names: Vec<&str> = self.files.iter().map(|file| file.name).collect();
            let causes = failures.join("; ");
            Error::Download(format!(
                "cannot download {} ({causes}). Put {} in {}",
                self.name(),
                names.join(" and "),
                folder.display()
            ))
        })
    }

    /// The dataset's files among the downloads, by name.
    fn download(&self, addresses: &[String], progress: Progress) -> Result<Vec<(String, Vec<u8>)>, Error> {
        let mut files = Vec::new();
        for address in addresses {
            let bytes = get_with_retries(address, progress)?;
            let mut members = archive_members(&bytes).map_err(|fault| fault.in_file(base_name(address)))?;
            members.push((address.clone(), bytes));
            let wanted = members.into_iter().map(|(path, bytes)| (base_name(&path).to_owned(), bytes));
            files.extend(wanted.filter(|(name, _)| self.files.iter().any(|file| file.is_named(name))));
        }
        Ok(files)
    }

    fn install(&self, files: &[(String, Vec<u8>)], folder: &Path) -> Result<(), Error> {
        // The name is fixed, so that what a killed download left is cleared by the next.
        let staging = folder.with_file_name(format!(".{}.partial", self.name()));
        let _ = fs::remove_dir_all(&staging);
        let installed = self.stage(files, &staging).and_then(|()| {
            if !folder.exists() {
                return fs::rename(&staging, folder).map_err(Error::write(folder));
            }
            // A file that is there already is its owner's, or from a download that was cut short.
            let is_other = |(name, bytes): &&(String, Vec<u8>)| {
                fs::read(folder.join(name)).is_ok_and(|found| found != *bytes)
            };
            if let Some((name, _)) = files.iter().find(is_other) {
                let file = folder.join(name);
                return Err(Error::Setting(format!(
                    "{} exists and is not the published file; move it",
                    file.display()
                )));
            }
            files.iter().try_for_each(|(name, bytes)| write_atomically(&folder.join(name), bytes))
        });
        let _ = fs::remove_dir_all(&staging);
        installed
    }

    fn stage(&self, files: &[(String, Vec<u8>)], staging: &Path) -> Result<(), Error> {
        files.iter().try_for_each(|(name, bytes)| write_atomically(&staging.join(name), bytes))?;
        let mut sources = self
            .sources(staging)
            .ok_or_else(|| Error::Setting("the download lacks the dataset's files".to_owned()))?;
        if matches!(sources.links, Links::Jaccard(_)) {
            sources.links = Links::None;
        }
        let data = Dataset::load(&sources, &|_, _, _| {})?;
        // Readings come in the order of the files: ratings, then links or titles.
        for (reading, file) in data.readings.iter().zip(self.files) {
            if reading.rows != file.rows {
                return Err(Error::Setting(format!(
                    "{} has {} rows instead of {}",
                    file.name, reading.rows, file.rows
                )));
            }
        }
        match checksum(&data) {
            found if found == self.checksum => Ok(()),
            found => {
                Err(Error::Setting(format!("its data has the checksum {found} instead of {}", self.checksum)))
            }
        }
    }
}

/// Half the SHA-256 of the ids, ratings and links. Copies differ in their packing, line ends and times,
/// and none of that counts.
fn checksum(data: &Dataset) -> String {
    let mut hash = Sha256::new();
    for ids in [&data.users, &data.items] {
        hash.update(ids.names().join("\n") + "\0");
    }
    let ratings = data.ratings.iter().flat_map(|rating| [rating.user, rating.item, rating.value.to_bits()]);
    let links = data.network.edges.iter().flat_map(|&(source, target)| [source, target]);
    hash.update(ratings.chain([u32::MAX]).chain(links).flat_map(u32::to_le_bytes).collect::<Vec<u8>>());
    hash.finalize()[..16].iter().map(|byte| format!("{byte:02x}")).collect()
}

fn get_with_retries(address: &str, progress: Progress) -> Result<Vec<u8>, Error> {
    let mut tries = 0;
    loop {
        tries += 1;
        match get(address, progress) {
            Ok(bytes) => return Ok(bytes),
            Err(error) if tries == TRIES || matches!(error, ureq::Error::StatusCode(400..429)) => {
                return Err(Error::Download(format!("{address}: {error}")));
            }
            Err(_) => std::thread::sleep(FIRST_PAUSE * tries * tries),
        }
    }
}

fn get(address: &str, progress: Progress) -> Result<Vec<u8>, ureq::Error> {
    // The system's roots include that of a company's proxy.
    let config = ureq::Agent::config_builder()
        .tls_config(TlsConfig::builder().root_certs(RootCerts::PlatformVerifier).build())
        .timeout_resolve(Some(ANSWER_TIME))
        .timeout_connect(Some(ANSWER_TIME))
        .timeout_recv_response(Some(ANSWER_TIME))
        .timeout_recv_body(Some(BODY_TIME));
    let body = config.build().new_agent().get(address).call()?.into_body();
    let total = body.content_length();
    let mut reader = body.into_with_config().limit(MAX_DOWNLOAD).reader();
    let (mut bytes, task) = (Vec::new(), format!("Downloading {}", base_name(address)));
    while (&mut reader).take(1 << 16).read_to_end(&mut bytes)? > 0 {
        progress(&task, bytes.len() as u64, total.unwrap_or(2 * bytes.len() as u64));
    }
    Ok(bytes)
}

#[cfg(test)]
mod mirror;
#[cfg(test)]
mod tests;
