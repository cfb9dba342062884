//! What `anneal` and `solve` share in their search for a lowest energy.
//!
//! Both cool chains from random states, many times over. Each such run is a restart. The chains see
//! only the model on the kernel's fixed-point grid, so a restart ends with a greedy descent on the
//! values that the user gave, and every reported energy is in those values.
//!
//! `solve` also reduces a problem, recombines good states and makes compound moves. The tools for those
//! work on a [`SpinGraph`] of the unrounded values.
//!
//! **The seeded results of `anneal` are promised across releases**, and they depend on the
//! schedule, the default effort and the descent in this module. To improve one of those for
//! `solve`, add a new one beside it.

mod answer;
mod branches;
mod compound;
mod contraction;
mod descent;
mod effort;
mod graph;
mod reduction;
mod schedule;
mod shortlist;
mod state;
mod target;

pub use answer::Solution;
pub(crate) use answer::{Answer, Precision, Termination, answer_methods};
pub(crate) use compound::CompoundMoves;
pub(crate) use contraction::{Contraction, merge};
pub(crate) use descent::{Descent, site_strengths};
pub(crate) use effort::Effort;
pub(crate) use graph::SpinGraph;
pub(crate) use reduction::Reduction;
pub(crate) use schedule::{Probes, Schedule, weak_field};
pub(crate) use shortlist::{MOST_ENUMERATED, Shortlist};
pub(crate) use state::{Landscape, LowestState, Minimum, problem_of};
pub use target::Target;
#[cfg(test)]
pub(crate) use target::significant;
