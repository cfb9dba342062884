//! An annealing by compound moves, which finds its temperature from the moves themselves.
//!
//! The couplings tell only the size of the penalties. The objective shows in the cheapest moves, so
//! the temperature is steered to where a set share of the uphill moves is accepted, and that share falls.

use glauber_kernel::{Address, XorShiftRng};
use rand_core::Rng;

use super::task::Watch;
use crate::search::{CompoundMoves, SpinGraph};

/// The most flips in a move.
pub(super) const DEPTH: usize = 12;
/// The share of the moves that force two flips. Those get out of a state whose best replies to every
/// single flip lead nowhere, as in a knapsack.
const DOUBLE_SHARE: f64 = 0.25;
/// The share of the uphill moves that is accepted at the start, and at the end.
const ACCEPTED_SHARES: [f64; 2] = [0.05, 0.003];
/// The moves between two steps of the temperature.
const MOVES_PER_STEP: u64 = 256;
/// A step changes the logarithm of the temperature by this much for each unit of relative excess in
/// the share accepted, up to the largest excess that is heeded.
const GAIN: f64 = 0.1;
const LARGEST_EXCESS: f64 = 5.0;
/// The moves between two questions of whether to stop.
const MOVES_PER_POLL: u64 = 64;
/// The index of the random stream, among those that the kernel leaves to its caller.
const STREAM: u64 = 2;

/// Makes `sweeps` moves for each spin, and returns the lowest state on the way. It ends early on a state
/// that `is_enough`, which is also given the state's energy above that of `start`.
pub(super) fn walk(
    graph: &SpinGraph,
    start: Vec<i8>,
    (address, sweeps): (Address, u64),
    is_enough: &dyn Fn(&[i8], f64) -> bool,
    watch: &mut Watch,
) -> Vec<i8> {
    let (spins, mut random) = (graph.spins(), address.generator::<XorShiftRng>(STREAM));
    let (mut moves, mut best) = (CompoundMoves::new(graph), start.clone());
    moves.start_from(start, &[]);
    let (mut energy, mut lowest, mut thermostat) = (0.0, 0.0, Thermostat::default());
    let ([first, last], total, mut is_unsaved) = (ACCEPTED_SHARES, sweeps * spins as u64, false);
    for step in 1..=total {
        let mut uniform = || (f64::from(random.next_u32()) + 0.5) / 2_f64.powi(32);
        let forced = [(); 2].map(|()| (uniform() * spins as f64) as usize);
        let forced = &forced[..1 + usize::from(uniform() < DOUBLE_SHARE)];
        let flips = moves.try_move(forced, DEPTH);
        let tried = flips.len() as u64;
        let prefixes = flips.iter().map(|flip| flip.rise).zip(1..).skip(forced.len() - 1);
        if let Some((rise, count)) = prefixes.reduce(|a, b| if b.0 < a.0 { b } else { a })
            && (rise <= 0.0 || uniform() < thermostat.chance(rise))
        {
            // A state is copied only when the walk turns uphill from it, which is seldom.
            if rise > 0.0 && std::mem::take(&mut is_unsaved) {
                best.copy_from_slice(moves.spins());
            }
            moves.accept(count);
            energy += rise;
            if energy < lowest {
                (lowest, is_unsaved) = (energy, true);
                if is_enough(moves.spins(), energy) {
                    break;
                }
            }
        }
        if step % MOVES_PER_STEP == 0 {
            thermostat.steer(first * libm::pow(last / first, step as f64 / total as f64));
        }
        // A flip here can take a thousand times as long as an attempt of the kernel's.
        if !watch.count(tried) || step % MOVES_PER_POLL == 0 && !watch.goes_on() {
            break;
        }
    }
    if is_unsaved { moves.spins().to_vec() } else { best }
}

/// A temperature that follows the uphill moves. It is zero until it has seen some.
#[derive(Default)]
struct Thermostat {
    temperature: f64,
    /// The number of uphill moves since it was last steered, and the sum of their chances.
    moves: u32,
    chances: f64,
    smallest_rise: Option<f64>,
}

impl Thermostat {
    /// The chance that a move with this rise is accepted.
    fn chance(&mut self, rise: f64) -> f64 {
        let chance = libm::exp(-rise / self.temperature);
        (self.moves, self.chances) = (self.moves + 1, self.chances + chance);
        self.smallest_rise = Some(self.smallest_rise.map_or(rise, |it| it.min(rise)));
        chance
    }

    /// Takes a step towards the temperature at which this share of the uphill moves is accepted.
    fn steer(&mut self, share: f64) {
        let Some(smallest_rise) = self.smallest_rise else { return };
        let excess = self.chances / f64::from(self.moves) / share - 1.0;
        let steered = self.temperature * libm::exp(-GAIN * excess.min(LARGEST_EXCESS));
        let temperature = if self.temperature > 0.0 { steered } else { smallest_rise };
        *self = Self { temperature, ..Self::default() };
    }
}
