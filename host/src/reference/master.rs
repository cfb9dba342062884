//! The master equation, which gives the exact dynamics of a small model by following the
//! probability of every one of its 2^N states. A simulation can be compared with it at any time,
//! with no sampling error on this side.

use super::DenseModel;
use crate::Result;
use crate::error::require;
use crate::numerics::check_times;

/// The most attempts that one calculation follows.
const MAX_ATTEMPTS: f64 = 1e6;
/// The most arithmetic that one calculation does, counted in updates of one state by one spin.
const MAX_WORK: f64 = 1e11;

/// How attempts are spaced in time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Clock {
    /// Exactly N attempts a sweep, as in a simulation: `(1 + L/N)^(N t)`. `N t` must be whole.
    Discrete,
    /// Each spin attempts at unit rate: `exp(L t)`.
    Continuous,
}

/// The exact Glauber dynamics of a small model.
///
/// A distribution is a slice of 2^N probabilities. Bit `i` of an index is set when spin `i` is +1.
///
/// ```
/// use glauber::reference::{Clock, DenseModel, MasterEquation};
///
/// // A quench from infinite temperature: the energy falls towards its equilibrium value.
/// let exact = MasterEquation::new(&DenseModel::sherrington_kirkpatrick(6, 1)?, 0.8)?;
/// let later = exact.evolve(&[1.0 / 64.0; 64], 2.0, Clock::Discrete)?;
/// let energy: f64 = later.iter().zip(exact.energies()).map(|(p, e)| p * e).sum();
/// assert!(exact.mean_energy() < energy && energy < 0.0);
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct MasterEquation {
    /// The number of spins.
    n: usize,
    energies: Vec<f64>,
    equilibrium: Vec<f64>,
    /// The entry at `state * n + i` is the probability that an attempt on spin `i` flips it.
    flip: Vec<f64>,
}

impl MasterEquation {
    /// The most spins that the master equation takes.
    pub const MAX_SPINS: usize = 16;

    /// The dynamics at a positive temperature, infinity included.
    pub fn new(model: &DenseModel, temperature: f64) -> Result<Self> {
        let (n, limit) = (model.spin_count(), Self::MAX_SPINS);
        require!(n <= limit, "the master equation takes up to {limit} spins, not {n}");
        require!(temperature > 0.0, "the master equation needs T > 0, not {temperature}");
        let (mut energies, mut flip) = (Vec::new(), Vec::new());
        for state in 0..1 << n {
            let spins: Vec<i8> = (0..n).map(|i| spin(state, i) as i8).collect();
            let x = |i| model.local_field(i, &spins) / temperature;
            energies.push(model.energy(&spins));
            flip.extend((0..n).map(|i| 1.0 / (1.0 + (2.0 * spin(state, i) * x(i)).exp())));
        }
        require!(energies.iter().all(|e| e.is_finite()), "the model's energies overflow");
        let lowest = energies.iter().copied().fold(f64::INFINITY, f64::min);
        let weights = energies.iter().map(|energy| ((lowest - energy) / temperature).exp());
        let total: f64 = weights.clone().sum();
        let equilibrium = weights.map(|weight| weight / total).collect();
        Ok(Self { n, energies, equilibrium, flip })
    }

    /// The index of a state of at most 16 spins, given as +1 and -1.
    pub fn state_index(spins: &[i8]) -> usize {
        spins.iter().rev().fold(0, |index, &spin| index << 1 | usize::from(spin > 0))
    }

    /// The Boltzmann distribution.
    pub fn equilibrium(&self) -> &[f64] {
        &self.equilibrium
    }

    /// The total energy of each state.
    pub fn energies(&self) -> &[f64] {
        &self.energies
    }

    /// The total energy in equilibrium.
    pub fn mean_energy(&self) -> f64 {
        self.average(|state| self.energies[state])
    }

    /// `<s_i>` for each spin.
    pub fn magnetisations(&self) -> Vec<f64> {
        (0..self.n).map(|i| self.average(|state| spin(state, i))).collect()
    }

    /// `<q²>`, where `q` is the overlap per spin of two independent replicas.
    pub fn mean_square_overlap(&self) -> f64 {
        self.pairs().map(|(_, _, product)| product * product).sum::<f64>() / self.n.pow(2) as f64
    }

    /// The row-major matrix `χ_ij = <s_i s_j> - <s_i><s_j>`.
    pub fn chi(&self) -> Vec<f64> {
        let m = self.magnetisations();
        self.pairs().map(|(i, j, product)| product - m[i] * m[j]).collect()
    }

    /// The diagonal of `G`: `1 - <s_i tanh x_i>` for each spin.
    pub fn rates(&self) -> Vec<f64> {
        (0..self.n).map(|i| 2.0 * self.average(|state| self.flip[state * self.n + i])).collect()
    }

    /// The fraction of attempts that flip a spin, in equilibrium.
    pub fn flip_fraction(&self) -> f64 {
        0.5 * self.rates().iter().sum::<f64>() / self.n as f64
    }

    /// `C(t) = (1/N) Σ_i <s_i(t) s_i(0)>` in equilibrium. The cost grows as `2^N N³ t`.
    pub fn correlation(&self, times: &[f64], clock: Clock) -> Result<Vec<f64>> {
        let attempts = times.iter().map(|&time| self.attempts(time, clock));
        let attempts = attempts.collect::<Result<Vec<_>>>()?;
        let steps =
            attempts.iter().map(|(first, weights)| first + weights.len()).max().unwrap_or(0);
        let of_spin = |i: usize| -> Vec<f64> {
            let mut p: Vec<f64> =
                self.equilibrium.iter().enumerate().map(|(state, p)| p * spin(state, i)).collect();
            let next = |_| {
                let mean = p.iter().enumerate().map(|(state, p)| p * spin(state, i)).sum();
                p = self.attempt(&p);
                mean
            };
            (0..steps).map(next).collect()
        };
        let spins: Vec<_> = crate::parallel::map(self.n, of_spin);
        let after = |step: usize| spins.iter().map(|c| c[step]).sum::<f64>() / self.n as f64;
        let mix = |(first, weights): &(usize, Vec<f64>)| {
            weights.iter().zip(*first..).map(|(weight, step)| weight * after(step)).sum()
        };
        Ok(attempts.iter().map(mix).collect())
    }

    /// [`correlation`](Self::correlation) less its limit `(1/N) Σ_i <s_i>²`.
    pub fn connected_correlation(&self, times: &[f64], clock: Clock) -> Result<Vec<f64>> {
        let limit = self.magnetisations().iter().map(|m| m * m).sum::<f64>() / self.n as f64;
        Ok(self.correlation(times, clock)?.iter().map(|c| c - limit).collect())
    }

    /// A distribution after a time. The equation is linear, so the entries may have any sign and
    /// sum: evolve `p s_i` for a two-time correlation.
    pub fn evolve(&self, distribution: &[f64], time: f64, clock: Clock) -> Result<Vec<f64>> {
        let (given, states) = (distribution.len(), self.energies.len());
        require!(given == states, "the distribution has {given} entries for {states} states");
        require!(distribution.iter().all(|p| p.is_finite()), "the distribution must be finite");
        let (first, weights) = self.attempts(time, clock)?;
        let mut p = (0..first).fold(distribution.to_vec(), |p, _| self.attempt(&p));
        let mut result = vec![0.0; states];
        for weight in weights {
            result.iter_mut().zip(&p).for_each(|(sum, p)| *sum += weight * p);
            p = self.attempt(&p);
        }
        Ok(result)
    }

    /// The distribution `(1 + L/N) p`, which follows from `p` after one attempt at a random site.
    fn attempt(&self, p: &[f64]) -> Vec<f64> {
        let n = self.n;
        let flow = |from: usize, i: usize| p[from] * self.flip[from * n + i];
        let gain = |state: usize| (0..n).map(move |i| flow(state ^ 1 << i, i) - flow(state, i));
        (0..p.len()).map(|state| p[state] + gain(state).sum::<f64>() / n as f64).collect()
    }

    /// The distribution of the number of attempts that are made in this time. Returns the lowest
    /// number that matters, and the probabilities of that number and those after it. On the
    /// discrete clock there is only one, and on the continuous clock they follow Poisson's law.
    fn attempts(&self, time: f64, clock: Clock) -> Result<(usize, Vec<f64>)> {
        check_times(&[time])?;
        let (n, mean) = (self.n as f64, self.n as f64 * time);
        let limit = (MAX_ATTEMPTS.min(MAX_WORK / (n * self.flip.len() as f64)) / n).floor();
        require!(time <= limit, "the master equation of {n} spins reaches t = {limit}, not {time}");
        if clock == Clock::Discrete || mean == 0.0 {
            require!(
                (mean - mean.round()).abs() < 1e-6,
                "t = {time} is not a whole number of attempts on {n} spins"
            );
            return Ok((mean.round() as usize, vec![1.0]));
        }
        let reach = 9.0 * mean.sqrt() + 15.0;
        let counts = (mean - reach).max(0.0) as usize..=(mean + reach) as usize;
        let poisson = |count: f64| (count * mean.ln() - mean - libm::lgamma(count + 1.0)).exp();
        let weights = counts.clone().map(|count| poisson(count as f64));
        let total: f64 = weights.clone().sum();
        Ok((*counts.start(), weights.map(|weight| weight / total).collect()))
    }

    /// The equilibrium mean of a function of the state.
    fn average(&self, quantity: impl Fn(usize) -> f64) -> f64 {
        self.equilibrium.iter().enumerate().map(|(state, p)| p * quantity(state)).sum()
    }

    /// Every `(i, j, <s_i s_j>)`, row by row.
    fn pairs(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let sites = (0..self.n * self.n).map(|index| (index / self.n, index % self.n));
        sites.map(|(i, j)| (i, j, self.average(|state| spin(state, i) * spin(state, j))))
    }
}

fn spin(state: usize, i: usize) -> f64 {
    if state >> i & 1 == 1 { 1.0 } else { -1.0 }
}
