//! Files that could pass for another model, or that are in a format which is not read.

use super::writers::{gzip, npy, sparse};
use super::*;

#[test]
fn a_name_may_hold_another_delimiter_or_an_open_bracket() {
    for name in ["x;y", "x\ty", "x;y;z", "x;1", "x (y", "x {y", "x (1;2", "x 5\" y"] {
        let file = format!("{name},a,5\n{name},b,4\n{name},c (d),3\na,b,1\n");
        for header in ["", "source,target,weight\n"] {
            let problem =
                assert_reads_as(format!("{header}{file}"), "4 1 5\n4 2 4\n4 3 3\n1 2 1\n");
            assert_eq!(problem.labels().unwrap(), ["a", "b", "c (d)", name]);
        }
    }
    assert_reads_as("x;y a 5\nx,z b 4\na b 1\nb c 2\n", "5 1 5\n4 2 4\n1 2 1\n2 3 2\n");
    assert_reads_as("x;y,a\nx;y,b\na,b\nb,c\n", "4 1\n4 2\n1 2\n2 3\n");
    assert_reads_as("a b\nb c\nc d\nx;y a\n", "1 2\n2 3\n3 4\n5 1\n");
    let rows = "0,1,2,3\n1,0,4,5\n2,4,0,6\n3,5,6,0\n";
    assert_reads_as(",x;y,b,c,d\nx;y,0,1,2,3\nb,1,0,4,5\nc,2,4,0,6\nd,3,5,6,0\n", rows);
}

#[test]
fn a_line_that_may_have_been_split_wrongly_is_warned_of() {
    assert_warned(&read("x;y,a,1\nx;y,b,2\nx;y,c,3\nx;y,d,4\n"), "at ',' they would be edges");
    let rest = "a,b,1\nb,c,2\nc,d,3\n";
    for file in [
        format!("x (y,z w),5\n{rest}"),
        format!("New York a 5\n{}", rest.replace(',', " ")),
        "x,y,5\n1,2,3\n2,3,4\n3,4,1\n1,4,1\n".to_owned(),
    ] {
        assert_warned(&read(&file), "is skipped as a title");
    }
    let quoted = read_with(format!("\"x (y\",\"z w)\",5\n{rest}"), &options().header(false));
    assert_eq!(quoted.coupling(4, 5), 5.0);
    assert_warned(&read("ann,bo,1\nbo,cy,2\nAnn,cy,3\ncy,x,1\n"), "\"Ann\" and \"ann\"");
    assert_reads_as("X1,x1,1\nx1,y,2\ny,z,3\nX1,z,4\n", "1 2 1\n2 3 2\n3 4 3\n1 4 4\n");
}

#[test]
fn an_empty_first_cell_does_not_make_values_into_labels() {
    let matrix = |[a, b, c]: [&str; 3]| format!(",{a},{b},{c}\n{a},0,1,2\n{b},1,0,4\n{c},2,4,0\n");
    let repeated = matrix(["1", "-1", "1"]);
    assert_reads_as(&repeated, &format!("0{repeated}"));
    for (top, spins) in [(["0.5", "2", "3"], 4), (["-1", "0", "1"], 3)] {
        let file = matrix(top);
        assert_eq!(read(&file).spins(), spins);
        assert_warned(&read(&file), "but could be");
        assert_eq!(read_with(&file, &options().header(true)).labels().unwrap(), top);
        let values = read_with(&file, &options().header(false));
        assert_eq!(table(&values), table(&read(format!("0{file}"))));
    }
    let named = assert_reads_as(format!("id{}", matrix(["7", "5", "9"])), "1 2 1\n1 3 2\n2 3 4\n");
    assert_eq!(named.labels().unwrap(), ["7", "5", "9"]);
}

#[test]
fn rows_and_columns_with_different_names_are_not_paired_in_silence() {
    let pivot = |header: &str, [a, b, c, d]: [&str; 4]| {
        format!("{header}\n{a},1,2,3,4\n{b},0,5,6,7\n{c},0,0,8,9\n{d},0,0,0,1\n")
    };
    let (letters, numbers) = (["a", "b", "c", "d"], ["0", "1", "2", "3"]);
    for file in [
        pivot("from,b,c,d,e", letters),
        pivot(",w,w,w,w\nto,b,c,d,e\nfrom,,,,", letters),
        pivot("b,c,d,e", letters).replace(',', " "),
        pivot("from,1,2,3,4", numbers),
        pivot(",0,2,3,4", numbers),
    ] {
        assert_refused(file, "Give each spin a row and a column");
    }
    for file in [pivot(",w,x,y,z", letters), pivot(",0,5,6,7", numbers)] {
        assert_warned(&read(file), "are read as one spin");
    }
    let asymmetric = pivot(",w,x,y,z", letters).replace("b,0", "b,7");
    assert_refused(asymmetric, "If they are two spins");
}

#[test]
fn a_metis_graph_is_known_by_its_symmetry() {
    let ring = "5 5\n2 5\n1 3\n2 4\n3 5\n4 1\n";
    assert_warned(&read(ring), "METIS");
    assert_input_error(try_named("ring.graph", ring), "METIS");
    let edges = read_with(ring, &options().format(Format::Edges));
    assert_eq!((edges.coupling(1, 4), edges.source().unwrap().warnings.len()), (1.0, 0));
    assert_reads_as("5 5\n2 5\n1 3\n2 4\n3 5\n4 3\n", "2 5\n1 3\n2 4\n3 5\n4 3\n");
    let long = (1..=20_000).map(|k| format!("{} {}\n", k % 20_000 + 1, (k + 19_998) % 20_000 + 1));
    let long = format!("20000 20000\n{}stray line\n", String::from_iter(long));
    assert_input_error(
        Problem::from_bytes(long.as_bytes(), &options().memory_limit(1 << 31)),
        "METIS",
    );
    for file in [
        "% complete\n4 6\n2 3 4\n1 3 4\n1 2 4\n1 2 3\n",
        "4 2\n2\n1 4\n\n2\n",
        "3 2 001\n2 7\n1 7 3 9\n2 9\n",
        "3 2 010\n7 2\n8 1 3\n9 2\n",
    ] {
        assert_refused(file, "METIS");
    }
}

#[test]
fn what_is_not_read_is_refused_by_name() {
    for (file, name) in [
        ("\\ A model\nMaximize\n x + y\nSubject To\n c: x + y <= 1\nEnd\n", "an LP file"),
        ("NAME t\nROWS\n N obj\nCOLUMNS\n x obj 1\nENDATA\n", "an MPS file"),
        ("t\nQBN\nminimize\n3 # variables\n2 # terms\n1 2 1\n2 3 1\n0\n", "a QPLIB file"),
    ] {
        assert_refused(file, name);
        assert_refused(file, "cqm_to_bqm");
    }
    for (file, cause) in [
        ("<?xml version=\"1.0\"?>\n<graphml/>\n", "XML"),
        (r#"{"id": 0, "offset": 0, "variable_domain": "spin"}"#, "bqpjson"),
        ("BZh11AY&SY", "bzip2"),
        ("p edge 2 1\nn 1 3\ne 1 2\n", "weight of a vertex"),
        ("0 1 2\n1 2 3\n0 2 1\n0 0.5\n", "its field"),
        ("0 0.5\n1 1.5\n0 1 2\n1 2 3\n", "its field"),
        ("0,1,2\n1,2,3\n0,2,1\n0,0.5\n", "its field"),
    ] {
        assert_refused(file, cause);
    }
    assert_input_error(try_named("a.lp", "a long preamble\n"), "an LP file");
    assert_reads_as("Minimize\n1 2 1\n2 3 1\n", "1 2 1\n2 3 1\n");
}

#[test]
fn zeros_may_pad_a_gzip_stream() {
    for zeros in [1, 512, 70_000] {
        let file = [gzip(b"1 2 1\n"), gzip(b"2 3 -2\n"), vec![0; zeros]].concat();
        assert_reads_as(&file, "1 2 1\n2 3 -2\n");
        assert_refused([&file[..], b"3 4 1\n"].concat(), "cannot be read");
    }
}

#[test]
fn the_repeats_of_a_boolean_entry_are_one() {
    let vector = |dtype, values: [u8; 5]| npy(dtype, false, &[5], &values);
    let (rows, columns) = (vector("|u1", [0, 0, 1, 1, 0]), vector("|u1", [1, 1, 2, 2, 2]));
    let arrays = [("data", vector("|b1", [1, 1, 0, 1, 0])), ("row", rows), ("col", columns)];
    assert_reads_as(sparse("coo", 3, &arrays), "1 2 1\n2 3 1\n");
}
