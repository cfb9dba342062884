//! The engine's numbers, against exact answers, theory and separate programs.
//!
//! Every tolerance is a quantile of the measured error plus, where the reference is for N = ∞, a
//! stated finite-size allowance. CI runs the ignored tests whose names start with `slow_`. The
//! others are longer studies, which give the figures in the docs.

mod bias;
mod clamps;
mod common;
mod error_bars;
mod evidence;
mod extrapolation;
mod free_energy;
mod lattices;
mod layers;
mod local_fields;
mod magnetism;
mod networks;
mod other_models;
mod quench;
mod sk;
mod small_models;
mod tempering;
mod validation;
mod warnings;
