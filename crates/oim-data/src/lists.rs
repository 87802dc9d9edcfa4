//! The small files of a campaign: opinions, costs, lists of users, titles, and pairs to predict.

use crate::error::quoted;
use crate::read::{
    ACCEPTANCE, COSTS, EARLY_ADOPTERS, EARLY_RATINGS, GROUPS, Kind, NAMES, Numbered, OPINIONS, PAIRS,
    PREDICTIONS, Request, TITLES, Table, USERS, VALUES, VECTORS,
};
use crate::{Error, Format, Ids, Input, Reading, Scale, suspects};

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

/// Drops the apostrophe that guards a CSV cell from each of `ids` that `known` has without it.
/// If there is any, returns the new index of each id.
fn respell(ids: &mut Ids, known: &Ids) -> Option<Vec<u32>> {
    ids.without(known).find_map(|name| known.index_unguarded(name))?;
    let spell = |name: &str| known.index_unguarded(name).map_or(name, |id| known.name(id)).to_owned();
    let names: Vec<String> = ids.iter().map(spell).collect();
    *ids = Ids::new(names.iter().cloned());
    names.iter().map(|name| ids.index(name)).collect()
}

impl UserValues {
    /// Spells the ids as `users` does, where only the apostrophe that guards a CSV cell is in the way,
    /// and warns of ids that all but match one of them.
    pub fn aligned_with(mut self, users: &Ids) -> Self {
        if let Some(indices) = respell(&mut self.users, users) {
            let old = std::mem::replace(&mut self.values, vec![0.0; self.users.len()]);
            indices.into_iter().zip(old).for_each(|(user, value)| self.values[user as usize] = value);
        }
        self.reading.warnings.extend(suspects::between(&self.users, users));
        self
    }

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

    /// Refuses a file with no rows.
    fn holding(self, what: &str) -> Result<Self, Error> {
        if self.users.is_empty() { Err(self.reading.error(format!("it holds no {what}"))) } else { Ok(self) }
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

/// Reads rows `user value`, with values from 0 to 10¹². Of repeated users the last row wins.
pub fn read_user_values(input: &Input) -> Result<UserValues, Error> {
    read_values(input, &VALUES, |value| {
        (!(0.0..=1e12).contains(&value)).then(|| format!("the value {value} is not between 0 and 1e12"))
    })?
    .holding("values")
}

/// Reads rows `user chance`, with chances from 0 to 1. Of repeated users the last row wins.
pub fn read_acceptance(input: &Input) -> Result<UserValues, Error> {
    read_values(input, &ACCEPTANCE, |value| {
        (!(0.0..=1.0).contains(&value)).then(|| format!("the chance {value} is not between 0 and 1"))
    })?
    .holding("chances")
}

/// Reads rows `user rating` of one item, which must lie on `scale`. Of repeated users the last row wins.
pub fn read_early_ratings(input: &Input, scale: Scale) -> Result<UserValues, Error> {
    let (low, high) = scale.ends();
    read_values(input, &EARLY_RATINGS, |value| {
        (!(low..=high).contains(&value))
            .then(|| format!("the rating {value} is outside the scale {low} to {high}"))
    })?
    .holding("early adopters")
}

/// Reads one id a line, each with the value 1.
pub fn read_early_adopters(input: &Input) -> Result<UserValues, Error> {
    let listed = read_values(input, &EARLY_ADOPTERS, |_| None)?.holding("early adopters")?;
    Ok(UserValues { values: vec![1.0; listed.users.len()], ..listed })
}

fn read_values(
    input: &Input,
    kind: &Kind,
    complaint: impl Fn(f64) -> Option<String>,
) -> Result<UserValues, Error> {
    let table = Table::read(Request::new(input, kind))?;
    table.check(complaint)?;
    let (users, _, Numbered { pairs, numbers, mut reading, .. }) = table.into_two_kinds();
    let mut values = vec![0.0; users.len()];
    pairs.iter().zip(numbers).for_each(|(&(user, _), value)| values[user as usize] = value);
    reading.count_dropped("repeated users (the last row wins)", pairs.len() - values.len());
    Ok(UserValues { users, values, reading })
}

/// Reads one id a line, and returns their indices in `users`, in order and without repeats.
pub fn read_users(input: &Input, users: &Ids) -> Result<(Vec<u32>, Reading), Error> {
    read_list(input, users, false)
}

/// As [`read_users`], but an id that is not among `users` is only warned of: nobody would have asked them.
pub fn read_exclusions(input: &Input, users: &Ids) -> Result<(Vec<u32>, Reading), Error> {
    read_list(input, users, true)
}

fn read_list(input: &Input, users: &Ids, allows_strangers: bool) -> Result<(Vec<u32>, Reading), Error> {
    let mut strangers = Vec::new();
    let mut table = Table::read(Request::new(input, &USERS))?;
    let (mut listed, mut seen) = (Vec::new(), vec![false; users.len()]);
    for row in 0..table.len() {
        let name = table.first_id(row);
        let user = users.index_unguarded(&name);
        if user.is_none() && allows_strangers {
            strangers.push(name);
            continue;
        }
        let user = user.ok_or_else(|| table.error_in(row, format!("there is no user {}", quoted(&name))))?;
        if !std::mem::replace(&mut seen[user as usize], true) {
            listed.push(user);
        }
    }
    table.reading.count_dropped("repeated users", table.len() - listed.len() - strangers.len());
    if let Some(first) = strangers.first() {
        table.reading.count_dropped(
            &format!("users who are not in the network, such as {}", quoted(first)),
            strangers.len(),
        );
        table.reading.warnings.extend(suspects::between(&Ids::new(strangers), users));
    }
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
    Ok(read_two(input, &PAIRS)?.0)
}

/// Reads rows `user group`, with the groups as the items. A user may be in several.
pub fn read_groups(input: &Input) -> Result<Pairs, Error> {
    let mut pairs = read_two(input, &GROUPS)?.0;
    let mut seen = std::collections::HashMap::new();
    let plain = |name: &str| name.trim_end_matches('.').to_lowercase();
    let twins = pairs.items.iter().find_map(|name| Some((seen.insert(plain(name), name)?, name)));
    pairs
        .reading
        .warnings
        .extend(twins.map(|(one, other)| format!("{one:?} and {other:?} are taken for two groups")));
    Ok(pairs)
}

/// Reads rows `user name`, with the names as the items.
pub fn read_names(input: &Input) -> Result<Pairs, Error> {
    Ok(read_two(input, &NAMES)?.0)
}

/// Reads rows `user item rating` from any recommender, and returns each row's rating too.
pub fn read_predictions(input: &Input) -> Result<(Pairs, Vec<f64>), Error> {
    let (mut pairs, ratings) = read_two(input, &PREDICTIONS)?;
    pairs.reading.warnings.extend(suspects::among_both(&pairs.users, &pairs.items));
    Ok((pairs, ratings))
}

/// Reads rows `user d0 d1 …`. Each number is returned with its user, and with its column as the item.
pub fn read_vectors(input: &Input) -> Result<(Pairs, Vec<f64>), Error> {
    read_two(&Input { format: Some(Format::Matrix), ..input.clone() }, &VECTORS)
}

fn read_two(input: &Input, kind: &Kind) -> Result<(Pairs, Vec<f64>), Error> {
    let (users, items, Numbered { pairs, numbers, reading, .. }) =
        Table::read(Request::new(input, kind))?.into_two_kinds();
    Ok((Pairs { users, items, rows: pairs, reading }, numbers))
}

impl Pairs {
    /// Spells the users as [`UserValues::aligned_with`] does, and warns of the same.
    ///
    /// It is an error if none is among `users`, since that is never meant.
    pub fn align_with(&mut self, users: &Ids) -> Result<(), Error> {
        if let Some(indices) = respell(&mut self.users, users) {
            self.rows.iter_mut().for_each(|row| row.0 = indices[row.0 as usize]);
        }
        if self.users.indices_in(users).all(|index| index.is_none()) {
            let cause = self.users.mismatch(users, "the network");
            return Err(self.reading.error(cause.unwrap_or("it holds no rows".to_owned())));
        }
        self.reading.warnings.extend(suspects::between(&self.users, users));
        Ok(())
    }

    /// Calls [`Self::align_with`], and returns the index among `users` of each of the file's users,
    /// with a warning if some are not there.
    pub fn users_in(&mut self, users: &Ids) -> Result<Vec<Option<u32>>, Error> {
        self.align_with(users)?;
        self.reading.count_dropped("users who are not in the network", self.users.without(users).count());
        Ok(self.users.indices_in(users).collect())
    }
}

/// Reads rows `item title`, and returns the title of each of `items`, empty where there is none.
pub fn read_titles(input: &Input, items: &Ids) -> Result<(Vec<String>, Reading), Error> {
    let (listed, texts, Numbered { pairs, mut reading, .. }) =
        Table::read(Request::new(input, &TITLES))?.into_two_kinds();
    if let Some(cause) = listed.mismatch(items, "the ratings") {
        return Err(reading.error(cause));
    }
    let (mut titles, indices) =
        (vec![String::new(); items.len()], listed.indices_in(items).collect::<Vec<_>>());
    for (item, title) in pairs {
        match indices[item as usize] {
            Some(index) => texts.name(title).clone_into(&mut titles[index as usize]),
            None => reading.count_dropped("titles of items with no rating", 1),
        }
    }
    Ok((titles, reading))
}

/// Reads a small table of text, in any encoding and with any of `,`, `;`, `|` and tabs between its
/// cells. Returns the line and the cells of each row, the header included.
pub fn read_cells(input: &Input) -> Result<Vec<(u64, Vec<String>)>, Error> {
    crate::read::read_cells(input).map_err(|fault| fault.in_file(&input.name()))
}
