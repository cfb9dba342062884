//! The update rule and the order of sites. The defaults are the paper's.
//!
//! All four combinations have the same equilibrium, and each has its own `C(t)`.
//!
//! ```
//! use glauber::Simulation;
//! use glauber::dynamics::{Order, Rule};
//! use glauber::model::Sk;
//!
//! let usual = Simulation::new(Sk::new(100).build()?, 1.5).sweeps(200);
//! let brisk = usual.clone().rule(Rule::Metropolis).order(Order::Sequential);
//! assert!(brisk.run()?.correlation()[1].value() < usual.run()?.correlation()[1].value());
//! # Ok::<(), glauber::Error>(())
//! ```

use std::fmt;

use glauber_kernel::{Clamped, HeatBath, InOrder, Ladder, Metropolis, Threads, Update};
use rand_core::{Rng, SeedableRng};
use serde::{Deserialize, Serialize};
use strum::{Display, EnumString, VariantArray};

use crate::error::unknown_name;
use crate::model::{Description, KernelChain};
use crate::{Error, Result};

/// Beyond this many times the size of a local field, the Metropolis rule makes nearly every flip.
const BOILING: f64 = 50.0;

/// How an attempt decides, for a spin `s` in a local field `h`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(Display, EnumString, VariantArray)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
#[strum(parse_err_ty = Error, parse_err_fn = unknown_name::<Self>)]
#[non_exhaustive]
pub enum Rule {
    /// It flips with probability `(1 - s tanh(h/T))/2`.
    #[default]
    Glauber,
    /// It flips with probability `min(1, exp(-2 s h/T))`.
    Metropolis,
}

/// Which sites the N attempts of a sweep visit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(Display, EnumString, VariantArray)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
#[strum(parse_err_ty = Error, parse_err_fn = unknown_name::<Self>)]
#[non_exhaustive]
pub enum Order {
    /// Each is drawn afresh.
    #[default]
    Random,
    /// Each once, from the first to the last.
    Sequential,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Dynamics {
    pub(crate) rule: Rule,
    pub(crate) order: Order,
}

/// Evaluates `$body` with `$update` naming the kernel's type for the dynamics.
macro_rules! with_update {
    ($dynamics:expr, |$update:ident| $body:expr) => {
        with_update!($dynamics, $update, $body,
            (Glauber, Random) => HeatBath,
            (Glauber, Sequential) => InOrder<HeatBath>,
            (Metropolis, Random) => Metropolis,
            (Metropolis, Sequential) => InOrder<Metropolis>)
    };
    ($dynamics:expr, $update:ident, $body:expr, $(($rule:ident, $order:ident) => $type:ty),+) => {
        match ($dynamics.rule, $dynamics.order) {
            $((Rule::$rule, Order::$order) => {
                type $update = $type;
                $body
            })+
        }
    };
}

impl Dynamics {
    /// Every combination, the default first.
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        let with = |&rule| Order::VARIANTS.iter().map(move |&order| Self { rule, order });
        Rule::VARIANTS.iter().flat_map(with)
    }

    /// Whether the theories describe it.
    pub(crate) fn is_default(self) -> bool {
        self == Self::default()
    }

    /// Calls `sweep` with the kernel's form of it at this temperature.
    pub(crate) fn at<T>(
        self,
        temperature: f64,
        unit: f64,
        sweep: impl FnOnce(&dyn Update) -> T,
    ) -> Result<T> {
        self.clamped_at(temperature, unit, &[], sweep)
    }

    /// The same with a set bit for each clamped site.
    pub(crate) fn clamped_at<T>(
        self,
        temperature: f64,
        unit: f64,
        clamps: &[u32],
        sweep: impl FnOnce(&dyn Update) -> T,
    ) -> Result<T> {
        let bath = HeatBath::new(temperature, unit)?;
        Ok(with_update!(self, |U| sweep(&Clamped::new(U::from(bath), clamps))))
    }

    /// Makes one sweep of ladders with these rungs, and tells of their exchanges.
    pub(crate) fn temper<G: Rng + SeedableRng + Send>(
        self,
        chains: &mut [KernelChain],
        rungs: &[HeatBath],
        clamps: &[u32],
        threads: &dyn Threads,
        exchanged: &mut dyn FnMut(usize),
    ) -> Result<()> {
        with_update!(self, |U| {
            let rungs =
                Vec::from_iter(rungs.iter().map(|&bath| Clamped::new(U::from(bath), clamps)));
            Ladder::new(chains, &rungs)?.sweep_on::<G>(threads, exchanged);
        });
        Ok(())
    }

    /// `, Metropolis rule in order` or the like, to end a list with. Nothing for the default.
    pub(crate) fn mention(self) -> String {
        if self.is_default() { String::new() } else { format!(", {self}") }
    }

    /// A warning if flips that are certain may keep a chain from some of the states.
    pub(crate) fn ergodicity_warning(
        self,
        model: &Description,
        clamped: usize,
        temperature: f64,
    ) -> Option<String> {
        let is_boiling = temperature > BOILING * model.field_scale;
        let always_flips = temperature == f64::INFINITY && clamped == 0;
        let cause = match (self.rule, self.order) {
            (Rule::Glauber, _) => return None,
            _ if clamped == model.spins => return None,
            (_, Order::Sequential) if temperature == f64::INFINITY => {
                "is not ergodic at T = inf: each sweep flips every spin"
            }
            (_, Order::Sequential) if is_boiling => {
                "is hardly ergodic at this temperature: each sweep flips nearly every spin"
            }
            (_, Order::Sequential) if model.may_have_zero_fields() => {
                "may not be ergodic on this model: a local field may be zero, and then the spin flips at every visit"
            }
            (_, Order::Random) if always_flips && model.spins.is_multiple_of(2) => {
                "is not ergodic at T = inf: each sweep makes an even number of flips"
            }
            _ => return None,
        };
        Some(format!("the {self} {cause}. The Glauber rule is ergodic at any T > 0"))
    }
}

impl fmt::Display for Dynamics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rule = match self.rule {
            Rule::Glauber => "Glauber",
            Rule::Metropolis => "Metropolis",
        };
        let order = match self.order {
            Order::Random => "at random sites",
            Order::Sequential => "in order",
        };
        write!(f, "{rule} rule {order}")
    }
}
