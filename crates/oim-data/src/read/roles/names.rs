//! What the name of a column says about it.

use super::{Content, Field, Kind};

/// Columns that are never an id, a rating or a probability.
const BYSTANDERS: &str = "timestamp time ts date datetime created createdat updatedat ratedat unixtime \
                          unixreviewtime since year index unnamed0 unnamed01 indexlevel0 level0 genre \
                          genres category categoryid helpfulness comment review notes rank";
/// Columns that may only number the rows.
const ROW_IDS: &str = "id rowid row edgeid linkid pk key no nr";
/// Words for the ends of a link that do not say which influences which.
const ENDS: &str = "parent child caller callee author coauthor citing cited origin start end head tail left \
                    right ego alter actor partner contact vertex node employee manager mentor mentee buyer \
                    seller referrer referred referee inviter invitee person name account character member \
                    emitter retweeter mentioned";
/// What may follow the name of an id. One that ends in a later group counts only if no other does.
const ENDINGS: [&[&str]; 2] = [
    &["", "id", "user", "userid", "node", "nodeid", "ids"],
    &["name", "username", "uuid", "key", "idx", "email"],
];
/// Names under which one cell holds several ids.
const PLURALS: &str = "friends friendids followers followerids followees following follows neighbors neighbours groups segments tags";

pub(super) fn among(words: &str, name: &str) -> bool {
    words.split(' ').any(|word| word == name)
}

/// A column's name in lower case, without punctuation, a unit in brackets and RecBole's type, so that
/// `User ID` and `user_id:token` agree.
pub(crate) fn normalise(name: &str) -> String {
    let typed = name.rsplit_once(':').filter(|(_, kind)| among("token float token_seq float_seq", kind));
    let bare = typed.map_or(name, |(name, _)| name);
    let bare =
        bare.split_once(['(', '[']).map(|(name, _)| name).filter(|name| !name.is_empty()).unwrap_or(bare);
    bare.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub(super) fn is_bystander(name: &str) -> bool {
    name.is_empty() || among(BYSTANDERS, name)
}

pub(super) fn is_row_id(name: &str) -> bool {
    among(ROW_IDS, name)
}

pub(super) fn is_plural(name: &str) -> bool {
    among(PLURALS, name)
}

/// Whether a name, as written, is that of some id: `id`, `order_id`, `orderId`, but not `paid`.
pub(super) fn is_some_id(written: &str) -> bool {
    let lower = written.to_lowercase();
    let lower = lower.strip_suffix(":token").unwrap_or(&lower);
    is_row_id(&normalise(written))
        || ["_id", " id", "-id", ".id"].iter().any(|ending| lower.ends_with(ending))
        || ["Id", "ID"].iter().any(|ending| written.ends_with(ending))
}

/// Whether a name is a usual one for either end of a link, like `caller` or `person_b`.
pub(super) fn is_some_end(written: &str) -> bool {
    let name = normalise(written);
    let name = name.strip_suffix("id").unwrap_or(&name);
    among(ENDS, name) || name.strip_suffix(['a', 'b']).is_some_and(|stem| among(ENDS, stem))
}

/// Whether a program made the name up, like pandas' `0`, R's `V1`, Polars' `column_1` or Spark's `_c0`.
pub(super) fn is_placeholder(name: &str) -> bool {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    stem.len() < name.len() && (stem.is_empty() || among("v x c f col column var field", stem))
}

/// The position among `names`, which are normalised, of the one that suits the field best.
pub(super) fn best_for(field: &Field, names: &[String], taken: &[usize]) -> Option<usize> {
    let groups: &[&[&str]] = if field.content == Content::Id { &ENDINGS } else { &[&[""]] };
    let find = |stem: &str, ending: &str| {
        (0..names.len()).find(|at| !taken.contains(at) && names[*at].strip_prefix(stem) == Some(ending))
    };
    groups.iter().find_map(|endings| {
        field
            .names
            .split(' ')
            .chain(field.fallback.split_whitespace())
            .find_map(|stem| endings.iter().find_map(|ending| find(stem, ending)))
    })
}

/// Whether one of a name's words is a name of the field, as in `unit_cost`.
pub(super) fn mentions(written: &str, field: &Field) -> bool {
    written
        .to_lowercase()
        .split(|c: char| !c.is_alphanumeric())
        .any(|word| word.len() > 1 && among(field.names, word))
}

pub(in crate::read) fn is_known(written: &str, kind: &Kind) -> bool {
    let name = [normalise(written)];
    among(BYSTANDERS, &name[0]) || kind.fields.iter().any(|field| best_for(field, &name, &[]).is_some())
}

/// The column that a header names for each field.
pub(in crate::read) fn named_columns(kind: &Kind, header: &[String]) -> Vec<Option<usize>> {
    let names: Vec<String> = header.iter().map(|cell| normalise(cell)).collect();
    // From the last field, so that `item_name` is a title before it can be an item.
    let (mut columns, mut taken) = (vec![None; kind.fields.len()], Vec::new());
    for (column, field) in columns.iter_mut().zip(kind.fields).rev() {
        *column = best_for(field, &names, &taken);
        taken.extend(*column);
    }
    columns
}
