//! Results for people and other programs: tables, figures, and the folder that receives them.

mod figure;
mod folder;
mod table;

pub use figure::{Figure, Scale, Series};
pub use folder::OutputFolder;
pub use table::{Cell, Table};
