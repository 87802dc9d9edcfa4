use anyhow::Result;
use clap::Args;
use oim_data::Links;

use crate::cli::session::Session;
use crate::pipeline::load::data::locate;

#[derive(Debug, Args)]
pub struct Fetch {
    /// ciao, ciao-large, epinions, filmtrust, ml-100k, ml-1m, ml-latest-small, nethept or wiki-vote
    dataset: String,
    /// An address that holds the publishers' archives under their own names [default: $OIM_MIRROR]
    #[arg(long, value_name = "URL")]
    mirror: Option<String>,
}

impl Fetch {
    pub fn run(&self, session: &Session) -> Result<()> {
        let mut sources = locate(&self.dataset, self.mirror.as_deref(), &session.context)?;
        if matches!(sources.links, Links::Jaccard(_)) {
            sources.links = Links::None;
        }
        super::stats::print(&session.context.load(&sources)?, session)
    }
}
