//! Turning words of separate replicas into lanes.

use crate::arch::{LINE, Line};

/// Sets lane `k` of each line to word `index - first` of `replicas[k]`, for that line's index.
#[inline(always)]
pub(super) fn transpose<T>(
    replicas: &[T],
    words: impl Fn(&T) -> &[u32],
    indices: &[u32],
    first: usize,
    lines: &mut [Line],
) {
    debug_assert!(replicas.len() <= LINE && indices.len() <= lines.len());
    let (fours, rest) = replicas.as_chunks::<4>();
    for (place, [a, b, c, d]) in (0..LINE / 4).zip(fours) {
        // Cut to one length, so that one check of an index serves all four.
        let a = words(a);
        let (b, c, d) = (&words(b)[..a.len()], &words(c)[..a.len()], &words(d)[..a.len()]);
        for (line, &index) in lines.iter_mut().zip(indices) {
            let index = index as usize - first;
            line.as_chunks_mut().0[place] = [a[index], b[index], c[index], d[index]];
        }
    }
    for (lane, replica) in (4 * fours.len()..LINE).zip(rest) {
        for (line, &index) in lines.iter_mut().zip(indices) {
            line[lane] = words(replica)[index as usize - first];
        }
    }
}
