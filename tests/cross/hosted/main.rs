//! Prints the default back end and the hash for the arguments of `trajectory_hash`.

fn main() {
    let arguments: Vec<f64> = std::env::args().skip(1).map(|text| text.parse().unwrap()).collect();
    let [spins, bits, temperature, seed, sweeps, list_bits] = arguments.try_into().unwrap();
    let hash = glauber_hosted::trajectory_hash(
        spins as _,
        bits as _,
        temperature,
        seed as _,
        sweeps as _,
        list_bits as _,
    );
    println!("{} {hash:016x}", glauber_kernel::Backend::detect().name());
}
