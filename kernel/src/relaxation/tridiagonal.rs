//! The spectrum of a symmetric tridiagonal matrix, as seen from its first basis vector.

/// Overwrites `diagonal` with the eigenvalues, and `first` with the first component of each
/// eigenvector. `off[k]` joins rows `k` and `k + 1`, and is destroyed. All three are equally long.
///
/// This is the implicit QL method with Wilkinson's shift.
pub(super) fn diagonalise(diagonal: &mut [f64], off: &mut [f64], first: &mut [f64]) {
    /// Far more than the two or three that an eigenvalue takes.
    const MOST_ROUNDS: usize = 60;

    let size = diagonal.len();
    first.fill(0.0);
    first[0] = 1.0;
    off[size - 1] = 0.0;
    let norm = diagonal.iter().chain(&*off).fold(0.0, |norm, value| value.abs().max(norm));
    for top in 0..size {
        for _ in 0..MOST_ROUNDS {
            let bottom = (top..size).find(|&k| off[k].abs() <= f64::EPSILON * norm).unwrap_or(top);
            if bottom == top {
                break;
            }
            let gap = (diagonal[top + 1] - diagonal[top]) / (2.0 * off[top]);
            let shift = diagonal[top] - off[top] / (gap + libm::hypot(gap, 1.0).copysign(gap));
            // Chase the bulge from the bottom of the block to its top.
            let mut pivot = diagonal[bottom] - shift;
            let (mut sine, mut cosine, mut moved) = (1.0, 1.0, 0.0);
            for k in (top..bottom).rev() {
                let (bulge, link) = (sine * off[k], cosine * off[k]);
                let radius = libm::hypot(bulge, pivot);
                off[k + 1] = radius;
                (sine, cosine) =
                    if radius > 0.0 { (bulge / radius, pivot / radius) } else { (0.0, 1.0) };
                let lower = diagonal[k + 1] - moved;
                let turn = (diagonal[k] - lower) * sine + 2.0 * cosine * link;
                moved = sine * turn;
                diagonal[k + 1] = lower + moved;
                pivot = cosine * turn - link;
                (first[k], first[k + 1]) = (
                    cosine * first[k] - sine * first[k + 1],
                    sine * first[k] + cosine * first[k + 1],
                );
            }
            diagonal[top] -= moved;
            (off[top], off[bottom]) = (pivot, 0.0);
        }
    }
}
