//! What a sampler takes from outside: an image's fields, another generator, and posted fields.

use std::sync::atomic::{AtomicBool, Ordering};

use glauber_kernel::{
    HeatBath, Image, Inbox, Sampler, SamplerError, Sk, XorShiftRng, include_image,
};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::sampler::learner;
use crate::saves::saved;

#[test]
fn a_sampler_on_an_image_has_its_fields() {
    let image = Image::load(include_image!("image-v1.glb")).unwrap();
    let (bath, address) = (HeatBath::new(30.0, 1.0).unwrap(), Address::new(4));
    let mut sampler =
        Sampler::from_image(&image, bath, address, Start::Random, Heap::default()).unwrap();
    let mut chain = Chain::new(image.model(), address, Start::Random, Heap::default()).unwrap();
    sampler.attempt(50 * 5);
    (0..50).for_each(|_| chain.sweep(&bath));
    assert_eq!(sampler.model().external_fields(), [3, -1, 0, 70_000, 2]);
    assert_eq!((sampler.progress(), sampler.energy()), (chain.progress(), chain.energy()));
    assert!((0..5).all(|site| !sampler.is_clamped(site)));
}

#[test]
fn another_generator_gives_its_chains_trajectory_through_slices_and_saves() {
    let sample = Sk::new(70, Width::Eight, Address::new(1)).unwrap();
    let (bath, address) = (sample.heat_bath(1.0).unwrap(), Address::new(2));
    let start = || {
        let matrix = sample.store(Heap::default()).unwrap();
        Sampler::new(matrix, bath, address, Start::Random, Heap::default()).unwrap()
    };
    let (mut first, mut second) = (start().with_generator(), start().with_generator());
    let _: [&Sampler<_, _, ChaCha8Rng>; 2] = [&first, &second];
    [1, 40, 29, 70, 3].into_iter().for_each(|slice| first.attempt(slice));
    let mut bytes = Vec::new();
    first.save(|word| std::io::Write::write_all(&mut bytes, &word)).unwrap();
    second.restore(&bytes).unwrap();
    second.attempt(67 + 70);

    let model = Model::new(&sample).unwrap();
    let mut chain = Chain::new(model, address, Start::Random, Heap::default()).unwrap();
    (0..4).for_each(|_| chain.sweep_with::<ChaCha8Rng>(&bath));
    assert_eq!((second.progress(), second.fields()), (chain.progress(), chain.fields()));

    // A change in the middle of a sweep goes on from the same place in the new streams.
    let (mut changed, mut unchanged) = (start(), start());
    changed.attempt(9);
    let mut changed = changed.with_generator::<XorShiftRng>();
    changed.attempt(100);
    unchanged.attempt(109);
    assert_eq!(saved(&changed), saved(&unchanged));
}

#[test]
fn a_post_acts_once_and_as_setting_the_field_does() {
    let (inbox, mut posted, mut set) =
        (Inbox::<3>::new(), learner(9, Width::Eight), learner(9, Width::Eight));
    for (site, field) in [(2, 77), (0, 1 << 30), (2, -(1 << 30))] {
        inbox.post_field(site, field).unwrap();
        set.set_field(site, field).unwrap();
    }
    assert_eq!(inbox.post_field(3, 0), Err(SamplerError::Site));
    for field in [(1 << 30) + 1, i32::MIN] {
        assert_eq!(inbox.post_field(2, field), Err(SamplerError::FieldOverflow));
    }
    posted.receive(&inbox).unwrap();
    assert_eq!((posted.fields(), posted.energy()), (set.fields(), set.energy()));

    posted.set_field(0, 5).unwrap();
    inbox.post_field(1, 6).unwrap();
    posted.receive(&inbox).unwrap();
    assert_eq!(posted.model().external_fields()[..3], [5, 6, -(1 << 30)]);
}

#[test]
fn an_inbox_that_does_not_suit_is_refused_and_keeps_its_posts() {
    let inbox = Inbox::<3>::new();
    inbox.post_field(0, 8).unwrap();
    assert_eq!(learner(2, Width::Eight).receive(&inbox), Err(SamplerError::LengthMismatch));
    let mut sampler = learner(3, Width::Eight);
    sampler.receive(&inbox).unwrap();
    assert_eq!(sampler.model().external_fields(), [8, 0, 0]);
}

/// However the threads interleave, each site's field only rises, and ends at the last one posted.
#[test]
fn posts_from_another_thread_are_never_lost() {
    const LAST: i32 = 20_000;
    let (inbox, is_done) = (Inbox::<2>::new(), AtomicBool::new(false));
    let mut sampler = learner(4, Width::Eight);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            (0..=2 * LAST + 1).for_each(|k| inbox.post_field(k as usize % 2, k / 2).unwrap());
            is_done.store(true, Ordering::SeqCst);
        });
        let (mut was_done, mut before) = (false, 0);
        while !was_done {
            was_done = is_done.load(Ordering::SeqCst);
            sampler.receive(&inbox).unwrap();
            sampler.attempt(1);
            let now = sampler.model().external_fields()[1];
            assert!(std::mem::replace(&mut before, now) <= now);
        }
    });
    assert_eq!(sampler.model().external_fields(), [LAST, LAST, 0, 0]);
}
