//! What the number beside a link means.

use foldhash::HashMap;

use crate::read::{Request, Table, normalise};
use crate::{Error, LinkValues};

#[derive(Clone, Copy)]
pub(crate) enum Meaning {
    Probabilities,
    Strengths,
}

const SIGNED: &str = "a negative number marks a foe in a signed network: pass the file as --trust, which \
                      leaves such links out, and in which the second id influences the first";
const OTHER_WEIGHTS: &str =
    "if the column holds counts or strengths, pass --weights strength; to ignore it, --weights cascade";

/// Checks the table's numbers for their use, and says what they mean if they are to be kept.
pub(crate) fn settle(table: &mut Table, request: Request) -> Result<Option<Meaning>, Error> {
    let meaning = if request.kind.is_trust() {
        of_trust(table, request.values)?
    } else {
        of_graph(table, request.values, request.input.frame.as_ref().is_some_and(|frame| frame.is_graph))?
    };
    if table.numbers().is_empty() {
        table
            .reading
            .columns
            .retain(|(field, _)| request.kind.number().is_none_or(|number| number.label != field));
    } else if !request.kind.is_trust() {
        let label = meaning.map_or("unused", |meaning| {
            if let Meaning::Strengths = meaning { "strength" } else { "probability" }
        });
        table.reading.columns.get_mut(2).into_iter().for_each(|column| label.clone_into(&mut column.0));
    }
    if meaning.is_none() {
        table.forget_numbers();
    }
    Ok(meaning.filter(|_| !table.numbers().is_empty()))
}

/// A graph object often carries a `weight` that its owner never chose, so that alone does not get it refused.
fn of_graph(table: &mut Table, wanted: LinkValues, is_object: bool) -> Result<Option<Meaning>, Error> {
    if wanted == LinkValues::Unused {
        let foe = table.numbers().iter().position(|&value| value < 0.0);
        let warning =
            foe.map(|row| format!("all links were kept, even that on {}, but {SIGNED}", table.locate(row)));
        table.reading.warnings.extend(warning);
        return Ok(None);
    }
    let name = table.number_name.as_deref().map(normalise);
    let name = name.as_deref();
    let declared = name.is_some_and(|name| name == "p" || name.starts_with("prob"));
    let all_ones = !table.numbers().is_empty() && table.numbers().iter().all(|&value| value == 1.0);
    if all_ones && !declared && !wanted.are_required() {
        // A bare third column of ones is how other solvers' files say that influence is certain.
        let (meaning, warning) = match name {
            Some(_) => (
                Meaning::Strengths,
                "every weight is 1, so they are not taken for probabilities; for certain influence pass \
                 --weights file",
            ),
            None => (
                Meaning::Probabilities,
                "every probability is 1, so influence is certain; if the ones only mark the links, pass \
                 --weights cascade",
            ),
        };
        table.reading.warnings.extend((!is_object).then(|| warning.to_owned()));
        return Ok(Some(meaning));
    }
    if name.is_none()
        && table.numbers().contains(&0.0)
        && table.numbers().iter().all(|&value| value == 0.0 || value == 1.0)
    {
        let warning =
            "every probability is 0 or 1; if the third cell is a key or a flag, pass --weights cascade";
        table.reading.warnings.push(warning.to_owned());
    }
    let is_lenient =
        wanted == LinkValues::Keep || is_object && wanted == LinkValues::Detect && name == Some("weight");
    match wanted {
        LinkValues::Strengths => check_strengths(table).map(|()| Some(Meaning::Strengths)),
        _ if is_lenient && !declared && check_probabilities(table).is_err() => keep_what_can_be(table),
        _ => check_probabilities(table).map(|()| Some(Meaning::Probabilities)),
    }
}

fn check_signs(table: &Table) -> Result<(), Error> {
    table.check(|value| (value < 0.0).then(|| format!("the weight {value} is below 0; {SIGNED}")))
}

fn check_probabilities(table: &Table) -> Result<(), Error> {
    check_signs(table)?;
    table.require_numbers("to ignore the column, pass --weights cascade")?;
    table.check(|p| match p {
        0.0..=1.0 => None,
        _ if p.is_nan() => Some(
            "the probability is empty or missing; to ignore the column, pass --weights cascade".to_owned(),
        ),
        _ => Some(format!("the probability {p} is not between 0 and 1; {OTHER_WEIGHTS}")),
    })
}

fn check_strengths(table: &Table) -> Result<(), Error> {
    check_signs(table)?;
    table.require_numbers("to ignore the column, pass --weights cascade")?;
    table.check(|value| match value {
        _ if value.is_nan() => {
            Some("the strength is empty or missing; to ignore the column, pass --weights cascade".to_owned())
        }
        _ => (value > f32::MAX.into()).then(|| format!("the strength {value:e} is too large")),
    })
}

fn keep_what_can_be(table: &mut Table) -> Result<Option<Meaning>, Error> {
    check_signs(table)?;
    let (meaning, warning) = match check_strengths(table) {
        Ok(()) => {
            let row = table.numbers().iter().position(|&value| value > 1.0).unwrap_or(0);
            let (value, place) = (table.numbers()[row], table.locate(row));
            (
                Some(Meaning::Strengths),
                format!(
                    "the weight {value} on {place} is no probability; to use the weights, pass --weights \
                     strength"
                ),
            )
        }
        Err(Error::Input { line, cause, .. }) => {
            let cause = cause.split(';').next().unwrap_or_default();
            (None, format!("the links' numbers are not used, since on line {} {cause}", line.unwrap_or(0)))
        }
        Err(other) => return Err(other),
    };
    table.reading.warnings.push(warning);
    Ok(meaning)
}

fn of_trust(table: &mut Table, wanted: LinkValues) -> Result<Option<Meaning>, Error> {
    table.require_numbers("if the column says nothing of trust, pass --columns trust=1,2")?;
    drop_distrust(table);
    let vary = table.numbers().windows(2).any(|pair| pair[0] != pair[1]);
    Ok(match wanted {
        LinkValues::Strengths => check_strengths(table).map(|()| Some(Meaning::Strengths))?,
        LinkValues::Keep if vary => check_strengths(table).ok().map(|()| Meaning::Strengths),
        _ => None,
    })
}

/// A value of 0 or less is not a link, and withdraws the same link on earlier rows.
fn drop_distrust(table: &mut Table) {
    let distrusting = table.numbers().iter().enumerate().filter(|(_, value)| **value <= 0.0);
    let last: HashMap<_, _> = distrusting.map(|(row, _)| (table.pair(row), row)).collect();
    if !last.is_empty() {
        table.retain("rows of distrust (a value of 0 or less)", |table, row| {
            last.get(&table.pair(row)).is_none_or(|&last| row > last)
        });
    }
}
