use super::*;
use crate::Error;

const TIMES: [f64; 7] = [1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0];
const TEMPERATURES: [f64; 8] = [1.0, 1.0 + 1e-9, 1.01, 1.25, 2.0, 30.0, 1e6, f64::INFINITY];

fn values(order: Order, temperature: f64, times: &[f64]) -> Vec<f64> {
    Theory::new(order, temperature).unwrap().evaluate(times).unwrap().correlation().to_vec()
}

fn message<T: std::fmt::Debug>(result: Result<T>) -> String {
    match result {
        Err(Error::Input(message)) => message,
        other => panic!("expected an input error, got {other:?}"),
    }
}

#[test]
fn first_order_matches_independent_values() {
    let rows = [
        (1.0, [0.7043067, 0.5625605, 0.3819295, 0.2745689, 0.1955069, 0.1241493, 0.0879033]),
        (1.25, [0.6177758, 0.4400193, 0.2307757, 0.1212699, 0.0528620, 0.0106825, 0.0015610]),
        (2.0, [0.4860486, 0.2668714, 0.0670219, 0.0118367, 0.0007058, 0.0000005, 0.0]),
    ];
    for (temperature, expected) in rows {
        for (value, expected) in values(Order::First, temperature, &TIMES).iter().zip(expected) {
            // The table has seven decimals, and a basis converged to 1e-7.
            assert!((value - expected).abs() < 1.5e-7, "T = {temperature}: {value} {expected}");
        }
    }
}

#[test]
fn first_order_is_converged_in_its_basis() {
    for temperature in TEMPERATURES {
        let equilibrium = Equilibrium::new(temperature).unwrap();
        let factor = 1.0 + temperature.powi(-2);
        let larger = MemoryFunction::new(first_order::memory_with(&equilibrium, 91, factor).0);
        let larger = larger.correlation(&equilibrium, 1e9);
        let times = [0.0, 0.01, 0.1, 1.0, 3.0, 10.0, 1e3, 1e9];
        for (t, value) in times.iter().zip(values(Order::First, temperature, &times)) {
            assert!((value - larger.at(*t)).abs() < 1e-9, "T = {temperature}, t = {t}");
        }
    }
}

#[test]
fn without_memory_the_modes_give_the_kernels_zeroth_order() {
    for temperature in TEMPERATURES {
        let equilibrium = Equilibrium::new(temperature).unwrap();
        let modes = MemoryFunction::new([]).correlation(&equilibrium, 1e6);
        for t in [0.0, 0.3, 4.0, 100.0, 1e6] {
            assert!((modes.at(t) - equilibrium.zeroth.correlation(t)).abs() < 1e-10);
        }
    }
}

#[test]
fn first_order_tail_has_the_renormalised_time() {
    let tau = 1.0 / Equilibrium::new(1.0).unwrap().rate()
        + MemoryFunction::first_order(1.0).unwrap().laplace(0.0);
    let times = [1e9, 1e30, 1e200];
    for (t, value) in times.iter().zip(values(Order::First, 1.0, &times)) {
        assert!((value / (tau / (std::f64::consts::PI * t)).sqrt() - 1.0).abs() < 1e-8);
    }
}

#[test]
fn each_order_gets_one_more_derivative_right() {
    for temperature in TEMPERATURES {
        let rate = Equilibrium::new(temperature).unwrap().rate();
        let mean_a = 1.0 + temperature.powi(-2);
        for (order, slope, curvature) in [
            (Order::KirkpatrickSherrington, -1.0, mean_a),
            (Order::Zeroth, -rate, mean_a * rate * rate),
            (Order::First, -rate, rate),
        ] {
            let found = Theory::new(order, temperature).unwrap().initial_derivatives().unwrap();
            assert!((found.0 - slope).abs() < 1e-7, "{order}, T = {temperature}: {found:?}");
            assert!((found.1 - curvature).abs() < 1e-7, "{order}, T = {temperature}: {found:?}");
        }
        let memory = MemoryFunction::first_order(temperature).unwrap();
        assert!((memory.at(0.0) - (1.0 / rate - mean_a)).abs() < 1e-7);
    }
}

#[test]
fn the_printed_source_breaks_the_sum_rule() {
    let equilibrium = Equilibrium::new(1.0).unwrap();
    let [printed, corrected] =
        [1.0, 2.0].map(|factor| first_order::memory_with(&equilibrium, 33, factor));
    // C''(0) = (1 + K² + M(0)) / τ²
    let curvature = |at_zero: f64| (2.0 + at_zero) * equilibrium.rate().powi(2);
    assert!((curvature(corrected.at(0.0)) - equilibrium.rate()).abs() < 1e-6);
    assert!((curvature(printed.at(0.0)) - 0.427).abs() < 5e-4, "{}", curvature(printed.at(0.0)));
    // It also adds only half as much to τ, and so to the tail.
    let share = printed.laplace(0.0) / corrected.laplace(0.0);
    assert!((share - 0.5).abs() < 0.05, "{share}");
}

#[test]
fn memory_transform_is_the_integral_of_the_memory() {
    let memory = MemoryFunction::first_order(1.1).unwrap();
    let midpoints = (0..40_000).map(|n| (f64::from(n) + 0.5) * 1e-3);
    let integral: f64 = midpoints.map(|t| 1e-3 * memory.at(t) * (-0.7 * t).exp()).sum();
    assert!((integral - memory.laplace(0.7)).abs() < 1e-7);
}

#[test]
fn field_distribution_gives_the_other_statics() {
    for temperature in [1.0, 1.7] {
        let equilibrium = Equilibrium::new(temperature).unwrap();
        let integral = |up_to: i32, f: &dyn Fn(f64) -> f64| -> f64 {
            let midpoints = (-12_000..up_to).map(|n| (f64::from(n) + 0.5) * 1e-3);
            midpoints.map(|x| 1e-3 * equilibrium.field_density(x) * f(x)).sum()
        };
        let flips = integral(12_000, &|x| 0.5 * (1.0 - x.tanh().powi(2)));
        let energy = integral(12_000, &|x| -0.5 * temperature * x * x.tanh());
        assert!((flips - equilibrium.flip_fraction()).abs() < 1e-10);
        assert!((energy - equilibrium.energy_per_spin()).abs() < 1e-10);
        assert!((integral(700, &|_| 1.0) - equilibrium.field_cumulative(0.7)).abs() < 1e-7);
    }
    let free = Equilibrium::new(f64::INFINITY).unwrap();
    assert_eq!((free.field_cumulative(-0.1), free.field_cumulative(0.0)), (0.0, 1.0));
}

#[test]
fn curves_serialise_with_the_documented_keys() {
    for &order in Order::ALL {
        let theory = Theory::new(order, f64::INFINITY).unwrap().effort(0.01);
        let json = serde_json::to_value(theory.evaluate(&[2.0, 0.0]).unwrap()).unwrap();
        let keys: Vec<_> = json.as_object().unwrap().keys().map(String::as_str).collect();
        let all =
            ["order", "temperature", "time", "correlation", "rate", "stderr", "seed", "effort"];
        assert_eq!(keys, all[..if order == Order::Exact { 8 } else { 5 }]);
        assert_eq!(json["order"], order.to_string());
        assert_eq!(order.to_string().parse::<Order>().unwrap(), order);
        assert_eq!(json["temperature"], "inf");
        assert!((json["correlation"][0].as_f64().unwrap() - (-2.0_f64).exp()).abs() < 1e-10);
        assert_eq!(json["correlation"][1], 1.0);
    }
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    assert!(message("second".parse::<Order>()).contains("ks, zeroth"));
    for &order in Order::ALL {
        assert!(message(Theory::new(order, 0.9)).contains("spin glass"));
        assert!(message(Theory::new(order, f64::NAN)).contains("not a number"));
        for time in [-1.0, f64::NAN, f64::INFINITY] {
            assert!(message(Theory::new(order, 1.0).unwrap().evaluate(&[time])).contains("time"));
        }
    }
    let exact = Theory::new(Order::Exact, 1.0).unwrap();
    assert!(message(exact.evaluate(&[1.0, 1001.0])).contains("t = 1000"));
    assert!(message(exact.effort(f64::NAN).evaluate(&[1.0])).contains("effort"));
}
