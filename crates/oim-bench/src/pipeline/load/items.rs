//! Finding an item by its id or its title.

use anyhow::Result;
use oim_data::Ids;

use crate::failure::bad_input;

const SUGGESTIONS: usize = 5;
const LEAST_LIKENESS: f64 = 0.4;

/// An id comes first, then a whole title, then a title without its year. Case does not matter in titles.
pub fn find(wanted: &str, items: &Ids, titles: &[String]) -> Result<u32> {
    if let Some(item) = items.index(wanted) {
        return Ok(item);
    }
    let (query, lower): (String, Vec<String>) =
        (wanted.trim().to_lowercase(), titles.iter().map(|title| title.to_lowercase()).collect());
    let list = |found: &[u32]| {
        found.iter().take(SUGGESTIONS).map(|&item| label(item, items, titles)).collect::<Vec<_>>().join("; ")
    };
    for shorten in [|title| title, without_year] as [fn(&str) -> &str; 2] {
        let found: Vec<u32> = (0..)
            .zip(&lower)
            .filter(|(_, title)| !query.is_empty() && shorten(title) == query)
            .map(|(item, _)| item)
            .collect();
        match found[..] {
            [] => {}
            [item] => return Ok(item),
            _ => {
                return Err(bad_input!(
                    "several items have the title {wanted:?}; give the id of one: {}",
                    list(&found)
                ));
            }
        }
    }
    let names = if lower.is_empty() { items.names() } else { &lower };
    let likeness = |name: &String| {
        strsim::sorensen_dice(&query, without_year(name)) + f64::from(name.contains(&query)) / 2.0
    };
    let mut near: Vec<(f64, u32)> =
        names.iter().map(likeness).zip(0..).filter(|found| found.0 > LEAST_LIKENESS).collect();
    near.sort_by(|a, b| b.0.total_cmp(&a.0));
    let hint = if near.is_empty() {
        String::new()
    } else {
        format!(". Did you mean: {}", list(&near.iter().map(|found| found.1).collect::<Vec<_>>()))
    };
    Err(bad_input!("the model has no item {wanted:?}{hint}"))
}

fn without_year(title: &str) -> &str {
    let is_year = |rest: &str| rest.strip_suffix(')').is_some_and(|year| year.parse::<u16>().is_ok());
    title.rsplit_once(" (").filter(|(_, rest)| is_year(rest)).map_or(title, |(name, _)| name)
}

/// The id, with the title if there is one.
pub fn label(item: u32, items: &Ids, titles: &[String]) -> String {
    match titles.get(item as usize).filter(|title| !title.is_empty()) {
        Some(title) => format!("{title} [{}]", items.name(item)),
        None => items.name(item).to_owned(),
    }
}
