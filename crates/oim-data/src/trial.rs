//! The files of a randomised trial.

use crate::error::quoted;
use crate::read::{ASSIGNMENT, BLOCKS, Numbered, Request, Table, normalise};
use crate::{Error, Ids, Input, Reading};

const TREATED: [&str; 8] = ["treated", "treatment", "treat", "test", "t", "1", "true", "yes"];
const CONTROL: [&str; 8] = ["control", "holdout", "untreated", "ctrl", "c", "0", "false", "no"];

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
    let mut arms = std::collections::HashMap::new();
    for row in 0..table.len() {
        let word = table.second_id(row);
        let is = |words: [&str; 8]| words.contains(&normalise(&word).as_str());
        if !is(TREATED) && !is(CONTROL) {
            let cause = format!(
                "the arm {} is neither treated nor control; rename it, or leave its rows out",
                quoted(&word)
            );
            return Err(table.error_in(row, cause));
        }
        if arms.insert(table.first_id(row), is(TREATED)).is_some_and(|earlier| earlier != is(TREATED)) {
            return Err(
                table.error_in(row, format!("the user {} is in both arms", quoted(&table.first_id(row))))
            );
        }
    }
    let (users, _, Numbered { pairs, mut reading, .. }) = table.into_two_kinds();
    reading.count_dropped("repeated users", pairs.len() - users.len());
    let is_treated = users.iter().map(|name| arms[name]).collect();
    let blocks = read_blocks(input, &users, &mut reading)?;
    Ok(Assignment { users, is_treated, blocks, reading })
}

/// The blocks are in the column that is given or named for them, or else in the only other one.
fn read_blocks(input: &Input, users: &Ids, reading: &mut Reading) -> Result<Vec<u32>, Error> {
    let is_named = |name: &str| BLOCKS.fields[1].names.split(' ').any(|known| known == name);
    let named = reading.unused.iter().find(|(_, name)| name.as_deref().is_some_and(is_named));
    let only = reading.unused.first().filter(|_| reading.unused.len() == 1);
    let found =
        named.or(only).filter(|_| input.columns.is_empty()).map(|(column, _)| (column + 1).to_string());
    let mut blocks = vec![0; users.len()];
    let (Some(column), Some(user)) = (input.columns.get(2).cloned().or(found), reading.positions.first())
    else {
        if input.columns.is_empty() && !reading.unused.is_empty() {
            let hint = "if the arms were drawn within blocks, pass --columns assignment=USER,ARM,BLOCK";
            reading.warnings.push(format!("no column is named block; {hint}"));
        }
        return Ok(blocks);
    };
    let is_guessed = named.is_none() && input.columns.is_empty();
    let input = Input { columns: vec![(user + 1).to_string(), column.clone()], ..input.clone() };
    let (listed, labels, Numbered { pairs, .. }) =
        Table::read(Request::new(&input, &BLOCKS))?.into_two_kinds();
    if is_guessed && 2 * labels.len() > users.len() {
        reading.warnings.push(format!("column {column} has too many values to hold blocks, and is not used"));
        return Ok(blocks);
    }
    let places: Vec<Option<u32>> = listed.indices_in(users).collect();
    for (user, label) in pairs {
        places[user as usize].into_iter().for_each(|user| blocks[user as usize] = label + 1);
    }
    reading.format.push(format!("blocks from column {column}"));
    Ok(blocks)
}
