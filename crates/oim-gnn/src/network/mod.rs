//! Step 2: GraphRec, its inputs and its weights. It predicts, and knows nothing of how it is trained.

mod embeddings;
pub(crate) mod features;
pub(crate) mod gradient;
pub(crate) mod graphrec;
mod kindred;
pub(crate) mod parameters;
pub(crate) mod tables;
