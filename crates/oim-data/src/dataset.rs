//! Ratings and links, cleaned and joined on their users.

use crate::actions::Times;
use crate::network::{add_up, keep_last};
use crate::rating::LARGEST_RATING;
use crate::read::{ADOPTIONS, GRAPH, Numbered, RATINGS, Request, TRUST, Table};
use crate::{
    Error, Ids, Input, Jaccard, LinkValues, Network, Progress, Rating, Reading, Scale, read_titles, suspects,
};

/// Where the social links come from.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub enum Links {
    /// There are none.
    #[default]
    None,
    /// Rows `source target [probability]`, where the source influences the target.
    Graph(Input),
    /// Rows `truster trustee [value]`, where the trustee influences the truster.
    Trust(Input),
    /// Users with similar histories of ratings influence each other.
    Jaccard(Jaccard),
}

/// The files of a dataset.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Sources {
    /// Rows `user item rating`.
    pub ratings: Option<Input>,
    /// Whether those rows are `user item [count]` instead: purchases, clicks or plays.
    pub implicit: bool,
    /// Rows `user item time` for the ratings, which may be their own file again. If that has no column of
    /// times, that is no error.
    pub times: Option<Input>,
    /// The links.
    pub links: Links,
    /// Whether each row of a file of links acts both ways.
    pub undirected: bool,
    /// Whether each row of a file of links means the opposite of what its kind says.
    pub reversed: bool,
    /// What the numbers in a file of links are wanted for.
    pub link_values: LinkValues,
    /// Rows `item title`.
    pub titles: Option<Input>,
    /// The scale, if it is not simply from the lowest rating to the highest.
    pub scale: Option<Scale>,
}

/// Ratings and a network over the same users.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Dataset {
    /// Everyone who has a rating or a link.
    pub users: Ids,
    /// Everything that has a rating.
    pub items: Ids,
    /// At most one for each pair, sorted by user and item.
    pub ratings: Vec<Rating>,
    /// Whether the ratings only say who took up what. They are then all 1.
    pub implicit: bool,
    /// When the ratings were given, if that is known.
    pub times: Option<Times>,
    /// The scale of the ratings.
    pub scale: Scale,
    /// The links.
    pub network: Network,
    /// One for each item and empty where it is unknown, or none at all.
    pub titles: Vec<String>,
    /// How each file was understood.
    pub readings: Vec<Reading>,
}

impl Dataset {
    /// Reads and cleans the files. Of repeated rows the last wins, and self-loops are dropped.
    pub fn load(sources: &Sources, progress: Progress) -> Result<Self, Error> {
        let mut data = Self::default();
        if let Some(input) = &sources.ratings {
            let mut input = input.clone();
            let is_read_twice = sources.times.as_ref().is_some_and(|times| times.path == input.path);
            let _copy = if is_read_twice { input.keep_pipe()? } else { None };
            if sources.implicit {
                data.read_adoptions(&input)?
            } else {
                data.read_ratings(&input, sources.scale)?
            }
            sources.times.iter().try_for_each(|times| data.read_times(times, &input))?;
        }
        match &sources.links {
            Links::None => {}
            Links::Jaccard(_) if sources.ratings.is_none() => {
                return Err(Error::Setting(
                    "a Jaccard graph is built from ratings, and none were given".to_owned(),
                ));
            }
            Links::Jaccard(jaccard) => data.network = jaccard.network(&data.ratings, progress)?,
            Links::Graph(input) | Links::Trust(input) => {
                let kind = if matches!(sources.links, Links::Trust(_)) { &TRUST } else { &GRAPH };
                let request =
                    Request { input: &input.clone().against(&data.users), kind, values: sources.link_values };
                let (linked, network, reading) =
                    Network::read(request, sources.undirected, sources.reversed)?;
                data.readings.push(reading);
                if data.users.is_empty() {
                    (data.users, data.network) = (linked, network);
                } else {
                    data.add_users(&linked);
                    data.network = network;
                    data.network.reindex(&linked.map_into(&data.users));
                }
            }
        }
        if let Some(input) = &sources.titles {
            let (titles, reading) = read_titles(input, &data.items)?;
            data.titles = titles;
            data.readings.push(reading);
        }
        Ok(data)
    }

    /// Adds users who have neither ratings nor links. The indices of the others may change.
    pub fn add_users(&mut self, users: &Ids) {
        if let Some(all) = self.users.joined_by(users) {
            let indices = self.users.map_into(&all);
            self.ratings.iter_mut().for_each(|rating| rating.user = indices[rating.user as usize]);
            self.times
                .iter_mut()
                .flat_map(|times| &mut times.rows)
                .for_each(|row| row.user = indices[row.user as usize]);
            self.network.reindex(&indices);
            self.users = all;
        }
    }

    /// The mean rating, on the file's scale.
    pub fn mean_rating(&self) -> Option<f64> {
        let sum: f64 = self.ratings.iter().map(|rating| f64::from(rating.value)).sum();
        (!self.ratings.is_empty()).then(|| sum / self.ratings.len() as f64)
    }

    /// Counts only tell whether an item was taken up at all. They add up, so a return cancels its purchase.
    fn read_adoptions(&mut self, input: &Input) -> Result<(), Error> {
        let mut table = Table::read(Request::new(input, &ADOPTIONS))?;
        table.require_numbers("to ignore the column, pass --columns ratings=1,2")?;
        table.retain("rows with a count of 0", |table, row| table.numbers().get(row) != Some(&0.0));
        if table.numbers().iter().any(|&count| count < 0.0) {
            let count =
                |row: usize| Some(table.numbers()[row]).filter(|count| !count.is_nan()).unwrap_or(1.0) as f32;
            let mut sums: Vec<_> = (0..table.len()).map(|row| (table.pair(row), count(row))).collect();
            add_up(&mut sums);
            table.retain("returns, and purchases that were returned in full", |table, row| {
                sums.binary_search_by_key(&table.pair(row), |sum| sum.0).is_ok_and(|at| sums[at].1 > 0.0)
                    && table.numbers()[row].partial_cmp(&0.0) != Some(std::cmp::Ordering::Less)
            });
        }
        if table.len() == 0 {
            return Err(table.reading.error("it holds no purchases, clicks or plays"));
        }
        let (users, items, Numbered { pairs, mut reading, .. }) = table.into_two_kinds();
        let mut rows = pairs.into_iter().map(|pair| (pair, ())).collect();
        keep_last(&mut rows);
        reading.warnings.extend(suspects::among_both(&users, &items));
        self.ratings = rows.into_iter().map(|((user, item), ())| Rating { user, item, value: 1.0 }).collect();
        (self.users, self.items, self.scale, self.implicit) = (users, items, Scale::new(1.0, 1.0)?, true);
        self.readings.push(reading);
        Ok(())
    }

    fn read_ratings(&mut self, input: &Input, scale: Option<Scale>) -> Result<(), Error> {
        let table = Table::read(Request::new(input, &RATINGS))?;
        table.check(|value| match scale {
            _ if value.abs() >= LARGEST_RATING => {
                Some(format!("{value} is a time or an id, not a rating; {}", RATINGS.columns_hint()))
            }
            Some(scale)
                if let (low, high) = scale.ends()
                    && (value < low || value > high) =>
            {
                Some(format!("the rating {value} is outside the scale {low} to {high}"))
            }
            _ => None,
        })?;
        if table.len() == 0 {
            return Err(table.reading.error("it holds no ratings"));
        }
        let (low, high) = (table.numbers().iter())
            .fold((f64::MAX, f64::MIN), |(low, high), &value| (low.min(value), high.max(value)));
        if scale.is_none() {
            suspects::refuse_strays(&table)?;
        }
        let (users, items, Numbered { pairs, numbers, mut reading, .. }) = table.into_two_kinds();
        let mut rows: Vec<_> =
            pairs.into_iter().zip(numbers).map(|(pair, value)| (pair, value as f32)).collect();
        reading.count_dropped("repeated ratings (the last row wins)", keep_last(&mut rows));
        reading.warnings.extend(suspects::among_both(&users, &items));
        self.ratings = rows.into_iter().map(|((user, item), value)| Rating { user, item, value }).collect();
        (self.users, self.items, self.scale) =
            (users, items, scale.map_or_else(|| Scale::new(low, high), Ok)?);
        self.readings.push(reading);
        Ok(())
    }
}
