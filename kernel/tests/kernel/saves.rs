//! Saves of samplers and moments: what opens, and what is refused.

use glauber_kernel::{
    Address, Cooling, Couplings, HeatBath, Image, Model, Moments, Sampler, SamplerCouplings,
    SamplerError, Sk, Spins, Start, Width,
};

use crate::sampler::{Learner, learner};
use crate::{Heap, WIDTHS};

fn collect(bytes: &mut Vec<u8>) -> impl FnMut([u8; 4]) -> Result<(), ()> {
    |word| {
        bytes.extend(word);
        Ok(())
    }
}

pub(crate) fn saved(sampler: &Sampler<impl SamplerCouplings, Heap>) -> Vec<u8> {
    let mut bytes = Vec::new();
    sampler.save(collect(&mut bytes)).unwrap();
    bytes
}

/// In the middle of a sweep and of a cooling, with something of every kind to lose.
fn busy() -> (Learner, Moments<Heap>) {
    let (mut sampler, mut moments) =
        (learner(10, Width::Eight), Moments::new(10, Heap::default()).unwrap());
    sampler.learn(Spins::new(&[0x2b5], 10).unwrap(), 3).unwrap();
    sampler.set_field(2, -9).unwrap();
    sampler.clamp(5, -1).unwrap();
    sampler.cool(Cooling::geometric(60, 10, 1, 900_000).unwrap());
    for _ in 0..4 {
        sampler.attempt(11);
        moments.record(sampler.spins()).unwrap();
    }
    (sampler, moments)
}

#[test]
fn format_1_is_written_and_goes_on_as_it_did() {
    let ((mut sampler, moments), mut bytes) = (busy(), Vec::new());
    sampler.save(collect(&mut bytes)).unwrap();
    moments.save(collect(&mut bytes)).unwrap();
    let fixture = include_bytes!("save-v1.bin");
    assert_eq!(bytes, fixture);

    let (mut restored, mut sums) =
        (learner(10, Width::Eight), Moments::new(10, Heap::default()).unwrap());
    let second = Sampler::saved_bytes(10, Some(Width::Eight));
    assert_eq!(second + Moments::saved_bytes(10), fixture.len());
    restored.restore(fixture).unwrap();
    sums.restore(&fixture[second..]).unwrap();
    assert_eq!(
        (sums.states(), sums.spin_sum(5), sums.product_sum(9, 2)),
        (4, Some(-4), moments.product_sum(9, 2))
    );
    sampler.attempt(500);
    restored.attempt(500);
    assert_eq!(saved(&restored), saved(&sampler));
    assert_eq!(restored.progress().trajectory_hash, 0x99f_b3bf_dbf9_2f2c);
}

#[test]
fn the_size_is_known_beforehand_and_any_alignment_will_do() {
    for (spins, width) in (1..40).flat_map(|spins| WIDTHS.map(|it| (spins, it))) {
        let bytes = saved(&learner(spins, width));
        assert_eq!(bytes.len(), Sampler::saved_bytes(spins, Some(width)));
        let page = [&[0; 3][..spins % 4], &bytes, &[0xff; 5]].concat();
        learner(spins, width).restore(&page[spins % 4..]).unwrap();
    }
}

#[test]
fn a_save_that_is_cut_short_or_changed_is_refused_and_nothing_is_lost() {
    let (bytes, mut sampler) = (saved(&busy().0), learner(10, Width::Eight));
    let before = saved(&sampler);
    for position in 0..bytes.len() {
        let expected =
            Err(if position < 4 { SamplerError::NotSaved } else { SamplerError::Damaged });
        assert_eq!(sampler.restore(&bytes[..position]), expected);
        for bit in 0..8 {
            let mut changed = bytes.clone();
            changed[position] ^= 1 << bit;
            assert_eq!(sampler.restore(&changed), expected);
        }
    }
    assert_eq!(saved(&sampler), before);
    assert_eq!(busy().1.restore(&bytes), Err(SamplerError::NotSaved));
}

#[test]
fn the_first_error_of_the_writer_ends_the_save() {
    let mut calls = 0;
    let result = busy().0.save(|_| {
        calls += 1;
        if calls == 7 { Err("worn out") } else { Ok(()) }
    });
    assert_eq!((result, calls), (Err("worn out"), 7));
}

/// The save with one word changed, under a checksum that fits.
fn forged(bytes: &[u8], index: usize, value: u32) -> Vec<u8> {
    let mut words = Vec::from_iter(
        bytes[..bytes.len() - 8].as_chunks().0.iter().copied().map(u32::from_le_bytes),
    );
    words[index] = value;
    let checksum = words.iter().fold(0, |state: u64, &word| {
        let x = (state ^ u64::from(word)).wrapping_add(0x9e37_79b9_7f4a_7c15);
        let x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        x ^ x >> 31
    });
    words.iter().flat_map(|word| word.to_le_bytes()).chain(checksum.to_le_bytes()).collect()
}

#[test]
fn whatever_passes_the_checksum_is_refused_or_runs_exactly() {
    let (bytes, mut accepted) = (saved(&busy().0), 0);
    for index in 0..bytes.len() / 4 - 2 {
        for value in [0, 1, 10, 64, 1 << 10, i32::MAX as u32, 1 << 31, u32::MAX] {
            let mut sampler = learner(10, Width::Eight);
            if sampler.restore(&forged(&bytes, index, value)).is_ok() {
                accepted += 1;
                sampler.attempt(300);
                let model = sampler.model();
                let model = Model::with_fields(model.couplings(), model.external_fields()).unwrap();
                let fresh = glauber_kernel::Chain::new(
                    model,
                    Address::new(0),
                    Start::State(sampler.spins()),
                    Heap::default(),
                )
                .unwrap();
                assert_eq!((sampler.fields(), sampler.energy()), (fresh.fields(), fresh.energy()));
            }
        }
    }
    assert!(accepted > 100);
    assert_eq!(
        learner(10, Width::Eight).restore(&forged(&bytes, 1, 2)),
        Err(SamplerError::NewerVersion)
    );
}

#[test]
fn fixed_couplings_are_saved_as_a_fingerprint() {
    fn start<C: Couplings>(couplings: C) -> Sampler<C, Heap> {
        let bath = HeatBath::new(1.0, couplings.unit()).unwrap();
        Sampler::new(couplings, bath, Address::new(1), Start::Random, Heap::default()).unwrap()
    }
    fn check<C: SamplerCouplings + Clone>(own: C, other: C) {
        let (mut before, mut after) = (start(own.clone()), start(own));
        before.set_field(3, 50).unwrap();
        before.attempt(45);
        let bytes = saved(&before);
        assert_eq!(bytes.len(), Sampler::saved_bytes(20, None));
        after.restore(&bytes).unwrap();
        before.attempt(100);
        after.attempt(100);
        assert_eq!((after.progress(), after.energy()), (before.progress(), before.energy()));
        assert_eq!(start(other).restore(&bytes), Err(SamplerError::OtherModel));
    }
    let samples = [1, 2].map(|seed| Sk::new(20, Width::Eight, Address::new(seed)).unwrap());
    check(samples[0], samples[1]);
    check(samples[0], samples[0].planted(1.0).unwrap());
    let [a, b] = &mut [[0; 400]; 2];
    let [a, b] = [(samples[0], a), (samples[1], b)].map(|(sample, words)| {
        Image::load(Image::write(&Model::new(&sample).unwrap(), words).unwrap()).unwrap()
    });
    check(a.model().couplings().clone(), b.model().couplings().clone());
    for mut other in [learner(11, Width::Eight), learner(10, Width::Sixteen)] {
        assert_eq!(other.restore(&saved(&busy().0)), Err(SamplerError::OtherModel));
    }
}
