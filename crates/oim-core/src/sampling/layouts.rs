//! The forms of a graph that the kernels read. Each is built on first use, and kept with the graph.

use std::sync::OnceLock;

use super::{Fanout, Wiring};
use crate::{Diffusion, Graph};

#[derive(Debug, Default)]
struct Layouts {
    forward: OnceLock<Fanout>,
    backward: OnceLock<Fanout>,
    wiring: OnceLock<Wiring>,
}

impl Graph {
    pub(crate) fn forward(&self) -> &Fanout {
        self.derived::<Layouts>().forward.get_or_init(|| match self.diffusion() {
            Diffusion::IndependentCascade => Fanout::independent(self.outgoing()),
            Diffusion::LinearThreshold => Fanout::intervals(self.outgoing()),
        })
    }

    pub(crate) fn backward(&self) -> &Fanout {
        self.derived::<Layouts>().backward.get_or_init(|| match self.diffusion() {
            Diffusion::IndependentCascade => Fanout::independent(&self.incoming()),
            Diffusion::LinearThreshold => Fanout::one_of(&self.incoming()),
        })
    }

    pub(crate) fn wiring(&self) -> &Wiring {
        self.derived::<Layouts>().wiring.get_or_init(|| Wiring::new(&self.incoming()))
    }
}
