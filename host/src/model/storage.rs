//! The choice between the kernel's dense matrix and its neighbour lists, and the memory of each.

use glauber_kernel::{Matrix, Sparse, Width};
use strum::{Display, EnumString, VariantArray};

use crate::Error;
use crate::error::unknown_name;

/// Lists are the faster storage if a spin has fewer neighbours than one for this many spins.
/// `cargo bench -- storage` times both.
const SPINS_PER_NEIGHBOUR: u64 = 16;

/// How a model's couplings are held while it runs. It changes time and memory, and no result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[derive(Display, EnumString, VariantArray)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
#[strum(parse_err_ty = Error, parse_err_fn = unknown_name::<Self>)]
#[non_exhaustive]
pub enum Storage {
    /// Whichever is faster for the numbers of spins and couplings.
    #[default]
    Auto,
    /// A matrix of all the pairs.
    Dense,
    /// A list of neighbours for each spin.
    Sparse,
}

/// What the time and the memory of a model's couplings depend on.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub(super) spins: usize,
    /// At most this many pairs are coupled. One direction of a pair counts as half.
    pub(super) pairs: u64,
    pub(super) width: Width,
    pub(super) is_directed: bool,
}

impl Extent {
    /// Whether [`Storage::Auto`] takes neighbour lists.
    pub(super) fn prefers_lists(self) -> bool {
        match self.width {
            Width::One => false,
            Width::ThirtyTwo => true,
            _ => 2 * self.pairs * SPINS_PER_NEIGHBOUR < (self.spins as u64).pow(2),
        }
    }

    /// The width of the neighbour lists, which have none of one bit.
    pub(super) fn list_width(self) -> Width {
        if self.width == Width::One { Width::Eight } else { self.width }
    }

    pub(super) fn list_words(self) -> usize {
        Sparse::words(self.spins, self.pairs.try_into().unwrap_or(usize::MAX), self.list_width())
    }

    /// The memory of the kernel's lists, or else of its matrix.
    pub(super) fn bytes(self, is_sparse: bool) -> u64 {
        let words =
            if is_sparse { self.list_words() } else { Matrix::words(self.spins, self.width) };
        (words as u64).saturating_mul(4)
    }
}
