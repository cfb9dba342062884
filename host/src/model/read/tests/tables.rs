//! Tables of edges and labelled matrices, as other tools write them.

use super::*;

const WEIGHTED: &str = "5 6\n1 2 4\n1 3 -5\n2 3 6\n2 5 -1\n3 4 2\n4 5 7\n";
const UNWEIGHTED: &str = "5 6\n1 2 1\n1 3 1\n2 3 1\n2 5 1\n3 4 1\n4 5 1\n";
const EDGES: [(usize, usize, i32); 6] =
    [(1, 2, 4), (1, 3, -5), (2, 3, 6), (2, 5, -1), (3, 4, 2), (4, 5, 7)];

/// The edges under a header. In `row`, I and J are the ends, A and B their names, W the weight
/// and K the number of the row.
fn written(header: &str, row: &str) -> String {
    let name = |index: usize| ["", "ann", "bo", "cy", "dee", "eve"][index];
    let line = |(k, (i, j, w)): (usize, (usize, usize, i32))| {
        let cell = |c| match c {
            'I' => i.to_string(),
            'J' => j.to_string(),
            'A' => name(i).to_owned(),
            'B' => name(j).to_owned(),
            'W' => w.to_string(),
            'K' => k.to_string(),
            other => other.to_string(),
        };
        row.chars().map(cell).collect::<String>() + "\n"
    };
    format!("{header}\n{}", String::from_iter(EDGES.into_iter().enumerate().map(line)))
}

#[test]
fn weights_are_found_by_name_or_by_format() {
    for (header, row) in [
        (",0,1,2", "K,I,J,W"),
        (",a,b,c", "K,I,J,W"),
        ("Unnamed: 0,a,b,weight", "K,I,J,W"),
        ("\"from\" \"to\" \"weight\"", "\"K\" I J W"),
        ("\"\",\"V1\",\"V2\",\"V3\"", "\"K\",I,J,W"),
        ("J,i,j", "W,I,J"),
        ("weight,a,b", "W,I,J"),
        ("# i j J", "I J W"),
        ("a,b,strength", "I,J,W"),
        (",,source,target,weight", ",,I,J,W"),
        ("Source,Target,Type,Id,Label,timeset,Weight", "I,J,undirected,K,,,W"),
        ("Source\tTarget\tLabel\tWeight\tKind", "I\tJ\t\tW\t"),
        ("", "I J {'weight': W}"),
        ("", "I,J,{'color': 'red, dark', 'weight': np.int64(W)}"),
    ] {
        assert!(assert_reads_as(written(header, row), WEIGHTED).labels().is_none());
    }
}

#[test]
fn an_edge_with_no_weight_has_the_weight_1() {
    for (header, row) in [
        ("", "I J"),
        ("5 6", "I J"),
        ("", "I J {}"),
        (",source,target", "K,I,J"),
        (",0,1", "K,I,J"),
        ("id,source,target", "K,I,J"),
        ("source,target,weight", "I,J,"),
        ("source,target,label", "I,J,170K"),
        ("# A graph\n# FromNodeId\tToNodeId", "I\tJ\nJ\tI"),
        ("c A graph\np edge 5 6", "e I J"),
        ("p col 5 12", "e I J\ne J I"),
        ("from to", "A B"),
        ("", "A B"),
    ] {
        assert_reads_as(written(header, row), UNWEIGHTED);
    }
    assert_reads_as(written("p edge 5 6", "e I J W"), WEIGHTED);
}

#[test]
fn words_that_do_not_name_both_ends_move_no_column() {
    let titles = [
        "Graph",
        "My graph",
        "  My graph",
        "Weighted edge list",
        "Ising coupling list",
        "Couplings, run 7",
        "I j J",
        "# i j",
        "# i j\n5 6",
        "# u v w\n5 5 6",
        "i k J",
    ];
    for title in titles {
        assert_reads_as(written(title, "I J W"), WEIGHTED);
    }
    for header in ["p,q,coeff", "p,q,r", "v,w,cost", "j,k,Jjk", "node,neighbor,type"] {
        assert_reads_as(written(header, "I,J,W"), WEIGHTED);
    }
    for header in ["index,partner,score", "w,a,b", "Source,Target"] {
        let problem = read(written(header, "I,J,W"));
        assert_eq!(table(&problem), table(&read(WEIGHTED)));
        assert_warned(&problem, "call");
    }
    assert_refused(written("My small graph", "I J 9 W"), "only pairs");
}

#[test]
fn no_named_edge_is_dropped_as_a_title() {
    for file in [
        "ann bob 1\nbob cy 2\nNew York dan 3\ndan ann 1\ndan cy 2\n",
        "ann bob\nbob cy\ncy New York\ndan ann\ndan bob\n",
        "ann,bob,NA\nbob,cy,2\ncy,dan,3\ndan,ann,1\n",
        "ann,bob,1\nbob,cy,2\ncy,dan,\ndan,ann,1\ndan,bob,2\n",
        "u v\nv w\nw x\nx u\n",
        "a b\nc d\nd e\n",
    ] {
        assert_refused(file, "could be an edge");
    }
    assert_eq!(read_with("u v\nv w\nw x\nx u\n", &options().header(false)).coupling(0, 1), 1.0);
    assert_eq!(read("source,target,weight\nsource,a,1\na,target,2\n").spins(), 3);
    let from_r = "\"\",\"V1\",\"V2\"\n\"1\",\"a\",\"b\"\n\"2\",\"b\",\"c\"\n\"3\",\"c\",\"d\"\n";
    assert_eq!(read(from_r).labels().unwrap(), ["a", "b", "c", "d"]);
}

#[test]
fn a_hash_in_a_name_is_kept_or_warned_of() {
    let rooms = read("source,target\na,Room #1\nRoom #2,a\n");
    assert_eq!(rooms.labels().unwrap(), ["Room #1", "Room #2", "a"]);
    for row in ["c,1,Room #A", "\"#x\",5,\"c\""] {
        let file = format!("source,weight,target\na,1,b\n{row}\n");
        assert_warned(&read(file), "line 3 is read as a comment");
    }
}

#[test]
fn renumbering_keeps_spellings_and_skips_a_size_line() {
    let renumbered = |file: &str| read_with(file, &options().renumber(true));
    assert_eq!(renumbered("007,7,1\n7,8,2\n").labels().unwrap(), ["007", "7", "8"]);
    let ring = "1 2\n2 3\n3 4\n1 4\n";
    assert_eq!(table(&renumbered(&format!("4 4\n{ring}"))), table(&read(ring)));
}

#[test]
fn a_rival_reading_that_only_lacks_an_option_is_warned_of() {
    assert_warned(&read(",a,b,c\n0,1,2,3\n1,3,1,-2\n2,2,3,1\n"), "`format = dense`");
    assert_warned(&read("0,1\n1,2\n"), "`format = edges`");
}

#[test]
fn names_of_ends_may_label_a_matrix() {
    let rows = ["0,1,2,3", "1,0,4,5", "2,4,0,6", "3,5,6,0"];
    for names in [["spin1", "spin2", "spin3", "spin4"], ["i", "j", "k", "l"]] {
        let labelled =
            Vec::from_iter(names.iter().zip(rows).map(|(name, row)| format!("{name},{row}")));
        assert_reads_as(format!("{}\n{}", names.join(","), rows.join("\n")), &rows.join("\n"));
        assert_reads_as(format!(",{}\n{}", names.join(","), labelled.join("\n")), &rows.join("\n"));
    }
}

#[test]
fn column_numbers_are_not_taken_for_values_in_silence() {
    let (blank, labelled) = (",5,6\n5,,7\n6,7,\n", ",0,1,2\n0,,5,6\n1,5,,7\n2,6,7,\n");
    assert_eq!(table(&read(labelled)), table(&read(blank)));
    assert_warned(&read(labelled), "could be values");
    assert_eq!(read_with(labelled, &options().header(false)).spins(), 4);

    let named = "0,1,2\na,b,5\nb,c,7\n";
    assert_refused(named, "`header = yes`");
    assert_eq!(read_with(named, &options().header(true)).labels().unwrap(), ["a", "b", "c"]);
}

#[test]
fn ambiguous_columns_are_warned_of_or_refused() {
    assert_warned(
        &read(written("source,target,length", "I,J,W")),
        "\"length\" is read as the weights",
    );
    assert_warned(&read(written("# J i j", "W I J")), "as the comment");
    assert_refused(written("J,i,j\n,0,1", "W,I,J"), "every edge a weight");
    assert_refused(",,5,6\n7,,1,2\n5,1,,3\n6,2,3,\n", "line");
    let timed = read(written("source,target,time", "I,J,W"));
    assert_eq!(timed.coupling(0, 1), 1.0);
    assert_warned(&timed, "\"time\" is not read");
    assert_warned(&read(written("", "I J {'length': W}")), "no 'weight'");
    assert_warned(&read("1,4,2\n2,4,3\n3,5,2\n4,5,3\n"), "counts the rows");
    assert_refused(written("source,target,length,cost", "I,J,W,W"), "no column is called weight");
    assert_refused(written("source,target,weight\n1,4,", "I,J,W"), "every edge a weight, or none");
    assert_refused(written("p edge 5 6\nn 1 3", "e I J"), "line 2");
    assert_refused("p cnf 3 1\n1 -2 3 0\n", "p edge");
    for (header, row) in
        [("", "I J 9 W"), ("i,j,k,w", "I,J,9,W"), ("1 2 5", "I J 9 W"), ("5 6", "I J 9 W")]
    {
        assert_refused(written(header, row), "only pairs");
    }
    assert_refused("1 2 3 0.5\n2 3 4 1\n1 3 4 2\n1 2 4 1\n", "only pairs");
}

#[test]
fn names_are_sorted_so_that_the_order_of_lines_changes_nothing() {
    for (header, row) in [
        ("source,target,weight", "A,B,W"),
        ("", "A B W"),
        ("My graph, of five\nfirst,second,force", "B,A,W"),
        ("\tsource\ttarget\tweight", "K\tA\tB\tW"),
        ("", "A B {'weight': W}"),
    ] {
        let file = written(header, row);
        let rows: Vec<_> = file.lines().rev().take(6).collect();
        for file in [format!("{header}\n{}", rows.join("\n")), file.clone()] {
            assert_eq!(
                assert_reads_as(file, WEIGHTED).labels().unwrap(),
                ["ann", "bo", "cy", "dee", "eve"]
            );
        }
    }
}

#[test]
fn names_keep_their_spelling() {
    let labels = |file: &[u8]| read(file).labels().unwrap().to_vec();
    let quoted =
        "source,target\n\"Ng, A; B\",007\n007,\"say \"\"hi\"\"\"\n=1+1,\"room #2\"\na;b,007\n";
    assert_eq!(
        labels(quoted.as_bytes()),
        ["007", "=1+1", "Ng, A; B", "a;b", "room #2", "say \"hi\""]
    );
    assert_eq!(labels(b"(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n"), ["(0, 0)", "(0, 1)", "(1, 1)"]);
    assert_eq!(
        labels(b"New York\tParis, TX\t2\nParis, TX\tLima\t1\n"),
        ["Lima", "New York", "Paris, TX"]
    );
    assert_eq!(labels(b"caf\xe9 caf\xe8 2\ncaf\xe8 tea 1\n"), ["cafè", "café", "tea"]);
    assert_warned(&read("source,target\na,b\n#tag,b\nb,c\n"), "line 3 is read as a comment");
    assert_refused("a b 1\nb c 2\na b 3\nc d 4\n", "(\"a\", \"b\") is already on line 1");
}

#[test]
fn gaps_are_warned_of_and_can_be_closed() {
    let renumber = options().renumber(true);
    let file = "20 9 4\n100 9 -5\n";
    assert_warned(&read(file), "97 free spins");
    let problem = read_with(file, &renumber);
    assert_eq!(problem.labels().unwrap(), ["9", "20", "100"]);
    assert_eq!(table(&problem), table(&read("1 2 4\n1 3 -5\n")));
    // A declared size says that the spins exist.
    assert_eq!(assert_reads_as("9 1\n1 2 1\n", "9 1\n1 2 1\n").spins(), 9);

    for file in ["1 123456789012 1\n1 2 1\n", "1 900000 1\n1 2 1\n", "1 x 1\n1 2 1\n"] {
        assert_refused(file, "`renumber`");
        assert_eq!(read_with(file, &renumber).spins(), 3);
    }
}

#[test]
fn repeated_edges_count_once_or_add_as_asked() {
    let (file, add) = ("1 2\n2 1\n2 3\n3 4\n", options().add_repeats(true));
    assert_warned(&read(file), "`add_repeats`");
    assert_eq!([read(file), read_with(file, &add)].map(|it| it.coupling(0, 1)), [1.0, 2.0]);
    assert_refused("1 2 5\n1 2 4\n", "`add_repeats`");
    assert_eq!(read_with("1 2 5\n1 2 4\n", &add).coupling(0, 1), 9.0);

    let market = |kind, lines: &str| {
        format!(
            "%%MatrixMarket matrix coordinate real {kind}\n2 2 {}\n{lines}",
            lines.lines().count()
        )
    };
    assert_reads_as(market("general", "1 2 3\n2 1 7\n1 2 4\n1 1 1\n1 1 1\n"), "1 2 7\n1 1 2\n");
    assert_reads_as(market("symmetric", "2 1 3\n2 1 4\n"), "1 2 7\n");
    assert_reads_as(market("symmetric", "2 1 7\n1 2 7\n"), "1 2 7\n");
}

#[test]
fn a_matrix_keeps_the_order_of_its_labels_and_may_leave_its_diagonal_empty() {
    const PLAIN: &str = "4 5\n1 2 1\n1 3 2\n1 4 3\n2 3 4\n3 4 6\n";
    for (file, labels) in [
        ("0,1,2,3\n,1,2,3\n1,,4,0\n2,4,,6\n3,0,6,\n", None),
        (",z,y,x,w\nz,,1,2,3\ny,1,,4,0\nx,2,4,,6\nw,3,0,6,\n", Some("zyxw")),
        ("z;y;x;w\n0;1;2;3\n1;0;4;0\n2;4;0;6\n3;0;6;0\n", Some("zyxw")),
        (",9,7,8,5\n9,0,1,2,3\n7,1,0,4,0\n8,2,4,0,6\n5,3,0,6,0\n", Some("9785")),
        ("just four plain words\n0 1 2 3\n1 0 4 0\n2 4 0 6\n3 0 6 0\n", None),
    ] {
        assert_eq!(assert_reads_as(file, PLAIN).labels().map(<[_]>::concat).as_deref(), labels);
    }
    assert_refused(",a,b\nb,0,1.5\na,1.5,0\n", "another order");
}
