//! Runs the 32-bit sweep on any machine, against that machine's own.

extern crate std;

use std::vec;

use rand_core::SeedableRng;
use rand_xorshift::XorShiftRng;

use super::*;
use crate::{Address, Chain, Couplings, Matrix, Model, Start, Width};

const WIDTHS: [Width; 3] = [Width::One, Width::Eight, Width::Sixteen];

fn assert_sweeps_agree(model: Model<impl Couplings>, temperatures: &[f64]) {
    let (spins, address) = (model.spins(), Address::new(3));
    let mut words = [(); 2].map(|()| vec![0; Chain::words(spins)]);
    let [mut usual, mut narrow] = words
        .each_mut()
        .map(|words| Chain::new(model, address, Start::Random, &mut words[..]).unwrap());
    for &temperature in temperatures {
        let bath = HeatBath::new(temperature, model.couplings().unit()).unwrap();
        usual.sweep(&bath);
        let streams: [XorShiftRng; 2] =
            [address.sites(narrow.progress().sweeps), narrow.acceptance()];
        sweep(model.source(), spins, &bath, narrow.state(), streams);
        narrow.end_sweep();
        assert_eq!(narrow.progress(), usual.progress(), "{model:?} at T = {temperature}");
        assert_eq!(
            (narrow.fields(), narrow.energy()),
            (usual.fields(), usual.energy()),
            "{model:?}"
        );
    }
}

#[test]
fn sweeps_agree_at_every_boundary() {
    let sizes = [2, 16, 32, 64, 128, 160, 512].into_iter().flat_map(|size| size - 1..=size + 1);
    for (spins, width) in sizes.flat_map(|spins| WIDTHS.map(|width| (spins, width))) {
        let plain = Sk::new(spins, width, Address::new(spins as u64)).unwrap();
        for sk in [plain, plain.planted(1.0).unwrap()] {
            let mut words = vec![0; Matrix::words(spins, width)];
            let temperatures = [f64::INFINITY, 2.0, 1.0, 0.3, 0.0];
            assert_sweeps_agree(
                Model::new(&sk.store(&mut words[..]).unwrap()).unwrap(),
                &temperatures,
            );
            assert_sweeps_agree(Model::new(&sk).unwrap(), &temperatures);
        }
    }
}

/// Equal extreme couplings and spins that all turn one way fill the packed sums to the brim.
#[test]
fn sums_and_fields_hold_at_their_limits() {
    const SPINS: usize = 200;
    for width in WIDTHS {
        let room = i32::MAX - 1 - width.largest() * (SPINS as i32 - 1);
        for (coupling, field) in [(1, 1), (1, -1), (-1, 1), (-1, -1)] {
            let mut words = vec![0; Matrix::words(SPINS, width)];
            let value = |_, _| coupling * width.largest();
            let matrix = Matrix::from_fn(SPINS, width, 1.0, &mut words[..], value).unwrap();
            let fields = [field * room; SPINS];
            let model = Model::with_fields(&matrix, &fields).unwrap();
            assert_sweeps_agree(model, &[0.0, f64::INFINITY, 1e9, 1.0]);
        }
    }
}

#[test]
fn adding_rows_agrees_with_adding_their_entries() {
    const SPINS: usize = 70;
    let (plus, minus) = (&[3; 20], &[0, 69, 3, 17]);
    for (width, shift) in WIDTHS.into_iter().flat_map(|width| [(width, 0), (width, 1)]) {
        let sk = Sk::new(SPINS, width, Address::new(1)).unwrap();
        let matrix = sk.store([0; Matrix::words(SPINS, Width::Sixteen)]).unwrap();
        for source in [Model::new(&matrix).unwrap().source(), Source::Computed(&sk)] {
            let mut fields = [0; 128];
            add_rows(source, Terms { plus, minus, shift }, &mut fields);
            for column in 0..SPINS as u32 {
                let sum =
                    |rows: &[u32]| rows.iter().map(|&row| source.entry(row, column)).sum::<i32>();
                assert_eq!(fields[column as usize] as i32, (sum(plus) - sum(minus)) << shift);
            }
        }
    }
}

#[test]
fn the_table_decides_as_the_exact_threshold_does_at_the_ends_of_each_step() {
    for temperature in [0.0, 0.7, 40.0, 1e6, 1e9, f64::INFINITY] {
        let (bath, mut bounds) = (HeatBath::new(temperature, 1.0).unwrap(), [0; STEPS + 1]);
        tabulate(&bath, &mut bounds);
        let starts = (0..STEPS as u32).map(|step| step << (32 - TABLE_BITS));
        for draw in starts.flat_map(|start| [start, start.wrapping_sub(1)]) {
            let edge = threshold(&bath, draw);
            for field in [edge, edge.saturating_add(1)] {
                assert_eq!(points_up(&bath, &bounds, field, draw), bath.points_up(field, draw));
            }
        }
    }
}

#[test]
fn short_products_give_the_same_sites() {
    let mut generator = XorShiftRng::seed_from_u64(1);
    for spins in [1, 2, 1000, 65_535, 65_536, crate::MAX_SPINS] {
        for draw in (0..10_000).map(|_| generator.next_u32()).chain([0, u32::MAX]) {
            assert_eq!(site_without_wide_multiply(draw, spins), site_of(draw, spins));
        }
    }
}
