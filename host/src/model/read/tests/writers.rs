//! Writes a symmetric matrix in every format.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::model::Format;

/// An NPY file, with an unpadded header.
pub(super) fn npy(dtype: &str, fortran: bool, shape: &[u64], data: &[u8]) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let shape: String = shape.iter().map(|length| format!("{length}, ")).collect();
    let header =
        format!("{{'descr': '{dtype}', 'fortran_order': {order}, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

pub(super) fn zip(method: CompressionMethod, members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        archive.start_file(*name, SimpleFileOptions::default().compression_method(method)).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub(super) fn gzip(content: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(content).and_then(|()| encoder.finish()).unwrap()
}

pub(super) fn xz(content: &[u8]) -> Vec<u8> {
    let options = lzma_rust2::XzOptions::with_preset(0);
    let mut encoder = lzma_rust2::XzWriter::new(Vec::new(), options).unwrap();
    encoder.write_all(content).and_then(|()| encoder.finish()).unwrap()
}

/// SciPy's archive of a square matrix.
pub(super) fn sparse(layout: &str, spins: u64, arrays: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let format = ("format", npy("|S3", false, &[], layout.as_bytes()));
    let shape = ("shape", npy("<i8", false, &[2], &spins.to_le_bytes().repeat(2)));
    let arrays = [&[format, shape], arrays].concat();
    let names: Vec<_> = arrays.iter().map(|(name, _)| format!("{name}.npy")).collect();
    let members: Vec<_> =
        names.iter().zip(&arrays).map(|(name, (_, bytes))| (&**name, &**bytes)).collect();
    zip(CompressionMethod::Stored, &members)
}

/// dimod's JSON of a model in binary variables. `labels` is a JSON list.
pub(super) fn dimod_json(w: &[Vec<f64>], labels: &str, offset: f64) -> String {
    let pairs = || (0..w.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
    let (heads, tails): (Vec<_>, Vec<_>) = pairs().unzip();
    let quadratic: Vec<_> = pairs().map(|(i, j)| w[i][j]).collect();
    let linear: Vec<_> = (0..w.len()).map(|i| w[i][i]).collect();
    format!(
        r#"{{"type": "BinaryQuadraticModel", "variable_labels": {labels}, "variable_type": "BINARY",
        "offset": {offset:?}, "info": {{}}, "linear_biases": {linear:?}, "quadratic_biases": {quadratic:?},
        "quadratic_head": {heads:?}, "quadratic_tail": {tails:?}}}"#
    )
}

/// dimod's binary file of the same.
pub(super) fn bqm(w: &[Vec<f64>], labels: &str, offset: f64, version: u8) -> Vec<u8> {
    let n = w.len();
    let section = |json: String| [&(json.len() as u32).to_le_bytes(), json.as_bytes()].concat();
    let (pairs, variables) = (n * (n - 1) / 2, if version == 1 { labels } else { "true" });
    let header = format!(
        r#"{{"dtype": "float64", "itype": "int32", "ntype": "int32", "shape": [{n}, {pairs}]    ,
        "variables": {variables}, "vartype": "BINARY"}}"#
    );
    let mut file =
        [&b"DIMODBQM"[..], &[version, 0], &section(header), &offset.to_le_bytes()].concat();
    let linear = (0..n).map(|i| (i * (n - 1), w[i][i]));
    let quadratic = (0..n).flat_map(|i| (0..n).filter(move |&j| j != i).map(move |j| (j, w[i][j])));
    for (index, bias) in linear.chain(quadratic) {
        file.extend((index as u32).to_le_bytes().into_iter().chain(bias.to_le_bytes()));
    }
    if version == 2 {
        file.extend([&b"VARS"[..], &section(labels.to_owned())].concat());
    }
    file
}

/// The layouts in which the first line, or the lack of one, may leave a doubt. Each has `w` as a
/// list of its non-zero entries, or as a matrix.
pub(super) fn ambiguous_layouts(w: &[Vec<f64>]) -> Vec<String> {
    let n = w.len();
    let pairs = (0..n).flat_map(|i| (i..n).map(move |j| (i, j))).filter(|&(i, j)| w[i][j] != 0.0);
    let list = |base: usize, is_indexed: bool| -> String {
        let index = |k| if is_indexed { format!("{k},") } else { String::new() };
        let line = |(k, (i, j)): (usize, (usize, usize))| {
            format!("{}{},{},{}\n", index(k), i + base, j + base, w[i][j])
        };
        pairs.clone().enumerate().map(line).collect()
    };
    let matrix = |label: fn(usize) -> String| -> String {
        let row = |i: usize| Vec::from_iter(w[i].iter().map(f64::to_string)).join(",");
        (0..n).map(|i| format!("{}{}\n", label(i), row(i))).collect()
    };
    let (m, numbers) =
        (pairs.clone().count(), Vec::from_iter((0..n).map(|i| i.to_string())).join(","));
    let mut files = vec![
        list(0, false),
        list(1, false),
        format!("0,1,2\n{}", list(0, false)),
        format!("0,1,2\n{}", list(1, false)),
        format!(",0,1,2\n{}", list(0, true)),
        format!(",a,b,c\n{}", list(1, true)),
        list(0, true),
        format!("{n},{m}\n{}", list(1, false)),
        format!("{n},{m},0\n{}", list(1, false)),
        format!("{n},{n},{m}\n{}", list(1, false)),
        matrix(|_| String::new()),
        format!("{n}\n{}", matrix(|_| String::new())),
        format!("{numbers}\n{}", matrix(|_| String::new())),
        format!(",{numbers}\n{}", matrix(|i| format!("{i},"))),
        matrix(|i| format!("s{i},")),
    ];
    files.extend(files.clone().iter().map(|file| file.replace(',', "\t")));
    files
}

/// Lists take their lines in the order of `shuffle`, and swap i and j where it is odd.
pub(super) fn every_format(w: &[Vec<f64>], shuffle: u64) -> Vec<(Format, Vec<u8>)> {
    let n = w.len();
    let all = || (0..n).flat_map(|i| (0..n).map(move |j| (i, j)));
    let key = |&(i, j): &(usize, usize)| ((i * n + j + 1) as u64).wrapping_mul(shuffle) >> 32;
    let mut both: Vec<_> = all().collect();
    both.sort_by_key(key);
    let upper: Vec<_> = both.iter().copied().filter(|(i, j)| i <= j).collect();
    let mixed: Vec<_> =
        upper.iter().map(|p| if key(p) % 2 == 0 { *p } else { (p.1, p.0) }).collect();

    let list = |pairs: &[(usize, usize)], base: usize, factor: f64| -> String {
        let line = |&(i, j): &(usize, usize)| {
            format!("{} {} {:?}\n", i + base, j + base, factor * w[i][j])
        };
        pairs.iter().map(line).collect()
    };
    let rows = |label: &dyn Fn(usize) -> String,
                separator: &str,
                keep: fn(usize, usize) -> bool| {
        let cell = |i: usize, j: usize| format!("{:e}", if keep(i, j) { w[i][j] } else { 0.0 });
        let row = |i| label(i) + &(0..n).map(|j| cell(i, j)).collect::<Vec<_>>().join(separator);
        (0..n).map(|i| row(i) + "\n").collect::<String>()
    };
    let column = |keep: fn(usize, usize) -> bool| -> String {
        all().filter(|&(j, i)| keep(i, j)).map(|(j, i)| format!("{:?}\n", w[i][j])).collect()
    };
    let names = |prefix: &str| (0..n).map(|i| format!(",{prefix}{i}")).collect::<String>() + "\n";
    let named = |separator: &str, before: &str, after: &str| -> String {
        let line = |&(i, j): &(usize, usize)| {
            format!("s{i}{separator}s{j}{separator}{before}{:?}{after}\n", w[i][j])
        };
        mixed.iter().map(line).collect()
    };
    let labels = format!("{:?}", Vec::from_iter(0..n));
    let (m, market) = (upper.len(), "%%MatrixMarket matrix");

    let texts = [
        (Format::Qs, format!("# ObjectiveOffset 0\n{n} {m}\n{}", list(&upper, 1, 1.0))),
        (Format::OrLibrary, format!("1\n{n} {m}\n{}", list(&upper, 1, 1.0))),
        (Format::Edges, format!("{n} {m}\n{}", list(&mixed, 1, 1.0))),
        (Format::Edges, format!("a name\n{}", list(&mixed, 1, 1.0))),
        (Format::Edges, list(&both, 0, 1.0)),
        (Format::Coo, format!("# vartype=SPIN\n{}", list(&mixed, 0, 1.0))),
        (
            Format::Coo,
            format!("# vartype=BINARY\n{}{}", list(&upper, 0, 0.5), list(&mixed, 0, 0.5)),
        ),
        (
            Format::Qubo,
            format!("c text\np qubo 0 {n} {n} {}\nc 1 2\n{}", m - n, list(&upper, 0, 1.0)),
        ),
        (
            Format::MatrixMarket,
            format!("{market} coordinate real symmetric\n{n} {n} {m}\n{}", list(&upper, 1, 1.0)),
        ),
        (
            Format::MatrixMarket,
            format!(
                "{market} coordinate real general\n%\n{n} {n} {}\n{}",
                n * n,
                list(&both, 1, 1.0)
            ),
        ),
        (
            Format::MatrixMarket,
            format!("{market} array real general\n{n} {n}\n{}", column(|_, _| true)),
        ),
        (
            Format::MatrixMarket,
            format!("{market} array real symmetric\n{n} {n}\n{}", column(|i, j| i >= j)),
        ),
        (Format::Edges, format!("u\tv\tweight\n{}", named("\t", "", ""))),
        (Format::Edges, named(" ", "{'weight': ", "}")),
        (
            Format::Dimacs,
            format!(
                "p edge {n} {m}\n{}",
                String::from_iter(list(&mixed, 1, 1.0).lines().map(|line| format!("e {line}\n")))
            ),
        ),
        (Format::DimodJson, dimod_json(w, &labels, 0.0)),
        (Format::Dense, format!("{n}\n{}", rows(&|_| String::new(), " ", |_, _| true))),
        (Format::Dense, rows(&|_| String::new(), " ", |_, _| true)),
        (Format::Dense, rows(&|_| String::new(), "\t", |i, j| i <= j)),
        (Format::Dense, names("")[1..].to_owned() + &rows(&|_| String::new(), ",", |i, j| i >= j)),
        (Format::Dense, names("") + &rows(&|i| format!("{i},"), ",", |_, _| true)),
        (Format::Dense, names("s") + &rows(&|i| format!("s{i},"), ",", |_, _| true)),
        (Format::Dense, rows(&|i| format!("{};", i + 1), ";", |_, _| true).replace('.', ",")),
    ];
    let data: Vec<u8> = w.iter().flatten().flat_map(|value| value.to_le_bytes()).collect();
    let array = npy("<f8", false, &[n as u64; 2], &data);
    let archives = [CompressionMethod::Stored, CompressionMethod::Deflated]
        .map(|method| zip(method, &[("arr_0.npy", &array)]));
    let texts = texts.into_iter().map(|(format, text)| (format, text.into_bytes()));
    let indices = |of: fn((usize, usize)) -> usize| {
        let bytes: Vec<u8> = all().flat_map(|pair| (of(pair) as u64).to_le_bytes()).collect();
        npy("<u8", false, &[(n * n) as u64], &bytes)
    };
    let values = npy("<f8", false, &[(n * n) as u64], &data);
    let coo = sparse(
        "coo",
        n as u64,
        &[("data", values), ("row", indices(|it| it.0)), ("col", indices(|it| it.1))],
    );
    let others =
        [(Format::ScipySparse, coo), (Format::Bqm, bqm(w, &labels, 0.0, 1 + shuffle as u8 % 2))];
    let arrays = archives.into_iter().chain([array]).map(|file| (Format::Npy, file));
    let mut files: Vec<_> = texts.chain(arrays).chain(others).collect();
    let (format, file) = files[(shuffle % files.len() as u64) as usize].clone();
    files.extend([(format, gzip(&file)), (format, xz(&file))]);
    files
}
