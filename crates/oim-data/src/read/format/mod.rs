//! From bytes to typed cells: one file for each format.

mod adjacency;
mod arrow;
mod declared;
mod delimited;
mod detect;
mod frame;
mod gexf;
mod gml;
mod graphml;
mod ipc;
mod json_lines;
mod konect;
mod matlab;
mod matrix_market;
mod metis;
mod node_link;
mod pajek;
mod parquet;
mod workbook;
mod xml;

use std::panic::{AssertUnwindSafe, catch_unwind};

pub use declared::most_counted_nodes;
pub(crate) use delimited::read_cells;
pub(super) use frame::read_frame;

use super::container::{Stream, Text};
use super::intake::Intake;

use crate::error::Fault;

pub(super) fn read(stream: Stream, intake: &mut Intake) -> Result<(), Fault> {
    if let Some(reader) = detect::binary(stream.head())? {
        // The libraries trust their input in places, and a damaged file must not end the program.
        return catch_unwind(AssertUnwindSafe(|| reader(stream, intake)))
            .unwrap_or_else(|_| Err(Fault::damaged("its structure is inconsistent")));
    }
    intake.refuse_pick()?;
    let (mut text, described) = (Text::new(stream), intake.reading.format.len());
    detect::text(&mut text, intake)?(&mut text, intake)?;
    intake.reading.format.insert(described, text.encoding().to_owned());
    Ok(())
}
