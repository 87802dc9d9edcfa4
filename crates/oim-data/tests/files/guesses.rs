//! What is guessed is said, and what is refused comes with a hint that leads to the right reading.

use oim_data::{Dataset, Format, LinkValues, Links, Sources};

use crate::dialects::{pack, zip};
use crate::traps::{assert_refused, edges};
use crate::{Sample, graph, load, ratings, triples};

#[track_caller]
fn assert_warned(data: &Dataset, words: &[&str]) {
    let warnings = data.readings.iter().flat_map(|reading| &reading.warnings).collect::<Vec<_>>();
    assert!(warnings.iter().any(|warning| words.iter().all(|word| warning.contains(word))), "{warnings:?}");
}

fn graph_for(values: LinkValues, text: &str) -> Result<Dataset, oim_data::Error> {
    let (sample, mut sources) = (Sample::new(text), Sources::default());
    (sources.links, sources.link_values) = (Links::Graph(sample.input()), values);
    Dataset::load(&sources, &|_, _, _| {})
}

fn trust(text: &str) -> Dataset {
    load(None, Links::Trust(Sample::new(text).input())).unwrap()
}

#[test]
fn a_mark_of_a_missing_value_is_no_user_unless_it_is_quoted() {
    for mark in ["NA", "NULL", "nan", "None", "\\N", "#N/A", "#REF!"] {
        let data = ratings(format!("user,item,rating\na,x,4\n{mark},x,2\nb,{mark},1\nc,x,{mark}\n")).unwrap();
        assert_eq!((triples(&data), data.readings[0].dropped.len()), (vec![("a", "x", 4.0)], 3), "{mark}");
        assert_warned(&data, &[mark, "line 3"]);
        let quoted = graph(format!("a,b\nb,\"{mark}\"\n")).unwrap();
        assert_eq!(quoted.users.len(), 3);
        assert_warned(&quoted, &[mark]);
    }
}

#[test]
fn ids_and_unknown_columns_are_never_numbers_without_a_word() {
    assert_refused(ratings("id,user,item\n1,a,x\n2,b,y\n"), &["no column holds the rating", "--columns"]);
    assert_refused(ratings("user,item,orderId\na,x,1\nb,y,2\n"), &["no column holds the rating"]);
    assert_warned(&ratings("user,item,minutes\na,x,1\nb,y,2\n").unwrap(), &["minutes", "--columns"]);
    let unused = trust("follower,followee,muted\na,b,0\nb,c,1\n");
    assert_eq!(edges(&unused).len(), 2);
    assert_warned(&unused, &["not used", "muted"]);
    assert_warned(&graph("from,to,chance\na,b,0.5\n").unwrap(), &["chance", "taken for the probability"]);
    assert_eq!(graph("id,a,b\n7,x,y\n3,y,z\n").unwrap().users.names(), ["x", "y", "z"]);
    assert_refused(graph("Ann Lee Bo Roy\nBo Roy Cy Poe\n"), &["spaces", "--columns"]);
}

#[test]
fn the_headers_of_data_work_are_known() {
    for text in [
        "item_id:token\tuser_id:token\trating:float\nx\ta\t4\ny\tb\t2\n",
        "0,1,2\na,x,4\nb,y,2\n",
        ",0,1,2\n0,a,x,4\n1,b,y,2\n",
        "\"user\" \"item\" \"rating\"\n\"1\" \"a\" \"x\" 4\n\"2\" \"b\" \"y\" 2\n",
        "\"V1\" \"V2\" \"V3\"\n\"7\" \"a\" \"x\" 4\n\"2\" \"b\" \"y\" 2\n",
        "{\"user\": \"c\", \"item\": \"x\", \"rating\": NaN}\n{\"user\": \"a\", \"item\": \"x\", \
         \"rating\": 4}\n{\"user\": \"b\", \"item\": \"y\", \"rating\": 2}",
        "[\"a\", \"x\", 4]\n[\"b\", \"y\", 2]\n",
    ] {
        assert_eq!(triples(&ratings(text).unwrap()), [("a", "x", 4.0), ("b", "y", 2.0)], "{text}");
    }
    for text in [
        "followerId,followedId\nb,a\nc,b\n",
        "caller,callee\na,b\nb,c\n",
        "0,1\na,b\nb,c\n",
        "user_id,friends\na,\"['b']\"\nb,c\nc,None\n",
        "{\"user\": \"a\", \"followers\": [\"b\"]}\n{\"user\": \"b\", \"followers\": [\"c\"]}\n",
    ] {
        assert_eq!(edges(&graph(text).unwrap()), [("a", "b"), ("b", "c")], "{text}");
    }
    assert_eq!(edges(&graph("0,1\n1,2\n").unwrap()), [("0", "1"), ("1", "2")]);
    assert_warned(&graph("von,nach\nann,bo\nbo,cy\ncy,ann\n").unwrap(), &["first line", "--header"]);
}

#[test]
fn what_a_comment_declares_counts_and_a_tag_is_no_comment() {
    assert_eq!(edges(&graph("# Undirected graph: x.txt\n# FromNodeId\tToNodeId\n1\t2\n").unwrap()).len(), 2);
    assert_eq!(edges(&graph("source,target\n#tea,#milk\nann,#tea\n").unwrap()).len(), 2);
    assert_warned(&graph("source,target\n#tea,bo\nann,bo\n").unwrap(), &["line 2", "comment or a row"]);
    let ring: String = (0..12).map(|node| format!("{node} {}\n", (node + 1) % 12)).collect();
    let short = graph(format!("12 14\n{ring}")).unwrap();
    assert_eq!(edges(&short).len(), 12);
    assert_warned(&short, &["first line", "cut short"]);
}

#[test]
fn a_matrix_is_refused_until_it_is_called_one() {
    let as_matrix = |sample: &Sample| {
        let mut input = sample.input();
        input.format = Some(Format::Matrix);
        input
    };
    for text in [",1,2,3\n1,0,1,1\n2,1,0,0\n3,0,0,0\n", "0 1 1\n1 0 0\n0 0 0\n"] {
        assert_refused(graph(text), &["--read-as graph=matrix"]);
        let data = load(None, Links::Graph(as_matrix(&Sample::new(text)))).unwrap();
        assert_eq!(edges(&data), [("1", "2"), ("1", "3"), ("2", "1")]);
    }
    let wide = "user,tea,soap\nann,4,\nbo,,1\n";
    assert_refused(ratings(wide), &["--read-as ratings=matrix"]);
    let data = load(Some(as_matrix(&Sample::new(wide))), Links::None).unwrap();
    assert_eq!(triples(&data), [("bo", "soap", 1.0), ("ann", "tea", 4.0)]);
}

#[test]
fn files_that_hold_no_table_are_named() {
    for (text, word) in [
        ("version https://git-lfs.github.com/spec/v1\noid sha256:ab\nsize 3\n", "LFS"),
        ("<!DOCTYPE html>\n<html><body>a b</body></html>\n", "web page"),
        ("(1, 2)\n(2, 3)\n", "brackets"),
        ("[('a', 'b'), ('b', 'c')]\n", "brackets"),
        ("{\n \"nodes\": []\n}\n", "node-link"),
        ("% bip unweighted\n1 1\n", "bipartite"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 3 1\n1 1\n", "bipartite"),
        ("1 2 3 4\n2 3\n3 4\n", "adjlist"),
    ] {
        assert_refused(graph(text), &[word]);
    }
}

#[test]
fn numbers_beside_links_are_checked_only_for_their_use() {
    let counts = "source,target,weight\na,b,3\nb,c,12\n";
    assert_refused(graph(counts), &["line 2", "--weights strength"]);
    for values in [LinkValues::Strengths, LinkValues::Keep] {
        assert_eq!(graph_for(values, counts).unwrap().network.strengths, Some(vec![3.0, 12.0]));
    }
    for text in [counts, "a,b,1\nb,c,x\n", "a;b;1,200\nb;c;0.5\n", "a b 3 4\nb c 5 6\n"] {
        let network = graph_for(LinkValues::Unused, text).unwrap().network;
        assert_eq!(
            (network.edges.len(), network.probabilities, network.strengths),
            (2, None, None),
            "{text}"
        );
    }
    let ones = "source,target,weight\na,b,1\n";
    assert_eq!(graph(ones).unwrap().network.probabilities, None);
    assert_eq!(graph_for(LinkValues::Probabilities, ones).unwrap().network.probabilities, Some(vec![1.0]));
    assert_refused(graph("1,2,8\n2,3,-4\n"), &["line 2", "--trust"]);
    assert_warned(&graph_for(LinkValues::Unused, "1,2,8\n2,3,-4\n").unwrap(), &["line 2", "--trust"]);
}

#[test]
fn strays_are_refused_and_twins_are_one_user_only_between_files() {
    let stars: String = (0..40).map(|row| format!("u{row},x,{}\n", row % 5 + 1)).collect();
    assert_eq!(ratings(&stars).unwrap().readings[0].warnings, [""; 0]);
    for stray in ["99", "-9", "10"] {
        let error = ratings(format!("{stars}v,x,{stray}\n")).unwrap_err().to_string();
        assert!([stray, "line 41", "--scale="].iter().all(|word| error.contains(word)), "{error}");
    }
    let (rated, linked) = (Sample::new("abcDE,x,1\n"), Sample::new("abcDE,abcde\n"));
    assert_refused(load(Some(rated.input()), Links::Graph(linked.input())), &["line 1", "--exact-ids"]);
    assert_warned(&graph("1,2\n2,3\nTotal,4\n").unwrap(), &["Total"]);
    for (one, other) in [("tea.", "tea"), ("Ann", "ann"), ("ANN", "Ann"), ("ｕ１", "u1"), ("007", "7")] {
        assert_warned(&ratings(format!("{one},x,1\n{other},x,2\n")).unwrap(), &[one, other]);
        let (rated, linked) =
            (Sample::new(format!("{one},x,1\nbo,x,2\n")), Sample::new(format!("bo,{other}\n")));
        let data = load(Some(rated.input()), Links::Graph(linked.input())).unwrap();
        assert_eq!(Vec::from_iter(crate::links(&data).into_keys()), [("bo".into(), one.into())]);
    }
}

#[test]
fn parts_are_one_table_and_a_fault_names_its_part() {
    let sample = Sample::new("");
    let mut input = sample.input();
    input.path.set_extension("parts");
    std::fs::create_dir_all(input.path.join("year=2020")).unwrap();
    let write = |name: &str, bytes: &[u8]| std::fs::write(input.path.join(name), bytes).unwrap();
    write("_SUCCESS", b"");
    write("part-1.csv", b"");
    write("part-2.csv", b"item,user,rating\nx,a,1\n");
    write("year=2020/part-10.csv", b"item,user,rating\nx,a,2\ny,b,3\n");
    assert_eq!(triples(&load(Some(input.clone()), Links::None).unwrap()), [("a", "x", 2.0), ("b", "y", 3.0)]);
    for (text, cause) in [
        ("user,item,rating\na,x,1\n", "in part-3.csv, the columns"),
        ("item,user,rating\nx,a,1\nx,b,1e9\n", "line 3: in part-3.csv"),
    ] {
        write("part-3.csv", text.as_bytes());
        let error = load(Some(input.clone()), Links::None).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    let archive =
        zip(&[("out/part-0.csv", b"a,x,1\n"), ("out/part-1.csv", b"b,x,2\n"), ("out/_SUCCESS", b"")]);
    assert_eq!(ratings(archive).unwrap().ratings.len(), 2);
}

#[test]
fn nothing_small_can_ask_for_much_memory_or_for_another_file() {
    for layer in [4, 5] {
        assert_refused(ratings(pack(vec![b'\n'; 80 << 20], layer)), &["limit"]);
    }
    assert_refused(
        graph("%%MatrixMarket matrix coordinate pattern general\n900000000 900000000 1\n1 2\n"),
        &["limit"],
    );
    assert_refused(graph("*Vertices 900000000\n*Arcs\n1 2\n"), &["limit"]);
    let body = r#"<graphml><graph><edge source="&a;" target="b"/></graph></graphml>"#;
    assert_refused(
        graph(format!(r#"<!DOCTYPE graphml [<!ENTITY a SYSTEM "other.txt">]>{body}"#)),
        &["entities"],
    );
    assert_refused(graph(body), &["malformed"]);
}

#[test]
fn rows_of_plain_numbers_read_as_they_do_in_quotes() {
    use rand::{RngExt, SeedableRng};
    let rng = &mut rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(0);
    let mut digits = |most: usize| {
        (0..rng.random_range(1..=most)).map(|_| rng.random_range('0'..='9')).collect::<String>()
    };
    // More than one wave of chunks.
    let rows: Vec<_> =
        (0..500_000).map(|_| [digits(10), digits(9), format!("{}.{}", digits(2), digits(15))]).collect();
    let read = |quote: &str| {
        let lines = rows.iter().map(|[user, item, rating]| format!("{quote}{user}{quote},{item},{rating}\n"));
        ratings(lines.collect::<String>()).unwrap()
    };
    let (plain, quoted) = (read(""), read("\""));
    assert!(plain.readings[0].rows == rows.len() && triples(&plain) == triples(&quoted));
}
