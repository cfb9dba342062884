//! The range and ticks of an axis.

/// How values are spaced along an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub(crate) enum Scale {
    /// Equal differences take equal lengths.
    Linear,
    /// Equal ratios take equal lengths.
    Log,
}

/// Larger values count as infinite, which keeps all arithmetic on a range finite.
const HUGE: f64 = 1e300;

impl Scale {
    pub(super) fn shows(self, value: f64) -> bool {
        value.abs() <= HUGE && (self == Self::Linear || value >= 1.0 / HUGE)
    }

    fn apply(self, value: f64) -> f64 {
        match self {
            Self::Linear => value,
            Self::Log => value.max(0.0).log10(),
        }
    }
}

/// A marked value. Minor ticks have an empty label.
pub(super) type Tick = (f64, String);

pub(super) struct Axis {
    scale: Scale,
    /// The ends, as logarithms on a logarithmic axis.
    low: f64,
    high: f64,
}

impl Axis {
    /// An axis that holds those `values` that the scale can show, with a margin.
    pub(super) fn fit(scale: Scale, values: impl Iterator<Item = f64>) -> Self {
        let values = values.filter(|&value| scale.shows(value)).map(|value| scale.apply(value));
        let ends = values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) = ends.unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        let margin = match scale {
            Scale::Log if high - low < 1e-9 => 0.5,
            Scale::Linear if size < 1e-290 => 1.0,
            Scale::Linear if high - low < 1e-9 * size => 0.1 * size,
            _ => 0.04 * (high - low),
        };
        let axis = Self { scale, low: low - margin, high: high + margin };
        match scale {
            Scale::Linear => axis,
            Scale::Log => Self { low: axis.low.max(-301.0), high: axis.high.min(301.0), ..axis },
        }
    }

    /// Where `value` lies, from 0 to 1. Values beyond an end stop there.
    pub(super) fn fraction(&self, value: f64) -> f64 {
        ((self.scale.apply(value) - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }

    pub(super) fn ticks(&self) -> Vec<Tick> {
        match self.scale {
            Scale::Linear => even_ticks(self.low, self.high),
            Scale::Log if self.high - self.low < 1.0 => {
                even_ticks(10f64.powf(self.low), 10f64.powf(self.high))
            }
            Scale::Log => decade_ticks(self.low, self.high),
        }
    }
}

/// Multiples of 1, 2 or 5 times a power of ten, all labelled with the same number of digits.
fn even_ticks(low: f64, high: f64) -> Vec<Tick> {
    let size = low.abs().max(high.abs()).log10().floor() as i32;
    let exponent = if (-3..6).contains(&size) { 0 } else { size };
    // Labels with many digits need more room.
    let intervals = if exponent == 0 && high - low > 1e-4 * high.abs() { 8.0 } else { 5.0 };
    let least = (high - low) / intervals;
    let power = least.log10().floor() as i32;
    let (digit, power) = [(1.0, power), (2.0, power), (5.0, power)]
        .into_iter()
        .find(|&(digit, power)| digit * 10f64.powi(power) >= least)
        .unwrap_or((1.0, power + 1));
    let step = digit * 10f64.powi(power);
    let decimals = (exponent - power).max(0) as usize;
    let tick = |index: i64| {
        let value = index as f64 * step;
        let digits = format!("{:.decimals$}", value / 10f64.powi(exponent)).replace('-', "−");
        match (exponent, index) {
            (0, _) => (value, digits),
            (_, 0) => (value, "0".to_owned()),
            _ => (value, format!("{digits}×{}", power_of_ten(exponent))),
        }
    };
    ((low / step).ceil() as i64..=(high / step).floor() as i64).map(tick).collect()
}

/// Powers of ten between two logarithms, with 2 and 5 labelled too where there is room.
fn decade_ticks(low: f64, high: f64) -> Vec<Tick> {
    let decades = high - low;
    let stride = (decades / 9.0).ceil() as i32;
    let plain = low > -4.0 && high < 6.0;
    let mut ticks = Vec::new();
    for power in (low.floor() as i32..=high.floor() as i32).filter(|power| power % stride == 0) {
        for digit in 1..=if stride == 1 { 9 } else { 1 } {
            let value = f64::from(digit) * 10f64.powi(power);
            let labelled = digit == 1 || (decades < 3.0 && matches!(digit, 2 | 5));
            let label = match digit {
                _ if !labelled => String::new(),
                _ if plain => format!("{value:.*}", (-power).max(0) as usize),
                1 => power_of_ten(power),
                _ => format!("{digit}×{}", power_of_ten(power)),
            };
            if (low..=high).contains(&value.log10()) {
                ticks.push((value, label));
            }
        }
    }
    ticks
}

fn power_of_ten(power: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |c: char| c.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    "10".chars().chain(power.to_string().chars().map(raise)).collect()
}
