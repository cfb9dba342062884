//! Couplings that change while the sampler lives.

use super::Sampler;
use super::error::SamplerError;
use crate::couplings::Matrix;
use crate::model::field_fits;
use crate::spins::{Spins, is_up};
use crate::storage::Storage;

impl<M: Storage, S: Storage> Sampler<Matrix<M>, S> {
    /// Sets the coupling of two sites, in time O(1). As for [`set_field`](Self::set_field), a
    /// site that is near overflow takes O(N).
    pub fn set_coupling(&mut self, i: usize, j: usize, value: i32) -> Result<(), SamplerError> {
        self.check_site(i.max(j))?;
        if i == j {
            return Err(SamplerError::Site);
        }
        if !self.couplings.width.holds(value) {
            return Err(SamplerError::CouplingRange);
        }
        for (site, other) in [(i, j), (j, i)] {
            let new = |column| if column == other { value } else { self.coupling(site, column) };
            self.check_row(site, value.unsigned_abs().max(self.couplings.largest), &new)?;
        }
        self.replace_coupling(i, j, value);
        Ok(())
    }

    /// Hebb's rule: adds `weight * p_i * p_j` to every coupling, in time O(N²). The opposite weight
    /// unlearns the pattern. If any coupling or field would not fit, none is changed.
    pub fn learn(&mut self, pattern: Spins, weight: i32) -> Result<(), SamplerError> {
        let Matrix { spins, width, .. } = self.couplings;
        if pattern.count != spins {
            return Err(SamplerError::LengthMismatch);
        }
        let learned = |sampler: &Self, i, j| {
            let agree = is_up(pattern.words, i) == is_up(pattern.words, j);
            let old = sampler.coupling(i, j);
            if agree { old.saturating_add(weight) } else { old.saturating_sub(weight) }
        };
        for i in 0..spins {
            if !(0..i).all(|j| width.holds(learned(self, i, j))) {
                return Err(SamplerError::CouplingRange);
            }
        }
        for i in 0..spins {
            let new = |j| if i == j { 0 } else { learned(self, i, j) };
            self.check_row(i, width.largest() as u32, &new)?;
        }
        for i in 0..spins {
            (0..i).for_each(|j| self.replace_coupling(i, j, learned(self, i, j)));
        }
        Ok(())
    }

    fn coupling(&self, i: usize, j: usize) -> i32 {
        if i == j { 0 } else { self.couplings.packed().stored_entry(i as u32, j as u32) }
    }

    /// Refuses a new row for `site`, with no entry beyond `largest`, that could overflow its field.
    fn check_row(
        &self,
        site: usize,
        largest: u32,
        row: &dyn Fn(usize) -> i32,
    ) -> Result<(), SamplerError> {
        let external = self.model().external_fields()[site];
        let fits = field_fits(external, self.couplings.spins, largest, Some(row));
        if fits { Ok(()) } else { Err(SamplerError::FieldOverflow) }
    }

    fn replace_coupling(&mut self, i: usize, j: usize, value: i32) {
        let change = value - self.coupling(i, j);
        self.couplings.set(i, j, value);
        let parts = self.parts();
        let [s_i, s_j] = [i, j].map(|site| if is_up(parts.spins, site) { 1 } else { -1 });
        parts.fields[i] = parts.fields[i].wrapping_add_signed(change * s_j);
        parts.fields[j] = parts.fields[j].wrapping_add_signed(change * s_i);
        self.energy -= i64::from(change * s_i * s_j);
    }
}
