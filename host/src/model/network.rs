//! Directed couplings and fields with real values, as the user gave them.

use std::fmt;
use std::path::Path;

use super::{Convention, Direction, Problem, ReadOptions, ReadSummary};
use crate::Result;

/// Unrounded couplings in which `J_ij` need not equal `J_ji`. Spin `i` has the local field
/// `h_i + sum_j J_ij s_j`, and there is no energy. [`Model::from_network`](super::Model::from_network)
/// makes it ready to run.
///
/// ```
/// use glauber::Simulation;
/// use glauber::model::{Model, Network};
///
/// // Spin 0 follows spin 1, which shuns spin 0.
/// let chase = Network::from_edges(2, [(0, 1, 1.0), (1, 0, -1.0)])?;
/// let results = Simulation::new(Model::from_network(chase, None)?, 1.0).run()?;
/// assert!(results.entropy_production().value() > 0.5);
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone)]
pub struct Network(pub(super) Problem);

impl Network {
    /// A network from terms `(to, from, value)`. A term with `to = from` is a field, and equal terms add.
    /// Fails as [`Problem::from_edges`] does.
    pub fn from_edges(
        spins: usize,
        edges: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        let (forward, reverse): (Vec<_>, Vec<_>) = edges.into_iter().partition(|it| it.0 <= it.1);
        let half = |edges| Problem::from_edges(spins, edges, Convention::Physics);
        Ok(Self(half(forward)?.with_reverse(half(reverse)?)))
    }

    /// A network from `coupling(to, from)` for each two different spins, and the `field` of each spin.
    /// Fails as [`Problem::from_fn`] does.
    pub fn from_fn(
        spins: usize,
        mut coupling: impl FnMut(usize, usize) -> f64,
        field: impl FnMut(usize) -> f64,
    ) -> Result<Self> {
        let forward = Problem::from_fn(spins, &mut coupling, field)?;
        Ok(Self(forward.with_reverse(Problem::from_fn(spins, |i, j| coupling(j, i), |_| 0.0)?)))
    }

    /// Reads a list of edges or a matrix, as [`Problem::read`] does. The formats of QUBOs and of undirected
    /// graphs are refused. The diagonal holds the fields.
    pub fn read(
        path: impl AsRef<Path>,
        direction: Direction,
        options: &ReadOptions,
    ) -> Result<Self> {
        Problem::read_any(path.as_ref(), &options.clone().directed(Some(direction))).map(Self)
    }

    /// What was read, if the network came from a file.
    pub fn source(&self) -> Option<&ReadSummary> {
        self.0.source()
    }
}

impl fmt::Debug for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Network").field("spins", &self.0.spins()).finish_non_exhaustive()
    }
}
