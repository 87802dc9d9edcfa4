//! Inputs that invite a silent misread.

use oim_data::{Dataset, Error, Generator, Ids, Links, Scale, Sources, read_costs, read_users, split};

use crate::dialects::pack;
use crate::{Sample, graph, load, ratings, triples};

pub fn edges(data: &Dataset) -> Vec<(&str, &str)> {
    data.network
        .edges
        .iter()
        .map(|&(source, target)| (data.users.name(source), data.users.name(target)))
        .collect()
}

#[track_caller]
pub fn assert_refused<T: std::fmt::Debug>(outcome: Result<T, Error>, words: &[&str]) {
    let error = outcome.unwrap_err();
    assert!(
        error.is_bad_input()
            && words.iter().chain(&["sample.txt"]).all(|word| error.to_string().contains(word)),
        "{error}"
    );
}

#[test]
fn ids_written_as_floats_match_plain_ones_but_only_as_a_whole_column() {
    for written in [
        "1.2000000e+001 1.0000000e+000 4\n3.0000000e+000 1.0000000e+000 2\n",
        "12.0,1.0,4\n3.0,1.0,2\n",
        "1.2E+01,1,4\n3E+00,1,2\n",
    ] {
        let data =
            load(Some(Sample::new(written).input()), Links::Graph(Sample::new("12 3\n").input())).unwrap();
        assert_eq!((data.users.len(), edges(&data)), (2, vec![("12", "3")]));
    }
    assert_eq!(ratings("1.0,a,4\n1.5,a,2\n1,a,3\n").unwrap().users.names(), ["1", "1.0", "1.5"]);
    assert_refused(ratings("5,a,4\n1.23457E+18,a,2\n"), &["line 2", "lost digits"]);
}

#[test]
fn an_accent_is_the_same_however_it_is_composed() {
    assert_eq!(ratings("Zo\u{eb},a,4\nZoe\u{308},b,2\n").unwrap().users.names(), ["Zoë"]);
}

#[test]
fn one_huge_id_needs_no_table_of_its_size() {
    assert_eq!(
        ratings("1,1,4\n3000000000,1,2\n999999999,1,2\n").unwrap().users.names(),
        ["1", "999999999", "3000000000"]
    );
}

#[test]
fn a_header_is_never_data_and_data_is_never_a_header() {
    for text in [
        "who,what,how much\nann,tea,4\nbo,tea,2\n",
        "ann,tea,4\nbo,tea,2\n",
        "# user,item,rating\nann,tea,4\nbo,tea,2\n",
        ",user,item,rating\n0,ann,tea,4\n1,bo,tea,2\n",
    ] {
        assert_eq!(triples(&ratings(text).unwrap()), [("bo", "tea", 2.0), ("ann", "tea", 4.0)], "{text}");
    }
    for text in [
        "ann bo\nbo cy\n",
        "from,to\nann,bo\nbo,cy\n",
        "source,target\nann,bo\nsource,target\nbo,cy\n",
        "truster,trustee\nbo,ann\ncy,bo\n",
    ] {
        assert_eq!(edges(&graph(text).unwrap()), [("bo", "cy"), ("ann", "bo")], "{text}");
    }
    assert_eq!(edges(&graph("source,target\n").unwrap()), []);
    let sample = Sample::new("ann bo\n1 2\n");
    for (header, count) in [(None, 1), (Some(false), 2)] {
        let mut input = sample.input();
        input.header = header;
        assert_eq!(edges(&load(None, Links::Graph(input)).unwrap()).len(), count);
    }
}

#[test]
fn a_first_row_is_n_and_m_only_if_the_rest_agrees() {
    for (text, count) in [
        ("3 2\n0 1\n1 2\n", 2),
        ("3 2\n0\t1\t0.5\n1\t2\t0.5\n", 2),
        ("3 1\n0 1\n1 2\n", 3),
        ("1 2\n0 1\n3 4\n", 3),
    ] {
        assert_eq!(edges(&graph(text).unwrap()).len(), count, "{text}");
    }
}

#[test]
fn networkx_dictionaries_give_their_weights() {
    assert_eq!(graph("a b {}\nb c {}\n").unwrap().network.probabilities, None);
    let weighted = graph("a b {'weight': 0.5}\nb c {'colour': 'red', 'weight': np.float64(0.25)}\n").unwrap();
    assert_eq!(weighted.network.probabilities, Some(vec![0.5, 0.25]));
}

#[test]
fn scales_are_found_or_given_and_zero_is_a_rating() {
    for (low, high) in [(0.0, 1.0), (1.0, 10.0), (-10.0, 10.0)] {
        let data = ratings(format!("a,x,{low}\nb,x,{high}\n")).unwrap();
        assert_eq!(
            (data.ratings.len(), data.scale.normalise(low), data.scale.normalise(high)),
            (2, 0.0, 5.0)
        );
    }
    let (sample, mut sources) = (Sample::new("a,x,3\nb,x,6\n"), Sources::default());
    (sources.ratings, sources.scale) = (Some(sample.input()), Scale::new(1.0, 5.0).ok());
    assert_refused(Dataset::load(&sources, &|_, _, _| {}), &["line 2", "outside the scale"]);
}

#[test]
fn empty_ratings_are_counted_and_other_non_numbers_refused() {
    let data = ratings("a,x,4\nb,y,\nc,x,2\nc,x,3\n").unwrap();
    assert_eq!((triples(&data), data.users.len()), (vec![("a", "x", 4.0), ("c", "x", 3.0)], 2));
    assert_eq!(data.readings[0].dropped.iter().map(|dropped| dropped.1).collect::<Vec<_>>(), [1, 1]);
    for bad in ["inf", "five", "1e999"] {
        assert_refused(ratings(format!("# note\n1,1,4\n\n2,1,{bad}\n")), &["line 4", bad]);
    }
    assert_refused(ratings("1,1,4\n2,1\n3,1,2\n"), &["line 2", "expected 3"]);
    assert_refused(ratings("1,1,4\n2,1,3,5\n3,1,2\n"), &["line 2", "expected 3"]);
    assert_refused(ratings("1,1,4\n2,\"1,3\n3,1,2\n"), &["line 2", "quote"]);
    assert_refused(ratings(" \n"), &["empty"]);
}

#[test]
fn a_timestamp_is_never_a_rating_or_a_probability() {
    for time in ["1577836800", "2020-01-01", "20200101"] {
        assert_eq!(triples(&ratings(format!("1,2,{time},4\n")).unwrap()), [("1", "2", 4.0)]);
        assert_refused(ratings(format!("1,2,{time}\n")), &["times", "--columns"]);
        assert_eq!(graph(format!("1,2,{time}\n")).unwrap().network.probabilities, None);
    }
    assert_refused(graph("1 2 0.5\n2 3 1.5\n"), &["line 2", "1.5"]);
}

#[test]
fn ambiguity_is_refused_with_its_remedy() {
    let sample = Sample::new("1 2 3 4\n5 6 2 1\n");
    assert_refused(load(Some(sample.input()), Links::None), &["column 3 and column 4", "--columns"]);
    let mut input = sample.input();
    input.columns = ["2", "1", "4"].map(str::to_owned).into();
    assert_eq!(triples(&load(Some(input), Links::None).unwrap()), [("2", "1", 4.0), ("6", "5", 1.0)]);
    assert_refused(read_costs(&Sample::new("a;1,200\nb;300\n").input()), &["line 1", "--decimal-comma"]);
    assert_refused(read_costs(&Sample::new("a;1.25\nb;3,5\n").input()), &["line 2", "one decimal mark"]);
    assert_refused(ratings("1,1,4\n#2,1,3\n"), &["line 2", "comment or a row"]);
    assert_refused(ratings(b"Zo\xc3\xab,1,4\nZo\xeb,2,3\n"), &["line 2", "UTF-8"]);
}

#[test]
fn distrust_is_no_link_and_the_trustee_is_the_source() {
    let data =
        load(None, Links::Trust(Sample::new("a b 1\na c -1\nb c 0\nc a 1\nc a -1\n").input())).unwrap();
    assert_eq!((edges(&data), data.readings[0].dropped[0].1), (vec![("b", "a")], 4));
}

#[test]
fn links_that_match_no_rater_are_refused_with_examples() {
    assert_refused(
        load(Some(Sample::new("1,1,4\n").input()), Links::Graph(Sample::new("u1 u2\n").input())),
        &["\"u1\"", "\"1\""],
    );
}

#[test]
fn each_direction_keeps_its_probability_and_the_last_repeat_wins() {
    let (sample, mut sources) =
        (Sample::new("a b 0.1\nb a 0.2\na b 0.3\nc c 1\nb c 0.4\n"), Sources::default());
    sources.links = Links::Graph(sample.input());
    for (undirected, expected) in [(false, vec![0.3, 0.2, 0.4]), (true, vec![0.3, 0.2, 0.4, 0.4])] {
        sources.undirected = undirected;
        let data = Dataset::load(&sources, &|_, _, _| {}).unwrap();
        assert_eq!((data.network.probabilities, data.readings[0].dropped.len()), (Some(expected), 2));
    }
}

#[test]
fn lists_of_users_keep_their_order_and_name_the_unknown() {
    let users = Ids::new(["Ann Lee", "=x", "7"].map(str::to_owned));
    for text in ["Ann Lee\n=x\nAnn Lee\n", "user,\nAnn Lee,\n=x,\n", "rank,user,gain\n1,Ann Lee,2\n2,'=x,1\n"]
    {
        assert_eq!(read_users(&Sample::new(text).input(), &users).unwrap().0, [2, 1]);
    }
    assert_refused(read_users(&Sample::new("7\n\n8\n").input(), &users), &["line 3", "\"8\""]);
}

#[test]
fn limits_refuse_long_lines_and_bombs() {
    assert_refused(ratings(format!("1,1,4\n{},1,3\n", "x".repeat(2 << 20))), &["line 2", "limit"]);
    assert_refused(ratings(pack(vec![b'\n'; 80 << 20], 0)), &["limit"]);
    assert_refused(ratings((0..8).fold(b"1,1,4\n".to_vec(), |bytes, _| pack(bytes, 0))), &["times over"]);
}

#[test]
fn generated_data_is_seeded_and_heavy_tailed_and_splits_partition_it() {
    let generator = Generator { users: 2000, items: 300, ratings: 20_000, edges: 16_000, seed: 1 };
    let data = generator.generate().unwrap();
    assert!(
        data == generator.generate().unwrap()
            && data != Generator { seed: 2, ..generator }.generate().unwrap()
    );
    assert!(data.network.edges.iter().filter(|edge| edge.0 == 0).count() > 20 * 8);
    let parts = split(&data.ratings, 0.1, 0.2, 3).unwrap();
    assert_eq!([parts.validation.len(), parts.test.len()], [data.ratings.len() / 10, data.ratings.len() / 5]);
    assert!(
        parts == split(&data.ratings, 0.1, 0.2, 3).unwrap()
            && parts != split(&data.ratings, 0.1, 0.2, 4).unwrap()
    );
    let mut all = [parts.train, parts.validation, parts.test].concat();
    all.sort_by_key(|rating| (rating.user, rating.item));
    assert_eq!(all, data.ratings);
}
