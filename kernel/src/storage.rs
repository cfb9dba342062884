//! Memory that the caller provides. The kernel never allocates, so each of its objects lives in
//! words that it is lent or given.

use crate::error::Error;

/// Words that a [`Matrix`](crate::Matrix), [`Chain`](crate::Chain) or
/// [`Correlator`](crate::Correlator) lives in. Each has a `const fn words` that gives its need.
///
/// Lend a slice, hand over an array, or use a [`heapless::Vec`], which starts empty and so suits a
/// `static`. With the `alloc` feature a `Vec<u32>` will do too, and grows to fit. The old contents
/// do not matter. Vector back ends are fastest on 64-byte alignment.
pub trait Storage: AsRef<[u32]> + AsMut<[u32]> {
    /// Lengthens the storage to `words` if it can. Fixed storage does nothing.
    fn grow(&mut self, words: usize) {
        let _ = words;
    }
}

impl Storage for [u32] {}

impl<const N: usize> Storage for [u32; N] {}

impl<const N: usize> Storage for heapless::Vec<u32, N> {
    fn grow(&mut self, words: usize) {
        // Too little capacity leaves the vector short, which `claim` reports.
        let _ = self.resize(words, 0);
    }
}

/// Needs the `alloc` feature. The vector only ever lengthens.
#[cfg(feature = "alloc")]
impl Storage for alloc::vec::Vec<u32> {
    fn grow(&mut self, words: usize) {
        // A refusal by the allocator leaves the vector short, which `claim` reports.
        if words > self.len() && self.try_reserve_exact(words - self.len()).is_ok() {
            self.resize(words, 0);
        }
    }
}

impl<S: Storage + ?Sized> Storage for &mut S {
    fn grow(&mut self, words: usize) {
        S::grow(self, words);
    }
}

/// Lengthens the storage if it can grow, and returns its first `words`, or an error if it is too
/// short.
pub(crate) fn claim(storage: &mut impl Storage, words: usize) -> Result<&mut [u32], Error> {
    storage.grow(words);
    storage.as_mut().get_mut(..words).ok_or(Error::StorageTooSmall)
}

#[cfg(all(test, feature = "alloc"))]
mod tests {
    use super::*;

    #[test]
    fn a_vector_lengthens_as_far_as_memory_allows_and_never_shortens() {
        let mut words = alloc::vec![7; 3];
        assert_eq!(claim(&mut words, 2).unwrap().len(), 2);
        assert_eq!(words.len(), 3);
        assert_eq!(claim(&mut words, 5).unwrap().len(), 5);
        assert_eq!(claim(&mut words, usize::MAX), Err(Error::StorageTooSmall));
    }
}
