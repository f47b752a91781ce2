//! Indexing without the checks of bounds, which would cost the loops a sixth of their time.

use std::ops::{Index, IndexMut};

/// Whether the bounds are checked after all: in the unit tests, and in any build with debug
/// assertions. `.ci/run` runs the program's tests on such a build too.
const IS_CHECKED: bool = cfg!(any(test, debug_assertions));

pub(super) struct Unchecked<'a, T>(&'a mut [T]);

impl<'a, T> Unchecked<'a, T> {
    /// # Safety
    /// Every index that is used on the result must be within the slice.
    pub(super) unsafe fn new(slice: &'a mut [T]) -> Self {
        Self(slice)
    }

    /// The slice, with its checks.
    pub(super) fn checked(&mut self) -> &mut [T] {
        self.0
    }
}

impl<T> Index<usize> for Unchecked<'_, T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, index: usize) -> &T {
        // SAFETY: the caller of `new` has promised it.
        if IS_CHECKED { &self.0[index] } else { unsafe { self.0.get_unchecked(index) } }
    }
}

impl<T> IndexMut<usize> for Unchecked<'_, T> {
    #[inline(always)]
    fn index_mut(&mut self, index: usize) -> &mut T {
        // SAFETY: the caller of `new` has promised it.
        if IS_CHECKED { &mut self.0[index] } else { unsafe { self.0.get_unchecked_mut(index) } }
    }
}
