//! Random sequences of live calls, against a plain model that recomputes everything.

use glauber_kernel::{
    Address, Chain, Clamped, Cooling, Couplings, HeatBath, InOrder, Ladder, Matrix, Metropolis,
    Model, Replicas, Sampler, SamplerError, Sk, Spins, Start, Update, Width, XorShiftRng,
};
use rand_core::{Rng, SeedableRng};

use crate::saves::saved;
use crate::{Heap, WIDTHS, chain, matrix, outcome};

pub(crate) type Learner = Sampler<Matrix<Heap>, Heap>;

/// A sampler whose couplings are all +1.
pub(crate) fn learner(spins: usize, width: Width) -> Learner {
    let (couplings, bath) = (matrix(spins, width, |_, _| 1), HeatBath::new(2.0, 1.0).unwrap());
    Sampler::new(couplings, bath, Address::new(1), Start::Up, Heap::default()).unwrap()
}

#[derive(Clone, Debug)]
enum Call {
    Field(usize, i32),
    Fields(Vec<i32>),
    Spin(usize, i8),
    Clamp(usize, i8),
    Release(usize),
    ReleaseAll,
    Coupling(usize, usize, i32),
    Learn(Vec<u32>, i32),
    Bath(HeatBath),
    Cool(Cooling),
    Attempt { attempts: usize, in_order: bool },
}

impl Call {
    /// Many are to be refused, and many of the rest only just allowed.
    fn random(random: &mut XorShiftRng, plain: &Plain) -> Self {
        let (count, largest) = (plain.spins.len(), plain.width.largest());
        let mut below = |limit: usize| random.next_u32() as usize % limit;
        let (site, other, sign) = (below(count + 1), below(count + 1), 2 * below(2) as i32 - 1);
        let spin = [1, -1, 1, -1, 0, 2][below(6)];
        let size = [1, below(largest as usize + 2) as i32, largest, i32::MAX][below(4)];
        let room = plain
            .couplings
            .get(site)
            .map_or(0, |row| i32::MAX - row.iter().map(|it| it.abs()).sum::<i32>());
        match below(14) {
            0 | 1 => Self::Field(site, sign * size),
            2 => Self::Field(site, sign * (room - below(4) as i32)),
            3 => Self::Fields(
                (0..[0, count, count, count + 1][below(4)])
                    .map(|k| if k == site { size } else { 3 })
                    .collect(),
            ),
            4 => Self::Spin(site, spin),
            5 => Self::Clamp(site, spin),
            6 if below(4) == 0 => Self::ReleaseAll,
            6 => Self::Release(site),
            7 | 8 => Self::Coupling(site, other, sign * size),
            9 => {
                let mut words =
                    Vec::from_iter((0..count.div_ceil(32)).map(|_| below(usize::MAX) as u32));
                *words.last_mut().unwrap() >>= 31 - (count - 1) % 32;
                Self::Learn(words, [1, -1, 2, i32::MIN][below(4)])
            }
            10 if sign > 0 => Self::Bath(
                HeatBath::from_ratio(size as u32, below(3) as u32 + u32::from(size == 0), 1.0)
                    .unwrap(),
            ),
            10 => Self::Cool(Cooling::linear(size as u32, 0, 1, 4).unwrap()),
            _ => Self::Attempt { attempts: below(3 * count), in_order: sign > 0 },
        }
    }

    fn make(&self, sampler: &mut Learner) -> Result<(), SamplerError> {
        let count = sampler.spins().count();
        match *self {
            Self::Field(site, field) => sampler.set_field(site, field)?,
            Self::Fields(ref fields) => sampler.set_fields(fields)?,
            Self::Spin(site, spin) => sampler.set_spin(site, spin)?,
            Self::Clamp(site, spin) => sampler.clamp(site, spin)?,
            Self::Release(site) => sampler.release(site)?,
            Self::ReleaseAll => sampler.release_all(),
            Self::Coupling(i, j, value) => sampler.set_coupling(i, j, value)?,
            Self::Learn(ref words, weight) => {
                sampler.learn(Spins::new(words, count).unwrap(), weight)?
            }
            Self::Bath(bath) => sampler.set_bath(bath),
            Self::Cool(cooling) => sampler.cool(cooling),
            Self::Attempt { attempts, in_order: false } => sampler.attempt(attempts),
            Self::Attempt { attempts, .. } => sampler.attempt_by::<InOrder<Metropolis>>(attempts),
        }
        Ok(())
    }
}

/// What the calls mean.
#[derive(Clone)]
struct Plain {
    width: Width,
    couplings: Vec<Vec<i32>>,
    external: Vec<i32>,
    spins: Vec<i8>,
    clamped: Vec<bool>,
}

impl Plain {
    fn new(spins: usize, width: Width) -> Self {
        let couplings =
            (0..spins).map(|i| (0..spins).map(|j| i32::from(i != j)).collect()).collect();
        Self {
            width,
            couplings,
            external: vec![0; spins],
            spins: vec![1; spins],
            clamped: vec![false; spins],
        }
    }

    /// `None` if the call must be refused.
    fn after(mut self, call: &Call) -> Option<Self> {
        let count = self.spins.len();
        match *call {
            Call::Field(site, field) => *self.external.get_mut(site)? = field,
            Call::Fields(ref fields) if fields.is_empty() => self.external.fill(0),
            Call::Fields(ref fields) => {
                self.external = (fields.len() == count).then(|| fields.clone())?
            }
            Call::Spin(site, spin) => *self.spins.get_mut(site)? = spin,
            Call::Clamp(site, spin) => {
                (*self.spins.get_mut(site)?, self.clamped[site]) = (spin, true)
            }
            Call::Release(site) => *self.clamped.get_mut(site)? = false,
            Call::ReleaseAll => self.clamped.fill(false),
            Call::Coupling(i, j, _) if i == j || i.max(j) >= count => return None,
            Call::Coupling(i, j, value) => {
                (self.couplings[i][j], self.couplings[j][i]) = (value, value)
            }
            Call::Learn(ref words, weight) => {
                let pattern =
                    Vec::from_iter(Spins::new(words, count).unwrap().iter().map(i32::from));
                for (i, j) in self.pairs() {
                    let change = weight.checked_mul(pattern[i] * pattern[j])?;
                    self.couplings[i][j] = self.couplings[i][j].checked_add(change)?;
                }
            }
            Call::Bath(_) | Call::Cool(_) | Call::Attempt { .. } => {}
        }
        let size = |value: &i32| i64::from(*value).abs();
        let range = i64::from(self.width == Width::One)..=self.width.largest().into();
        let fits = |(row, field): (&Vec<i32>, _)| {
            row.iter().map(size).sum::<i64>() + size(field) < i32::MAX.into()
        };
        let is_valid = self.pairs().all(|(i, j)| range.contains(&size(&self.couplings[i][j])))
            && self.couplings.iter().zip(&self.external).all(fits)
            && self.spins.iter().all(|spin| spin.abs() == 1);
        is_valid.then_some(self)
    }

    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let count = self.spins.len();
        (0..count).flat_map(move |i| (0..count).filter(move |&j| j != i).map(move |j| (i, j)))
    }

    fn check(&self, sampler: &Learner) {
        let (model, mut twice_energy) = (sampler.model(), 0);
        assert!(sampler.spins().iter().eq(self.spins.iter().copied()));
        assert_eq!(model.external_fields(), self.external);
        assert!(
            self.pairs().all(|(i, j)| model.couplings().get(i, j) == Some(self.couplings[i][j]))
        );
        for (site, row) in self.couplings.iter().enumerate() {
            let inner: i64 =
                row.iter().zip(&self.spins).map(|(&j, &s)| i64::from(j) * i64::from(s)).sum();
            let external = i64::from(self.external[site]);
            assert_eq!(i64::from(sampler.fields()[site]), inner + external);
            assert_eq!(sampler.is_clamped(site), self.clamped[site]);
            twice_energy -= i64::from(self.spins[site]) * (inner + 2 * external);
        }
        assert_eq!(2 * sampler.energy(), twice_energy);
    }
}

/// A twin gets the same calls, but makes each attempt alone, and now and then loses its power.
#[test]
fn fields_and_energy_stay_exact_through_any_calls() {
    for (spins, width) in
        [1, 2, 7, 32, 67].into_iter().flat_map(|spins| WIDTHS.map(|it| (spins, it)))
    {
        let mut random = XorShiftRng::seed_from_u64(spins as u64);
        let (mut sampler, mut twin) = (learner(spins, width), learner(spins, width));
        let (mut plain, mut refused) = (Plain::new(spins, width), 0);
        for step in 0..1500 {
            let call = Call::random(&mut random, &plain);
            let (before, expected) = (saved(&sampler), plain.clone().after(&call));
            assert_eq!(call.make(&mut sampler).is_ok(), expected.is_some(), "{call:?}");
            if let Call::Attempt { attempts, in_order } = call {
                (0..attempts)
                    .for_each(|_| Call::Attempt { attempts: 1, in_order }.make(&mut twin).unwrap());
                for (site, spin) in
                    sampler.spins().iter().enumerate().filter(|&(site, _)| !plain.clamped[site])
                {
                    plain.spins[site] = spin;
                }
            } else if let Some(expected) = expected {
                plain = expected;
                call.make(&mut twin).unwrap();
            } else {
                assert_eq!(saved(&sampler), before, "{call:?}");
                refused += 1;
            }
            if step % 5 == 0 {
                let bytes = saved(&std::mem::replace(&mut twin, learner(spins, width)));
                twin.restore(&bytes).unwrap();
            }
            plain.check(&sampler);
            plain.check(&twin);
            assert_eq!(saved(&twin), saved(&sampler), "{call:?}");
        }
        assert!((100..1000).contains(&refused) && sampler.progress().flips > 10);
    }
}

fn check_slices<U: Update + From<HeatBath>>(couplings: impl Couplings + Clone) {
    let (count, address) = (couplings.spins(), Address::new(5).with_sample(2).with_replica(3));
    let (bath, clamps) = (HeatBath::new(1.0, couplings.unit()).unwrap(), [0b1001_0000, 1]);
    let fields = Vec::from_iter((0..count as i32).map(|site| site % 5 - 2));
    let mut chain = chain(Model::with_fields(&couplings, &fields).unwrap(), address);
    let mut start =
        Sampler::new(couplings.clone(), bath, address, Start::Random, Heap::default()).unwrap();
    start.set_fields(&fields).unwrap();
    for site in [4, 7, 32] {
        start.clamp(site, chain.spins().get(site).unwrap()).unwrap();
    }
    (0..6).for_each(|_| chain.sweep_by::<XorShiftRng>(&Clamped::new(U::from(bath), &clamps)));
    for length in [1, 13, count - 1, count, count + 1, 6 * count] {
        let mut sampler = start.clone();
        (0..6 * count)
            .step_by(length)
            .for_each(|made| sampler.attempt_by::<U>(length.min(6 * count - made)));
        assert_eq!((sampler.progress(), sampler.attempts_left()), (chain.progress(), count));
        assert_eq!((sampler.fields(), sampler.energy()), (chain.fields(), chain.energy()));
    }
}

#[test]
fn any_slicing_gives_the_bits_of_a_chain() {
    for (spins, width) in [40, 170].into_iter().flat_map(|spins| WIDTHS.map(|it| (spins, it))) {
        let sample = Sk::new(spins, width, Address::new(5)).unwrap();
        let stored = sample.store(Heap::default()).unwrap();
        check_slices::<HeatBath>(sample);
        check_slices::<HeatBath>(stored.clone());
        check_slices::<InOrder<HeatBath>>(stored.clone());
        check_slices::<Metropolis>(stored.clone());
        check_slices::<InOrder<Metropolis>>(stored);
    }
}

/// The portable sweep skips the rows that its bound says are too small to matter.
#[test]
fn a_coupling_that_grows_raises_the_bound_that_the_sweeps_rely_on() {
    let mut sampler = learner(60, Width::Sixteen);
    for site in 1..60 {
        sampler.set_coupling(site - 1, site, [30_000, -30_000][site % 2]).unwrap();
    }
    let (learned, bath) = (sampler.model().couplings(), HeatBath::new(40_000.0, 1.0).unwrap());
    let fresh = matrix(60, Width::Sixteen, |i, j| learned.get(i, j).unwrap());
    let [found, expected] = [learned, &fresh].map(|couplings| {
        let mut chain = chain(
            Model::new(couplings).unwrap().on(glauber_kernel::Backend::PORTABLE),
            Address::new(1),
        );
        (0..20).for_each(|_| chain.sweep(&bath));
        outcome(&chain)
    });
    assert_eq!(found, expected);
}

#[test]
fn each_refusal_names_its_cause() {
    use SamplerError::*;
    let mut sampler = learner(4, Width::Eight);
    let pattern = |count| Spins::new(&[0b101], count).unwrap();
    sampler.set_field(0, i32::MAX - 4).unwrap();
    let refusals = [
        (sampler.set_field(4, 0), Site),
        (sampler.set_field(1, i32::MIN), FieldOverflow),
        (sampler.set_fields(&[0; 3]), LengthMismatch),
        (sampler.clamp(0, 0), Spin),
        (sampler.release(usize::MAX), Site),
        (sampler.set_coupling(2, 2, 1), Site),
        (sampler.set_coupling(1, 2, -128), CouplingRange),
        (sampler.set_coupling(1, 0, 2), FieldOverflow),
        (sampler.learn(pattern(3), 1), LengthMismatch),
        (sampler.learn(pattern(4), 127), CouplingRange),
        (sampler.learn(pattern(4), -1), FieldOverflow),
    ];
    refusals.iter().for_each(|&(found, cause)| assert_eq!(found, Err(cause)));
}

#[test]
fn replicas_and_ladders_keep_their_clamps() {
    let (sample, clamps) = (Sk::new(80, Width::Eight, Address::new(1)).unwrap(), [0xff00_ff00, 7]);
    let matrix = sample.store(Heap::default()).unwrap();
    let start = |k| chain(Model::new(&matrix).unwrap(), Address::new(1).with_replica(k));
    let rungs = [1.0, 2.0].map(|it| Clamped::new(sample.heat_bath(it).unwrap(), &clamps));
    let [mut together, mut alone, mut tempered] =
        [(); 3].map(|()| Vec::from_iter((0..20).map(start)));
    for _ in 0..5 {
        Replicas::new(&mut together).unwrap().sweep_by::<XorShiftRng>(&rungs[0]);
        alone.iter_mut().for_each(|chain| chain.sweep_by::<XorShiftRng>(&rungs[0]));
        Ladder::new(&mut tempered, &rungs).unwrap().sweep();
    }
    assert!(together.iter().map(outcome).eq(alone.iter().map(outcome)));
    let held = |chain: &Chain<_, _>| [0, 1].map(|k| chain.spins().as_words()[k] & clamps[k]);
    for chain in together.iter().chain(&tempered) {
        assert!(
            held(chain) == held(&start(chain.address().replica())) && chain.progress().flips > 0
        );
    }
}

/// The cross checks make the same calls on each microcontroller.
#[test]
fn a_run_with_every_kind_of_call_keeps_its_trajectory() {
    let address = Address::new(1);
    let matrix = Sk::new(20, Width::Sixteen, address).unwrap().store(Heap::default()).unwrap();
    let bath = HeatBath::new(1.4, matrix.unit()).unwrap();
    let mut sampler = Sampler::new(matrix, bath, address, Start::Random, Heap::default()).unwrap();
    sampler.attempt(33);
    sampler.learn(Spins::new(&[0x5a5a5], 20).unwrap(), 900).unwrap();
    sampler.set_coupling(3, 4, -32_767).unwrap();
    sampler.set_field(5, 12_345).unwrap();
    sampler.clamp(6, -1).unwrap();
    sampler.cool(Cooling::linear(30, 1, 7, 50).unwrap());
    sampler.attempt(1110);
    assert_eq!(sampler.progress().trajectory_hash, 0xaa29_c711_0ea7_2489);
}
