//! Warnings: reasons not to trust a result, each with a kind that a program can test for.

use std::fmt::Display;

use strum::IntoStaticStr;

/// What a warning is about. The JSON spells it in snake case, and those spellings are promised.
#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum WarningKind {
    /// The model's file may have been meant in another way than it was read.
    Reading,
    /// Rounding the model to the fixed-point grid is coarse enough to matter.
    Rounding,
    /// The update rule and the order of sites may not reach every state.
    Ergodicity,
    /// The chains have not been shown to be in equilibrium.
    Equilibrium,
    /// Error bars are missing, or rest on too little data.
    ErrorBars,
    /// A transient was averaged over replicas that all visit the same sites.
    SharedSites,
    /// A planted start biases some of the results.
    Planting,
    /// The lags are too short for the integral of the correlation.
    Window,
    /// The zeroth-order prediction for the samples is outside its range, or has too little data.
    Prediction,
    /// The moments are averaged over different models.
    Moments,
    /// Two neighbouring temperatures of a ladder hardly ever exchange their states.
    Ladder,
    /// A crossing of Binder ratios may be noise.
    Crossing,
    /// The free energy and the entropy may be wrong.
    FreeEnergy,
    /// The limit of infinite size may be wrong.
    Extrapolation,
    /// The time limit ended a search before any restart, or the final descent, had finished.
    TimeLimit,
    /// Part of a checkpoint could not be saved.
    Checkpoint,
}

/// The warnings of one result, in the order in which they are shown.
#[derive(Clone, Debug, Default)]
pub struct Warnings(Vec<(WarningKind, String)>);

impl Warnings {
    /// Adds any number of warnings of one kind. An `Option` serves for one that may not apply.
    pub(crate) fn add(&mut self, kind: WarningKind, texts: impl IntoIterator<Item = String>) {
        self.0.extend(texts.into_iter().map(|text| (kind, text)));
    }

    /// Adds the warnings of a part of the result, such as one run of a scan, under that part's name.
    pub(crate) fn add_part(&mut self, name: impl Display, part: &Self) {
        self.0.extend(part.0.iter().map(|(kind, text)| (*kind, format!("{name}: {text}"))));
    }

    pub(crate) fn contains(&self, kind: WarningKind) -> bool {
        self.0.iter().any(|(other, _)| *other == kind)
    }

    pub(crate) fn without(mut self, kind: WarningKind) -> Self {
        self.0.retain(|(other, _)| *other != kind);
        self
    }

    /// The text of each warning.
    pub fn texts(&self) -> Vec<String> {
        self.0.iter().map(|(_, text)| text.clone()).collect()
    }

    /// The kind of each warning, as the JSON spells it.
    pub fn kinds(&self) -> Vec<&'static str> {
        self.0.iter().map(|(kind, _)| kind.into()).collect()
    }
}
