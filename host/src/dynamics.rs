//! The update rule and the order of sites. The defaults are the paper's.
//!
//! Each rule has the same equilibrium at random sites and in order, and each combination has its own
//! `C(t)`. [Synchronous](Order::Synchronous) steps have another stationary distribution.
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

use serde::{Deserialize, Serialize};
use strum::{Display, EnumString, VariantArray};

use crate::error::{require, unknown_name};
use crate::model::Description;
use crate::{Error, Result};

/// Above this many times the size of a typical local field, a temperature is so high that the
/// Metropolis rule makes nearly every flip.
const NEARLY_INFINITE: f64 = 50.0;

/// How an attempt decides, for a spin `s` in a local field `h`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(Display, EnumString, VariantArray)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
#[strum(parse_err_ty = Error, parse_err_fn = unknown_name::<Self>)]
#[non_exhaustive]
pub enum Rule {
    /// The spin flips with probability `(1 - s tanh(h/T))/2`.
    #[default]
    Glauber,
    /// The spin flips with probability `min(1, exp(-2 s h/T))`.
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
    /// Each attempt's site is drawn at random, so a sweep misses some sites and repeats others.
    #[default]
    Random,
    /// Each site is visited once, from the first to the last.
    Sequential,
    /// Every spin is set at once by the Glauber rule, in the fields of the spins before. Even with
    /// symmetric couplings this does not sample Boltzmann's distribution, so only a
    /// [`Simulation`](crate::Simulation) and a [`Quench`](crate::Quench) take it.
    Synchronous,
}

impl Order {
    /// Refuses synchronous steps for something that needs the equilibrium of single flips.
    pub(crate) fn require_single_flips(self, what: &str) -> Result<()> {
        require!(
            self != Self::Synchronous,
            "{what} needs single flips: with `order = synchronous` the spins do not follow Boltzmann's \
             distribution"
        );
        Ok(())
    }
}

/// An update rule together with an order of sites.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Dynamics {
    pub(crate) rule: Rule,
    pub(crate) order: Order,
}

/// Evaluates `$body` with `$update` as the name of the kernel's type for these dynamics.
///
/// This table is the host's only link from a rule and an order to the kernel's sweeps. A new
/// variant of either needs a line here for each of its combinations, and every command can then use
/// it. The other matches on a rule or an order are exhaustive, so the compiler points to them.
macro_rules! with_update {
    ($dynamics:expr, |$update:ident| $body:expr) => {
        with_update!($dynamics, $update, $body,
            (Glauber, Random) => glauber_kernel::HeatBath,
            (Glauber, Sequential) => glauber_kernel::InOrder<glauber_kernel::HeatBath>,
            (Metropolis, Random) => glauber_kernel::Metropolis,
            (Metropolis, Sequential) => glauber_kernel::InOrder<glauber_kernel::Metropolis>)
    };
    ($dynamics:expr, $update:ident, $body:expr, $(($rule:ident, $order:ident) => $type:ty),+) => {
        match ($dynamics.rule, $dynamics.order) {
            $(($crate::dynamics::Rule::$rule, $crate::dynamics::Order::$order) => {
                type $update = $type;
                $body
            })+
            (_, $crate::dynamics::Order::Synchronous) => unreachable!("a step is not a sweep"),
        }
    };
}
pub(crate) use with_update;

impl Dynamics {
    /// Every combination of single flips, the default first.
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        let with = |&rule| [Order::Random, Order::Sequential].map(|order| Self { rule, order });
        Rule::VARIANTS.iter().flat_map(with)
    }

    /// Whether this is the Glauber rule at random sites, which is what the theories describe.
    pub(crate) fn is_default(self) -> bool {
        self == Self::default()
    }

    /// The end of a description of a run, such as `, Metropolis rule in order`. It is empty for the
    /// default dynamics.
    pub(crate) fn mention(self) -> String {
        if self.is_default() { String::new() } else { format!(", {self}") }
    }

    /// A warning if a chain may be unable to reach some states, with this many spins clamped.
    ///
    /// The Metropolis rule flips a spin for certain if that costs nothing. Where many flips are
    /// certain, a sweep is partly deterministic, and can conserve something for ever.
    pub(crate) fn ergodicity_warning(
        self,
        model: &Description,
        clamped: usize,
        temperature: f64,
    ) -> Option<String> {
        let is_nearly_infinite = temperature > NEARLY_INFINITE * model.field_scale;
        let always_flips = temperature == f64::INFINITY && clamped == 0;
        let cause = match (self.rule, self.order) {
            (Rule::Glauber, _) => return None,
            _ if clamped == model.spins => return None,
            (Rule::Metropolis, Order::Sequential) if temperature == f64::INFINITY => {
                "is not ergodic at T = inf: each sweep flips every spin"
            }
            (Rule::Metropolis, Order::Sequential) if is_nearly_infinite => {
                "is hardly ergodic at this temperature: each sweep flips nearly every spin"
            }
            (Rule::Metropolis, Order::Sequential) if model.may_have_zero_fields() => {
                "may not be ergodic on this model: a local field may be zero, and then the spin flips at every visit"
            }
            (Rule::Metropolis, Order::Random) if always_flips && model.spins.is_multiple_of(2) => {
                "is not ergodic at T = inf: each sweep makes an even number of flips"
            }
            (Rule::Metropolis, _) => return None,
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
            Order::Synchronous => "in synchronous steps",
        };
        write!(f, "{rule} rule {order}")
    }
}
