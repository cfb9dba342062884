//! Glauber dynamics of dense Ising models.
#![no_std]

pub mod relaxation;
