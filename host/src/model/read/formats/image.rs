//! A model image, from `glauber export`. Each value is one of its integers times its unit.

use std::io::Read;

use glauber_kernel::Couplings;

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
    let image = file.load()?;
    let (couplings, fields) = (image.model().couplings(), image.model().external_fields());
    let (spins, width, unit) = (couplings.spins(), couplings.width(), couplings.unit());

    let mut values = SymmetricMatrix::zeros(spins as u64, ALL_PAIRS, reading.limits.memory)?;
    for i in 0..spins {
        for j in i..spins {
            let level = if i == j { fields.get(i).copied() } else { couplings.get(i, j) };
            let value = unit * f64::from(level.unwrap_or(0));
            require!(value.is_finite(), "the image's unit, {unit:e}, makes its values overflow");
            values.set(i, j, value)?;
        }
    }
    Ok(ParsedModel {
        declared: Some(Convention::Physics),
        image: Some(SourceImage { file, width, unit }),
        ..ParsedModel::new(values)
    })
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
