//! Numbers as people write them, and what a whole column shows about its marks.

use crate::Input;
use crate::error::{Fault, quoted};
use crate::read::Unit;

const GROUP_MARKS: [char; 7] = ['.', ',', ' ', '\u{a0}', '\u{202f}', '\'', '’'];
const CURRENCIES: &str = "$ € £ ¥ ￥ ₹ ₩ ₽ ₺ ₪ ₫ ₱ ₦ ₴ ฿ 円 元 US$ R$ A$ AU$ C$ CA$ NZ$ HK$ S$ MX$ NT$ CN¥ JP¥ USD EUR \
                          GBP JPY CNY INR CHF CAD AUD NZD SEK NOK DKK PLN CZK HUF BRL MXN ZAR SGD HKD KRW TRY \
                          RUB AED kr kr. zł Kč Ft Fr. Rs Rs.";

/// A number, and how it is written.
pub(super) struct Written<'a> {
    pub value: f64,
    /// The decimal mark that it has, or that its thousands imply.
    mark: Option<char>,
    /// Whether that mark could as well separate thousands, as in `1,234`.
    is_doubtful: bool,
    /// `%`, a currency or nothing.
    sign: &'a str,
}

/// A number, with a doubtful mark taken for the decimal one. `NaN` and `inf` count as numbers here.
#[inline]
pub fn number(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| Some(Written::of(text)?.value))
}

impl<'a> Written<'a> {
    pub fn of(text: &'a str) -> Option<Self> {
        let is_digit = |c: char| c.is_ascii_digit();
        if let Ok(value) = text.parse() {
            let point = text.split_once('.');
            let is_doubtful =
                point.is_some_and(|(whole, rest)| is_doubtful(whole.trim_start_matches('-'), rest));
            return Some(Self { value, mark: point.map(|_| '.'), is_doubtful, sign: "" });
        }
        let (start, end) = (text.find(is_digit)?, text.rfind(is_digit)? + 1);
        let (before, digits, after) = (&text[..start], &text[start..end], text[end..].trim());
        let sign = match before.trim_matches(['-', '−', '+', ' ', '\u{a0}']) {
            "" => after,
            sign if after.is_empty() => sign,
            _ => return None,
        };
        let is_known = ["", "%"].into_iter().chain(CURRENCIES.split(' ')).any(|known| known == sign);
        let last = digits.rfind(['.', ',']).map(|at| char::from(digits.as_bytes()[at]));
        let decimal = last.filter(|&mark| digits.matches(mark).count() == 1);
        let (whole, fraction) = decimal.and_then(|mark| digits.split_once(mark)).unwrap_or((digits, "0"));
        let groups: Vec<&str> = whole.split(GROUP_MARKS).collect();
        // India groups its higher digits in pairs.
        let is_grouped = match groups[..] {
            [first, ref inner @ .., last] => {
                (1..=3).contains(&first.len())
                    && inner.iter().all(|group| group.len() == 3 || group.len() == 2 && whole.contains(','))
                    && last.len() == 3
            }
            _ => true,
        };
        let value: f64 = format!("{}.{fraction}", groups.concat()).parse().ok()?;
        let value = if before.contains(['-', '−']) { -value } else { value };
        let mark = decimal.or(last.map(|thousands| if thousands == '.' { ',' } else { '.' }));
        (is_grouped && is_known).then_some(Self {
            value,
            mark,
            is_doubtful: is_doubtful(whole, fraction),
            sign,
        })
    }
}

fn is_doubtful(whole: &str, fraction: &str) -> bool {
    let has_thousands = (1..=3).contains(&whole.len()) && !whole.starts_with('0');
    has_thousands && fraction.len() == 3 && fraction.bytes().all(|byte| byte.is_ascii_digit())
}

/// How a column's numbers are written. Of each pair, the first is for points and the second for commas.
#[derive(Debug, Default)]
pub(in crate::read) struct Notation {
    /// The first line on which the mark is surely the decimal one, and on which it is doubtful.
    sure: [Option<u32>; 2],
    doubtful: [Option<u32>; 2],
    doubtful_rows: [Vec<u32>; 2],
    /// Each sign that the numbers carry, with its first line. Three are enough to show a mix.
    signs: Vec<(String, u32)>,
    /// Whether semicolons separate the cells, as is usual where points separate thousands.
    pub has_semicolons: bool,
    /// Whether a workbook shows some of its fractions as percent.
    pub shows_percent: bool,
}

impl Notation {
    /// Notes that a line has a decimal point.
    pub fn note_point(&mut self, line: u32) {
        self.sure[0].get_or_insert(line);
    }

    #[inline]
    pub(super) fn note(&mut self, number: &Written, unit: Unit, row: usize, line: u32) {
        // By bytes, since `memcmp` is slow on two empty texts, and nearly all signs are that.
        let is_new = self.signs.iter().all(|sign| sign.0.bytes().ne(number.sign.bytes()));
        if is_new && number.value != 0.0 && self.signs.len() < 3 {
            self.signs.push((number.sign.to_owned(), line));
        }
        let Some(mark) = number.mark.map(|mark| usize::from(mark == ',')) else { return };
        if number.is_doubtful && (mark == 1 || unit == Unit::Money) {
            self.doubtful[mark].get_or_insert(line);
            self.doubtful_rows[mark].push(row as u32);
        } else {
            self.sure[mark].get_or_insert(line);
        }
    }

    /// Adds what a later chunk has shown, above which there are so many `rows`.
    pub fn append(&mut self, later: Self, rows: usize) {
        for (mark, doubtful_rows) in later.doubtful_rows.into_iter().enumerate() {
            self.sure[mark] = self.sure[mark].or(later.sure[mark]);
            self.doubtful[mark] = self.doubtful[mark].or(later.doubtful[mark]);
            self.doubtful_rows[mark].extend(doubtful_rows.into_iter().map(|row| row + rows as u32));
        }
        self.signs.extend(later.signs);
        self.has_semicolons |= later.has_semicolons;
        self.shows_percent |= later.shows_percent;
    }

    /// Gives the numbers their values, and returns whether they have decimal commas. `name` is their column's.
    pub fn settle(&self, numbers: &mut [f64], unit: Unit, name: &str, input: &Input) -> Result<bool, Fault> {
        let sign = self.sign(unit)?;
        // A program may write every number with three decimals, but those would seldom end in 0.
        let is_printed = || {
            let round = numbers.iter().filter(|&&number| (number * 1000.0).round() % 10.0 == 0.0).count();
            self.doubtful_rows[0].len() == numbers.len() && 2 * round < numbers.len()
        };
        let has_commas = match (self.sure, self.doubtful) {
            ([Some(point), Some(comma)], _) => {
                let cause = format!(
                    "line {point} has a decimal point and line {comma} a comma; use one decimal mark"
                );
                return Err(Fault::at(point.max(comma), cause));
            }
            ([None, Some(_)], _) => true,
            ([Some(_), None], _) | (_, [None, None]) => false,
            _ if input.decimal_comma || input.decimal_point => input.decimal_comma,
            (_, [None, _]) if ["$", "£", "USD", "GBP"].contains(&sign) => false,
            _ if is_printed() && sign.is_empty() && !self.has_semicolons => false,
            (_, [Some(line), _] | [_, Some(line)]) => {
                let cause = "the mark in this number could separate decimals or thousands; pass --decimal-point \
                             if a thousand is 1,000, or --decimal-comma if it is 1.000";
                return Err(Fault::at(line, cause));
            }
        };
        for &row in &self.doubtful_rows[usize::from(!has_commas)] {
            numbers[row as usize] = (numbers[row as usize] * 1000.0).round();
        }
        let is_called_percent =
            unit == Unit::Share && ["%", "percent", "pct"].iter().any(|word| name.contains(word));
        let may_be_fractions = sign.is_empty() && numbers.iter().all(|number| number.abs() <= 1.0);
        if is_called_percent && may_be_fractions && !self.shows_percent {
            return Err(Fault::new(format!(
                "the column {} says percent, but no number in it is above 1; write % after each if they are \
                 percent, or rename the column if they are fractions",
                quoted(name)
            )));
        } else if is_called_percent && !may_be_fractions || sign == "%" {
            numbers.iter_mut().for_each(|number| *number /= 100.0);
        }
        Ok(has_commas && self.sure[1].or(self.doubtful[1]).is_some())
    }

    /// The one sign of the column.
    fn sign(&self, unit: Unit) -> Result<&str, Fault> {
        let Some((sign, first)) = self.signs.iter().find(|sign| !sign.0.is_empty()) else { return Ok("") };
        if unit != if sign == "%" { Unit::Share } else { Unit::Money } {
            return Err(Fault::at(
                *first,
                format!("the sign {sign} has no meaning in this column; take it out"),
            ));
        }
        match self.signs.iter().find(|other| other.0 != *sign && (sign == "%" || !other.0.is_empty())) {
            Some((_, line)) if sign == "%" => {
                Err(Fault::at(*line, format!("this number is not in percent, as that on line {first} is")))
            }
            Some((other, line)) => Err(Fault::at(
                *line,
                format!("this is in {other}, and line {first} in {sign}; convert them to one currency"),
            )),
            None => Ok(sign),
        }
    }
}
