//! Writes a symmetric matrix in every format.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::Format;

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
    let (m, market) = (upper.len(), "%%MatrixMarket matrix");

    let texts = [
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
    texts.chain(archives.into_iter().chain([array]).map(|file| (Format::Npy, file))).collect()
}
