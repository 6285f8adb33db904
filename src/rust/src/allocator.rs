//! Starts mid-sized vectors on a cache line, so that no vector load straddles two.

use std::alloc::{GlobalAlloc, Layout, System};

struct Aligned;

#[global_allocator]
static ALLOCATOR: Aligned = Aligned;

/// Larger blocks hold stored draws, which no vector loop reads.
fn aligned(layout: Layout) -> Layout {
    match layout.size() {
        256..=4_000_000 => layout.align_to(64).unwrap_or(layout),
        _ => layout,
    }
}

// SAFETY: every call goes to the system's allocator, with a layout that depends only on the
// caller's and is at least as strict.
unsafe impl GlobalAlloc for Aligned {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        unsafe { System.alloc(aligned(layout)) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, aligned(layout)) }
    }
}
