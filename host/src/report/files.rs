//! The set of files that one report writes.

use std::io::{self, Write};
use std::path::PathBuf;

use super::{Figure, OutputFolder, Table};
use crate::Result;

/// Writes a file's content.
type Fill<'a> = Box<dyn FnOnce(&mut dyn Write) -> io::Result<()> + 'a>;

/// What a report writes into a folder: its JSON, and the files that the JSON describes.
pub(crate) struct Files<'a> {
    json: String,
    /// The JSON's name, and then one for each of `others`.
    names: Vec<&'static str>,
    others: Vec<Fill<'a>>,
}

impl<'a> Files<'a> {
    pub(crate) fn with_json(name: &'static str, json: String) -> Self {
        Self { json: json + "\n", names: vec![name], others: Vec::new() }
    }

    pub(crate) fn table(&mut self, name: &'static str, table: &Table) {
        self.text(name, table.to_csv());
    }

    #[cfg(feature = "plots")]
    pub(crate) fn figure(&mut self, name: &'static str, figure: &Figure) -> Result<()> {
        self.text(name, figure.to_svg()?);
        Ok(())
    }

    #[cfg(not(feature = "plots"))]
    pub(crate) fn figure(&mut self, _: &'static str, _: &Figure) -> Result<()> {
        Ok(())
    }

    /// A figure that is drawn only when the files before it are safe.
    pub(crate) fn slow_figure(
        &mut self,
        name: &'static str,
        draw: impl FnOnce() -> Result<Figure> + 'a,
    ) {
        #[cfg(feature = "plots")]
        self.stream(name, move |out| {
            let svg = draw().and_then(|figure| figure.to_svg()).map_err(io::Error::other)?;
            out.write_all(svg.as_bytes())
        });
        #[cfg(not(feature = "plots"))]
        let _ = (name, draw);
    }

    pub(crate) fn text(&mut self, name: &'static str, text: String) {
        self.stream(name, move |out| out.write_all(text.as_bytes()));
    }

    /// A file that may be too large to hold in memory.
    pub(crate) fn stream(
        &mut self,
        name: &'static str,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()> + 'a,
    ) {
        self.names.push(name);
        self.others.push(Box::new(fill));
    }

    pub(crate) fn write(self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        let names = folder.names_for_set(&self.names, &self.json);
        let mut paths = vec![folder.write(&names[0], self.json)?];
        for (name, fill) in names[1..].iter().zip(self.others) {
            paths.push(folder.write_with(name, fill)?);
        }
        Ok(paths)
    }
}
