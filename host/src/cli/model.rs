//! The flags that choose the model and its chains, which the commands share.
//!
//! The comments on the fields are the text of `--help`.

use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::BoolishValueParser;

use super::Frontend;
use crate::error::require;
use crate::model::{
    Convention, Direction, Distribution, Format, Graph, Hopfield, Model, Problem, ReadOptions, Sk,
    Storage, read_clamps, read_patterns, read_start,
};
use crate::run::{Generator, Start};
use crate::{Error, Result};

const DEFAULT_SPINS: usize = 1024;
/// The options that only models with random couplings take.
const RANDOM_OPTIONS: [&str; 9] = [
    "reciprocity",
    "distribution",
    "computed",
    "spread",
    "mean",
    "field",
    "lattice",
    "open_boundaries",
    "degree",
];

#[derive(Args)]
#[command(next_help_heading = "Coupling file")]
pub(crate) struct FileOptions {
    /// What the values mean: physics, plus, maxcut, qubo, quadratic or matrix [default: by the format]
    #[arg(long, value_name = "C")]
    convention: Option<Convention>,
    /// edges, coo, qubo, matrix-market, npy, dense, dimacs, or-library, qs, dimod-json, bqm, scipy-sparse or image [default: by the content]
    #[arg(long, value_name = "NAME")]
    format: Option<Format>,
    /// Whether an edge list counts spins from 0 or from 1 [default: by the content]
    #[arg(long, value_name = "0|1")]
    index_base: Option<u32>,
    /// Accept an asymmetric matrix, and average each entry with its mirror
    #[arg(long)]
    symmetrise: bool,
    /// Read a directed network, in which the entry (i, j) acts on i (to-from) or on j (from-to)
    #[arg(long, value_name = "to-from|from-to")]
    directed: Option<Direction>,
    /// Look for the largest value of the file's objective, not the smallest
    #[arg(long, visible_alias = "maximize")]
    maximise: bool,
    /// Which of the file's problems to read, counted from 1
    #[arg(long, value_name = "K")]
    problem: Option<u32>,
    /// Whether the first line gives sizes or column names, and is not data [default: by the content]
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    header: Option<bool>,
    /// Take a list's indices as names, so that only those in use become spins
    #[arg(long)]
    renumber: bool,
    /// Add the values of a pair that is listed more than once, in either order
    #[arg(long)]
    add_repeats: bool,
    /// How to hold the couplings: auto, dense or sparse. It changes time and memory, and no result
    #[arg(long, value_name = "KIND", default_value_t, help_heading = "Model")]
    pub(crate) storage: Storage,
}

impl FileOptions {
    /// Reads a model, and tells the user what was read. If Python has passed a model, that one is
    /// used and the path is ignored.
    pub(crate) fn read(
        &self,
        path: &Path,
        bits: Option<u32>,
        frontend: &dyn Frontend,
    ) -> Result<Model> {
        if let Some(model) = &frontend.inputs().model {
            return Ok(model.clone());
        }
        self.read_as(path, frontend, |problem| Model::from_problem(problem, bits))
    }

    /// Reads a file, lets `to_model` put it on a grid, and tells the user of both.
    fn read_as(
        &self,
        path: &Path,
        frontend: &dyn Frontend,
        to_model: impl FnOnce(Problem) -> Result<Model>,
    ) -> Result<Model> {
        let mut problem = Problem::read_any(path, &self.options())?;
        if let Some(summary) = &mut problem.source {
            for text in summary.notes.iter_mut().chain(&mut summary.warnings) {
                *text = frontend.spelled(text);
            }
            frontend.note(&format!("read {}: {summary}", path.display()));
            // The result repeats these warnings, but the run may be long, so they are also shown at
            // once.
            summary.warnings.iter().for_each(|warning| frontend.warn(warning));
        }
        let model = to_model(problem)?.with_storage(self.storage)?;
        frontend
            .note(&format!("storage: {model}{}", if model.has_lists() { ", sparse" } else { "" }));
        Ok(model)
    }

    pub(crate) fn options(&self) -> ReadOptions {
        ReadOptions::new()
            .convention(self.convention)
            .format(self.format)
            .index_base(self.index_base)
            .symmetrise(self.symmetrise)
            .directed(self.directed)
            .maximise(self.maximise)
            .problem(self.problem)
            .header(self.header)
            .renumber(self.renumber)
            .add_repeats(self.add_repeats)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Model")]
pub(crate) struct ModelOptions {
    /// Number of spins. `temper` takes a list, and so does `simulate`, which extrapolates from three or more [default: 1024]
    #[arg(long, value_name = "N", value_delimiter = ',', allow_negative_numbers = true)]
    spins: Vec<usize>,
    /// A periodic lattice with these sides, such as 16x16x16, instead of the SK model. `simulate` and `temper` take a list
    #[arg(long, value_name = "SIDES", value_delimiter = ',', value_parser = sides, conflicts_with_all = ["spins", "degree", "computed"])]
    lattice: Vec<Sides>,
    /// Leave out the bonds that wrap round the lattice
    #[arg(long)]
    open_boundaries: bool,
    /// A random regular graph in which each spin has K neighbours, instead of the SK model
    #[arg(long, value_name = "K", allow_negative_numbers = true, conflicts_with = "computed")]
    degree: Option<usize>,
    /// Read the couplings and fields from a file, instead of generating an SK model
    #[arg(long, value_name = "FILE", conflicts_with_all = ["spins", "hopfield", "patterns"], conflicts_with_all = RANDOM_OPTIONS)]
    couplings: Option<PathBuf>,
    /// Bits for each coupling: 8, 16 or, in sparse storage, 32 [default: 8 for SK; otherwise the fewest that are exact, or 16]
    #[arg(long, value_name = "B", conflicts_with_all = ["hopfield", "patterns"])]
    pub(crate) bits: Option<u32>,
    /// Random couplings: gaussian, or pm1, which for SK takes one bit each [default: gaussian]
    #[arg(long, value_name = "NAME")]
    distribution: Option<Distribution>,
    /// Compute each SK coupling when it is needed, with no matrix in memory
    #[arg(long)]
    computed: bool,
    /// SK couplings have variance J^2/N, and the bonds of a lattice or a graph J^2 [default: 1]
    #[arg(long, value_name = "J", allow_negative_numbers = true)]
    spread: Option<f64>,
    /// SK couplings have mean J0/N, and the bonds of a lattice or a graph J0 [default: 0]
    #[arg(long, value_name = "J0", allow_negative_numbers = true)]
    mean: Option<f64>,
    /// Uniform external field on the SK model, a lattice or a graph [default: 0]
    #[arg(long, value_name = "H", allow_negative_numbers = true)]
    field: Option<f64>,
    /// Correlation of J_ij with J_ji, from -1 to 1. Below 1 the couplings are directed, and have no energy [default: 1]
    #[arg(long, value_name = "ETA", allow_negative_numbers = true)]
    reciprocity: Option<f64>,
    /// A Hopfield network with this many random patterns
    #[arg(long, value_name = "P", conflicts_with_all = RANDOM_OPTIONS)]
    hopfield: Option<usize>,
    /// A Hopfield network with the patterns in this file, one of +1 and -1 in each row
    #[arg(long, value_name = "FILE", conflicts_with_all = ["spins", "hopfield"], conflicts_with_all = RANDOM_OPTIONS)]
    patterns: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) file: FileOptions,
}

/// The sides of one lattice.
#[derive(Clone)]
struct Sides(Vec<usize>);

fn sides(text: &str) -> std::result::Result<Sides, &'static str> {
    let sides =
        text.split(['x', 'X', '×']).map(|side| side.trim().parse().ok()).collect::<Option<_>>();
    sides
        .map(Sides)
        .ok_or("give the lattice's sides as whole numbers joined by x, such as 16x16x16")
}

impl ModelOptions {
    /// The model that the flags describe, once for each size in the list.
    pub(crate) fn models(&self, frontend: &dyn Frontend) -> Result<Vec<Model>> {
        if let Some(path) = &self.couplings {
            return Ok(vec![self.file.read(path, self.bits, frontend)?]);
        }
        require!(
            self.file.options() == ReadOptions::new(),
            "--convention and the other options of a coupling file need --couplings FILE"
        );
        require!(
            !self.open_boundaries || !self.lattice.is_empty(),
            "--open-boundaries needs --lattice"
        );
        require!(
            !self.computed || self.file.storage == Storage::Auto,
            "--computed couplings are not stored, so they take no --storage"
        );
        let sizes = if self.spins.is_empty() { &[DEFAULT_SPINS] } else { &self.spins[..] };
        let models = if let Some(path) = &self.patterns {
            let patterns =
                frontend.inputs().patterns.clone().map_or_else(|| read_patterns(path), Ok)?;
            vec![Hopfield::from_patterns(patterns).build()]
        } else if self.lattice.is_empty() {
            sizes.iter().map(|&spins| self.generated(spins)).collect()
        } else {
            let lattice = if self.open_boundaries { Graph::open_lattice } else { Graph::lattice };
            self.lattice.iter().map(|Sides(sides)| self.on_graph(lattice(&sides[..]))).collect()
        };
        models.into_iter().map(|model| model?.with_storage(self.file.storage)).collect()
    }

    fn generated(&self, spins: usize) -> Result<Model> {
        match (self.hopfield, self.degree) {
            (Some(patterns), _) => Hopfield::new(spins, patterns).build(),
            (_, Some(degree)) => self.on_graph(Graph::regular(spins, degree)),
            (None, None) => Sk::new(spins)
                .distribution(self.distribution.unwrap_or_default())
                .bits(self.bits)
                .computed(self.computed)
                .spread(self.spread.unwrap_or(1.0))
                .mean(self.mean.unwrap_or(0.0))
                .field(self.field.unwrap_or(0.0))
                .reciprocity(self.reciprocity.unwrap_or(1.0))
                .build(),
        }
    }

    fn on_graph(&self, graph: Graph) -> Result<Model> {
        (graph.distribution(self.distribution.unwrap_or_default()))
            .bits(self.bits)
            .spread(self.spread.unwrap_or(1.0))
            .mean(self.mean.unwrap_or(0.0))
            .field(self.field.unwrap_or(0.0))
            .reciprocity(self.reciprocity.unwrap_or(1.0))
            .build()
    }

    pub(crate) fn single_model(&self, frontend: &dyn Frontend) -> Result<Model> {
        let mut models = self.models(frontend)?;
        require!(models.len() == 1, "only simulate and temper take a list of sizes");
        Ok(models.remove(0))
    }

    /// The model of the coupling file, in a unit that the user chose.
    pub(crate) fn model_with_unit(&self, unit: f64, frontend: &dyn Frontend) -> Result<Model> {
        let path = self.couplings.as_ref().ok_or_else(|| {
            Error::input("--unit needs --couplings FILE: a generated model has a unit of its own")
        })?;
        let to_model = |problem| Model::from_problem_with_unit(problem, self.bits, unit);
        self.file.read_as(path, frontend, to_model)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Chains")]
pub(crate) struct SampleOptions {
    /// Independent samples, each with its own disorder
    #[arg(long, value_name = "S", default_value_t = 8)]
    pub(crate) samples: u32,
    /// The seed, which fixes every bit of the result
    #[arg(long, value_name = "X", default_value_t = 0)]
    pub(crate) seed: u64,
    /// Random number generator: xorshift or chacha
    #[arg(long, value_name = "NAME", default_value_t)]
    pub(crate) generator: Generator,
}

#[derive(Args)]
#[command(next_help_heading = "Chains")]
pub(crate) struct ChainOptions {
    #[command(flatten)]
    pub(crate) samples: SampleOptions,
    /// Chains for each sample, run together. They share their order of sites, so their mean transient is that of one order
    #[arg(long, value_name = "R", default_value_t = 1)]
    pub(crate) replicas: u32,
    /// Give each replica its own order of sites, to average a transient over replicas. It is slower
    #[arg(long)]
    pub(crate) independent_sites: bool,
    /// random, up, planted (in equilibrium; SK at T >= 1), tempered (simulate, in a glass), pattern:K (Hopfield), or a file of +1 and -1
    #[arg(long, value_name = "START", default_value = "random")]
    start: PathBuf,
    /// With --start pattern:K, the probability that each spin starts flipped
    #[arg(long, value_name = "P")]
    noise: Option<f64>,
}

impl ChainOptions {
    /// The start that `--start` and `--noise` name, reading its file if it is one.
    pub(crate) fn start(&self, model: &Model, frontend: &dyn Frontend) -> Result<Start> {
        let name = self.start.to_str().unwrap_or_default();
        let pattern = if name == "pattern" {
            Some(0)
        } else {
            name.strip_prefix("pattern:").and_then(|index| index.parse().ok())
        };
        match (name, pattern) {
            (_, Some(index)) => Ok(Start::Pattern { index, noise: self.noise.unwrap_or(0.0) }),
            _ if self.noise.is_some() => Err(Error::input("--noise needs --start pattern:K")),
            _ if let Some(state) = &frontend.inputs().start => Ok(Start::State(state.clone())),
            ("random", _) => Ok(Start::Random),
            ("up", _) => Ok(Start::Up),
            ("planted", _) => Ok(Start::Planted),
            // Released versions read `tempered` as a file's name, so a file of that name still
            // wins.
            ("tempered", _) if !self.start.is_file() => Ok(Start::Tempered),
            _ if self.start.exists() => read_start(&self.start, model).map(Start::State),
            _ => Err(Error::input(format!(
                "--start {} is not random, up, planted, tempered, pattern:K or a file",
                self.start.display()
            ))),
        }
    }
}

/// The clamps that `--clamp` names. The list is empty if there are none.
pub(crate) fn clamps(
    path: Option<&Path>,
    model: &Model,
    frontend: &dyn Frontend,
) -> Result<Vec<i8>> {
    match (&frontend.inputs().clamps, path) {
        (None, Some(path)) => read_clamps(path, model),
        (given, _) => Ok(given.clone().unwrap_or_default()),
    }
}
