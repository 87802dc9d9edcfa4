//! How much a file may unpack to.

use std::cell::Cell;
use std::io::{self, Read};
use std::rc::Rc;

use crate::error::Fault;

pub(crate) const MAX_BYTES: u64 = 16 << 30;
/// Tables shrink by 20 times at most. Far beyond that lies a file built to exhaust memory.
const MAX_EXPANSION: u64 = 250;
const ALWAYS_ALLOWED: u64 = 64 << 20;
/// A table of more rows than this may have only so many for each stored byte. Real ones have less than one.
const ALWAYS_ALLOWED_ROWS: u64 = 1 << 24;
const MAX_ROWS_FOR_A_BYTE: u64 = 4;
/// About the least that reading a row takes, in bytes.
const MEMORY_FOR_A_ROW: u64 = 20;

/// Stored bytes earn the right to unpack others. All layers and parts of an input share one account.
#[derive(Clone, Default)]
pub(in crate::read) struct Allowance {
    stored: Rc<Cell<u64>>,
    unpacked: Rc<Cell<u64>>,
    rows: Rc<Cell<u64>>,
}

impl Allowance {
    pub fn earn(&self, bytes: u64) {
        self.stored.set(self.stored.get() + bytes);
    }

    pub fn spend(&self, bytes: u64) -> Result<(), Fault> {
        self.unpacked.set(self.unpacked.get().saturating_add(bytes));
        if self.unpacked.get() > (self.stored.get() * MAX_EXPANSION).clamp(ALWAYS_ALLOWED, MAX_BYTES) {
            return Err(Fault::new(format!(
                "it unpacks to more than the limit of {MAX_EXPANSION} times its size or {} GiB",
                MAX_BYTES >> 30
            )));
        }
        Ok(())
    }

    /// Refuses a typed table by the rows that it declares. With a filter, there is no telling how many are kept.
    pub fn declare_rows(&self, rows: u64, is_filtered: bool) -> Result<(), Fault> {
        let rows = self.rows.get().saturating_add(rows);
        self.rows.set(rows);
        let (stored, refuse) =
            (self.stored.get(), |cause| Fault::new(format!("it declares {rows} rows; {cause}")));
        let most = (MAX_ROWS_FOR_A_BYTE * stored).max(ALWAYS_ALLOWED_ROWS);
        if rows > most {
            return Err(refuse(format!("the limit for a file of {stored} bytes is {most}")));
        }
        crate::memory::require_memory(if is_filtered { 0 } else { rows * MEMORY_FOR_A_ROW }).map_err(refuse)
    }

    /// A pipe, whose size shows only as it is read.
    pub fn earned_by<R: Read>(&self, pipe: R) -> impl Read + use<R> {
        let account = self.clone();
        Counted(pipe, move |bytes| {
            account.earn(bytes);
            match account.stored.get() {
                0..=MAX_BYTES => Ok(()),
                _ => Err(Fault::new(format!("it is larger than the limit of {} GiB", MAX_BYTES >> 30))),
            }
        })
    }

    /// A decoder that fails once the allowance is spent.
    pub fn spent_by<R: Read>(&self, decoder: R) -> impl Read + use<R> {
        let account = self.clone();
        Counted(decoder, move |bytes| account.spend(bytes))
    }
}

struct Counted<R, F>(R, F);

impl<R: Read, F: Fn(u64) -> Result<(), Fault>> Read for Counted<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.0.read(buffer)?;
        self.1(length as u64).map(|()| length).map_err(io::Error::other)
    }
}
