//! Linux moves a mapping's pages, so it grows without a copy and reserves nothing.

use std::ptr;

/// A huge page costs as much to fault in as an eighth of its small ones.
const HUGE_PAGE_BYTES: usize = 2 << 20;
/// From this size on, crowded cells get a whole one.
const MIN_HUGE_BYTES: usize = HUGE_PAGE_BYTES / 4;

/// Owns `capacity` readable and writable bytes at `start`, which began as zeros.
#[derive(Debug)]
pub struct Pages {
    start: *mut u8,
    capacity: usize,
}

impl Pages {
    pub fn new(bytes: usize, crowded: bool) -> Option<Pages> {
        let (capacity, access) = (capacity_for(bytes, crowded), libc::PROT_READ | libc::PROT_WRITE);
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: the kernel picks an unused address, so no existing memory is affected.
        let start = unsafe { libc::mmap(ptr::null_mut(), capacity, access, flags, -1, 0) };
        let pages = (start != libc::MAP_FAILED).then(|| Pages { start: start.cast(), capacity })?;
        pages.advise(crowded);
        Some(pages)
    }

    #[inline]
    pub fn start(&self) -> *mut u8 {
        self.start
    }

    /// Not if a copy would get a huge page where these have small ones.
    pub fn is_best_grown_to(&self, bytes: usize, crowded: bool) -> bool {
        self.capacity >= MIN_HUGE_BYTES || !gets_huge_page(bytes, crowded)
    }

    pub fn grow(&mut self, bytes: usize, crowded: bool) -> bool {
        let capacity = capacity_for(bytes, crowded).max(self.capacity);
        // SAFETY: the range is this mapping, and `&mut self` rules out borrows of it.
        let start = unsafe {
            libc::mremap(self.start.cast(), self.capacity, capacity, libc::MREMAP_MAYMOVE)
        };
        if start == libc::MAP_FAILED {
            return false;
        }
        (self.start, self.capacity) = (start.cast(), capacity);
        self.advise(crowded);
        true
    }

    fn advise(&self, crowded: bool) {
        let advice = if crowded { libc::MADV_HUGEPAGE } else { libc::MADV_NOHUGEPAGE };
        // SAFETY: the range is this mapping, and neither advice changes its contents.
        unsafe { libc::madvise(self.start.cast(), self.capacity, advice) };
    }
}

fn gets_huge_page(bytes: usize, crowded: bool) -> bool {
    crowded && bytes >= MIN_HUGE_BYTES
}

fn capacity_for(bytes: usize, crowded: bool) -> usize {
    if gets_huge_page(bytes, crowded) { bytes.max(HUGE_PAGE_BYTES) } else { bytes }
}

impl Drop for Pages {
    fn drop(&mut self) {
        // SAFETY: the range is this mapping, which nothing borrows any more.
        unsafe { libc::munmap(self.start.cast(), self.capacity) };
    }
}
