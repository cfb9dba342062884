//! A model image, from `glauber export`. Each value is one of its integers times its unit.

use std::io::Read;

use glauber_kernel::{Couplings, DirectedImage, Network, Width};

use crate::Result;
use crate::error::require;
use crate::model::image::{AlignedImage, SourceImage, refusal};
use crate::model::read::ReadOptions;
use crate::model::read::limits::read_whole;
use crate::model::read::reading::{ParsedModel, Reading};
use crate::model::symmetric::SymmetricMatrix;
use crate::model::{Convention, Direction};

pub(crate) fn read(input: &mut dyn Read, reading: &mut Reading) -> Result<ParsedModel> {
    check_options(reading.options)?;
    let file = AlignedImage::new(&read_whole(input, "the image", reading.limits.memory)?)?;
    require!(
        reading.options.directed.is_none_or(|it| it == Direction::ToFrom && file.is_directed()),
        "`directed` does not apply to an image, which has its own direction or none"
    );
    let limit = reading.limits.memory;
    let (parsed, width, unit) = match (file.is_directed(), file.is_sparse()) {
        (false, true) => {
            let image = file.load_sparse()?;
            let lists = image.model().couplings();
            values_of(image.model().into(), false, limit, |i| lists.neighbours(i))?
        }
        (false, false) => {
            let image = file.load()?;
            let matrix = image.model().couplings();
            let row = |i| (0..matrix.spins()).map(move |j| (j, matrix.get(i, j).unwrap_or(0)));
            values_of(image.model().into(), false, limit, row)?
        }
        (true, true) => {
            let image = DirectedImage::load_sparse(file.bytes()).map_err(refusal)?;
            values_of(image.network(), true, limit, |to| image.couplings().inputs(to))?
        }
        (true, false) => {
            let image = DirectedImage::load(file.bytes()).map_err(refusal)?;
            let matrix = image.couplings();
            let row =
                |to| (0..matrix.spins()).map(move |from| (from, matrix.get(to, from).unwrap_or(0)));
            values_of(image.network(), true, limit, row)?
        }
    };
    let image = Some(SourceImage { file, width, unit });
    Ok(ParsedModel { declared: Some(Convention::Physics), image, ..parsed })
}

/// The values, the width and the unit of an image. `row` gives the couplings that act on a site.
fn values_of<Row: ExactSizeIterator<Item = (usize, i32)>>(
    network: Network<impl Couplings>,
    is_directed: bool,
    memory_limit: u64,
    row: impl Fn(usize) -> Row,
) -> Result<(ParsedModel, Width, f64)> {
    let (spins, unit, fields) = (network.spins(), network.unit(), network.external_fields());
    let pairs = (0..spins).map(|site| row(site).len() as u64).sum::<u64>().div_ceil(2);
    let zeros =
        || SymmetricMatrix::zeros(spins as u64, pairs, memory_limit >> u8::from(is_directed));
    let mut parsed =
        ParsedModel { reverse: is_directed.then(zeros).transpose()?, ..ParsedModel::new(zeros()?) };
    for i in 0..spins {
        let couplings = row(i).filter(|&(j, _)| j > i || is_directed && j < i);
        for (j, level) in couplings.chain(fields.get(i).map(|&field| (i, field))) {
            let value = unit * f64::from(level);
            require!(value.is_finite(), "the image's unit, {unit:e}, makes its values overflow");
            parsed.set_directed((i, j), value)?;
        }
    }
    Ok((parsed, network.width(), unit))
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
