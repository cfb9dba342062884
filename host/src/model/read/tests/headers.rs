//! A first line that could be data or a header.

use super::*;

const BODY: &str = "1 2 4\n1 3 -5\n2 3 6\n2 4 -1\n3 4 2\n";

fn with_header(file: &str, header: bool) -> Problem {
    let problem = read_with(file, &options().header(header));
    assert!(!problem.source().unwrap().warnings.concat().contains("`header"), "{file}");
    problem
}

#[test]
fn matching_counts_prove_a_size_line() {
    for size in ["4 5 0", "4 4 5"] {
        let file = format!("{size}\n{BODY}");
        assert_noted(&assert_reads_as(&file, BODY), "is taken as the size");
        assert_eq!(table(&with_header(&file, true)), table(&read(BODY)));
        assert_ne!(table(&with_header(&file, false)), table(&read(BODY)));
    }
    assert_eq!(read(format!("6 6 5\n{BODY}")).spins(), 6);
    assert_reads_as("4 4 0\n0 1 1\n1 2 1\n2 3 1\n0 3 1\n", "1 2 1\n2 3 1\n3 4 1\n1 4 1\n");
    // In a list that has other fields, `4 4 6` could be one more, so it gets a warning.
    assert_warned(&read(format!("4 4 6\n1 1 2\n{BODY}")), "`header = no`");
}

#[test]
fn a_first_edge_that_only_resembles_a_size_stays_an_edge() {
    for first in ["4 4 3", "4 5 1", "3 3 5", "1 4 0"] {
        assert_reads_as(format!("{first}\n{BODY}"), &format!("{BODY}{first}\n"));
    }
}

#[test]
fn a_size_line_whose_file_was_cut_short_is_noticed() {
    for size in ["4 9 0", "4 4 9"] {
        assert_warned(&read(format!("{size}\n{BODY}")), "cut short");
    }
    assert_refused("4 9\n1 2\n2 3\n3 4\n", "cut short");
    assert_refused("p edge 4 9\ne 1 2\n", "declares 9 edges");
}

#[test]
fn numbered_columns_or_a_first_edge_are_both_offered() {
    let file = format!("0 1 2\n{BODY}").replace(' ', ",");
    assert_warned(&read(&file), "`header = yes`");
    assert_eq!(table(&read(&file)), table(&with_header(&file, false)));
    assert_eq!(read(&file).coupling(0, 1), 2.0);
    assert_eq!(table(&with_header(&file, true)), table(&read(BODY)));
    // The same pair again shows which it is.
    assert_reads_as("0,1,2\n0,1,7\n1,2,3\n2,3,4\n3,4,1\n", "0 1 7\n1 2 3\n2 3 4\n3 4 1\n");

    for pairs in ["0,1\n1,2\n2,3\n3,1\n", "left right\na b\nb c\nc a\n"] {
        assert_refused(pairs, "could be an edge (`header = no`)");
        assert_eq!(with_header(pairs, true).spins(), 3);
        assert!(with_header(pairs, false).spins() > 3);
    }
}

#[test]
fn a_few_pairs_that_have_always_been_a_matrix_stay_one_with_a_warning() {
    let triangle = "1 2\n2 3\n3 1\n";
    assert_warned(&read(triangle), "edge list of 3 spins (`format = edges`)");
    assert_eq!(read(triangle).spins(), 2);
    let edges = read_with(triangle, &options().format(Format::Edges));
    assert_eq!(table(&edges), table(&read("1 2 1\n2 3 1\n1 3 1\n")));
    // Both readings agree.
    assert_reads_as("0 1\n1 0\n", "1 2 1\n");
}
