//! Changing a sampler while it runs: its external fields, spins and clamps, and its couplings if
//! they are in writable memory.
//!
//! Each call first checks everything that could go wrong, so that a refusal changes nothing. It
//! then adjusts the cached local fields and the energy by the difference, which keeps them exact
//! without computing them afresh.

use super::{Sampler, SamplerParts};
use crate::chain_core::core_words;
use crate::couplings::{Couplings, Learning};
use crate::error::SamplerError;
use crate::limits::field_fits;
use crate::model::Model;
use crate::spins::{self, Spins, is_up};
use crate::storage::Storage;
use crate::sweep::{self, Clamps, SignedRow};

impl<C: Couplings, S: Storage, G> Sampler<C, S, G> {
    /// Sets an external field, in the couplings' unit, in time O(1). Only a field that is within N
    /// couplings of overflow takes O(N), to add up its own row.
    pub fn set_field(&mut self, site: usize, field: i32) -> Result<(), SamplerError> {
        self.check_field(site, field)?;
        self.replace_field(site, field);
        Ok(())
    }

    /// Sets every external field, in time O(N). An empty list means none.
    pub fn set_fields(&mut self, fields: &[i32]) -> Result<(), SamplerError> {
        let count = self.count();
        if !fields.is_empty() && fields.len() != count {
            return Err(SamplerError::LengthMismatch);
        }
        fields.iter().enumerate().try_for_each(|(site, &field)| self.check_field(site, field))?;
        for site in 0..count {
            self.replace_field(site, fields.get(site).copied().unwrap_or(0));
        }
        Ok(())
    }

    /// Sets a spin to +1 or -1, in time O(N). If it is clamped, it stays so.
    pub fn set_spin(&mut self, site: usize, spin: i8) -> Result<(), SamplerError> {
        let old = self.spins().get(site).ok_or(SamplerError::Site)?;
        if !matches!(spin, 1 | -1) {
            return Err(SamplerError::Spin);
        }
        if spin != old {
            let model = Model::unchecked(&self.couplings, &[]);
            let chain = SamplerParts::of(&mut self.core, model.spins()).chain;
            *chain.energy -= 2 * i64::from(spin) * i64::from(chain.fields[site] as i32);
            spins::flip(chain.spins, site);
            sweep::add_rows(&model, &[SignedRow::new(site as u32, spin > 0)], 1, chain.fields);
        }
        Ok(())
    }

    /// [Sets](Self::set_spin) a spin, and holds it. Its attempts are still used up, so the others
    /// meet the random numbers that they would have met anyway.
    pub fn clamp(&mut self, site: usize, spin: i8) -> Result<(), SamplerError> {
        self.set_spin(site, spin)?;
        self.parts().clamps[site / 32] |= 1 << (site % 32);
        Ok(())
    }

    /// Lets a spin flip again, in time O(1).
    pub fn release(&mut self, site: usize) -> Result<(), SamplerError> {
        self.check_site(site)?;
        self.parts().clamps[site / 32] &= !(1 << (site % 32));
        Ok(())
    }

    /// Lets every spin flip again.
    pub fn release_all(&mut self) {
        self.parts().clamps.fill(0);
    }

    /// Whether there is such a site, and it is clamped.
    pub fn is_clamped(&self, site: usize) -> bool {
        let count = self.count();
        Clamps(&self.core.storage.as_ref()[core_words(count)..][..Spins::words(count)])
            .contains(site)
    }

    fn check_site(&self, site: usize) -> Result<(), SamplerError> {
        if site < self.count() { Ok(()) } else { Err(SamplerError::Site) }
    }

    fn check_field(&self, site: usize, field: i32) -> Result<(), SamplerError> {
        self.check_site(site)?;
        let fits = self.couplings.field_fits(site, field);
        if fits { Ok(()) } else { Err(SamplerError::FieldOverflow) }
    }

    /// Sets an external field that has been checked, and adjusts the local field and the energy.
    pub(super) fn replace_field(&mut self, site: usize, field: i32) {
        let SamplerParts { chain, external, .. } = self.parts();
        let change = i64::from(field) - i64::from(external[site]);
        external[site] = field;
        chain.fields[site] = chain.fields[site].wrapping_add(change as u32);
        *chain.energy -= if is_up(chain.spins, site) { change } else { -change };
    }
}

/// These need a [`Matrix`](crate::Matrix) in writable [`Storage`].
impl<C: Learning, S: Storage, G> Sampler<C, S, G> {
    /// Sets the coupling of two sites, in time O(1). As for [`set_field`](Self::set_field), a
    /// site that is near overflow takes O(N).
    pub fn set_coupling(&mut self, i: usize, j: usize, value: i32) -> Result<(), SamplerError> {
        self.check_site(i.max(j))?;
        if i == j {
            return Err(SamplerError::Site);
        }
        if !self.couplings.width().holds(value) {
            return Err(SamplerError::CouplingRange);
        }
        for (site, other) in [(i, j), (j, i)] {
            let new = |column| if column == other { value } else { self.coupling(site, column) };
            self.check_row(
                site,
                value.unsigned_abs().max(self.couplings.largest_coupling()),
                &new,
            )?;
        }
        self.replace_coupling(i, j, value);
        Ok(())
    }

    /// Hebb's rule: adds `weight * p_i * p_j` to every coupling, in time O(N²). The opposite weight
    /// unlearns the pattern. If any coupling or field would not fit, none is changed.
    pub fn learn(&mut self, pattern: Spins, weight: i32) -> Result<(), SamplerError> {
        let (spins, width) = (self.count(), self.couplings.width());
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
        self.couplings.get(i, j).unwrap_or(0)
    }

    /// Refuses a new `row` of couplings for `site` if it could overflow that site's local field. No
    /// entry of the row may be larger in magnitude than `largest`.
    fn check_row(
        &self,
        site: usize,
        largest: u32,
        row: &dyn Fn(usize) -> i32,
    ) -> Result<(), SamplerError> {
        let external = self.model().external_fields()[site];
        let fits = field_fits(external, self.count(), largest, row);
        if fits { Ok(()) } else { Err(SamplerError::FieldOverflow) }
    }

    /// Sets a coupling that has been checked, and adjusts both local fields and the energy.
    fn replace_coupling(&mut self, i: usize, j: usize, value: i32) {
        let change = value - self.coupling(i, j);
        self.couplings.replace(i, j, value);
        let chain = self.parts().chain;
        let [s_i, s_j] = [i, j].map(|site| if is_up(chain.spins, site) { 1 } else { -1 });
        chain.fields[i] = chain.fields[i].wrapping_add_signed(change * s_j);
        chain.fields[j] = chain.fields[j].wrapping_add_signed(change * s_i);
        *chain.energy -= i64::from(change * s_i * s_j);
    }
}
