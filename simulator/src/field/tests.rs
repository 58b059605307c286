use std::path::Path;

use super::*;
use crate::agenda::SECOND;

const NODES: &str = "id,x,y\n7,1.5,-2\n3,,\n";
const HOUR: Micros = 3600 * SECOND;

fn file() -> &'static Path {
    Path::new("f.csv")
}

fn places() -> Vec<Place> {
    read_nodes(file(), NODES).unwrap()
}

fn generate(layout: Layout, nodes: usize, one_way: f64) -> Topology {
    Generated { layout, nodes, range: 15.0, loss: 0.1, one_way }.topology(1)
}

#[test]
fn a_grid_goes_row_by_row_and_links_all_in_range() {
    let grid = Layout::Grid { columns: 7, spacing: 10.0, jitter: 0.0 };
    let topology = generate(grid.clone(), 49, 0.0);
    assert_eq!(topology.places[9].position, Position::from_metres(20.0, 10.0));
    // 2 x 7 x 6 straight pairs and 2 x 6 x 6 diagonal ones.
    assert_eq!((topology.links.len(), topology.links[0].pdr), (2 * 156, 0.9));
    assert_eq!(generate(grid, 49, 1.0).links.len(), 156);
}

#[test]
fn on_a_ring_each_node_has_two_neighbours() {
    assert_eq!(generate(Layout::Ring { spacing: 10.0, double: false }, 20, 0.0).links.len(), 40);
}

#[test]
fn random_layouts_have_their_spread() {
    for (layout, sigma) in
        [(Layout::Gaussian { sigma: 900.0 }, 900.0), (Layout::Uniform { width: 3464.0, height: 9.0 }, 1000.0)]
    {
        let xs: Vec<_> =
            generate(layout.clone(), 2000, 0.0).places.iter().map(|it| it.position.unwrap().x_metres()).collect();
        let mean = xs.iter().sum::<f64>() / 2000.0;
        let found = (xs.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / 2000.0).sqrt();
        assert!((found / sigma - 1.0).abs() < 0.05, "{layout:?}: {found}");
    }
}

#[test]
fn a_table_reads_alike_however_it_was_saved() {
    assert_eq!(places().iter().map(|it| it.position).collect::<Vec<_>>(), [None, Position::from_metres(1.5, -2.0)]);
    for saved in [
        "sep=;\nID;X;Y\n7;1,5;-2\n;;\n3;;\n",
        "Our site\n\ny\tid\tx\tnote\n\u{2212}2\t7.0\t1.5\troof\nNA\t3\tn/a\t\n",
        "\"id\", \"x\", \"y\"\n# moved\n 7 , 1.5 , -2 ,\nid,x,y\n3",
    ] {
        assert_eq!(read_nodes(file(), saved), Ok(places()), "{saved}");
    }
}

#[test]
fn a_bad_row_is_named_with_its_line() {
    for (rows, words) in [
        ("3,7,95", "f.csv:2: pdr: \"95\" is out of range; give a number from 0 to 1"),
        ("\n\n3,9,1", "f.csv:4: dst: \"9\" is not a node of the field"),
        ("3,7,0,5", "f.csv:2: the row has more cells"),
        ("3,7,1\n3,7,0.5", "f.csv:3: the link from 3 to 7 already has another pdr"),
        ("#REF!,7,1", "f.csv:2: src: \"#REF!\" is not a node id"),
        ("#7,3,1\n#NOTE\n3,7,x", "f.csv:4: pdr: \"x\" is not a number"),
        ("3,7", "f.csv:2: pdr: the value is missing"),
        ("", "f.csv:1: no link follows"),
    ] {
        let error = read_links(file(), &format!("src,dst,pdr\n{rows}"), &places()).unwrap_err().to_string();
        assert!(error.starts_with(words), "{error}");
    }
}

#[test]
fn a_recording_holds_each_value_and_then_starts_again() {
    let text = "time_s,node,temperature,light\n110,7,21.3,\n100,7,20.1,\n120,7,,\n105,3,,5\n";
    let recording = Recording::read(file(), text, &places()).unwrap();
    let value = |node, name: &str, at| recording.value(node, &name.parse().unwrap(), at * SECOND).map(|it| it.to_f64());
    assert_eq!([0, 9, 10, 19, 20].map(|at| value(1, "temperature", at).unwrap()), [20.1, 20.1, 21.3, 21.3, 20.1]);
    assert_eq!((value(0, "light", 0), value(0, "temperature", 0)), (Some(5.0), None));
}

#[test]
fn a_recording_may_have_remarks_but_no_text_among_its_numbers() {
    let read = |text| Recording::read(file(), text, &places());
    let recording = read("Time (s);node;radon;remarks\n0;3;4,5;dusty, cleaned.\n9;3;5,5;").unwrap();
    assert_eq!(recording.attributes_of(0).map(|it| it.as_str()).collect::<Vec<_>>(), ["radon"]);
    let with_units = read("time_s,node,Temperature (°C),Light [lux]\n0,3,20,5").unwrap();
    assert_eq!(with_units.attributes_of(0).map(|it| it.as_str()).collect::<Vec<_>>(), ["temperature", "light"]);
    for text in ["time_s,node,radon\n0,3,high\n9,7,5", "time_s,node,light,radon\n0,3,5 lx,1"] {
        assert!(read(text).unwrap_err().to_string().starts_with("f.csv:2: "), "{text}");
    }
}

#[test]
fn the_error_names_the_column_that_lacks_and_the_cell_with_the_odd_mark() {
    for (text, words) in [
        ("Site 4\ntime;node;light\n0;3;5", "f.csv:2: the header lacks `time_s`"),
        ("time_s,node,Temperature (°F)\n0,3,68", "f.csv:1: \"temperature (°f)\" is not in Cel"),
        ("0,3,5", "f.csv: no line names the columns"),
        ("time_s,node,light\n0.5,3,\"15,000\"\n30.5,3,7", "f.csv:2: light: \"15,000\" can be read in two ways"),
    ] {
        let error = Recording::read(file(), text, &places()).unwrap_err().to_string();
        assert!(error.starts_with(words), "{error}");
    }
}

#[test]
fn afternoons_are_warm_and_nights_are_dark() {
    for node in 0..50 {
        let value = |name: &str, at| Source::Curves.value(1, node, &name.parse().unwrap(), at).unwrap().to_f64();
        let (afternoon, night) = (6 * HOUR, 17 * HOUR);
        assert!((21.0..29.0).contains(&value("temperature", afternoon)) && value("temperature", night) < 19.0);
        assert!(value("light", afternoon) > 200.0 && value("light", night) == 0.0);
    }
}
