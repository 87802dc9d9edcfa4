//! The small files of a campaign: opinions, costs, lists of users, titles, and pairs to predict.

use crate::error::quoted;
use crate::table::{COSTS, Kind, OPINIONS, PAIRS, TITLES, Table, USERS};
use crate::{Error, Ids, Input, Reading};

/// One number for each of some users.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct UserValues {
    /// The users in the file.
    pub users: Ids,
    /// Their values, in the same order.
    pub values: Vec<f64>,
    /// How the file was understood.
    pub reading: Reading,
}

impl UserValues {
    /// The value of each of `users`, where the file has one.
    ///
    /// It is an error if the file shares no id with them, since that is never meant.
    pub fn for_users(&self, users: &Ids) -> Result<Vec<Option<f64>>, Error> {
        match self.users.mismatch(users, "the network") {
            Some(cause) => Err(self.reading.error(cause)),
            None => {
                Ok(users.indices_in(&self.users).map(|index| Some(self.values[index? as usize])).collect())
            }
        }
    }
}

/// Reads rows `user opinion`, with opinions from −1 to 1. Of repeated users the last row wins.
pub fn read_opinions(input: &Input) -> Result<UserValues, Error> {
    read_values(input, &OPINIONS, |value| {
        (value.abs() > 1.0).then(|| format!("the opinion {value} is not between -1 and 1"))
    })
}

/// Reads rows `user cost`, with costs from 0 to 10¹². Of repeated users the last row wins.
pub fn read_costs(input: &Input) -> Result<UserValues, Error> {
    read_values(input, &COSTS, |value| {
        (!(0.0..=1e12).contains(&value)).then(|| format!("the cost {value} is not between 0 and 1e12"))
    })
}

fn read_values(
    input: &Input,
    kind: &Kind,
    complaint: fn(f64) -> Option<String>,
) -> Result<UserValues, Error> {
    let mut table = Table::read(input, kind)?;
    table.retain("rows with an empty value", |table, row| !table.number(row).is_nan());
    table.check(complaint)?;
    let users = table.ids.remove(0);
    let mut values = vec![0.0; users.ids.len()];
    for (row, &code) in users.codes.iter().enumerate() {
        values[code as usize] = table.number(row);
    }
    table.reading.count_dropped("repeated users (the last row wins)", users.codes.len() - values.len());
    Ok(UserValues { users: users.ids, values, reading: table.reading })
}

/// Reads one id a line, and returns their indices in `users`, in order and without repeats.
pub fn read_users(input: &Input, users: &Ids) -> Result<(Vec<u32>, Reading), Error> {
    let mut table = Table::read(input, &USERS)?;
    let (mut listed, mut seen) = (Vec::new(), vec![false; users.len()]);
    for (row, &line) in table.lines.iter().enumerate() {
        let name = table.ids[0].name(row);
        // An apostrophe guards text that a spreadsheet would take for a formula.
        let user = users.index(name).or_else(|| users.index(name.strip_prefix('\'')?));
        let user =
            user.ok_or_else(|| table.reading.error_at(line, format!("there is no user {}", quoted(name))))?;
        if !std::mem::replace(&mut seen[user as usize], true) {
            listed.push(user);
        }
    }
    table.reading.count_dropped("repeated users", table.lines.len() - listed.len());
    Ok((listed, table.reading))
}

/// The `(user, item)` rows of a file, in its order.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Pairs {
    /// The users in the file.
    pub users: Ids,
    /// The items in the file.
    pub items: Ids,
    /// Each row, as indices into those.
    pub rows: Vec<(u32, u32)>,
    /// How the file was understood.
    pub reading: Reading,
}

/// Reads rows `user item`. Further columns are ignored.
pub fn read_pairs(input: &Input) -> Result<Pairs, Error> {
    let Table { mut ids, reading, .. } = Table::read(input, &PAIRS)?;
    let (items, users) = (ids.remove(1), ids.remove(0));
    Ok(Pairs {
        rows: users.codes.into_iter().zip(items.codes).collect(),
        users: users.ids,
        items: items.ids,
        reading,
    })
}

/// Reads rows `item title`, and returns the title of each of `items`, empty where there is none.
pub fn read_titles(input: &Input, items: &Ids) -> Result<(Vec<String>, Reading), Error> {
    let mut table = Table::read(input, &TITLES)?;
    if let Some(cause) = table.ids[0].ids.mismatch(items, "the ratings") {
        return Err(table.reading.error(cause));
    }
    table
        .retain("titles of items with no rating", |table, row| items.index(table.ids[0].name(row)).is_some());
    let (mut titles, indices) = (vec![String::new(); items.len()], table.ids[0].ids.map_into(items));
    for (row, &code) in table.ids[0].codes.iter().enumerate() {
        table.ids[1].name(row).clone_into(&mut titles[indices[code as usize] as usize]);
    }
    Ok((titles, table.reading))
}
