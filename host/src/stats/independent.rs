//! Errors over independent values.

use super::Estimate;

/// The mean of independent values. With no values it is NaN.
pub(crate) fn mean(values: &[f64]) -> Estimate {
    let count = values.len() as f64;
    // Summing differences from the first value keeps the mean of a constant exact.
    let origin = values.first().copied().filter(|first| first.is_finite()).unwrap_or(0.0);
    let mean = origin + values.iter().map(|value| value - origin).sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value - mean) * (value - mean)).sum();
    Estimate::new(mean, (values.len() > 1).then(|| (squares / (count - 1.0) / count).sqrt()))
}

/// `f` of the column means of independent rows, with the delete-one jackknife error.
///
/// The value is not corrected for bias, so it stays within the range of `f`.
pub(crate) fn jackknife(rows: &[Vec<f64>], f: impl Fn(&[f64]) -> f64) -> Estimate {
    let rows: Vec<_> = rows.iter().map(|row| (row.as_slice(), 1.0)).collect();
    let (value, influences) = influences(&rows, f);
    let error = mean(&influences).stderr().map(|error| error * rows.len() as f64);
    Estimate::new(value, error)
}

/// `f` of the weighted column means, and each row's share in its fluctuation.
///
/// To first order the error of the value is the sum of the shares, which turns any `f` into a
/// plain sum. Weights must be positive. Fewer than two rows have no shares.
pub(super) fn influences(rows: &[(&[f64], f64)], f: impl Fn(&[f64]) -> f64) -> (f64, Vec<f64>) {
    let Some(&(first, _)) = rows.first() else { return (f64::NAN, Vec::new()) };
    if rows.len() == 1 {
        return (f(first), Vec::new());
    }
    let total: f64 = rows.iter().map(|(_, weight)| weight).sum();
    let column_mean = |(column, origin): (usize, &f64)| {
        let sum: f64 = rows.iter().map(|(row, weight)| weight * (row[column] - origin)).sum();
        origin + sum / total
    };
    let means: Vec<f64> = first.iter().enumerate().map(column_mean).collect();
    let value = f(&means);
    let share = |&(row, weight): &(&[f64], f64)| {
        let rest = total - weight;
        let without: Vec<f64> =
            means.iter().zip(row).map(|(mean, x)| mean + (mean - x) * weight / rest).collect();
        (value - f(&without)) * rest / total
    };
    (value, rows.iter().map(share).collect())
}
