//! A QUBO in a sampler: terms on variables that are 0 or 1, and the objective that they add up to.
//!
//! Variable `i` is 1 where spin `i` is +1. A QUBO `Q` is held as `J_ij = -Q_ij` and
//! `h_i = -(2 Q_ii + sum_j Q_ij)`, which are integers. The energy is then four times the objective
//! plus a constant, so the couplings and fields are all that needs to be kept.

use super::Sampler;
use crate::couplings::{Couplings, Learning, Width};
use crate::error::SamplerError;
use crate::spins::{Spins, is_up};
use crate::storage::Storage;

impl<C: Learning, S: Storage, G> Sampler<C, S, G> {
    /// Adds `weight * x_i * x_j` to the [objective](Self::objective), in time O(1). The variable
    /// `x_i` is 1 where spin `i` is +1, and otherwise 0, so a term with `i == j` is linear.
    ///
    /// Terms add up, whichever way round they name a pair. The total for each pair must fit the
    /// [`Width`]. Couplings of one bit cannot be zero, and are refused. See
    /// [`Search`](crate::Search) for an example.
    pub fn add_term(&mut self, i: usize, j: usize, weight: i32) -> Result<(), SamplerError> {
        if self.model().couplings().width() == Width::One {
            return Err(SamplerError::CouplingRange);
        }
        let old = self.model().couplings().get(i, j).ok_or(SamplerError::Site)?;
        let fields = self.model().external_fields();
        let (field_i, field_j) = (fields[i], fields[j]);
        let lowered = |field: i32, by: i64| {
            i32::try_from(i64::from(field) - by).map_err(|_| SamplerError::FieldOverflow)
        };
        if i == j {
            return self.set_field(i, lowered(field_i, 2 * i64::from(weight))?);
        }
        let coupling = old.saturating_sub(weight);
        if !self.model().couplings().width().holds(coupling) {
            return Err(SamplerError::CouplingRange);
        }
        let (new_i, new_j) = (lowered(field_i, weight.into())?, lowered(field_j, weight.into())?);
        self.set_field(i, new_i)?;
        self.set_field(j, new_j).and_then(|()| self.set_coupling(i, j, coupling)).or_else(|error| {
            // The coupling is still the old one, beside which the old fields are known to fit.
            self.set_field(i, field_i).and(self.set_field(j, field_j)).and(Err(error))
        })
    }

    /// Sets every coupling and external field to zero for the next problem, in time O(N²). The
    /// spins and clamps stay. Couplings of one bit cannot be zero, and are refused.
    pub fn clear_terms(&mut self) -> Result<(), SamplerError> {
        for i in 0..self.spins().count() {
            (0..i).try_for_each(|j| self.set_coupling(i, j, 0))?;
        }
        self.set_fields(&[])
    }
}

impl<C: Couplings, S: Storage, G> Sampler<C, S, G> {
    /// The exact sum of the [terms](Self::add_term) in a state, in time O(N²). With
    /// [`Sparse`](crate::Sparse) couplings the time follows their number instead.
    ///
    /// That is a quarter of the energy by which the state lies above the one with every spin at -1.
    /// If the model was not made of terms, this may be a fraction, which is refused.
    pub fn objective(&self, state: Spins) -> Result<i64, SamplerError> {
        let model = self.model();
        if state.count != model.spins() {
            return Err(SamplerError::LengthMismatch);
        }
        let mut twice = 0;
        for (i, &field) in model.external_fields().iter().enumerate() {
            if is_up(state.words, i) {
                // This is part of a local field, so it fits 32 bits.
                let down =
                    self.couplings.columns(i, state.count).filter(|&j| !is_up(state.words, j));
                let couplings: i32 = down.filter_map(|j| model.couplings().get(i, j)).sum();
                twice += i64::from(couplings - field);
            }
        }
        if twice % 2 == 0 { Ok(twice / 2) } else { Err(SamplerError::NotQubo) }
    }
}

#[cfg(test)]
mod tests {
    extern crate std;

    use std::vec;

    use super::*;
    use crate::{Address, HeatBath, MAX_SPINS, Sparse, Start};

    /// A pass over all the pairs of this ring would take hours.
    #[test]
    fn the_objective_of_sparse_couplings_reads_only_their_lists() {
        let edges = (0..MAX_SPINS).map(|i| (i, (i + 1) % MAX_SPINS, -3));
        let mut lists = vec![0; Sparse::words(MAX_SPINS, MAX_SPINS, Width::Eight)];
        let ring = Sparse::from_edges(MAX_SPINS, Width::Eight, 1.0, &mut lists[..], edges).unwrap();
        let (bath, mut words) =
            (HeatBath::new(1.0, 1.0).unwrap(), vec![0; Sampler::words(MAX_SPINS)]);
        let mut sampler =
            Sampler::new(ring, bath, Address::new(1), Start::Random, &mut words[..]).unwrap();
        // These are the fields of the terms `3 x_i x_{i+1} - 5 x_i`.
        sampler.set_fields(&vec![4; MAX_SPINS]).unwrap();
        let state = sampler.spins();
        let x = |site| i64::from(is_up(state.words, site % MAX_SPINS));
        let terms = (0..MAX_SPINS).map(|i| 3 * x(i) * x(i + 1) - 5 * x(i));
        assert_eq!(sampler.objective(state), Ok(terms.sum()));
    }
}
