//! Other systems cannot move pages, so a mapping reserves addresses to grow into, which cost no memory.

/// A mapping is copied only each time that it has grown this much.
const HEADROOM: usize = if usize::BITS == 64 { 256 } else { 4 };

/// Owns `reserved` addresses at `start`. The first of them are readable and writable, and began as zeros.
#[derive(Debug)]
pub struct Pages {
    start: *mut u8,
    reserved: usize,
}

impl Pages {
    pub fn new(bytes: usize, crowded: bool) -> Option<Pages> {
        let reserve = |reserved| Some(Pages { start: system::reserve(reserved)?, reserved });
        // Under a limit on addresses, it does without the headroom.
        let mut pages = bytes.checked_mul(HEADROOM).and_then(reserve).or_else(|| reserve(bytes))?;
        pages.grow(bytes, crowded).then_some(pages)
    }

    #[inline]
    pub fn start(&self) -> *mut u8 {
        self.start
    }

    pub fn is_best_grown_to(&self, bytes: usize, _crowded: bool) -> bool {
        bytes <= self.reserved
    }

    pub fn grow(&mut self, bytes: usize, _crowded: bool) -> bool {
        // SAFETY: the range lies in this reservation.
        bytes <= self.reserved && unsafe { system::commit(self.start, bytes) }
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        // SAFETY: the range is this reservation, which nothing borrows any more.
        unsafe { system::release(self.start, self.reserved) };
    }
}

/// `commit` leaves alone what has been written. It and `release` take only what `reserve` gave.
#[cfg(unix)]
mod system {
    pub fn reserve(bytes: usize) -> Option<*mut u8> {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANON;
        // SAFETY: the kernel picks an unused address, so no existing memory is affected.
        let start =
            unsafe { libc::mmap(std::ptr::null_mut(), bytes, libc::PROT_NONE, flags, -1, 0) };
        (start != libc::MAP_FAILED).then_some(start.cast())
    }

    pub unsafe fn commit(start: *mut u8, bytes: usize) -> bool {
        // SAFETY: the caller's promise.
        unsafe { libc::mprotect(start.cast(), bytes, libc::PROT_READ | libc::PROT_WRITE) == 0 }
    }

    pub unsafe fn release(start: *mut u8, bytes: usize) {
        // SAFETY: the caller's promise.
        unsafe { libc::munmap(start.cast(), bytes) };
    }
}

#[cfg(windows)]
mod system {
    use windows_sys::Win32::System::Memory::{
        MEM_COMMIT, MEM_RELEASE, MEM_RESERVE, PAGE_NOACCESS, PAGE_READWRITE, VirtualAlloc,
        VirtualFree,
    };

    pub fn reserve(bytes: usize) -> Option<*mut u8> {
        // SAFETY: the system picks an unused address, so no existing memory is affected.
        let start = unsafe { VirtualAlloc(std::ptr::null(), bytes, MEM_RESERVE, PAGE_NOACCESS) };
        (!start.is_null()).then_some(start.cast())
    }

    pub unsafe fn commit(start: *mut u8, bytes: usize) -> bool {
        // SAFETY: the caller's promise.
        !unsafe { VirtualAlloc(start.cast(), bytes, MEM_COMMIT, PAGE_READWRITE) }.is_null()
    }

    pub unsafe fn release(start: *mut u8, _: usize) {
        // SAFETY: the caller's promise.
        unsafe { VirtualFree(start.cast(), 0, MEM_RELEASE) };
    }
}

#[test]
fn it_grows_in_place_over_zeros_as_far_as_it_has_reserved() {
    const FIRST: usize = 100_000;
    let mut pages = Pages::new(FIRST, false).unwrap();
    let (start, most) = (pages.start(), FIRST * HEADROOM);
    // SAFETY: the byte is committed.
    unsafe { start.add(FIRST - 1).write(7) };
    assert!(pages.grow(most, true) && !pages.grow(most + 1, true));
    assert!(pages.start() == start && !pages.is_best_grown_to(most + 1, true));
    // SAFETY: they all are now.
    assert_eq!([FIRST - 1, FIRST, most - 1].map(|at| unsafe { start.add(at).read() }), [7, 0, 0]);
}
