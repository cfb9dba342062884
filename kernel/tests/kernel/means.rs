//! Moments with no pairs, against moments with them.

use glauber_kernel::{Error, Moments, SamplerError, Spins, Width};

use crate::Heap;
use crate::sampler::learner;

fn saved(moments: &Moments<impl glauber_kernel::Storage>) -> Vec<u8> {
    let mut bytes = Vec::new();
    let write = |word| {
        bytes.extend(word);
        Ok::<(), ()>(())
    };
    moments.save(write).unwrap();
    bytes
}

#[test]
fn means_have_the_same_spin_sums_in_one_word_a_spin() {
    for spins in [1, 2, 32, 33, 70] {
        let (mut sampler, mut words) = (learner(spins, Width::Eight), vec![7; spins]);
        let mut means = Moments::means(spins, &mut words[..]).unwrap();
        let mut moments = Moments::new(spins, Heap::default()).unwrap();
        for sweep in 0..30 {
            if sweep == 5 {
                means.clear();
                moments.clear();
            }
            sampler.sweep();
            means.record(sampler.spins()).unwrap();
            moments.record(sampler.spins()).unwrap();
            assert!((0..=spins).all(|site| means.spin_sum(site) == moments.spin_sum(site)));
        }
        assert_eq!((means.has_pairs(), moments.has_pairs()), (false, true));
        assert_eq!((means.product_sum(0, 0), means.product_sum(0, spins - 1)), (None, None));

        let bytes = saved(&means);
        assert_eq!(bytes.len(), Moments::means_saved_bytes(spins));
        assert_eq!(means.record(Spins::new(&[0], 3).unwrap()), Err(SamplerError::LengthMismatch));
        assert_eq!(means.restore(&saved(&moments)), Err(SamplerError::NotSaved));
        assert_eq!(moments.restore(&bytes), Err(SamplerError::NotSaved));
        assert_eq!(means.restore(&bytes[..bytes.len() - 1]), Err(SamplerError::Damaged));
        assert_eq!(saved(&means), bytes);

        means.clear();
        means.restore(&bytes).unwrap();
        assert!((0..spins).all(|site| means.spin_sum(site) == moments.spin_sum(site)));
        let mut larger = Moments::means(spins + 1, Heap::default()).unwrap();
        assert_eq!(larger.restore(&bytes), Err(SamplerError::OtherModel));
    }
    assert_eq!(Moments::means(3, [0; 2]).err(), Some(Error::StorageTooSmall));
    assert_eq!(Moments::means(0, [0; 2]).err(), Some(Error::SpinCount));
}

#[test]
fn format_1_of_means_is_written_and_read() {
    let fixture = include_bytes!("means-v1.bin");
    let mut means = Moments::means(3, [0; Moments::means_words(3)]).unwrap();
    means.restore(fixture).unwrap();
    assert_eq!((means.states(), [0, 1, 2].map(|i| means.spin_sum(i).unwrap())), (3, [3, 1, -3]));
    assert_eq!(saved(&means), fixture);
}
