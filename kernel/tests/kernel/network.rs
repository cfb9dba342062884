//! Directed couplings and synchronous steps, through the public interface.

use glauber_kernel::{
    Backend, Directed, DirectedImage, Error, HeatBath, Image, ImageError, Network, NetworkChain,
    Sk, SparseImage, Spins, XorShiftRng,
};

use super::*;

/// Couplings whose two triangles are those of two SK samples.
fn coupling(spins: usize, width: Width, seed: u64) -> impl Fn(usize, usize) -> i32 + Copy {
    let samples =
        [0, 1].map(|it| Sk::new(spins, width, Address::new(seed).with_sample(it)).unwrap());
    move |to, from| samples[usize::from(to > from)].get(to, from).unwrap()
}

fn dense(spins: usize, width: Width, seed: u64) -> Directed<Matrix<Heap>> {
    let unit = Sk::new(spins, width, Address::new(seed)).unwrap().unit();
    Directed::from_fn(spins, width, unit, Heap::default(), coupling(spins, width, seed)).unwrap()
}

fn started<C: Couplings + ?Sized>(network: Network<C>, address: Address) -> NetworkChain<C, Heap> {
    NetworkChain::new(network, address, Start::Random, Heap::default()).unwrap()
}

/// The progress after some sweeps and steps in turn.
fn mixed_run<C: Couplings + ?Sized>(network: Network<C>) -> Progress {
    let (mut chain, bath) =
        (started(network, Address::new(4)), HeatBath::new(0.7, network.unit()).unwrap());
    for _ in 0..5 {
        chain.sweep(&bath);
        chain.step(&bath);
    }
    chain.progress()
}

/// A change to any line of `network-vectors.txt` breaks seeded results.
#[test]
fn the_committed_trajectories_hold_on_every_back_end() {
    let lines = include_str!("network-vectors.txt").lines().filter(|line| !line.starts_with('#'));
    assert!(lines.clone().count() > 0);
    for line in lines {
        let words = Vec::from_iter(line.split_whitespace());
        let number = |column: usize| words[column].parse::<u64>().unwrap();
        let (spins, width) = (number(2) as usize, Width::from_bits(number(3) as u32).unwrap());
        let address = Address::new(number(5));
        let symmetric = Sk::new(spins, width, address).unwrap().store(Heap::default()).unwrap();
        let directed = dense(spins, width, address.seed());
        let network = match words[0] {
            "directed" => Network::new(&directed, &[]).unwrap(),
            _ => Model::new(&symmetric).unwrap().into(),
        };
        let bath = HeatBath::new(words[4].parse().unwrap(), network.unit()).unwrap();
        for backend in Backend::available() {
            let mut chain = started(network.on(backend), address);
            let advance = if words[1] == "step" { NetworkChain::step } else { NetworkChain::sweep };
            (0..number(6)).for_each(|_| advance(&mut chain, &bath));
            let Progress { flips, trajectory_hash, .. } = chain.progress();
            let found = format!("{} {flips} {trajectory_hash:016x}", words[..7].join(" "));
            assert_eq!(found, line, "on {}", backend.name());
        }
    }
}

#[test]
fn symmetric_couplings_that_are_stored_as_directed_sweep_as_a_chain_does() {
    let sample = Sk::new(70, Width::Eight, Address::new(1)).unwrap();
    let same = |to, from| sample.get(to, from).unwrap();
    let directed =
        Directed::from_fn(70, Width::Eight, sample.unit(), Heap::default(), same).unwrap();
    let mut usual = chain(Model::new(&sample).unwrap(), Address::new(2));
    let mut network = started(Network::new(&directed, &[]).unwrap(), Address::new(2));
    let bath = sample.heat_bath(1.0).unwrap();
    for _ in 0..20 {
        usual.sweep(&bath);
        network.sweep(&bath);
    }
    assert_eq!(network.progress(), usual.progress());
}

#[test]
fn chains_step_together_as_they_do_alone_whatever_their_couplings() {
    let (one, other) = (dense(50, Width::Eight, 1), dense(50, Width::One, 2));
    let fields = [9; 50];
    let chain = |index: u32| {
        let network = Network::new(
            if index == 68 { &other } else { &one },
            &fields[..50 * (index as usize % 2)],
        );
        started(network.unwrap(), Address::new(1).with_replica(index))
    };
    let (mut together, bath) =
        (Vec::from_iter((0..71).map(chain)), HeatBath::new(90.0, 1.0).unwrap());
    (0..3).for_each(|_| NetworkChain::step_all::<XorShiftRng>(&mut together, &bath, &[]));
    for (mut alone, together) in (0..).map(chain).zip(&together) {
        (0..3).for_each(|_| alone.step(&bath));
        assert_eq!(alone.progress(), together.progress());
    }
}

#[test]
fn a_chain_resumes_and_takes_new_spins() {
    let couplings = dense(40, Width::Sixteen, 1);
    let (network, address) = (Network::new(&couplings, &[]).unwrap(), Address::new(3));
    let (mut chain, bath) =
        (started(network, address), HeatBath::new(0.5, couplings.unit()).unwrap());
    chain.step(&bath);
    let cue = Spins::new(&[0x1234_5678, 0x9a], 40).unwrap();
    let mut resumed =
        NetworkChain::resume(network, address, cue, chain.progress(), Heap::default()).unwrap();
    assert_eq!(chain.set_spins(Spins::new(&[1], 8).unwrap()), Err(Error::LengthMismatch));
    chain.set_spins(cue).unwrap();
    chain.step(&bath);
    resumed.step(&bath);
    assert_eq!(resumed.progress(), chain.progress());
}

#[test]
fn lists_and_images_give_the_trajectory_of_the_matrix() {
    const SPINS: usize = 21;
    // The number of edges is odd, which no symmetric lists have.
    let coupling = |to: usize, from: usize| {
        if to < from && to == 0 || to == 5 && from == 2 { (to + from) as i32 - 90 } else { 0 }
    };
    let pairs = (0..SPINS).flat_map(|to| (0..SPINS).map(move |from| (to, from)));
    let edges = pairs.map(|(to, from)| (to, from, coupling(to, from))).filter(|edge| edge.2 != 0);
    let matrix = Directed::from_fn(SPINS, Width::Eight, 0.01, Heap::default(), coupling).unwrap();
    let storage = [0; Directed::list_words(SPINS, SPINS, Width::Eight)];
    let lists = Directed::from_edges(SPINS, Width::Eight, 0.01, storage, edges).unwrap();
    assert!(lists.inputs(5).eq([(2, -83)]) && lists.inputs(2).len() == 0);
    let network = Network::new(&matrix, &[-20; SPINS]).unwrap();
    let expected = mixed_run(network);
    assert_eq!(mixed_run(Network::new(&lists, &[-20; SPINS]).unwrap()), expected);

    let [dense, sparse] = [false, true].map(|is_sparse| {
        let words = vec![0; DirectedImage::words(&network, is_sparse)].leak();
        DirectedImage::write(&network, is_sparse, words).unwrap()
    });
    assert_eq!(mixed_run(DirectedImage::load(dense).unwrap().network()), expected);
    assert_eq!(mixed_run(DirectedImage::load_sparse(sparse).unwrap().network()), expected);
    assert_eq!(Image::load(dense).unwrap_err(), ImageError::NotAnImage);
    assert_eq!(SparseImage::load(sparse).unwrap_err(), ImageError::NotAnImage);
    assert_eq!(DirectedImage::load(sparse).unwrap_err(), ImageError::NotAnImage);
}

#[test]
fn bad_couplings_are_refused() {
    let from_fn =
        |width, value| Directed::from_fn(3, width, 1.0, Heap::default(), |_, _| value).err();
    assert_eq!(from_fn(Width::One, 0), Some(Error::CouplingRange));
    assert_eq!(from_fn(Width::Eight, -128), Some(Error::CouplingRange));
    assert_eq!(from_fn(Width::ThirtyTwo, 1), Some(Error::Width));
    let from_edges = |edges: &[_]| {
        Directed::from_edges(3, Width::ThirtyTwo, 1.0, Heap::default(), edges.iter().copied())
    };
    for edges in [[(0, 1, 1), (0, 1, 2)], [(0, 1, 1), (2, 2, 1)], [(0, 1, 1), (0, 3, 1)]] {
        assert_eq!(from_edges(&edges).err(), Some(Error::Edge));
    }
    // A field overflows by what a spin receives, and not by what it sends.
    let overflows = |edges: &[_]| Network::new(&from_edges(edges).unwrap(), &[]).err();
    assert_eq!(overflows(&[(0, 1, 1 << 30), (0, 2, 1 << 30)]), Some(Error::FieldOverflow));
    assert_eq!(overflows(&[(1, 0, 1 << 30), (2, 0, 1 << 30)]), None);
}
