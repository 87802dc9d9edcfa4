//! Step 1: biases and latent factors, fitted on the host. The network learns what they leave over.

mod baseline;
mod errors;
mod fold_in;
mod gibbs;
mod groups;
mod priors;
mod sweep;
mod traits;

pub(crate) use baseline::Baseline;
