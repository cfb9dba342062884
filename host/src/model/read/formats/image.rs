//! A model image, from `glauber export`. Each value is one of its integers times its unit.

use std::io::Read;

use glauber_kernel::{Couplings, Model, Width};

use crate::Result;
use crate::error::require;
use crate::model::Convention;
use crate::model::image::{AlignedImage, SourceImage};
use crate::model::read::ReadOptions;
use crate::model::read::limits::read_whole;
use crate::model::read::reading::{ParsedModel, Reading};
use crate::model::symmetric::{ALL_PAIRS, SymmetricMatrix};

pub(crate) fn read(input: &mut dyn Read, reading: &mut Reading) -> Result<ParsedModel> {
    check_options(reading.options)?;
    let file = AlignedImage::new(&read_whole(input, "the image", reading.limits.memory)?)?;
    let limit = reading.limits.memory;
    let (values, width, unit) = if file.is_sparse() {
        let image = file.load_sparse()?;
        let lists = image.model().couplings();
        let entries: usize = (0..lists.spins()).map(|site| lists.neighbours(site).len()).sum();
        values_of(image.model(), entries as u64 / 2, limit, |i| lists.neighbours(i))?
    } else {
        let image = file.load()?;
        let matrix = image.model().couplings();
        let row = |i| (i..matrix.spins()).map(move |j| (j, matrix.get(i, j).unwrap_or(0)));
        values_of(image.model(), ALL_PAIRS, limit, row)?
    };
    Ok(ParsedModel {
        declared: Some(Convention::Physics),
        image: Some(SourceImage { file, width, unit }),
        ..ParsedModel::new(values)
    })
}

/// The values, the width and the unit of a model that has at most this many pairs. `row` gives a
/// site's couplings with at least the later sites.
fn values_of<Row: Iterator<Item = (usize, i32)>>(
    model: Model<impl Couplings>,
    pairs: u64,
    memory_limit: u64,
    row: impl Fn(usize) -> Row,
) -> Result<(SymmetricMatrix, Width, f64)> {
    let (unit, fields) = (model.couplings().unit(), model.external_fields());
    let mut values = SymmetricMatrix::zeros(model.spins() as u64, pairs, memory_limit)?;
    for i in 0..model.spins() {
        for (j, level) in
            row(i).filter(|&(j, _)| j > i).chain(fields.get(i).map(|&field| (i, field)))
        {
            let value = unit * f64::from(level);
            require!(value.is_finite(), "the image's unit, {unit:e}, makes its values overflow");
            values.set(i, j, value)?;
        }
    }
    Ok((values, model.couplings().width(), unit))
}

/// Refuses every option that would make the model differ from the one that a device runs, or that
/// is about the layout of a text.
fn check_options(options: &ReadOptions) -> Result<()> {
    for (name, is_given) in [
        ("convention", options.convention.is_some_and(|it| it != Convention::Physics)),
        ("maximise", options.maximise),
        ("symmetrise", options.symmetrise),
        ("index_base", options.index_base.is_some()),
        ("header", options.header.is_some()),
        ("renumber", options.renumber),
        ("add_repeats", options.add_repeats),
    ] {
        require!(
            !is_given,
            "`{name}` does not apply to an image, which is run as a device runs it"
        );
    }
    Ok(())
}
