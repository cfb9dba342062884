//! A temperature and a uniform field that change in time.

use std::path::Path;
use std::sync::Arc;

use crate::Result;
use crate::error::require;
use crate::model::read::schedule::read_rows;
use crate::run::check_temperature;

/// No run can have more sweeps than this, and no field more energy.
const LAST_TIME: f64 = 1e18;
const LARGEST_FIELD: f64 = 1e100;

/// A table of times, temperatures and uniform fields, for [`Quench::schedule`](crate::Quench::schedule).
///
/// The values change linearly from one row to the next, and stay as they are after the last. Two rows with
/// the same time make a jump. The sweep from `t` to `t + 1` has the values at `t`. The field is added to
/// each spin's own, and is not rounded to the model's grid.
///
/// ```
/// use glauber::model::Sk;
/// use glauber::{Quench, Schedule};
///
/// // A ferromagnet keeps its sign until the field has well passed zero.
/// let ramp = Schedule::new([(0.0, 0.5, 1.0), (200.0, 0.5, -1.0)])?;
/// let ferromagnet = Sk::new(200).spread(0.0).mean(1.0).build()?;
/// let magnetisation = Quench::new(ferromagnet, 0.5).schedule(ramp).run()?.magnetisation();
/// assert!(magnetisation[110].value() > 0.8 && magnetisation[160].value() < -0.8);
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Schedule(Arc<[Row]>);

#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    pub(super) time: f64,
    pub(super) temperature: f64,
    pub(super) field: f64,
}

impl Schedule {
    /// A schedule from rows `(time, temperature, field)`. The times begin at 0, and never fall.
    pub fn new(rows: impl IntoIterator<Item = (f64, f64, f64)>) -> Result<Self> {
        let mut table = Vec::new();
        for (index, row) in rows.into_iter().enumerate() {
            let place = format_args!("row {index} of the schedule, counting from 0");
            add_row(&mut table, row.into()).map_err(|error| error.within(place))?;
        }
        Self::of(table)
    }

    /// Reads those rows from a text table. A first line may name its columns `time`, `temperature` and
    /// `field`, in any order. Without the last, the field is 0. An error names its line.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let mut table = Vec::new();
        read_rows(path.as_ref(), |row| add_row(&mut table, row))?;
        Self::of(table).map_err(|error| error.within(path.as_ref().display()))
    }

    fn of(rows: Vec<Row>) -> Result<Self> {
        require!(!rows.is_empty(), "the schedule has no rows");
        Ok(Self(rows.into()))
    }

    pub(super) fn rows(&self) -> &[Row] {
        &self.0
    }

    /// The sweeps that reach the last row.
    pub(super) fn sweeps(&self) -> u64 {
        self.0[self.0.len() - 1].time.ceil() as u64
    }

    /// The values of the sweep that begins at this time.
    pub(super) fn at(&self, time: u64) -> Row {
        let time = time as f64;
        let next = self.0.partition_point(|row| row.time <= time);
        let (from, to) = (self.0[next - 1], self.0[next.min(self.0.len() - 1)]);
        let between = |a: f64, b: f64| {
            if a == b || time == from.time {
                a
            } else {
                a + (b - a) * ((time - from.time) / (to.time - from.time))
            }
        };
        Row {
            time,
            temperature: between(from.temperature, to.temperature),
            field: between(from.field, to.field),
        }
    }

    /// A checksum of the rows, by which a checkpoint knows the schedule again.
    pub(super) fn fingerprint(&self) -> String {
        let values = self.0.iter().flat_map(|row| [row.time, row.temperature, row.field]);
        format!("{:08x}", crc32fast::hash(&Vec::from_iter(values.flat_map(f64::to_le_bytes))))
    }
}

/// Checks a row against the one before, and appends it.
fn add_row(table: &mut Vec<Row>, row: [f64; 3]) -> Result<()> {
    // Adding zero turns -0 into 0.
    let [time, temperature, field] = row.map(|value| value + 0.0);
    require!(
        (0.0..=LAST_TIME).contains(&time),
        "the time must be from 0 to {LAST_TIME:e}, not {time}"
    );
    check_temperature(temperature)?;
    require!(
        field.abs() <= LARGEST_FIELD,
        "the field must be a finite number up to {LARGEST_FIELD:e}, not {field}"
    );
    if let Some(last) = table.last() {
        require!(
            time >= last.time,
            "the time {time} is before that of the row above, {}",
            last.time
        );
        let has_sweep_between = last.time.floor() + 1.0 < time;
        require!(
            !has_sweep_between || temperature.is_finite() == last.temperature.is_finite(),
            "a temperature cannot change linearly between inf and a number: give both at one time, for a jump"
        );
    } else {
        require!(time == 0.0, "the first time must be 0, not {time}");
    }
    table.push(Row { time, temperature, field });
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_linear_between_rows_jump_at_a_repeated_time_and_then_stay() {
        let inf = f64::INFINITY;
        let rows = [(0.0, inf, 0.0), (2.0, inf, 1.0), (2.0, 3.0, -1.0), (6.0, 1.0, -1.0)];
        let schedule = Schedule::new(rows).unwrap();
        let found =
            [0, 1, 2, 3, 6, 99].map(|time| schedule.at(time)).map(|it| (it.temperature, it.field));
        assert_eq!(
            found,
            [(inf, 0.0), (inf, 0.5), (3.0, -1.0), (2.5, -1.0), (1.0, -1.0), (1.0, -1.0)]
        );
    }
}
