//! Model images load whole or not at all.

use glauber_kernel::{Image, ImageError, Sk, include_image};

use super::*;

const EXTERNAL: [i32; 5] = [3, -1, 0, 70_000, 2];

fn image_words<C: Couplings>(model: &Model<C>) -> Vec<u32> {
    let mut words = vec![0; Image::words(model)];
    Image::write(model, &mut words).unwrap();
    words
}

fn assert_same<A: Couplings, B: Couplings>(a: Model<A>, b: Model<B>) {
    assert_eq!((a.spins(), a.external_fields()), (b.spins(), b.external_fields()));
    let (a, b) = (a.couplings(), b.couplings());
    assert_eq!((a.width(), a.unit()), (b.width(), b.unit()));
    assert!((0..a.spins()).all(|i| (0..a.spins()).all(|j| a.get(i, j) == b.get(i, j))));
}

#[test]
fn every_width_round_trips() {
    for width in WIDTHS {
        let sk = Sk::new(75, width, Address::new(1)).unwrap();
        let words = image_words(&Model::new(&sk).unwrap());
        let image = Image::load(bytemuck::cast_slice(&words)).unwrap();
        assert_same(image.model(), Model::new(&sk).unwrap());
    }
}

#[test]
fn the_version_1_fixture_loads() {
    let couplings = matrix(5, Width::Eight, |i, j| 10 * i as i32 - 7 * j as i32);
    let model = Model::with_fields(&couplings, &EXTERNAL).unwrap();
    assert_same(Image::load(include_image!("image-v1.glb")).unwrap().model(), model);
}

#[test]
fn any_damage_is_found() {
    let couplings = matrix(5, Width::One, |_, _| 1);
    let mut words = image_words(&Model::with_fields(&couplings, &EXTERNAL).unwrap());
    let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut words);
    for position in 0..bytes.len() {
        let expected = if position < 4 { ImageError::NotAnImage } else { ImageError::Damaged };
        assert_eq!(Image::load(&bytes[..position]).unwrap_err(), expected);
        bytes[position] ^= 1 << (position % 8);
        assert_eq!(Image::load(bytes).unwrap_err(), expected);
        bytes[position] ^= 1 << (position % 8);
    }
    assert!(Image::load(bytes).is_ok());
    bytes.rotate_right(1);
    assert_eq!(Image::load(&bytes[1..bytes.len() - 3]).unwrap_err(), ImageError::Misaligned);
}
