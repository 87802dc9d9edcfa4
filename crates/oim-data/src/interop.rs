//! Data to and from Polars and petgraph.

use petgraph::graph::DiGraph;
use polars_core::prelude::{Column, CompatLevel, DataFrame};

use crate::{Dataset, Error, Frame, Ids, Network};

/// ```
/// use oim_data::{Dataset, Input, Links, Sources};
///
/// let follows = polars_core::df!("follower" => ["bo", "cy"], "followee" => ["ann", "ann"])?;
/// let mut sources = Sources::default();
/// sources.links = Links::Graph(Input::from_frame("follows", (&follows).into()));
/// let data = Dataset::load(&sources, &|_, _, _| {})?;
/// assert_eq!(data.links_frame()?, polars_core::df!("source" => ["ann", "ann"], "target" => ["bo", "cy"])?);
/// assert_eq!(data.network.to_petgraph(&data.users).neighbors(2.into()).count(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
impl From<&DataFrame> for Frame {
    fn from(frame: &DataFrame) -> Self {
        let named = |column: &Column| {
            (
                column.name().to_string(),
                crate::Column::Arrow(column.clone().rechunk_to_arrow(CompatLevel::newest())),
            )
        };
        Self { columns: frame.columns().iter().map(named).collect(), ..Self::default() }
    }
}

impl Dataset {
    /// The cleaned ratings, in the columns `user`, `item` and `rating`.
    pub fn ratings_frame(&self) -> Result<DataFrame, Error> {
        frame_of(vec![
            ids("user", &self.users, self.ratings.iter().map(|rating| rating.user)),
            ids("item", &self.items, self.ratings.iter().map(|rating| rating.item)),
            Column::new("rating".into(), self.ratings.iter().map(|rating| rating.value).collect::<Vec<_>>()),
        ])
    }

    /// The cleaned links, in the columns `source` and `target`,
    /// with `probability` or `strength` if they have one.
    pub fn links_frame(&self) -> Result<DataFrame, Error> {
        let Network { edges, probabilities, strengths, .. } = &self.network;
        let mut columns = vec![
            ids("source", &self.users, edges.iter().map(|edge| edge.0)),
            ids("target", &self.users, edges.iter().map(|edge| edge.1)),
        ];
        for (name, values) in [("probability", probabilities), ("strength", strengths)] {
            columns.extend(values.as_ref().map(|values| Column::new(name.into(), values)));
        }
        frame_of(columns)
    }
}

impl Network {
    /// A graph whose nodes keep their indices and hold their ids. An edge holds its probability,
    /// its strength or 1.
    ///
    /// # Panics
    /// If an edge has an end that is not among `users`.
    pub fn to_petgraph(&self, users: &Ids) -> DiGraph<String, f32> {
        let mut graph = DiGraph::with_capacity(users.len(), self.edges.len());
        users.iter().for_each(|name| _ = graph.add_node(name.to_owned()));
        let weights = self.probabilities.as_ref().or(self.strengths.as_ref());
        for (edge, &(source, target)) in self.edges.iter().enumerate() {
            graph.add_edge(source.into(), target.into(), weights.map_or(1.0, |weights| weights[edge]));
        }
        graph
    }
}

fn ids(name: &str, ids: &Ids, indices: impl Iterator<Item = u32>) -> Column {
    Column::new(name.into(), indices.map(|index| ids.name(index)).collect::<Vec<_>>())
}

fn frame_of(columns: Vec<Column>) -> Result<DataFrame, Error> {
    DataFrame::new_infer_height(columns).map_err(|error| Error::Setting(error.to_string()))
}
