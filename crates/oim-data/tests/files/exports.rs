//! What shops, databases and services export.

use oim_data::{Dataset, Input, LinkValues, Links, Sources};

use crate::{Sample, graph, links, ratings, triples};

fn purchases(contents: &str, filters: &[(&str, &str)]) -> Dataset {
    try_purchases(contents, filters).unwrap()
}

fn try_purchases(contents: &str, filters: &[(&str, &str)]) -> Result<Dataset, oim_data::Error> {
    let (sample, mut sources) = (Sample::new(contents), Sources::default());
    let mut input = sample.input();
    input.filters = filters.iter().map(|&(column, value)| (column.into(), value.into())).collect();
    (sources.ratings, sources.implicit) = (Some(input), true);
    Dataset::load(&sources, &|_, _, _| {})
}

fn pairs(data: &Dataset) -> String {
    let edges = links(data).into_keys().map(|(source, target)| format!("{source}>{target}"));
    edges
        .chain(triples(data).iter().map(|(user, item, _)| format!("{user}:{item}")))
        .collect::<Vec<_>>()
        .join(" ")
}

fn warns(data: &Dataset, words: &str) -> bool {
    data.readings[0].warnings.iter().any(|warning| warning.contains(words))
}

#[test]
fn a_records_key_or_type_is_no_user_and_the_guess_is_named() {
    for table in [
        "referral_id,referrer_id,referred_id\n901,1,2\n902,2,3\n903,1,4\n",
        "invite_id,host_id,guest_id\n1,1,2\n2,2,3\n3,1,4\n",
        "host_id,invite_id,guest_id\n1,77,2\n2,31,3\n1,50,4\n",
        ":TYPE,:START_ID,:END_ID\nKNOWS,1,2\nKNOWS,2,3\nKNOWS,1,4\n",
    ] {
        let data = graph(table).unwrap();
        assert!(pairs(&data) == "1>2 1>4 2>3" && warns(&data, "--reversed"), "{table}");
    }
}

#[test]
fn guests_returns_discounts_and_order_numbers_are_no_trouble() {
    let orders = "Name,Customer,SKU,Quantity,Discount\n#1,ann,mug,2,0\n#1,ann,cap,1,0.1\n#2,,mug,1,0\n#3,bo,\
                  mug,1,0\n#4,bo,mug,-1,0\n#5,ann,mug,-1,0\n#6,(not set),cap,1,0\n";
    assert_eq!(pairs(&purchases(orders, &[])), "ann:cap ann:mug");
    assert_eq!(pairs(&purchases("customer,sku,discount\n1,a,0\n2,a,0.5\n", &[])), "1:a 2:a");
    assert!(ratings("user,item,unit_price\n1,a,3\n2,a,4\n").unwrap_err().to_string().contains("--implicit"));
}

#[test]
fn types_of_event_are_named_and_can_be_picked() {
    let events = "event_type,item,user\nview,a,1\npurchase,b,1\ncart,a,2\n";
    assert!(try_purchases(events, &[]).unwrap_err().to_string().contains("event_type=purchase"));
    assert_eq!(pairs(&purchases(events, &[("event_type", "*")])), "1:a 1:b 2:a");
    let many = String::from_iter((0..40).map(|row| format!("step{row},a,1\n")));
    assert!(try_purchases(&format!("event_name,item,user\npage_view,a,2\n{many}"), &[]).is_err());
    // The other kind may first come long after the rows that are looked at.
    let late = format!("status,item,user\n{}refunded,b,2\n", "paid,a,1\n".repeat(5000));
    assert!(try_purchases(&late, &[]).unwrap_err().to_string().contains("status=paid"));
    let picked = purchases(events, &[("event_type", "purchase"), ("1", "cart")]);
    assert!(pairs(&picked) == "1:b 2:a" && !warns(&picked, "--where"), "{picked:?}");
}

#[test]
fn an_sql_clients_borders_are_no_users() {
    for table in [
        " source | target\n--------+--------\n      1 |      2\n      2 |      3\n(2 rows)\n",
        "+--------+--------+\n| source | target |\n+--------+--------+\n| 1 | 2 |\n| 2 | 3 \
         |\n+--------+--------+\n2 rows in set (0.00 sec)\n",
        "source target\n------ ------\n1 2\n2 3\n\n(2 rows affected)\n",
    ] {
        assert_eq!(pairs(&graph(table).unwrap()), "1>2 2>3", "{table}");
    }
}

#[test]
fn strengths_add_up_and_a_removed_link_is_none() {
    for table in [
        "source,target,count\n1,2,5\n2,3,1\n1,2,2\n",
        "%%MatrixMarket matrix coordinate real general\n3 3 3\n1 2 5\n2 3 1\n1 2 2\n",
    ] {
        let (sample, mut sources) = (Sample::new(table), Sources::default());
        (sources.links, sources.link_values) = (Links::Graph(sample.input()), LinkValues::Strengths);
        assert_eq!(Dataset::load(&sources, &|_, _, _| {}).unwrap().network.strengths.unwrap(), [7.0, 1.0]);
    }
    assert_eq!(
        pairs(&graph("% asym dynamic\n1 2 +1 10\n2 3 -1 30\n2 3 +1 20\n1 2 -1 11\n1 2 +1 12\n").unwrap()),
        "1>2"
    );
}

#[test]
fn a_column_may_be_in_the_names_of_folders() {
    let folder = tempfile::tempdir().unwrap();
    for (item, rows) in [("a%20b", "1,4\n"), ("c", "1,2\n2,5\n")] {
        let part = folder.path().join(format!("item={item}"));
        std::fs::create_dir(&part).unwrap();
        std::fs::write(part.join("part-0.csv"), format!("user,rating\n{rows}")).unwrap();
    }
    assert_eq!(pairs(&crate::load(Some(Input::new(folder.path())), Links::None).unwrap()), "1:c 1:a b 2:c");
}

#[test]
fn node_link_json_is_read_and_other_formats_are_refused_by_name() {
    let data = graph(r#"{"directed": true, "nodes": [{"id": "a"}, {"id": 2}, {"id": "z"}], "links": [{"source": "a", "target": 2, "p": 0.5}]}"#).unwrap();
    assert!(pairs(&data) == "a>2" && data.users.len() == 3 && data.network.probabilities == Some(vec![0.5]));
    let by_position = r#"{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}"#;
    assert_eq!(pairs(&graph(by_position).unwrap()), "b>a");
    for (file, name) in [
        ("nodedef>name VARCHAR\n1\n", "GDF"),
        ("dl n=4\ndata:\n1 2\n", "UCINET"),
        ("digraph G {\na -> b\n}\n", "DOT"),
    ] {
        assert!(graph(file).unwrap_err().to_string().contains(name));
    }
}

#[test]
fn an_odd_row_deep_in_a_file_of_numbers_keeps_its_meaning_and_its_line() {
    let rows: String = (0..200_000).map(|user| format!("{user},{}\n", user + 1)).collect();
    let data = graph(format!("{rows}007,+7\n{rows}")).unwrap();
    assert!(data.users.index("007").is_some() && data.users.index("+7").is_some());
    assert!(graph(format!("{rows}1,2,3\n4\n{rows}")).unwrap_err().to_string().contains("line 200001"));
}
