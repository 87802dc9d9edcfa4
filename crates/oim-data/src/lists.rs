//! The small files of a campaign: opinions, costs, lists of users, titles, and pairs to predict.
//!
//! They are best read [against](Input::against) the users of the network.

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

impl UserValues {
    /// The value of each of `users`, where the file has one.
    pub fn for_users(&self, users: &Ids) -> Vec<Option<f64>> {
        users.indices_in(&self.users).map(|index| Some(self.values[index? as usize])).collect()
    }

    /// Refuses a file with no rows.
    fn holding(self, what: &str) -> Result<Self, Error> {
        if self.users.is_empty() { Err(self.reading.error(format!("it holds no {what}"))) } else { Ok(self) }
    }
}

/// Reads rows `user opinion`, with opinions from −1 to 1. Of repeated users the last row wins.
pub fn read_opinions(input: &Input) -> Result<UserValues, Error> {
    read_values(input, &OPINIONS, -1.0, 1.0)
}

/// Reads rows `user cost`, with costs from 0 to 10¹². Of repeated users the last row wins.
pub fn read_costs(input: &Input) -> Result<UserValues, Error> {
    read_values(input, &COSTS, 0.0, 1e12)
}

/// Reads rows `user value`, with values from 0 to 10¹². Of repeated users the last row wins.
pub fn read_user_values(input: &Input) -> Result<UserValues, Error> {
    read_values(input, &VALUES, 0.0, 1e12)?.holding("values")
}

/// Reads rows `user chance`, with chances from 0 to 1. Of repeated users the last row wins.
pub fn read_acceptance(input: &Input) -> Result<UserValues, Error> {
    read_values(input, &ACCEPTANCE, 0.0, 1.0)?.holding("chances")
}

/// Reads rows `user rating` of one item, which must lie on `scale`. Of repeated users the last row wins.
pub fn read_early_ratings(input: &Input, scale: Scale) -> Result<UserValues, Error> {
    let (low, high) = scale.ends();
    read_values(input, &EARLY_RATINGS, low, high)?.holding("early adopters")
}

/// Reads one id a line, each with the value 1.
pub fn read_early_adopters(input: &Input) -> Result<UserValues, Error> {
    let listed = read_values(input, &EARLY_ADOPTERS, 0.0, 0.0)?.holding("early adopters")?;
    Ok(UserValues { values: vec![1.0; listed.users.len()], ..listed })
}

fn read_values(input: &Input, kind: &Kind, low: f64, high: f64) -> Result<UserValues, Error> {
    let table = Table::read(Request::new(input, kind))?;
    let label = kind.number().map_or("", |field| field.label);
    table.check(|value| {
        (value < low || value > high).then(|| format!("the {label} {value} is not between {low} and {high}"))
    })?;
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
/// An address stands for every user who has it, in any case.
pub fn read_exclusions(input: &Input, users: &Ids) -> Result<(Vec<u32>, Reading), Error> {
    read_list(input, users, true)
}

fn read_list(input: &Input, users: &Ids, allows_strangers: bool) -> Result<(Vec<u32>, Reading), Error> {
    let name = input.flag.unwrap_or(if allows_strangers { "exclude" } else { USERS.name });
    let (kind, mut strangers) = (Kind { name, allows_strangers, ..USERS }, Vec::new());
    let mut table = Table::read(Request::new(&input.clone().against(users), &kind))?;
    let (mut listed, mut seen) = (Vec::new(), vec![false; users.len()]);
    for row in 0..table.len() {
        let name = table.first_id(row);
        let user = users.index(&name);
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
    if allows_strangers && !input.exact_ids {
        let namesakes: Vec<u32> = listed.iter().flat_map(|&user| users.namesakes(user)).collect();
        listed
            .extend(namesakes.into_iter().filter(|&user| !std::mem::replace(&mut seen[user as usize], true)));
    }
    if let Some(first) = strangers.first() {
        table.reading.count_dropped(
            &format!("users who are not in the network, such as {}", quoted(first)),
            strangers.len(),
        );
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

/// Reads rows `user group`, with the groups as the items. A user may be in several, on rows of their own
/// or in one cell.
pub fn read_groups(input: &Input) -> Result<Pairs, Error> {
    let mut pairs = read_two(input, &GROUPS)?.0;
    let parts =
        |name: &str| name.split([',', ';', '|']).map(|part| part.trim().to_owned()).collect::<Vec<_>>();
    // `Korea, Republic of` is one group, so a cell is a list only if some part of one is a group by itself.
    let is_list = |name: &&str| {
        parts(name).len() > 1
            && parts(name).iter().any(|part| !part.is_empty() && pairs.items.index(part).is_some())
    };
    let list = pairs.items.iter().find(is_list).map(quoted);
    if let Some(list) = list.filter(|_| !input.exact_ids) {
        pairs.reading.format.push(format!("lists of groups such as {list}"));
        let groups = Ids::new(pairs.items.iter().flat_map(parts));
        let split = |&(user, cell): &(u32, u32)| {
            parts(pairs.items.name(cell)).into_iter().map(move |part| (user, part))
        };
        pairs.rows = pairs
            .rows
            .iter()
            .flat_map(split)
            .filter_map(|(user, part)| Some((user, groups.index(&part)?)))
            .collect();
        pairs.items = groups;
    }
    pairs.reading.warnings.extend(suspects::twins(&pairs.items));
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
    let (pairs, values) = read_two(&Input { format: Some(Format::Matrix), ..input.clone() }, &VECTORS)?;
    if pairs.rows.is_empty() {
        return Err(pairs.reading.error("it holds no vectors"));
    }
    match pairs.rows.chunk_by(|a, b| a.0 == b.0).find(|row| row.len() % pairs.items.len() > 0) {
        Some(row) => Err(pairs
            .reading
            .error(format!("the vector of {} is shorter than others", quoted(pairs.users.name(row[0].0))))),
        None => Ok((pairs, values)),
    }
}

fn read_two(input: &Input, kind: &Kind) -> Result<(Pairs, Vec<f64>), Error> {
    let (users, items, Numbered { pairs, numbers, reading, .. }) =
        Table::read(Request::new(input, kind))?.into_two_kinds();
    Ok((Pairs { users, items, rows: pairs, reading }, numbers))
}

impl Pairs {
    /// The index among `users` of each of the file's users, with a warning if some are not there.
    pub fn users_in(&mut self, users: &Ids) -> Vec<Option<u32>> {
        self.reading.count_dropped("users who are not in the network", self.users.without(users).count());
        self.users.indices_in(users).collect()
    }
}

/// Reads rows `item title`, and returns the title of each of `items`, empty where there is none.
pub fn read_titles(input: &Input, items: &Ids) -> Result<(Vec<String>, Reading), Error> {
    let (listed, texts, Numbered { pairs, mut reading, .. }) =
        Table::read(Request::new(&input.clone().against(items), &TITLES))?.into_two_kinds();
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
