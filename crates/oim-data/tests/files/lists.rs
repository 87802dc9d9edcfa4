//! The files beside a network, read against its users.

use oim_data::internal::{read_acceptance, read_exclusions, read_groups, read_predictions, read_vectors};
use oim_data::{Error, Ids, Input, read_costs};

use crate::Sample;

const PEOPLE: [&str; 3] = ["ann@example.com", "Bo@example.com", "cy@example.com"];
const NUMBERS: [&str; 4] = ["1", "2", "3", "007"];

fn ids(names: &[&str]) -> Ids {
    Ids::new(names.iter().map(ToString::to_string))
}

fn read<T>(users: &[&str], text: &str, read: impl Fn(&Input) -> Result<T, Error>) -> Result<T, String> {
    let sample = Sample::new(text);
    read(&sample.input().against(&ids(users))).map_err(|error| error.to_string())
}

fn excluded(users: &[&str], text: &str) -> Result<String, String> {
    excluded_with(users, text, |_| {})
}

fn excluded_with(users: &[&str], text: &str, flags: impl Fn(&mut Input)) -> Result<String, String> {
    let (ids, sample) = (ids(users), Sample::new(text));
    let mut input = sample.input();
    flags(&mut input);
    let (listed, _) = read_exclusions(&input, &ids).map_err(|error| error.to_string())?;
    Ok(Vec::from_iter(listed.into_iter().map(|user| ids.name(user))).join(" "))
}

/// The numbers of the users 1, 2 and so on, from a column `name` with these cells.
fn column(name: &str, cells: &[&str], flags: fn(&mut Input)) -> Result<Vec<f64>, String> {
    let rows: String = (1..).zip(cells).map(|(user, cell)| format!("{user}\t{cell}\n")).collect();
    read(&NUMBERS, &format!("user\t{name}\n{rows}"), |input| {
        let mut input = input.clone();
        flags(&mut input);
        Ok(if name == "cost" { read_costs(&input) } else { read_acceptance(&input) }?.values)
    })
}

#[track_caller]
fn assert_names<T: std::fmt::Debug>(result: Result<T, String>, cause: &str) {
    assert!(result.as_ref().is_err_and(|error| error.contains(cause)), "{result:?} lacks {cause:?}");
}

#[test]
fn an_id_that_all_but_matches_is_that_user() {
    for (user, spellings) in [
        (
            "ann@example.com",
            &["Ann@Example.com", "'ann@example.com", "Ann <ann@example.com>", "ann@example.com # asked"][..],
        ),
        ("00123", &["123", "0123", "123.0", "=\"00123\"", "'00123"]),
        ("100000", &["000100000", "1e+05"]),
        ("+447700900104", &["+44 (0)7700 900104", "whatsapp:+447700900104"]),
        ("4155550102", &["\"4,155,550,102\""]),
        ("cy.o'neil@example.com", &["mailto:cy.o’neil@example.com"]),
        ("Bo Ray", &["bo  ray", "@Bo Ray"]),
        ("+1 (415) 555-0100", &["+14155550100", "1-415-555-0100", "14155550100"]),
        ("Zoë", &["ZOË", "Zoe\u{308}", "\u{200b}Zoë"]),
    ] {
        for spelling in spellings {
            let found = excluded(&[user, "other", "third"], &format!("other\n{spelling}\n"));
            assert_eq!(found, Ok(format!("other {user}")), "{spelling}");
        }
    }
}

#[test]
fn ids_that_differ_in_more_stay_apart() {
    for (user, stranger) in [
        ("1.5", "15"),
        ("-12345678", "12345678"),
        ("a-1", "a1"),
        ("192.168.1.10", "192.168.11.0"),
        ("1234.5678", "12345678"),
        ("10", "1"),
    ] {
        assert_eq!(
            excluded(&[user, "other"], &format!("other\n{stranger}\n")).unwrap(),
            "other",
            "{stranger}"
        );
    }
    assert_eq!(excluded(&["ann", "Ann"], "Ann\n").unwrap(), "Ann");
}

#[test]
fn an_address_is_excluded_in_every_case_that_the_network_has() {
    assert_eq!(
        excluded(&["a@b.example", "A@b.example", "c"], "a@b.example\n").unwrap(),
        "a@b.example A@b.example"
    );
}

#[test]
fn a_line_that_could_hide_a_user_is_refused() {
    let two = "Ann <ann@example.com>, Bo <bo@example.com>\nCy <cy@example.com>\nDee <dee@example.com>\n";
    assert_names(excluded(&PEOPLE, two), "line 1");
    assert_names(excluded(&NUMBERS, "id,name\n3,Ann\n#2,Bo\n"), "line 3");
    assert_names(excluded(&["Smith", "bo"], "bo\n\"Smith, John\"\n"), "line 2");
    assert_names(
        excluded(&PEOPLE, "name,email\nAnn,ann@example.com\nCy,cy@example.com\n#1 Fan,bo@example.com\n"),
        "line 4",
    );
}

#[test]
fn row_numbers_and_counts_are_not_users() {
    for list in [
        "Nr,Kunde\n1,7\n2,3\n3,105\n",
        "id,kunde\n1,7\n2,3\n",
        "address,bounces\nzed@example.com,2\nyan@example.com,1\n",
        "email,list_id\nzed@example.com,2\nyan@example.com,1\n",
        "1,zed@example.com\n2,yan@example.com\n",
    ] {
        assert_names(excluded(&NUMBERS, list), "--columns");
    }
    assert_eq!(excluded(&NUMBERS, "id,name\n1,Ann\n2,Bo\n").unwrap(), "1 2");
    assert_eq!(excluded(&NUMBERS, "\"x\"\n\"1\" 3\n\"2\" 7\n").unwrap(), "3 007");
}

#[test]
fn the_first_user_may_come_late_and_a_list_may_have_two_columns_of_them() {
    let strangers =
        |end: &str| String::from_iter((1..600).map(|row| format!("{row},x{row}@example.com{end}\n")));
    let late = format!("id,email\n{}600,ann@example.com\n", strangers(""));
    assert_eq!(excluded(&PEOPLE, &late).unwrap(), "ann@example.com");
    assert_names(
        excluded(&PEOPLE, &format!("id,email,owner\n{}", strangers(",cy@example.com"))),
        "--columns",
    );

    let two = "Email,Secondary Email\nann@example.com,\nx@example.com,cy@example.com\n";
    assert_names(excluded(&PEOPLE, two), "--columns");
    let both = |input: &mut Input| input.columns = vec!["1".into(), "2".into()];
    assert_eq!(excluded_with(&PEOPLE, two, both).unwrap(), "ann@example.com cy@example.com");
}

#[test]
fn an_id_that_fits_several_or_has_lost_digits_is_refused() {
    assert_names(excluded(&["ann", "Ann", "bo"], "bo\nANN\n"), "line 2");
    assert_names(excluded(&["07", "007", "8"], "8\n7\n"), "\"007\"");
    let long = ["1234567890123456789", "8"];
    for rounded in ["1234567890123450000", "1.23457E+18", "1234567890123456800"] {
        assert_names(excluded(&long, &format!("8\n{rounded}\n")), "digits");
    }
    assert_names(excluded(&["+447911123456", "8"], "8\n07911 123456\n"), "country code");
}

#[test]
fn a_list_of_which_nothing_matches_is_refused_until_its_ids_are_confirmed() {
    assert_names(excluded(&PEOPLE, "17\n18\n"), "--exact-ids");
    assert_eq!(excluded_with(&PEOPLE, "17\nANN@example.com\n", |input| input.exact_ids = true).unwrap(), "");
    assert_eq!(excluded(&PEOPLE, "email\n").unwrap(), "");
}

#[test]
fn the_users_are_in_the_column_that_has_them_and_a_header_is_no_user() {
    for list in [
        "id,address,reason\n1,ann@example.com,full\n2,bo@example.com,gone\n",
        "Zeile;Empfänger\n1;ann@example.com\n2;bo@example.com\n",
        ",0\n0,ann@example.com\n1,bo@example.com\n",
        "Abgemeldet\nann@example.com\nbo@example.com\n",
        "ann@example.com, bo@example.com\n",
        "Name,Email\n#1001,ann@example.com\n#1002,\n#1003,bo@example.com\n",
        "ann@example.com\tasked by phone\nbo@example.com\tasked by letter\n",
    ] {
        assert_eq!(excluded(&PEOPLE, list).unwrap(), "ann@example.com Bo@example.com", "{list}");
    }
    assert_eq!(excluded(&["user", "bo"], "user\nbo\n").unwrap(), "user bo");
    assert_eq!(excluded(&NUMBERS, "id,customer_id\n1,3\n2,7\n").unwrap(), "3 007");
    assert_names(excluded(&PEOPLE, "by,of\nann@example.com,cy@example.com\n"), "--columns");
}

#[test]
fn a_status_is_never_ignored() {
    let list = "email,status\nann@example.com,subscribed\ncy@example.com,unsubscribed\n";
    assert_names(excluded(&PEOPLE, list), "--where");
    let list = "email,status\nann@example.com,bounced\ncy@example.com,unsubscribed\n";
    assert_eq!(excluded(&PEOPLE, list).unwrap(), "ann@example.com cy@example.com");
    for (name, no, yes, wanted) in [
        ("opted_out", "0", "1", "True"),
        ("stop", "N", "Y", "y"),
        ("unsubscribed_at", "", "2021-03-04", "?*"),
    ] {
        let list = format!("email,{name}\nann@example.com,{no}\ncy@example.com,{yes}\n");
        let picked = |value: &str| {
            excluded_with(&PEOPLE, &list, |input| input.filters = vec![(name.into(), value.into())])
        };
        assert_names(excluded(&PEOPLE, &list), "--where");
        assert_eq!(picked(wanted).unwrap(), "cy@example.com");
        assert_names(picked("mistyped"), yes);
    }
    assert_names(read(&NUMBERS, "user,cost,currency\n1,5,USD\n2,5,EUR\n", read_costs), "one currency");
}

#[test]
fn numbers_are_read_as_people_write_them() {
    for cells in [
        ["$53.50", "$1,200"],
        ["53,50 €", "1.200 €"],
        ["53.5", "1,200.00"],
        ["CHF 53.50", "CHF 1'200"],
        ["53,5", "1\u{202f}200"],
        ["₹53.50", "₹1,200"],
    ] {
        assert_eq!(column("cost", &cells, |_| {}).unwrap(), [53.5, 1200.0], "{cells:?}");
    }
    assert_eq!(column("cost", &["1.200.000", "1.200"], |_| {}).unwrap(), [1.2e6, 1200.0]);
    assert_eq!(column("chance", &["50%", "12,5 %"], |_| {}).unwrap(), [0.5, 0.125]);
    assert_eq!(column("chance (%)", &["50", "1"], |_| {}).unwrap(), [0.5, 0.01]);
    assert_eq!(column("chance", &["0.125", "1.000"], |_| {}).unwrap(), [0.125, 1.0]);
}

#[test]
fn a_doubtful_number_is_refused_and_the_flag_that_is_named_settles_it() {
    for (cell, by_point, by_comma) in [("1.200", 1.2, 1200.0), ("1,200", 1200.0, 1.2)] {
        assert_names(column("cost", &[cell, "300"], |_| {}), "--decimal-point");
        assert_eq!(column("cost", &[cell, "300"], |input| input.decimal_point = true).unwrap()[0], by_point);
        assert_eq!(column("cost", &[cell, "300"], |input| input.decimal_comma = true).unwrap()[0], by_comma);
    }
    assert_names(column("cost", &["1.200", "15.000", "4.500"], |_| {}), "--decimal-point");
    assert_eq!(column("cost", &["1.207", "4.519"], |_| {}).unwrap(), [1.207, 4.519]);
    assert_eq!(column("cost", &["1.5e3", "4"], |_| {}).unwrap(), [1500.0, 4.0]);
    assert_eq!(column("chance", &["1.000", "0"], |input| input.decimal_comma = true).unwrap(), [1.0, 0.0]);
    for odd in ["$.50", "5k€", "5K€"] {
        assert_names(column("cost", &[odd, "3"], |_| {}), "line 2");
    }
    assert_names(column("cost", &["$5", "€5"], |_| {}), "one currency");
    assert_names(column("cost", &["5%", "7%"], |_| {}), "line 2");
    assert_names(column("chance", &["50%", "0.5"], |_| {}), "percent");
}

#[test]
fn a_prediction_is_not_the_true_rating_and_two_values_are_a_refusal() {
    let both = "user,item,rating,predicted_rating\n1,x,5,2.5\n";
    assert_eq!(read(&NUMBERS, both, read_predictions).unwrap().1, [2.5]);
    assert_names(read(&NUMBERS, "user,item,rating,svd\n1,x,5,2.5\n", read_predictions), "--columns");
    assert_names(read(&NUMBERS, "user,price,fee\n1,5,2\n", read_costs), "--columns");
}

#[test]
fn groups_and_vectors_may_be_lists_in_one_cell() {
    let groups = |text| read(&NUMBERS, text, read_groups).map(|pairs| pairs.items.names().join("|"));
    assert_eq!(groups("user,segment\n1,\"new, vip\"\n2,vip\n").unwrap(), "new|vip");
    assert_eq!(
        groups("user,segment\n1,\"Korea, Republic of\"\n2,Peru\n").unwrap(),
        "Peru|Korea, Republic of"
    );
    for vectors in [
        "user,embedding\n1,\"[1.0, 0.5]\"\n2,\"[0.0, -1.0]\"\n",
        "1,\"[1,0.5]\"\n2,\"[0,-1]\"\n",
        "user;embedding\n1;1.0 0.5\n2;0 -1\n",
        "user,embedding\n1,[1.  0.5]\n2,[ 0. -1.]\n",
        "user,name,d0,d1\n1,Ann,1,0.5\n2,Bo,0,-1\n",
        ",user,d0,d1\n0,1,1,0.5\n1,2,0,-1\n",
    ] {
        let (pairs, values) = read(&NUMBERS, vectors, read_vectors).unwrap();
        assert_eq!((pairs.users, values), (ids(&["1", "2"]), vec![1.0, 0.5, 0.0, -1.0]), "{vectors}");
    }
}
