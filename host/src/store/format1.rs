//! Reads checkpoints and shards of format 1.
//!
//! Their payload is postcard, which stores values in order and with no names. The types here are
//! frozen copies of those that wrote it: their fields have the order of format 1, and the names of
//! format 2. Decoding into them and encoding the result as CBOR therefore converts a file. They
//! must never change. Any field that the living types have gained since then takes its default.

use std::error::Error;

use serde::{Deserialize, Serialize, Serializer};
use serde_json::Value;

/// Decodes the payload of a shard or of a checkpoint, into a value that serialises as format 2.
pub(super) fn decode(
    payload: &[u8],
    is_shard: bool,
) -> Result<impl Serialize + use<>, Box<dyn Error>> {
    if is_shard {
        return Ok(FileV1::Shard(postcard::from_bytes(payload)?));
    }
    // A checkpoint begins with its parameters as JSON text. Only their keys tell which command
    // wrote the progress that follows.
    let (text, progress) = postcard::take_from_bytes(payload)?;
    let parameters: Value = serde_json::from_str(text)?;
    Ok(if parameters.get("restarts").is_some() {
        FileV1::Anneal { parameters, progress: postcard::from_bytes(progress)? }
    } else if parameters.get("waiting_times").is_some() {
        FileV1::Quench { parameters, progress: postcard::from_bytes(progress)? }
    } else {
        FileV1::Simulate { parameters, progress: postcard::from_bytes(progress)? }
    })
}

#[derive(Serialize)]
#[serde(untagged)]
enum FileV1 {
    Shard(ShardFileV1),
    Simulate { parameters: Value, progress: ProgressV1<ObserverV1, RecordV1> },
    Quench { parameters: Value, progress: ProgressV1<QuenchObserverV1, QuenchRecordV1> },
    Anneal { parameters: Value, progress: ProgressV1<AnnealObserverV1, AnnealRecordV1> },
}

/// Format 1 kept a list of the back ends that a run had used, where format 2 joins their names.
fn joined<S: Serializer>(names: &[String], to: S) -> Result<S::Ok, S::Error> {
    to.serialize_str(&names.join("+"))
}

/// Derives both directions of serde for each of several types.
macro_rules! layout {
    ($($item:item)*) => { $(#[derive(Serialize, Deserialize)] $item)* };
}

// The parts that every checkpoint has.
layout! {
    struct ProgressV1<O, R> {
        finished: Vec<FinishedV1<R>>, running: Vec<RunningV1<O>>, dynamics_seconds: f64,
        #[serde(serialize_with = "joined")] backend: Vec<String>,
    }
    struct FinishedV1<R> { index: u32, record: R, sweeps: u64, trajectory_hash: u64 }
    struct RunningV1<O> { index: u32, chains: Vec<ChainV1>, observer: O }
    struct ChainV1 { spins: Vec<u32>, sweeps: u64, flips: u64, trajectory_hash: u64 }
}

// The observer and the record of `simulate`.
layout! {
    struct ObserverV1 {
        record: RecordV1, correlations: CorrelationsV1, site_sums: Option<SiteSumsV1>,
        matrices: Option<MatricesV1>, flips: u64, energy_correction: f64,
    }
    struct RecordV1 {
        correlation: Vec<BinnedV1>, energy: BinnedV1, flip_fraction: BinnedV1,
        magnetisation: [BinnedV1; 3], overlap: [BinnedV1; 3], patterns: Vec<BinnedV1>,
        mean_square: BinnedV1, fields: Option<FieldSeriesV1>, zeroth_order: Vec<EstimateV1>,
        snapshots: Vec<Vec<u32>>, trends: [Vec<f64>; 2],
    }
    struct CorrelationsV1 { storage: Vec<Vec<u32>>, counted: Vec<(u64, u64)> }
    struct SiteSumsV1 { ups: Vec<Vec<Vec<u64>>>, shift: u32, steps: u64 }
    struct MatricesV1 {
        recent: Vec<u64>, states: u64, differing: Vec<u64>, rates: Vec<f64>, steps: u64,
    }
    struct FieldSeriesV1 { density: Vec<BinnedV1>, curvature: BinnedV1 }
    struct BinnedV1 { shift: u32, bins: Vec<(f64, u64)> }
    struct EstimateV1 { value: f64, stderr: Option<f64> }
}

// Those of `quench`.
layout! {
    struct QuenchObserverV1 {
        record: QuenchRecordV1, origins: Vec<Vec<Vec<u32>>>, energy_correction: f64,
    }
    struct QuenchRecordV1 {
        energy: Vec<f64>, magnetisation: Vec<f64>, absolute_magnetisation: Vec<f64>,
        patterns: Vec<Vec<f64>>, two_time: Vec<Vec<f64>>,
    }
}

// Those of `anneal`.
layout! {
    struct AnnealObserverV1 {
        lowest: Vec<VisitV1>, watch: Option<WatchV1>, found: Option<MinimumV1>,
    }
    struct AnnealRecordV1 { energies: Vec<f64>, best: MinimumV1, meets_target: bool }
    struct VisitV1 { level: i64, words: Vec<u32> }
    struct WatchV1 { offset: f64, level: i64 }
    struct MinimumV1 { energy: f64, spins: Vec<i8> }
}

// A shard file, which only `simulate` wrote in this format.
layout! {
    struct ShardFileV1 { runs: Vec<RunV1> }
    struct RunV1 { plan: PlanV1, outcome: OutcomeV1 }
    struct PlanV1 {
        temperature: f64, equilibrate: u64, sweeps: u64, max_lag: u64, connected: bool,
        field_histogram: bool, zeroth_order: Option<PredictionV1>, snapshots: u64,
    }
    struct OutcomeV1 {
        setup: SetupV1, shard: (u32, u32), samples: Vec<FinishedV1<RecordV1>>, backend: String,
        dynamics_seconds: f64, interrupted: bool, notes: Vec<String>,
    }
    struct SetupV1 {
        model: DescriptionV1, samples: u32, replicas: u32, seed: u64, start: StartV1,
        generator: GeneratorV1,
    }
    struct DescriptionV1 {
        family: FamilyV1, spins: u64, bits: u32, unit: f64, field_scale: f64,
        rounding: Option<RoundingV1>,
    }
    struct RoundingV1 { rms: f64, worst: f64 }
    struct ReadSummaryV1 {
        format: FormatV1, spins: u64, couplings: u64, fields: u64, index_base: Option<u32>,
        convention: ConventionV1, notes: Vec<String>,
    }
    enum FamilyV1 {
        Sk { distribution: DistributionV1, spread: f64, mean: f64, field: f64 },
        Hopfield { patterns: u64, fingerprint: Option<u32> },
        Given { fingerprint: u32, source: Option<ReadSummaryV1> },
    }
    enum StartV1 { Random, Up, Planted, State(Vec<i8>), Pattern { index: u64, noise: f64 } }
    #[serde(rename_all = "lowercase")] enum GeneratorV1 { Xorshift, Chacha }
    #[serde(rename_all = "lowercase")] enum DistributionV1 { Gaussian, Pm1 }
    #[serde(rename_all = "lowercase")] enum PredictionV1 { Auto, Couplings, Measured }
    #[serde(rename_all = "lowercase")] enum ConventionV1 { Physics, Plus, MaxCut, Qubo, Quadratic }
    #[serde(rename_all = "kebab-case")] enum FormatV1 { Edges, Coo, Qubo, MatrixMarket, Npy, Dense }
}
