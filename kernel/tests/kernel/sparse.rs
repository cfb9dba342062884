//! Sparse couplings behave as the dense matrix of the same values does.

use glauber_kernel::relaxation::{Probe, SampleZerothOrder};
use glauber_kernel::{
    Error, HeatBath, Image, ImageError, Inbox, Ladder, Sampler, SamplerCouplings, SamplerError,
    Sparse, SparseImage, include_image,
};

use super::*;

const SPINS: usize = 75;
const ADDRESS: Address = Address::new(5);

type Edge = (usize, usize, i32);

/// Site 0 is a hub, the last site is isolated, and some weights are zero.
fn edges() -> Vec<Edge> {
    let pairs = (0..SPINS - 1).flat_map(|i| (0..i).map(move |j| (i, j)));
    let coupled = pairs.filter(|&(i, j)| j == 0 || (3 * i + 7 * j) % 19 == 0);
    coupled.map(|(i, j)| (i, j, (5 * i + j * j) as i32 % 23 - 11)).collect()
}

fn sparse(spins: usize, width: Width, edges: &[Edge]) -> Result<Sparse<Heap>, Error> {
    Sparse::from_edges(spins, width, 1.0, Heap::default(), edges.iter().copied())
}

fn both_forms(width: Width) -> (Sparse<Heap>, Matrix<Heap>) {
    let edges = edges();
    let weight = |i, j| edges.iter().find(|it| (it.1, it.0) == (i, j)).map_or(0, |it| it.2);
    (sparse(SPINS, width, &edges).unwrap(), matrix(SPINS, width, weight))
}

fn image_words<C: Couplings>(model: &Model<C>) -> Vec<u32> {
    let mut words = vec![u32::MAX; SparseImage::words(model)];
    SparseImage::write(model, &mut words).unwrap();
    words
}

#[test]
fn the_lists_hold_the_edges_in_every_layout() {
    for (spins, width) in [
        (SPINS, Width::Eight),
        (1 << 16, Width::Sixteen),
        ((1 << 16) + 1, Width::Sixteen),
        (1 << 20, Width::Eight),
        (SPINS, Width::ThirtyTwo),
    ] {
        let (last, most) = (spins - 1, width.largest().min(1 << 29));
        let edges = [(last, 3, -most), (3, 0, most), (3, 9, 0), (7, 3, -1)];
        let words = vec![7; Sparse::words(spins, 3, width)].leak();
        let lists = Sparse::from_edges(spins, width, 1.0, words, edges).unwrap();
        assert!(lists.neighbours(3).eq([(0, most), (7, -1), (last, -most)]));
        assert_eq!([3, last, 9, spins].map(|site| lists.neighbours(site).len()), [3, 1, 0, 0]);
        let found = [0, 1, 3, 7, 9, last, spins].map(|site| lists.get(3, site));
        assert_eq!(found, [Some(most), Some(0), Some(0), Some(-1), Some(0), Some(-most), None]);
    }
}

#[test]
fn bad_edges_widths_and_overflows_are_refused() {
    let refusal = |width, edges: &[Edge]| sparse(4, width, edges).err();
    for edges in [&[(0, 4, 1)][..], &[(2, 2, 1)], &[(0, 1, 1), (1, 0, 1)], &[(0, 1, 1), (0, 1, 2)]]
    {
        assert_eq!(refusal(Width::Eight, edges), Some(Error::Edge));
    }
    assert_eq!(refusal(Width::Eight, &[(0, 1, -128)]), Some(Error::CouplingRange));
    assert_eq!(refusal(Width::ThirtyTwo, &[(0, 1, i32::MIN)]), Some(Error::CouplingRange));
    assert_eq!(refusal(Width::One, &[(0, 1, 1)]), Some(Error::Width));
    let short = Sparse::from_edges(4, Width::Eight, 1.0, [0; 6], [(0, 1, 1)]);
    assert_eq!(short.err(), Some(Error::StorageTooSmall));
    let dense = Matrix::from_fn(4, Width::ThirtyTwo, 1.0, Heap::default(), |_, _| 1);
    assert_eq!(dense.err(), Some(Error::Width));
    assert_eq!(glauber_kernel::Sk::new(4, Width::ThirtyTwo, ADDRESS), Err(Error::Width));

    let wide = sparse(4, Width::ThirtyTwo, &[(0, 1, 1 << 30), (0, 2, 2 - (1 << 30))]).unwrap();
    let model = Model::new(&wide).unwrap();
    assert_eq!(Model::with_fields(&wide, &[1, 0, 0, 0]).err(), Some(Error::FieldOverflow));
    assert_eq!(Image::write(&model, &mut [0; 999]).err(), Some(Error::Width));
}

/// The second reading of the edges is given other ones than the first.
#[test]
fn edges_that_change_between_the_two_passes_never_give_bad_lists() {
    let first = [(0, 1, 1), (1, 2, 1)];
    for second in [&[(0, 1, 1)][..], &[(0, 9, 1), (1, 2, 1)], &[(0, 3, 1), (0, 2, 1), (0, 1, 1)]] {
        let pass = std::cell::Cell::new(0);
        let edges =
            [()].into_iter().flat_map(|()| if pass.replace(1) == 0 { &first } else { second });
        let lists = Sparse::from_edges(4, Width::Eight, 1.0, Heap::default(), edges.copied());
        assert_eq!(lists.err(), Some(Error::Edge), "{second:?}");
    }
}

#[test]
fn a_ladder_and_the_relaxation_have_the_bits_of_the_dense_ones() {
    fn run(couplings: &impl Couplings) -> (Vec<Outcome>, Option<f64>) {
        let model = Model::new(couplings).unwrap();
        let mut chains = Vec::from_iter((0..36).map(|k| chain(model, ADDRESS.with_replica(k))));
        let rungs = Vec::from_iter((1..=12).map(|k| HeatBath::new(f64::from(3 * k), 1.0).unwrap()));
        let mut ladder = Ladder::new(&mut chains, &rungs).unwrap();
        (0..20).for_each(|_| ladder.sweep());
        let theory = SampleZerothOrder::new(couplings, 40.0).unwrap();
        let mut workspace = vec![0.0; 1000];
        let modes = theory.integrate(Probe::Random(ADDRESS), 3.0, &mut workspace).unwrap();
        (chains.iter().map(outcome).collect(), modes.correlation(2.0))
    }
    let (lists, dense) = both_forms(Width::Eight);
    assert_eq!(run(&lists), run(&dense));
}

#[test]
fn a_sampler_in_slices_with_inputs_and_a_save_has_the_bits_of_the_dense_one() {
    fn run(couplings: impl SamplerCouplings + Clone) -> (Progress, Vec<i32>, i64) {
        let bath = HeatBath::new(15.0, 1.0).unwrap();
        let start = |it| Sampler::new(it, bath, ADDRESS, Start::Random, Heap::default()).unwrap();
        let (mut sampler, mut resumed, inbox) =
            (start(couplings.clone()), start(couplings), Inbox::<9>::new());
        for slice in 1..60 {
            sampler.attempt(slice);
            sampler.set_field(slice, 20 - slice as i32).unwrap();
            sampler.clamp(slice * 5 % SPINS, if slice % 3 == 0 { 1 } else { -1 }).unwrap();
            sampler.release(slice).unwrap();
            inbox.post_field(slice % 9, slice as i32).unwrap();
            sampler.receive(&inbox).unwrap();
        }
        let mut saved = Vec::new();
        sampler.save(|word| std::io::Write::write_all(&mut saved, &word)).unwrap();
        resumed.restore(&saved).unwrap();
        resumed.attempt(500);
        (resumed.progress(), resumed.fields().to_vec(), resumed.energy())
    }
    let (lists, dense) = both_forms(Width::Sixteen);
    let expected = run(dense);
    assert_eq!(run(lists), expected);
    assert_eq!(run(sparse(SPINS, Width::ThirtyTwo, &edges()).unwrap()), expected);
}

#[test]
fn an_inbox_is_refused_where_wide_couplings_leave_it_no_room() {
    let lists = sparse(4, Width::ThirtyTwo, &[(2, 3, 2_000_000_000)]).unwrap();
    let bath = HeatBath::new(1.0, 1.0).unwrap();
    let mut sampler = Sampler::new(lists, bath, ADDRESS, Start::Up, Heap::default()).unwrap();
    assert_eq!(sampler.receive(&Inbox::<2>::new()), Ok(()));
    assert_eq!(sampler.receive(&Inbox::<3>::new()), Err(SamplerError::FieldOverflow));
}

#[test]
fn each_kind_of_image_has_the_same_bytes_from_either_storage() {
    let external = Vec::from_iter((0..SPINS as i32).map(|site| 1000 * site - 9));
    for width in [Width::Eight, Width::Sixteen] {
        let (lists, dense) = both_forms(width);
        let lists = Model::with_fields(&lists, &external).unwrap();
        let dense = Model::with_fields(&dense, &external).unwrap();
        let (mut first, mut second) =
            (vec![1; Image::words(&lists)], vec![2; Image::words(&dense)]);
        assert_eq!(Image::write(&lists, &mut first), Image::write(&dense, &mut second));
        let words = image_words(&lists);
        assert_eq!(words, image_words(&dense));

        let image = SparseImage::load(bytemuck::cast_slice(&words)).unwrap();
        assert_eq!(outcome(&chain(image.model(), ADDRESS)), outcome(&chain(dense, ADDRESS)));
        assert_eq!(Image::load(bytemuck::cast_slice(&words)).err(), Some(ImageError::NotAnImage));
        let other = SparseImage::load(bytemuck::cast_slice(&first));
        assert_eq!(other.err(), Some(ImageError::NotAnImage));
    }
}

fn triangle() -> Sparse<Heap> {
    sparse(4, Width::Eight, &[(0, 1, 5), (1, 3, -7), (3, 0, 127)]).unwrap()
}

#[test]
fn the_version_1_fixture_of_a_sparse_image_loads() {
    let (bytes, lists) = (include_image!("sparse-image-v1.glb"), triangle());
    let written = image_words(&Model::with_fields(&lists, &[1, 0, -70_000, 2]).unwrap());
    assert_eq!(bytes, bytemuck::cast_slice::<u32, u8>(&written));
    assert!(
        SparseImage::load(bytes).unwrap().model().couplings().neighbours(3).eq([(0, 127), (1, -7)])
    );
}

/// The checksum is made right again, so only the checks of the lists can find these changes.
#[test]
fn lists_that_are_out_of_range_out_of_order_or_one_sided_are_not_loaded() {
    let absorb = |state: u64, value: u64| {
        let x = (state ^ value).wrapping_add(0x9e37_79b9_7f4a_7c15);
        let x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        x ^ x >> 31
    };
    let load = |mut words: Vec<u32>| {
        let join = |pair: &[u32]| pair.iter().fold(0, |high, &low| high << 32 | u64::from(low));
        let checksum = words[3..].chunks(2).map(join).fold(0, absorb);
        (words[1], words[2]) = (checksum as u32, (checksum >> 32) as u32);
        SparseImage::load(bytemuck::cast_slice(&words)).map(drop)
    };
    let good = image_words(&Model::new(&triangle()).unwrap());
    assert_eq!(load(good.clone()), Ok(()));
    for position in [4, 5, 8].into_iter().chain(16..good.len()) {
        for bit in 0..32 {
            let mut words = good.clone();
            words[position] ^= 1 << bit;
            assert_eq!(load(words), Err(ImageError::Invalid), "bit {bit} of word {position}");
        }
    }
}
