//! Clamps as the host keeps them: +1 or -1 for each clamped spin, and 0 for each free one.

use crate::model::pack;

/// The kernel's form: a set bit for each clamped site, or nothing if there is none.
pub(crate) fn mask(clamps: &[i8]) -> Vec<u32> {
    let words = pack(&Vec::from_iter(clamps.iter().map(|spin| spin.abs())));
    if words.iter().all(|&word| word == 0) { Vec::new() } else { words }
}

/// The spins, with the clamped ones at their values.
pub(crate) fn held(spins: impl IntoIterator<Item = i8>, clamps: &[i8]) -> Vec<i8> {
    spins
        .into_iter()
        .zip(clamps)
        .map(|(spin, &clamp)| if clamp == 0 { spin } else { clamp })
        .collect()
}
