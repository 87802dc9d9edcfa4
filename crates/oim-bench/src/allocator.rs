//! The command's allocator: mimalloc, which reuses freed memory and asks for huge pages, since the samplers
//! are bound by page-table misses. Where Rust would abort for lack of memory, this says what would fit.

use std::alloc::{GlobalAlloc, Layout};
use std::io::Write;

use mimalloc::MiMalloc;

#[global_allocator]
static ALLOCATOR: Explaining = Explaining;

const ADVICE: &str = "error: out of memory. A graph needs about 40 bytes for each edge, and a training about 150 for \
                      each rating. Samples come on top: a lower --memory or fewer --threads need less\n";

struct Explaining;

/// Ends the process if `block` is null. Nothing here allocates.
fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        // The lock is kept, so that other threads that run out say nothing.
        let mut stderr = std::io::stderr().lock();
        let _ = stderr.write_all(ADVICE.as_bytes());
        std::process::exit(1);
    }
    block
}

// SAFETY: each call goes to mimalloc with the caller's own arguments, and its block is returned unchanged.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Explaining {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        granted(unsafe { MiMalloc.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        granted(unsafe { MiMalloc.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        granted(unsafe { MiMalloc.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { MiMalloc.dealloc(block, layout) }
    }
}
