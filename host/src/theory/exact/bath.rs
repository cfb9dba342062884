//! A short sum of exponentials for `C(t)`, each of which becomes one component of the field.

use nalgebra::{DMatrix, DVector};

use crate::numerics::{Mode, Modes, eigen};
use crate::theory::Theory;

/// How many components the field has.
const MODES: usize = 16;

/// The Gauss quadrature of a spectrum of rates, in the variable `ln(rate + slowest)`. Its weights
/// are positive and add up to 1, and it converges geometrically for all times at once.
pub(super) fn compress(correlation: &Modes) -> Modes {
    // Slower rates all look alike before the longest time.
    let slowest = 1.0 / Theory::MAX_EXACT_TIME;
    let column = |entry: &dyn Fn(&Mode) -> f64| {
        DVector::from_iterator(correlation.0.len(), correlation.0.iter().map(entry))
    };
    let position = column(&|mode| (mode.rate + slowest).ln());

    // Lanczos iteration builds the Jacobi matrix, whose eigenvalues are the nodes.
    let mut basis = vec![column(&|mode| mode.weight.sqrt()).normalize()];
    while basis.len() < MODES {
        let mut next = position.component_mul(&basis[basis.len() - 1]);
        for earlier in basis.iter().chain(&basis) {
            next -= earlier * earlier.dot(&next);
        }
        // A spectrum with fewer distinct rates, as at high temperature, ends the iteration.
        let Some(next) = next.try_normalize(1e-7) else { break };
        basis.push(next);
    }
    let nodes = eigen(DMatrix::from_fn(basis.len(), basis.len(), |i, j| {
        position.component_mul(&basis[i]).dot(&basis[j])
    }));
    let mode = |node: usize| Mode {
        weight: nodes.eigenvectors[(0, node)].powi(2),
        rate: (nodes.eigenvalues[node].exp() - slowest).max(0.0),
    };
    Modes((0..basis.len()).map(mode).collect())
}
