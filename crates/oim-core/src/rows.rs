//! Lists of lists, in one allocation.

/// Rows of values in compressed sparse row form.
#[derive(Debug, Clone, Default)]
pub(crate) struct Rows<T> {
    pub starts: Vec<u32>,
    pub values: Vec<T>,
}

impl<T: Copy + Default> Rows<T> {
    /// Groups `(row, value)` pairs by row, keeping their order within each row.
    pub fn group(rows: usize, pairs: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        let mut starts = vec![0u32; rows + 1];
        // Each of these is first its row's length, then its next free place,
        // and so at last the next row's start.
        let (next, mut total) = (&mut starts[1..], 0);
        pairs.clone().for_each(|(row, _)| next[row as usize] += 1);
        for place in next.iter_mut() {
            total += std::mem::replace(place, total);
        }
        let mut values = vec![T::default(); total as usize];
        pairs.for_each(|(row, value)| {
            values[next[row as usize] as usize] = value;
            next[row as usize] += 1;
        });
        Self { starts, values }
    }

    /// Leaves no rows.
    pub fn clear(&mut self) {
        self.values.clear();
        self.starts.clear();
        self.starts.push(0);
    }

    /// Makes a row of the values that were pushed since the last.
    #[inline(always)]
    pub fn end_row(&mut self) {
        self.starts.push(self.values.len() as u32);
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn span(&self, row: u32) -> std::ops::Range<usize> {
        self.starts[row as usize] as usize..self.starts[row as usize + 1] as usize
    }

    #[inline(always)]
    pub fn row(&self, row: u32) -> &[T] {
        &self.values[self.span(row)]
    }

    pub fn pairs(&self) -> impl Iterator<Item = (u32, T)> + Clone + '_ {
        (0..self.len() as u32).flat_map(|row| self.row(row).iter().map(move |&value| (row, value)))
    }
}
