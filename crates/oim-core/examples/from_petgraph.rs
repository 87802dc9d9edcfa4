//! Chooses one seed in a petgraph graph whose best-connected user has critics for friends.

use oim_core::{Auto, Campaign, Error, Graph, Run, auto, certify, evaluate};

fn main() -> Result<(), Error> {
    let edges = [(0, 1, 0.9), (0, 2, 0.9), (0, 3, 0.9), (4, 5, 0.5), (4, 3, 0.5)];
    let graph = Graph::from_petgraph(&petgraph::Graph::<(), f32>::from_edges(edges))?;
    let (campaign, run) = (Campaign::new(&[1.0, -1.0, -1.0, 1.0, 1.0, 1.0], 1)?, Run::new(0));

    let seeds = auto(&graph, &campaign, &Auto::default(), &run)?.seeds;
    let net = evaluate(&graph, &campaign, &seeds, 10_000, &run)?.net;
    let bound = certify(&graph, &campaign, 0.01, &run)?.upper_bound;
    println!("seeds {seeds:?} reach a net opinion of {net:.2}; none can exceed {bound:.2}");
    Ok(())
}
