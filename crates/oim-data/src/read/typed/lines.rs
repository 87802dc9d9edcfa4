//! The line of each row, as runs, since most rows follow one another.

#[derive(Debug, Default)]
pub(in crate::read) struct Lines {
    /// The first line and the length of each run.
    runs: Vec<(u32, u32)>,
}

impl Lines {
    #[inline]
    pub fn push_run(&mut self, line: u32, rows: u32) {
        match self.runs.last_mut() {
            Some((first, length)) if first.checked_add(*length) == Some(line) => *length += rows,
            _ => self.runs.push((line, rows)),
        }
    }

    pub fn extend(&mut self, lines: impl Iterator<Item = u32>) {
        let mut lines = lines.peekable();
        while let Some(first) = lines.next() {
            let mut rows = 1;
            while lines.next_if(|&line| line.wrapping_sub(first) == rows).is_some() {
                rows += 1;
            }
            self.push_run(first, rows);
        }
    }

    /// Appends `later`, with `offset` added to each of its lines.
    pub fn append(&mut self, later: Self, offset: u32) {
        later.runs.into_iter().for_each(|(line, rows)| self.push_run(line.saturating_add(offset), rows));
    }

    pub fn iter(&self) -> impl Iterator<Item = u32> + '_ {
        self.runs.iter().flat_map(|&(first, length)| first..first.saturating_add(length))
    }

    pub fn of(&self, row: usize) -> u32 {
        self.iter().nth(row).unwrap_or(0)
    }

    /// No line is above this.
    pub fn end(&self) -> u32 {
        self.runs.iter().map(|&(first, length)| first.saturating_add(length)).max().unwrap_or(0)
    }
}
