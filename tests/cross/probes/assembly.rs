//! Checks the code that only a 32-bit core runs, which on a Cortex-M is partly assembly.
//!
//! Long slices must agree with single attempts, whose loop the host tests against the reference.
//! The local fields of both must be the sums of the couplings. Neighbour lists must give the bits of
//! the same model's matrix. It prints the number of cases.
#![no_std]
#![no_main]

use glauber_kernel::{
    Address, Chain, Clamped, Couplings, HeatBath, Image, ImageError, InOrder, Matrix, Metropolis,
    Model, Progress, Sampler, Sk, Sparse, SparseImage, Start, Update, Width, XorShiftRng,
};
#[cfg(target_arch = "riscv32")]
use riscv_rt::entry;
use semihosting::println;
#[cfg(target_arch = "arm")]
use {cortex_m as _, cortex_m_rt::entry};

/// On each side of where a loop takes another group, run, half line or line.
const SIZES: [usize; 14] = [1, 3, 4, 5, 16, 17, 32, 33, 49, 64, 65, 97, 161, 257];
const MOST: usize = 257;
const ADDRESS: Address = Address::new(3).with_replica(2);
/// Ratios, from zero through those too hot for the brackets to infinity.
const TEMPERATURES: [(u32, u32); 6] = [(0, 1), (1, 9), (1, 1), (9_999, 1), (u32::MAX, 1), (1, 0)];

#[entry]
fn main() -> ! {
    let (mut words, mut cases) = ([0; Matrix::words(MOST, Width::Sixteen) + 16], 0);
    for (spins, width) in SIZES
        .into_iter()
        .flat_map(|spins| [Width::One, Width::Eight, Width::Sixteen].map(|width| (spins, width)))
    {
        let sample = Sk::new(spins, width, ADDRESS).unwrap();
        cases += images(&sample, &mut words);
        let image = Image::write(&Model::new(&sample).unwrap(), &mut words).unwrap();
        cases += dynamics(Image::load(image).unwrap().model().couplings()).len();
        if spins < 40 {
            cases += dynamics(&sample).len();
        }
    }
    for spins in [1, 5, 33, 97] {
        cases += lists(spins, Width::Eight, Width::Eight, &mut words);
        cases += lists(spins, Width::Sixteen, Width::Sixteen, &mut words);
        cases += lists(spins, Width::Sixteen, Width::ThirtyTwo, &mut words);
    }
    println!("{cases}");
    semihosting::process::exit(0)
}

/// Returns how each temperature, rule and order ended.
fn dynamics(couplings: &(impl Couplings + Clone)) -> heapless::Vec<(Progress, i64), 24> {
    let ends = |(above, below)| {
        let bath = HeatBath::from_ratio(above, below, couplings.unit()).unwrap();
        [
            compare::<_, HeatBath>(couplings, bath),
            compare::<_, Metropolis>(couplings, bath),
            compare::<_, InOrder<HeatBath>>(couplings, bath),
            compare::<_, InOrder<Metropolis>>(couplings, bath),
        ]
    };
    TEMPERATURES.into_iter().flat_map(ends).collect()
}

/// Thins a sample out to a graph in which site 0 is a hub and every fifth site is isolated. Runs that
/// as a matrix of one width, and from a sparse image of another.
fn lists(spins: usize, dense: Width, sparse: Width, words: &mut [u32]) -> usize {
    let sample = Sk::new(spins, dense, ADDRESS).unwrap();
    let weight = |i: usize, j: usize| {
        let is_coupled = i % 5 != 4 && j % 5 != 4 && (i == 0 || (3 * i + 7 * j) % 19 < 2);
        if is_coupled { sample.get(i, j).unwrap() } else { 0 }
    };
    let edges = (0..spins).flat_map(|j| (0..j).map(move |i| (i, j, weight(i, j))));
    let (storage, image) = words.split_at_mut(words.len() / 2);
    let matrix = Matrix::from_fn(spins, dense, sample.unit(), &mut *storage, weight).unwrap();
    let bytes = Image::write(&Model::new(&matrix).unwrap(), image).unwrap();
    let expected = dynamics(Image::load(bytes).unwrap().model().couplings());
    let lists = Sparse::from_edges(spins, sparse, sample.unit(), storage, edges).unwrap();
    let image = SparseImage::write(&Model::new(&lists).unwrap(), image).unwrap();
    assert_eq!(dynamics(SparseImage::load(image).unwrap().model().couplings()), expected);
    expected.len()
}

#[inline(never)]
fn compare<C: Couplings + Clone, U: Update + From<HeatBath>>(
    couplings: &C,
    bath: HeatBath,
) -> (Progress, i64) {
    const SWEEPS: usize = 5;

    let spins = couplings.spins();
    // Every seventh field is so strong that the energy outgrows 32 bits.
    let external: heapless::Vec<i32, MOST> = (0..spins as i32)
        .map(|site| if site % 7 == 2 { 2_000_000_000 * (1 - site % 2 * 2) } else { site % 5 - 2 })
        .collect();
    // The chain's list of clamps has one word, whatever its size.
    let clamps = [0x8000_0102];
    let model = Model::with_fields(couplings, &external).unwrap();
    let mut chain = Chain::new(model, ADDRESS, Start::Random, [!0; Chain::words(MOST)]).unwrap();
    let storage = [!0; Sampler::words(MOST)];
    let mut single =
        Sampler::new(couplings.clone(), bath, ADDRESS, Start::Random, storage).unwrap();
    single.set_fields(&external).unwrap();
    for site in (0..spins.min(32)).filter(|site| clamps[0] >> site & 1 == 1) {
        single.clamp(site, single.spins().get(site).unwrap()).unwrap();
    }
    let mut sliced = single.clone();

    (0..SWEEPS).for_each(|_| chain.sweep_by::<XorShiftRng>(&Clamped::new(U::from(bath), &clamps)));
    (0..SWEEPS * spins).for_each(|_| single.attempt_by::<U>(1));
    [spins / 3, 3 * spins, 2 * spins - spins / 3]
        .into_iter()
        .for_each(|n| sliced.attempt_by::<U>(n));

    for sampler in [&single, &sliced] {
        let same = (sampler.progress(), sampler.energy()) == (chain.progress(), chain.energy());
        assert!(same && sampler.fields() == chain.fields(), "{sampler:?} is not {chain:?}");
    }
    for site in (0..spins).step_by(spins / 8 + 1).chain([spins - 1]) {
        let term = |(other, spin)| couplings.get(site, other).unwrap() * i32::from(spin);
        let sum: i32 = chain.spins().iter().enumerate().map(term).sum();
        assert_eq!(chain.fields()[site], sum + external[site]);
    }
    (chain.progress(), chain.energy())
}

/// Changes single couplings of an image and mends its checksum, so that only the check of the
/// matrix can refuse it.
fn images(sample: &Sk, words: &mut [u32]) -> usize {
    let (spins, width, model) = (sample.spins(), sample.width(), Model::new(sample).unwrap());
    let words = &mut words[..Image::words(&model)];
    Image::write(&model, words).unwrap();
    let (bits, stride) = (width.bits() as usize, Matrix::words(spins, width) / spins);
    // Turns each of these slots to zeros, or flips its lowest bit, and then puts it back.
    let mut loads = |slots: &[(usize, usize)], to_zeros: bool| {
        let mut changes = heapless::Vec::<_, 2>::new();
        for &(row, column) in slots {
            let bit = column / 16 * bits;
            let index = 16 + row * stride + bit / 32 * 16 + column % 16;
            let slot = (u32::MAX >> (32 - bits)) << (bit % 32);
            let change = if to_zeros { words[index] & slot } else { 1 << (bit % 32) };
            words[index] ^= change;
            changes.push((index, change)).unwrap();
        }
        let checksum = checksum(&words[3..]);
        (words[1], words[2]) = (checksum as u32, (checksum >> 32) as u32);
        let result = Image::load(bytemuck::cast_slice(words)).map(drop);
        changes.into_iter().for_each(|(index, change)| words[index] ^= change);
        result
    };
    assert_eq!(loads(&[], false), Ok(()));
    let last = spins - 1;
    let pairs = [(last, 0), (last, last.max(1) - 1), (spins / 2, spins / 3), (last, last), (0, 0)];
    for (i, j) in pairs {
        assert_eq!(loads(&[(i, j)], false), Err(ImageError::Invalid));
        assert_eq!(loads(&[(j, i)], false), Err(ImageError::Invalid));
        if i != j {
            assert_eq!(loads(&[(i, j), (j, i)], true).is_ok(), width == Width::One);
        }
    }
    pairs.len()
}

fn checksum(words: &[u32]) -> u64 {
    words.chunks(2).fold(0, |state, pair| {
        let value = pair.iter().fold(0, |value, &word| value << 32 | u64::from(word));
        let x = (state ^ value).wrapping_add(0x9e37_79b9_7f4a_7c15);
        let x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        x ^ x >> 31
    })
}
