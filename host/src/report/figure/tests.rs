use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use roxmltree::Document;

use super::axis::Axis;
use super::*;

fn labels(scale: Scale, low: f64, high: f64) -> String {
    let ticks = Axis::fit(scale, [low, high].into_iter()).ticks().into_iter();
    ticks.map(|(_, label)| label).filter(|label| !label.is_empty()).collect::<Vec<_>>().join(" ")
}

#[test]
fn tick_labels_are_tidy() {
    assert_eq!(labels(Scale::Linear, 1.0, 100.0), "0 20 40 60 80 100");
    assert_eq!(labels(Scale::Linear, -0.3, 0.3), "−0.3 −0.2 −0.1 0.0 0.1 0.2 0.3");
    assert_eq!(labels(Scale::Linear, 0.0, 4e-7), "0 1×10⁻⁷ 2×10⁻⁷ 3×10⁻⁷ 4×10⁻⁷");
    assert_eq!(labels(Scale::Log, 1.0, 100.0), "1 2 5 10 20 50 100");
    assert_eq!(labels(Scale::Log, 0.001, 1.0), "0.001 0.01 0.1 1");
    assert_eq!(labels(Scale::Log, 0.3, 0.7), "0.3 0.4 0.5 0.6 0.7");
    assert_eq!(labels(Scale::Log, 1e-12, 1.0), "10⁻¹² 10⁻¹⁰ 10⁻⁸ 10⁻⁶ 10⁻⁴ 10⁻² 10⁰");
}

#[test]
fn markers_sit_at_the_ticks_of_their_values() {
    let points = [(1.0, 0.1, 0.0), (0.0, 0.3, 0.0), (20.0, 0.4, 0.05), (100.0, 0.6, f64::NAN)];
    let figure = Figure::new("").x_axis("", Scale::Log).series(Series::points("", points));
    let svg = figure.to_svg().unwrap();
    let document = Document::parse(&svg).unwrap();
    let tick = |label, coordinate| {
        let mut nodes = document.descendants();
        nodes.find(|node| node.text().map(str::trim) == Some(label)).unwrap().attribute(coordinate)
    };
    let markers = document.descendants().filter(|node| node.has_tag_name("circle"));
    let markers: Vec<_> =
        markers.map(|node| (node.attribute("cx"), node.attribute("cy"))).collect();
    let ticks = [("1", "0.1"), ("20", "0.4"), ("100", "0.6")];
    assert_eq!(markers, ticks.map(|(x, y)| (tick(x, "x"), tick(y, "y"))));
}

#[test]
fn text_stays_text() {
    let name = "<b>&\"'\0\n\u{ffff}]]>";
    let figure = Figure::new(name).subtitle(name).series(Series::line(name, []));
    let svg = figure.x_axis(name, Scale::Linear).y_axis(name, Scale::Log).to_svg().unwrap();
    let document = Document::parse(&svg).unwrap();
    let texts = document.descendants().filter(|node| node.has_tag_name("text"));
    let shown = r#"<b>&"'\u{0}\n\u{ffff}]]>"#;
    assert_eq!(texts.filter(|node| node.text().map(str::trim) == Some(shown)).count(), 5);
}

fn awkward() -> impl Strategy<Value = f64> {
    let edges = vec![0.0, 1.0, 1.0 + f64::EPSILON, 1.0 + 1e-8, 1e300, -1e300, 1e-300, f64::MAX];
    prop_oneof![prop::num::f64::ANY, -2.0..2.0, prop::sample::select(edges)]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_data_stays_on_the_page(
        points in prop::collection::vec((awkward(), awkward(), awkward()), 0..5),
        scales in prop::array::uniform2(prop::sample::select(vec![Scale::Linear, Scale::Log])),
        label in prop::collection::vec(any::<char>(), 0..60).prop_map(String::from_iter),
    ) {
        let ticks = Axis::fit(scales[0], points.iter().map(|point| point.0)).ticks();
        let mut labels: Vec<_> = ticks.iter().map(|t| &t.1).filter(|l| !l.is_empty()).collect();
        labels.dedup();
        prop_assert!((2..=10).contains(&labels.len()), "{labels:?}");

        let figure = Figure::new(&label).x_axis("x", scales[0]).y_axis("y", scales[1]);
        let figure = figure.series(Series::band(&label, points.clone()).dashed());
        let svg = figure.series(Series::points("", points).colour(usize::MAX)).to_svg().unwrap();
        let document = Document::parse(&svg).unwrap();
        let numbers = |list: &str| -> Vec<i32> {
            list.trim().split([' ', ',']).map(|number| number.parse().unwrap()).collect()
        };
        let page = numbers(document.root_element().attribute("viewBox").unwrap());
        for outline in document.descendants().filter_map(|node| node.attribute("points")) {
            for corner in numbers(outline).chunks(2) {
                prop_assert!((1..page[2]).contains(&corner[0]) && (1..page[3]).contains(&corner[1]));
            }
        }
    }
}
