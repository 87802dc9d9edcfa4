//! Write a random graph in each format, read it back, and find the same graph.

use std::collections::BTreeMap;
use std::fmt::Write;

use oim_data::{Format, Links};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::dialects::pack;
use crate::{Sample, links, load};

/// Nodes count from 1. The last has no links.
pub struct Drawn {
    nodes: usize,
    directed: bool,
    edges: BTreeMap<(usize, usize), f32>,
}

/// A graph's text, and what of the graph it holds.
pub struct Written {
    pub text: String,
    pub format: Option<Format>,
    labelled: bool,
    weighted: bool,
    isolated: bool,
}

pub const WRITERS: [fn(&Drawn) -> Written; 11] =
    [graphml, gexf, gml, pajek, matrix_market, konect, metis, adjacency_list, json_lines, gephi, matrix];

impl Drawn {
    pub fn new(rng: &mut Xoshiro256PlusPlus, most_nodes: usize) -> Self {
        let (nodes, directed) = (rng.random_range(4..=most_nodes), rng.random_bool(0.5));
        let mut edges = BTreeMap::from([((2, 1), 0.5)]);
        for _ in 0..rng.random_range(0..4 * nodes) {
            let (u, v) = (rng.random_range(1..nodes), rng.random_range(1..nodes));
            if u > v || directed && u < v {
                edges.insert((u, v), rng.random_range(1..1000) as f32 / 1000.0);
            }
        }
        Self { nodes, directed, edges }
    }

    /// The edges, with the reverse of each if the graph is undirected.
    fn arcs(&self) -> BTreeMap<(usize, usize), f32> {
        let back = self.edges.iter().filter(|_| !self.directed).map(|(&(u, v), &p)| ((v, u), p));
        back.chain(self.edges.clone()).collect()
    }

    fn each_node(&self, line: impl Fn(usize) -> String) -> String {
        (1..=self.nodes).map(|node| line(node) + "\n").collect()
    }

    fn each_edge(&self, line: impl Fn(usize, usize, f32) -> String) -> String {
        self.edges.iter().map(|(&(u, v), &p)| line(u, v, p) + "\n").collect()
    }

    fn either<'a>(&self, directed: &'a str, undirected: &'a str) -> &'a str {
        if self.directed { directed } else { undirected }
    }
}

fn label(node: usize) -> String {
    format!("<é & {node}>")
}

fn escaped(node: usize) -> String {
    format!("&lt;&#233; &amp; {node}&gt;")
}

fn written(text: String, labelled: bool) -> Written {
    Written { text, format: None, labelled, weighted: true, isolated: true }
}

fn graphml(graph: &Drawn) -> Written {
    let keys = r#"<key id="a" for="node" attr.name="name"/><key id="b" for="edge" attr.name="weight"><default>0.5</default></key>"#;
    let edges = graph.each_edge(|u, v, p| match p {
        0.5 => format!(r#"<edge source="n{u}" target="n{v}"/>"#),
        _ => format!(r#"<edge source="n{u}" target="n{v}"><data key="b"> {p} </data></edge>"#),
    });
    let nodes = graph
        .each_node(|node| format!(r#"<node id="n{node}"><data key="a">{}</data></node>"#, escaped(node)));
    let direction = graph.either("directed", "undirected");
    written(
        format!(r#"<graphml>{keys}<graph edgedefault="{direction}">{edges}{nodes}</graph></graphml>"#),
        true,
    )
}

fn gexf(graph: &Drawn) -> Written {
    let nodes = graph.each_node(|node| format!(r#"<node id="{}" label="x"/>"#, escaped(node)));
    let kind = graph.either("directed", "mutual");
    let edges = graph.each_edge(|u, v, p| {
        format!(r#"<edge source="{}" target="{}" type="{kind}" weight="{p}"/>"#, escaped(u), escaped(v))
    });
    written(
        format!(
            "<?xml version='1.0'?><gexf><graph><nodes>{nodes}</nodes><edges>{edges}</edges></graph></gexf>"
        ),
        true,
    )
}

fn gml(graph: &Drawn) -> Written {
    let nodes =
        graph.each_node(|node| format!("node [ id {node} graphics [ x 1 ] label \"{}\" ]", escaped(node)));
    let edges = graph.each_edge(|u, v, p| format!("edge[source {u} target {v} value {p:e}] # a remark"));
    written(
        format!("Creator \"a [test]\"\ngraph [ directed {}\n{nodes}{edges}]", graph.either("1", "0")),
        true,
    )
}

fn pajek(graph: &Drawn) -> Written {
    let nodes = graph.each_node(|node| format!("  {node} \"{}\" 0.1 0.2", label(node)));
    let (section, edges) =
        (graph.either("*Arcs", "*Edges"), graph.each_edge(|u, v, p| format!("{u}\t{v} {p} c Blue")));
    written(format!("% a remark\n*Vertices {}\n{nodes}{section}\n{edges}", graph.nodes), true)
}

fn matrix_market(graph: &Drawn) -> Written {
    let (symmetry, nodes, count) = (graph.either("general", "symmetric"), graph.nodes, graph.edges.len());
    let edges = graph.each_edge(|u, v, p| format!("{u} {v} {p}"));
    written(
        format!("%%MatrixMarket matrix coordinate real {symmetry}\n%\n{nodes} {nodes} {count}\n{edges}"),
        false,
    )
}

fn konect(graph: &Drawn) -> Written {
    let (shape, nodes, count) = (graph.either("asym", "sym"), graph.nodes, graph.edges.len());
    let edges = graph.each_edge(|u, v, p| format!("{u} {v} {p} 1200000000"));
    written(format!("% {shape} posweighted\n% {count} {nodes} {nodes}\n{edges}"), false)
}

fn neighbours(graph: &Drawn, start: impl Fn(usize) -> String, item: impl Fn(usize, f32) -> String) -> String {
    let arcs = graph.arcs();
    graph.each_node(|u| {
        arcs.range((u, 0)..(u + 1, 0)).fold(start(u), |line, (&(_, v), &p)| line + &item(v, p))
    })
}

fn metis(graph: &Drawn) -> Written {
    if graph.directed {
        return konect(graph);
    }
    let lists = neighbours(graph, |_| "7".to_owned(), |v, p| format!(" {v} {p}"));
    let text = format!("% a remark\n{} {} 011\n{lists}", graph.nodes, graph.edges.len());
    Written { format: Some(Format::Metis), ..written(text, false) }
}

fn adjacency_list(graph: &Drawn) -> Written {
    let lists = neighbours(graph, |u| u.to_string(), |v, _| format!(" {v}"));
    Written {
        weighted: false,
        ..written(format!("#script.py\n# GMT Thu Jan  1 00:00:00 1970\n# \n{lists}"), false)
    }
}

fn json_lines(graph: &Drawn) -> Written {
    let mut text = String::new();
    for ((u, v), p) in graph.arcs() {
        writeln!(
            text,
            r#"{{"weight": {p}, "to": "{}", "more": {{"to": 1}}, "from": "<\u00e9 & {u}>"}}"#,
            label(v)
        )
        .unwrap();
    }
    Written { isolated: false, ..written(text, true) }
}

fn gephi(graph: &Drawn) -> Written {
    let kind = graph.either("Directed", "Undirected");
    let edges = graph.each_edge(|u, v, p| format!("{u},{v},{kind},{u}{v},,{p}"));
    Written { isolated: false, ..written(format!("Source,Target,Type,Id,Label,Weight\n{edges}"), false) }
}

fn matrix(graph: &Drawn) -> Written {
    let arcs = graph.arcs();
    let row = |cell: &dyn Fn(usize) -> String| {
        (1..=graph.nodes).map(|v| format!(";{}", cell(v))).collect::<String>()
    };
    let rows = graph.each_node(|u| label(u) + &row(&|v| arcs.get(&(u, v)).unwrap_or(&0.0).to_string()));
    Written { format: Some(Format::Matrix), ..written(format!("{}\n{rows}", row(&label)), true) }
}

#[test]
fn a_graph_reads_back_the_same_from_every_format() {
    for seed in 0..60 {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        // The first spans several of the reader's blocks.
        let graph = Drawn::new(rng, if seed == 0 { 60_000 } else { 12 });
        for (index, write) in WRITERS[..WRITERS.len() - usize::from(seed == 0)].iter().enumerate() {
            let Written { text, format, labelled, weighted, isolated } = write(&graph);
            let ended = if rng.random_bool(0.3) { text.replace('\n', "\r\n") } else { text };
            let sample = Sample::new(if seed == 0 {
                ended.into()
            } else {
                pack(ended.into(), rng.random_range(0..12))
            });
            let mut input = sample.input();
            input.format = format;
            let data = load(None, Links::Graph(input))
                .unwrap_or_else(|error| panic!("seed {seed}, writer {index}: {error}"));
            let name = |node: usize| if labelled { label(node) } else { node.to_string() };
            let arcs = graph
                .arcs()
                .into_iter()
                .map(|((u, v), p)| ((name(u), name(v)), if weighted { p } else { 1.0 }));
            assert!(links(&data) == arcs.collect(), "seed {seed}, writer {index}");
            assert!(!isolated || data.users.len() == graph.nodes, "seed {seed}, writer {index}");
        }
    }
}
