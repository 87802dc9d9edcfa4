//! Logs of actions, and times as people write them.

use oim_data::internal::read_actions;
use oim_data::{Dataset, Error, Sources};

use crate::Sample;
use crate::traps::assert_refused;

/// 2021-03-04 15:30 UTC, by `date -u -d`.
const MOMENT: f64 = 1_614_871_800.0;
const MIDNIGHT: f64 = MOMENT - 55_800.0;

fn times(cells: &[&str], day_first: Option<bool>) -> Result<Vec<f64>, Error> {
    let rows: String =
        cells.iter().enumerate().map(|(user, time)| format!("u{user};film;{time}\n")).collect();
    let sample = Sample::new(format!("user;item;time\n{rows}"));
    let mut input = sample.input();
    input.day_first = day_first;
    Ok(read_actions(&input)?.rows.iter().map(|action| action.time).collect())
}

#[test]
fn one_moment_is_read_alike_however_it_is_written() {
    let forms = [
        "1614871800",
        "2021-03-04T15:30:00Z",
        "2021-03-04 16:30:00.000+01:00",
        "2021/03/04 15:30",
        "Thu, 4 Mar 2021 10:30:00 -0500",
        "Thu Mar 04 15:30:00 +0000 2021",
        "March 4, 2021 3:30 PM",
        "2021-03-04 03:30\u{202f}PM",
        "04.03.2021 15:30",
        "Thu, 04 Mar 2021 10:30:00 EST",
        "4 Mar 2021 07:30 -0800 (PST)",
        "4 Mar 21 15:30 UT",
        "2021-03-04 16:30 CET",
        "20210304T153000Z",
        "202103041530",
        "20210304153000",
        "Thursday, March 4th, 2021 at 3:30pm",
        "Thu Mar 04 2021 16:30:00 GMT+0100 (Central European Standard Time)",
        "2021-03-04 10:30:00 -0500 EST",
        "04MAR2021 15:30",
        "2021-3-4 21:00 +5:30",
        "20210304T1630+0100",
        "2021-W09-4T15:30",
        "2021-063T15:30",
        "2021-03-04T15:30:00,000Z",
        "2021-03-04T16:30+01:00[Europe/Berlin]",
    ];
    for form in forms {
        assert_eq!(times(&[form], None).unwrap(), [MOMENT], "{form}");
    }
    assert_eq!(times(&["2021-03-04", "4-Mar-21", "2021-063"], None).unwrap(), [MIDNIGHT; 3]);
    assert_eq!(times(&["2021-012"], None).unwrap(), times(&["2021-01-12"], None).unwrap());
    assert_eq!(times(&["20210304"], None).unwrap(), [MIDNIGHT]);
    for zone in ["IST", "CST", "Asia/Kolkata"] {
        assert!(
            times(&[&format!("2021-03-04 15:30 {zone}")], None)
                .unwrap_err()
                .to_string()
                .contains(&format!("the zone {zone}"))
        );
    }
}

#[test]
fn the_column_or_a_flag_says_whether_the_day_comes_first() {
    assert_eq!(times(&["4/3/2021", "13/3/2021"], None).unwrap()[0], MIDNIGHT);
    assert_eq!(times(&["3/4/21", "3/13/21"], None).unwrap()[0], MIDNIGHT);
    assert_eq!(times(&["3/4/2021"], Some(false)).unwrap(), [MIDNIGHT]);
}

#[test]
fn times_that_could_be_misread_are_refused_by_line() {
    let cases: [(&[&str], _); 6] = [
        (&["3/3/2021", "3/4/2021"], "--date-order"),
        (&["13/3/2021", "3/13/2021"], "the day first"),
        (&["2021-03-04", "13/3/2021"], "another kind"),
        (&["2021-03-04", "2021-02-30"], "2021-02-30"),
        (&["1614871800", "1614871800000", "1614871801"], "another unit"),
        (&["1614871800", "2021-03-04"], "bare numbers"),
    ];
    for (cells, words) in cases {
        let message = times(cells, None).unwrap_err().to_string();
        assert!(message.contains("line 3") && message.contains(words), "{message}");
    }
}

#[test]
fn of_repeated_actions_the_earliest_counts() {
    let sample = Sample::new("user\titem\ttime\trating\na\tx\t30\t5\na\tx\t10\t4\nb\tx\t20\t1\n");
    let log = read_actions(&sample.input()).unwrap();
    assert_eq!(log.rows.iter().map(|action| action.time).collect::<Vec<_>>(), [10.0, 20.0]);
    assert_eq!(log.reading.dropped.len(), 1);
}

#[test]
fn a_time_may_span_several_columns() {
    for table in [
        "user,item,Date,Time\nu,i,2021-03-04,15:30:00\n",
        "clock,user,order_date,item\n3:30 PM,u,4 March 2021,i\n",
        "user,item,year,month,day,hour,minute\nu,i,2021,3,4,15,30\n",
    ] {
        assert_eq!(read_actions(&Sample::new(table).input()).unwrap().rows[0].time, MOMENT, "{table}");
    }
    let sample = Sample::new("a,b,c,d\nu,i,15:30,2021-03-04\n");
    let mut input = sample.input();
    input.columns = ["a", "b", "d+c"].map(String::from).to_vec();
    assert_eq!(read_actions(&input).unwrap().rows[0].time, MOMENT);
}

#[test]
fn ratings_keep_their_times_in_every_layout_and_a_bad_one_is_refused() {
    type Layout = fn(u32, u32) -> String;
    let load = |header: &str, row: Layout, last: &str| {
        let rows = String::from_iter((0..40).map(|user| row(user + 1, 1_600_000_000 + 1000 * user)));
        let (sample, mut sources) = (Sample::new(format!("{header}{rows}{last}")), Sources::default());
        (sources.ratings, sources.times) = (Some(sample.input()), Some(sample.input()));
        sources.implicit = row(1, 1).contains(';');
        Dataset::load(&sources, &|_, _, _| {})
    };
    let layouts: [(&str, Layout); 5] = [
        ("", |user, time| format!("{user} 7 4 {time}\n")),
        ("", |user, time| format!("u{user}::film::4::{time}000\n")),
        ("", |user, time| format!("{user};7;{time}\n")),
        ("when,stars,item,user\n", |user, time| format!("{time},4,7,{user}\n")),
        (",user,item,rating,timestamp\n", |user, time| format!("{user},{user},7,4,{time}\n")),
    ];
    for (header, row) in layouts {
        let times = load(header, row, "").unwrap().times.unwrap();
        assert_eq!((times.rows.len(), times.rows[39].time), (40, 1_600_039_000.0), "{}", row(1, 1));
    }
    assert_refused(load(layouts[3].0, layouts[3].1, "soon,4,7,99\n"), &["line 42", "--ignore-times"]);
    assert_eq!(load("", |user, _| format!("{user} 7 4\n"), "").unwrap().times, None);
}
