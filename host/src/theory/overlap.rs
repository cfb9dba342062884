//! What follows from the moments of the overlap between two replicas, at any size.

/// With fewer samples, the error of their mean is too uncertain to test [`energy_from_overlap`].
pub(crate) const SAMPLES_FOR_IDENTITY: usize = 8;

/// `-(1 - <q²>)/2T`: the mean energy per spin of the Gaussian SK model in equilibrium.
pub(crate) fn energy_from_overlap(square: f64, temperature: f64) -> f64 {
    -(1.0 - square) / (2.0 * temperature)
}
