//! Live inputs: external fields, spins and clamps.

use super::error::SamplerError;
use super::{Parts, Sampler};
use crate::chain::Chain;
use crate::couplings::Couplings;
use crate::model::Model;
use crate::spins::{self, Spins};
use crate::storage::Storage;
use crate::sweep::Clamps;
use crate::sweep::rows::{Term, add_rows};

impl<C: Couplings, S: Storage> Sampler<C, S> {
    /// Sets an external field, in the couplings' unit, in time O(1). Only a field that is within N
    /// couplings of overflow takes O(N), to add up its own row.
    pub fn set_field(&mut self, site: usize, field: i32) -> Result<(), SamplerError> {
        self.check_field(site, field)?;
        self.replace_field(site, field);
        Ok(())
    }

    /// Sets every external field, in time O(N). An empty list means none.
    pub fn set_fields(&mut self, fields: &[i32]) -> Result<(), SamplerError> {
        let count = self.couplings.spins();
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
            let system = Model::unchecked(&self.couplings, &[]).system();
            let Parts { fields, spins, .. } = Parts::of(self.storage.as_mut(), system.spins);
            self.energy -= 2 * i64::from(spin) * i64::from(fields[site] as i32);
            spins::flip(spins, site);
            add_rows(system, &[Term::new(site as u32, spin > 0)], 1, fields);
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
        let count = self.couplings.spins();
        Clamps(&self.storage.as_ref()[Chain::words(count)..][..Spins::words(count)]).contains(site)
    }

    pub(super) fn check_site(&self, site: usize) -> Result<(), SamplerError> {
        if site < self.couplings.spins() { Ok(()) } else { Err(SamplerError::Site) }
    }

    fn check_field(&self, site: usize, field: i32) -> Result<(), SamplerError> {
        self.check_site(site)?;
        let fits = self.model().system().allows_field(site, field);
        if fits { Ok(()) } else { Err(SamplerError::FieldOverflow) }
    }

    fn replace_field(&mut self, site: usize, field: i32) {
        let Parts { fields, spins, external, .. } = self.parts();
        let change = i64::from(field) - i64::from(external[site]);
        external[site] = field;
        fields[site] = fields[site].wrapping_add(change as u32);
        self.energy -= if spins::is_up(spins, site) { change } else { -change };
    }
}
