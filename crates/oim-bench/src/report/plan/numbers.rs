//! Numbers as a sentence gives them.

/// A number to about three digits.
pub fn about(number: f64) -> String {
    let decimals = if number.fract() == 0.0 || number.abs() >= 100.0 {
        0
    } else {
        (2.0 - number.abs().log10().floor()).min(8.0) as usize
    };
    let text = format!("{:.decimals$}", number + 0.0);
    if decimals > 0 { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
}

pub fn people(count: usize) -> String {
    if count == 1 { "1 person".to_owned() } else { format!("{count} people") }
}
