//! The quantities that indicate a transition: they are the same at every size there, so the curves
//! of two sizes cross.

use super::Rung;
use super::protocol::RungRecord;
use crate::run::Setup;
use crate::stats::{Binned, Estimate, binder_ratio, signed_length};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Indicator {
    Binder,
    /// The correlation length of the overlap, over the lattice's longest side.
    Length,
    MagneticBinder,
    MagneticLength,
}

/// What an indicator is called in each place.
pub(super) struct Names {
    /// The JSON key and the CSV column of a crossing's temperature.
    pub(super) key: &'static str,
    /// The plural, as a sentence has it.
    pub(super) curves: &'static str,
    /// The heading of the crossings in the text.
    pub(super) heading: &'static str,
    /// The file, the title and the axis of the figure.
    pub(super) figure: [&'static str; 3],
}

impl Indicator {
    pub(super) const ALL: [Self; 4] =
        [Self::Binder, Self::Length, Self::MagneticBinder, Self::MagneticLength];

    /// Those that suit a run. The magnetic ones are all noise unless the model may be a ferromagnet.
    pub(super) fn suited_to(setup: &Setup) -> impl Iterator<Item = Self> + use<> {
        let is_periodic = setup.period().is_some();
        let may_magnetise = setup.model.sk_parameters().is_some_and(|it| it.mean > it.spread)
            || setup.model.bond_parameters().is_some_and(|it| it.mean > 0.0);
        Self::ALL.into_iter().filter(move |indicator| match indicator {
            Self::Binder => true,
            Self::Length => is_periodic,
            Self::MagneticBinder => may_magnetise,
            Self::MagneticLength => is_periodic && may_magnetise,
        })
    }

    pub(super) const fn names(self) -> Names {
        match self {
            Self::Binder => Names {
                key: "temperature",
                curves: "Binder ratios",
                heading: "Binder crossings",
                figure: ["binder.svg", "Binder ratio", "(3 - <q⁴>/<q²>²)/2"],
            },
            Self::Length => Names {
                key: "correlation_length_temperature",
                curves: "correlation lengths over L",
                heading: "Crossings of the correlation length over L",
                figure: ["correlation-length.svg", "Correlation length of the overlap", "ξ/L"],
            },
            Self::MagneticBinder => Names {
                key: "magnetic_binder_temperature",
                curves: "magnetic Binder ratios",
                heading: "Magnetic Binder crossings",
                figure: ["magnetic-binder.svg", "Magnetic Binder ratio", "(3 - <m⁴>/<m²>²)/2"],
            },
            Self::MagneticLength => Names {
                key: "magnetic_correlation_length_temperature",
                curves: "magnetic correlation lengths over L",
                heading: "Crossings of the magnetic correlation length over L",
                figure: ["magnetic-correlation-length.svg", "Magnetic correlation length", "ξ/L"],
            },
        }
    }

    /// The two moments of one sample that the indicator is made from. They are NaN if the sample did
    /// not measure them.
    pub(super) fn moments(self, rung: &RungRecord) -> [f64; 2] {
        let series = match self {
            Self::Binder => Some([rung.overlap.square(), rung.overlap.fourth_power()]),
            Self::Length => rung.spatial.as_ref().map(|it| it.overlap_modes.each_ref()),
            Self::MagneticBinder => rung.magnetic.moments(&rung.magnetisation),
            Self::MagneticLength => rung.spatial.as_ref().map(|it| it.spin_modes.each_ref()),
        };
        series.map_or([f64::NAN; 2], |series| series.map(Binned::mean))
    }

    /// The indicator, from those moments averaged over the samples. `side` is a periodic lattice's
    /// longest.
    pub(super) fn value(self, moments: [f64; 2], side: Option<usize>) -> f64 {
        match self {
            Self::Binder | Self::MagneticBinder => binder_ratio(moments[0], moments[1]),
            Self::Length | Self::MagneticLength => {
                side.map_or(f64::NAN, |side| signed_length(moments, side) / side as f64)
            }
        }
    }

    /// The indicator on a rung, with its error.
    pub(super) fn on(self, rung: &Rung, side: Option<usize>) -> Option<Estimate> {
        let over_side = |length: Option<Estimate>| {
            let (length, side) = (length?, side? as f64);
            Some(Estimate::new(length.value() / side, length.stderr().map(|error| error / side)))
        };
        match self {
            Self::Binder => Some(rung.binder_ratio),
            Self::Length => over_side(rung.correlation_length),
            Self::MagneticBinder => Some(rung.magnetic_binder_ratio),
            Self::MagneticLength => over_side(rung.magnetic_correlation_length),
        }
    }
}
