//! The list of every method by which the kernel can make a sweep.
//!
//! All of them give the same bits. `sweep/choice.rs` says which can serve a model and which is the
//! fastest, and `sweep/mod.rs` runs them. The tests and the benchmarks go through [`Sweep::ALL`],
//! and reach each with [`Model::forcing`](crate::Model::forcing). `glauber validate` checks each
//! sweep that this CPU would choose.
//!
//! **All of this is outside the crate's promises**, and may change or go in any release.

/// A method of making one sweep.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sweep {
    /// Each chain is swept on its own.
    Single(SingleSweep),
    /// A group of replicas is swept together, so that each row is read once for all of them.
    Group(GroupSweep),
    /// Small chains, which need share nothing, each decide one attempt and then add their rows.
    Lockstep,
}

/// A method of sweeping one chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SingleSweep {
    /// Plain 32-bit words and little code, for microcontrollers.
    Narrow,
    /// One attempt after another, with the rows of a few flips listed and then added in one pass.
    Listed,
    /// One attempt after another, with each flip's row added at once to narrow partial sums.
    Summed,
    /// One attempt after another, with the ones in one-bit rows counted eight rows at a time.
    Counted,
    /// 64 attempts decided at once, with the rows of the next block prefetched. The couplings
    /// within a block are loaded byte by byte.
    BlockwiseLoadsPrefetch,
    /// 64 attempts decided at once. The couplings within a block are picked out by permutes.
    BlockwisePermutes,
    /// The same, with the rows of the next block prefetched.
    BlockwisePermutesPrefetch,
    /// One attempt after another, with each flip going at once into its neighbours' fields.
    Neighbours,
}

/// A method of sweeping a group of replicas, one in each lane of a vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum GroupSweep {
    /// Each local field is found as a row times the spins, and not read from the cached fields.
    Direct,
    /// A span of attempts is decided, and then its rows are added to every replica's fields.
    Tiled,
    /// The same, with the rows prefetched.
    TiledPrefetch,
    /// The same on several threads, which divide the columns of each row among them.
    TiledThreads,
    /// Each site has a word with a bit for each replica, and each local field is summed from the
    /// words of the site's neighbours.
    SiteWords,
}

/// How a chain went in its latest sweep. Some sweeps cost most at each flip, and others at each
/// attempt, so this helps to choose the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    /// Few spins flipped, or nothing is known.
    Quiet,
    /// Many flipped, at random sites.
    Busy,
    /// Many flipped, in order.
    BusyInOrder,
}

impl Sweep {
    /// Every sweep. The tests run each against the reference.
    pub const ALL: [Self; 14] = [
        Self::Single(SingleSweep::Narrow),
        Self::Single(SingleSweep::Listed),
        Self::Single(SingleSweep::Summed),
        Self::Single(SingleSweep::Counted),
        Self::Single(SingleSweep::BlockwiseLoadsPrefetch),
        Self::Single(SingleSweep::BlockwisePermutes),
        Self::Single(SingleSweep::BlockwisePermutesPrefetch),
        Self::Single(SingleSweep::Neighbours),
        Self::Group(GroupSweep::Direct),
        Self::Group(GroupSweep::Tiled),
        Self::Group(GroupSweep::TiledPrefetch),
        Self::Group(GroupSweep::TiledThreads),
        Self::Group(GroupSweep::SiteWords),
        Self::Lockstep,
    ];

    /// The name of the sweep. `glauber validate` names its checks by these, so they must stay.
    pub fn name(self) -> &'static str {
        match self {
            Self::Single(SingleSweep::Narrow) => "narrow",
            Self::Single(SingleSweep::Listed) => "serial",
            Self::Single(SingleSweep::Summed) => "serial, summing rows",
            Self::Single(SingleSweep::Counted) => "serial, counting rows",
            Self::Single(SingleSweep::BlockwiseLoadsPrefetch) => "blockwise, fetching ahead",
            Self::Single(SingleSweep::BlockwisePermutes) => "blockwise by permutes",
            Self::Single(SingleSweep::BlockwisePermutesPrefetch) => {
                "blockwise by permutes, fetching ahead"
            }
            Self::Single(SingleSweep::Neighbours) => "serial, by neighbours",
            Self::Group(GroupSweep::Direct) => "replicas, direct",
            Self::Group(GroupSweep::Tiled) => "replicas",
            Self::Group(GroupSweep::TiledPrefetch) => "replicas, fetching ahead",
            Self::Group(GroupSweep::TiledThreads) => "replicas, threads sharing rows",
            Self::Group(GroupSweep::SiteWords) => "replicas, a word for each site",
            Self::Lockstep => "lockstep",
        }
    }
}
