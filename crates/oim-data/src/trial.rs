//! The files of a randomised trial.

use std::collections::HashMap;

use crate::error::quoted;
use crate::read::{ANSWERS, ASSIGNMENT, BLOCKS, Numbered, OUTCOMES, Request, Table, normalise};
use crate::{Error, Ids, Input, Reading, UserValues};

const TREATED: [&str; 4] = ["treated", "treatment", "treat", "test"];
const CONTROL: [&str; 4] = ["control", "holdout", "untreated", "ctrl"];
const YES: [&str; 4] = ["1", "true", "yes", "y"];
const NO: [&str; 4] = ["0", "false", "no", "n"];
/// A column must be a block if its values' treated shares differ by this many standard errors.
const SUSPECT: f64 = 4.0;

/// Whether `word` is among the `first` words or the `second`.
fn is_first(word: &str, first: [&str; 4], second: [&str; 4]) -> Option<bool> {
    let word = if word.starts_with('-') { String::new() } else { normalise(word) };
    first.contains(&word.as_str()).then_some(true).or(second.contains(&word.as_str()).then_some(false))
}

/// Who was treated, and who was left alone.
#[derive(Debug, Clone, PartialEq)]
pub struct Assignment {
    /// The users in the trial.
    pub users: Ids,
    /// For each of them.
    pub is_treated: Vec<bool>,
    /// For each of them, a number for the block within which the arms were drawn.
    pub blocks: Vec<u32>,
    /// How the file was understood.
    pub reading: Reading,
}

/// Reads rows `user arm [block]`.
pub fn read_assignment(input: &Input) -> Result<Assignment, Error> {
    let of_arms = Input { columns: input.columns.iter().take(2).cloned().collect(), ..input.clone() };
    let table = Table::read(Request::new(&of_arms, &ASSIGNMENT))?;
    let heading = table.reading.columns.get(1).map_or(String::new(), |column| column.1.to_lowercase());
    let marks_control = CONTROL.iter().any(|word| heading.contains(word));
    let mut arms = HashMap::new();
    for row in 0..table.len() {
        let word = table.second_id(row);
        let by_mark = is_first(&word, YES, NO).map(|is_marked| is_marked != marks_control);
        let is_treated = is_first(&word, TREATED, CONTROL).or(by_mark).ok_or_else(|| {
            let cause = "is neither treated nor control; rename it, or leave its rows out";
            table.error_in(row, format!("the arm {} {cause}", quoted(&word)))
        })?;
        if arms.insert(table.first_id(row), is_treated).is_some_and(|earlier| earlier != is_treated) {
            return Err(
                table.error_in(row, format!("the user {} is in both arms", quoted(&table.first_id(row))))
            );
        }
    }
    let (users, _, Numbered { pairs, mut reading, .. }) = table.into_two_kinds();
    reading.count_dropped("repeated users", pairs.len() - users.len());
    let is_treated: Vec<bool> = users.iter().map(|name| arms[name]).collect();
    let blocks = read_blocks(input, &users, &is_treated, &mut reading)?;
    Ok(Assignment { users, is_treated, blocks, reading })
}

/// The blocks are in the column that is given or named for them, or without a header in the third.
fn read_blocks(
    input: &Input,
    users: &Ids,
    is_treated: &[bool],
    reading: &mut Reading,
) -> Result<Vec<u32>, Error> {
    let read = |column: &str| {
        let columns = vec![(reading.positions.first().unwrap_or(&0) + 1).to_string(), column.to_owned()];
        let table = Table::read(Request::new(&Input { columns, ..input.clone() }, &BLOCKS))?;
        let (listed, _, Numbered { pairs, .. }) = table.into_two_kinds();
        let (places, mut blocks) = (Vec::from_iter(listed.indices_in(users)), vec![0; users.len()]);
        for (user, label) in pairs {
            places[user as usize].into_iter().for_each(|user| blocks[user as usize] = label + 1);
        }
        Ok::<_, Error>(blocks)
    };
    let unused = if input.columns.is_empty() { &reading.unused[..] } else { &[] };
    let is_block = |name: &Option<String>| match name {
        Some(name) => BLOCKS.fields[1].names.split(' ').any(|known| known == name),
        None => unused.len() == 1,
    };
    let found = unused.iter().find(|column| is_block(&column.1)).map(|column| (column.0 + 1).to_string());
    if let Some(column) = input.columns.get(2).cloned().or(found) {
        let blocks = read(&column)?;
        reading.format.push(format!("blocks from column {column}"));
        return Ok(blocks);
    }
    let hint = "if the arms were drawn within blocks, pass --columns assignment=USER,ARM,BLOCK";
    match unused {
        [] => {}
        [(column, _)] if shares_differ(&read(&(column + 1).to_string())?, is_treated) => {
            return Err(reading.error(format!(
                "the treated share differs with column {}, which is not named block; {hint}, and otherwise \
                 assignment=USER,ARM",
                column + 1
            )));
        }
        [_] => {}
        _ => reading.warnings.push(format!("no column is named block; {hint}")),
    }
    Ok(vec![0; users.len()])
}

/// Whether the treated share depends on the users' labels, by Pearson's test.
fn shares_differ(labels: &[u32], is_treated: &[bool]) -> bool {
    let share = is_treated.iter().filter(|&&is_treated| is_treated).count() as f64 / labels.len() as f64;
    let mut cells = vec![(0.0, 0.0); labels.iter().max().map_or(0, |&label| label as usize + 1)];
    for (&label, &is_treated) in labels.iter().zip(is_treated) {
        let (users, excess) = &mut cells[label as usize];
        (*users, *excess) = (*users + 1.0, *excess + f64::from(is_treated) - share);
    }
    cells.retain(|cell| cell.0 > 0.0);
    let statistic: f64 =
        cells.iter().map(|(users, excess)| excess * excess / (users * share * (1.0 - share))).sum();
    let freedom = cells.len() as f64;
    statistic > freedom + SUSPECT * (2.0 * freedom).sqrt()
}

/// Reads rows `user outcome`, with numbers, or with words such as yes and no. A user's amounts add up, and of
/// outcomes that are all 0 or 1 any 1 counts.
pub fn read_outcomes(input: &Input) -> Result<UserValues, Error> {
    let (table, numbers) = match Table::read(Request::new(input, &OUTCOMES)) {
        Ok(table) => {
            table
                .check(|value| (value.abs() > 1e12).then(|| format!("the outcome {value} is beyond 1e12")))?;
            let numbers = table.numbers().to_vec();
            (table, numbers)
        }
        Err(refusal) => read_answers(input).ok_or(refusal)?,
    };
    let (users, _, Numbered { pairs, mut reading, .. }) = table.into_two_kinds();
    if users.is_empty() {
        return Err(reading.error("it holds no outcomes"));
    }
    let is_binary = numbers.iter().all(|number| [0.0, 1.0].contains(number));
    let mut values = vec![0.0f64; users.len()];
    for (&(user, _), number) in pairs.iter().zip(numbers) {
        let value = &mut values[user as usize];
        *value = if is_binary { value.max(number) } else { *value + number };
    }
    reading
        .format
        .extend((pairs.len() > users.len() && !is_binary).then(|| "each user's rows added up".to_owned()));
    Ok(UserValues { users, values, reading })
}

/// The table with a 1 or a 0 for each row, if all its outcomes are words for those.
fn read_answers(input: &Input) -> Option<(Table, Vec<f64>)> {
    let table = Table::read(Request::new(input, &ANSWERS)).ok()?;
    let answer = |row| is_first(&table.second_id(row), YES, NO).map(f64::from);
    let numbers = (0..table.len()).map(answer).collect::<Option<_>>()?;
    Some((table, numbers))
}
