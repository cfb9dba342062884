//! Reasons not to trust an extrapolation.

use super::{Extrapolation, form};
use crate::report::Report;
use crate::simulate::Results;
use crate::text::counted;
use crate::warning::{WarningKind, Warnings};

/// A fit this improbable is rejected. The lags are many, but strongly correlated.
const MISFIT: f64 = 1e-4;
/// Sizes that span less than this factor magnify their noise tenfold or more.
const LEAST_SPAN: usize = 3;

pub(super) fn of(fitted: &Extrapolation, runs: &[&Results]) -> Warnings {
    let Extrapolation { spins, form, lags, degrees_of_freedom, .. } = fitted;
    let mut warnings = Warnings::default();
    warnings.add(WarningKind::Extrapolation, misfit(fitted));
    let mut warn = |kind, text| warnings.add(kind, [text]);
    if form.reduced_temperature.is_none() {
        warn(WarningKind::Extrapolation,
            "for this model the form is a guess. Near a transition, small sizes can fit it well and \
             still miss the limit by many errors, so check that a larger size changes nothing"
                .to_owned(),
        );
    }
    if let Some(run) =
        runs.iter().rfind(|run| run.warning_list().contains(WarningKind::Equilibrium))
    {
        warn(
            WarningKind::Equilibrium,
            format!("it rests on N = {}, which may not be in equilibrium", run.spins()),
        );
    }
    let fewest = runs.iter().map(|run| run.records().count()).min().unwrap_or(0);
    if fewest < 4 || fewest <= *degrees_of_freedom {
        let samples = counted(fewest as u64, "sample");
        warn(
            WarningKind::ErrorBars,
            format!("{samples} of a size cannot give sound errors or test the fit. Use more"),
        );
    }
    if spins[spins.len() - 1] < LEAST_SPAN * spins[0] {
        warn(
            WarningKind::Extrapolation,
            "the sizes are too close to show a trend. Space them by factors of 2 to 4".to_owned(),
        );
    }
    if let Some(reach) = form.reach(spins[spins.len() - 2]).filter(|it| Some(it) < lags.last()) {
        warn(
            WarningKind::Extrapolation,
            format!(
                "beyond lag {reach} the errors may be too small: these sizes behave as at T_c, where the \
             decay is cut off after N^(2/3) sweeps. For longer lags, add larger sizes"
            ),
        );
    }
    warnings
}

fn misfit(fitted: &Extrapolation) -> Option<String> {
    let at_lags = fitted.lags.iter().map(|lag| format!("C({lag})")).zip(&fitted.correlation);
    let fits = at_lags.chain([("the energy".to_owned(), &fitted.energy)]);
    let rejected = fits.filter(|(_, limit)| limit.p_value < MISFIT);
    let (name, worst) = rejected.max_by(|a, b| a.1.chi_square.total_cmp(&b.1.chi_square))?;
    Some(format!(
        "the form {} does not fit {name}: χ² is {:.0} for {} of freedom. Replace the smallest size \
         by a larger one",
        form::formula(&fitted.powers),
        worst.chi_square,
        counted(fitted.degrees_of_freedom as u64, "degree")
    ))
}
