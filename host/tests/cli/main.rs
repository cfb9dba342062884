//! The `glauber` command, used as a person or a batch script would use it.
//!
//! No test depends on the machine's speed: each waits for a condition, such as a new checkpoint.
#![cfg(unix)]

mod checkpoints;
mod clamps;
mod dynamics;
mod files;
mod fixtures;
mod images;
mod input;
mod interface;
mod lengthening;
mod limits;
mod networks;
mod output;
mod reproducible;
mod shards;
mod signals;
mod slurm;
mod storage;
mod support;
mod temper;
