//! The dynamics that a caller can choose: a rule, at random sites or in order, perhaps with clamped
//! spins.
//!
//! A caller names the dynamics by a type that implements [`Update`]. The sweeps take it as a plain
//! value, an [`UpdateSpec`]. That value is a constant wherever the type is known, so the compiler
//! drops the code for all other dynamics.

use core::mem::discriminant;

use self::sealed::SealedUpdate;
pub(crate) use self::sealed::UpdateSpec;
use crate::order::EitherOrder;
use crate::rule::{HeatBath, LogScale, Metropolis, UpdateRule};

/// A rule at one temperature, and an order of sites. All four have the same equilibrium.
///
/// | | at random sites | in order |
/// |---|---|---|
/// | Glauber | [`HeatBath`] | [`InOrder<HeatBath>`] |
/// | Metropolis | [`Metropolis`] | [`InOrder<Metropolis>`] |
///
/// Each can be made from a `HeatBath`, and be [`Clamped`]. A program for a 32-bit core links only
/// those that it names.
pub trait Update: SealedUpdate + Sync {}

/// A rule whose sweep visits each site once, from the first to the last.
///
/// [`Metropolis`] in order flips a spin in zero field at every visit, so it need not be ergodic,
/// and at infinite temperature it is not.
///
/// ```
/// use glauber_kernel::{Address, Chain, InOrder, Metropolis, Model, Sk, Start, Width, XorShiftRng};
///
/// let sample = Sk::new(100, Width::Eight, Address::new(1))?;
/// let storage = [0; Chain::words(100)];
/// let mut chain = Chain::new(Model::new(&sample)?, Address::new(1), Start::Up, storage)?;
/// chain.sweep_by::<XorShiftRng>(&InOrder(Metropolis::new(f64::INFINITY, 1.0)?));
/// assert_eq!(chain.spins().magnetisation(), -100);
/// # Ok::<(), glauber_kernel::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InOrder<R>(pub R);

/// An update that leaves some spins as they are. An attempt at such a site still takes its draws,
/// so the other attempts meet the random numbers that they would have met anyway.
///
/// ```
/// use glauber_kernel::{Address, Chain, Clamped, Model, Sk, Start, Width, XorShiftRng};
///
/// let sample = Sk::new(100, Width::Eight, Address::new(1))?;
/// let storage = [0; Chain::words(100)];
/// let mut chain = Chain::new(Model::new(&sample)?, Address::new(1), Start::Up, storage)?;
/// chain.sweep_by::<XorShiftRng>(&Clamped::new(sample.heat_bath(5.0)?, &[u32::MAX]));
/// assert!(chain.spins().iter().take(32).all(|spin| spin == 1));
/// # Ok::<(), glauber_kernel::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Clamped<'a, U> {
    update: U,
    sites: &'a [u32],
}

impl<'a, U: Update + From<HeatBath>> Clamped<'a, U> {
    /// `sites` has a set bit for each clamped spin, packed like [`Spins`](crate::Spins). Any spins
    /// beyond its end are free.
    pub const fn new(update: U, sites: &'a [u32]) -> Self {
        Self { update, sites }
    }
}

impl<'a, U: Update> Clamped<'a, U> {
    /// The update as a value, and the clamped sites, which can outlive it.
    #[inline(always)]
    pub(crate) fn into_parts(self) -> (UpdateSpec, &'a [u32]) {
        (self.update.spec(), self.sites)
    }
}

impl<U: Update> Update for Clamped<'_, U> {}

impl<U: Update> SealedUpdate for Clamped<'_, U> {
    #[inline(always)]
    fn spec(&self) -> UpdateSpec {
        self.update.spec()
    }

    #[inline(always)]
    fn clamps(&self) -> &[u32] {
        self.sites
    }
}

impl From<HeatBath> for Metropolis {
    fn from(bath: HeatBath) -> Self {
        Self::at(bath)
    }
}

/// A rule at one temperature, chosen at run time. [`with_rule`] turns it back into a type.
#[derive(Clone, Copy)]
pub(crate) enum AnyRule {
    Glauber(HeatBath),
    Metropolis(Metropolis),
}

/// Evaluates `$body` with `$rule` bound to the rule of an [`UpdateSpec`], as its own type.
macro_rules! with_rule {
    ($update:expr, |$rule:ident| $body:expr) => {
        match &$update.rule {
            $crate::update::AnyRule::Glauber($rule) => $body,
            $crate::update::AnyRule::Metropolis($rule) => $body,
        }
    };
}
pub(crate) use with_rule;

impl UpdateSpec {
    /// The temperature.
    #[inline(always)]
    pub(crate) fn scale(self) -> LogScale {
        with_rule!(self, |rule| rule.scale())
    }

    /// The same dynamics at another temperature.
    pub(crate) fn at(self, scale: LogScale) -> Self {
        let rule = match self.rule {
            AnyRule::Glauber(_) => AnyRule::Glauber(HeatBath(scale)),
            AnyRule::Metropolis(_) => AnyRule::Metropolis(Metropolis::at(HeatBath(scale))),
        };
        Self { rule, ..self }
    }

    /// Whether the two differ at most in their temperatures.
    #[inline(always)]
    pub(crate) fn has_dynamics_of(self, other: Self) -> bool {
        self.order == other.order && discriminant(&self.rule) == discriminant(&other.rule)
    }
}

mod sealed {
    /// A rule and an order of sites, as a value.
    #[derive(Clone, Copy)]
    pub struct UpdateSpec {
        pub(crate) rule: crate::update::AnyRule,
        pub(crate) order: crate::order::EitherOrder,
    }

    /// The methods of [`Update`](super::Update), which are kept out of the public interface.
    pub trait SealedUpdate {
        fn spec(&self) -> UpdateSpec;

        #[inline(always)]
        fn clamps(&self) -> &[u32] {
            &[]
        }
    }
}

/// Implements [`Update`] for each rule, both on its own and [`InOrder`].
macro_rules! updates {
    ($($rule:ident => $variant:ident),+) => {$(
        impl Update for $rule {}
        impl SealedUpdate for $rule {
            #[inline(always)]
            fn spec(&self) -> UpdateSpec {
                UpdateSpec { rule: AnyRule::$variant(*self), order: EitherOrder::Random }
            }
        }

        impl From<HeatBath> for InOrder<$rule> {
            fn from(bath: HeatBath) -> Self {
                Self(bath.into())
            }
        }

        impl Update for InOrder<$rule> {}
        impl SealedUpdate for InOrder<$rule> {
            #[inline(always)]
            fn spec(&self) -> UpdateSpec {
                UpdateSpec { order: EitherOrder::Sequential, ..self.0.spec() }
            }
        }
    )+};
}
updates!(HeatBath => Glauber, Metropolis => Metropolis);
