//! How much a file may unpack to.

use std::cell::Cell;
use std::io::{self, Read};
use std::rc::Rc;

use crate::error::Fault;

pub(super) const MAX_BYTES: u64 = 16 << 30;
/// Tables shrink by 20 times at most. Far beyond that lies a file built to exhaust memory.
const MAX_EXPANSION: u64 = 250;
const ALWAYS_ALLOWED: u64 = 64 << 20;

/// Stored bytes earn the right to unpack others. All layers and parts of an input share one account.
#[derive(Clone, Default)]
pub(in crate::read) struct Allowance {
    stored: Rc<Cell<u64>>,
    unpacked: Rc<Cell<u64>>,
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
