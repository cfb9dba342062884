//! The flip probability, counted exactly over all 2^32 draws.

use glauber_kernel::HeatBath;

#[test]
fn the_probability_is_accurate_and_symmetric_at_every_scale() {
    for temperature in [0.3, 1.0, 7.7, 320.0, 3_217.0, 409_600.0, 1.9e8, 3e11] {
        let bath = HeatBath::new(temperature, 1.0).unwrap();
        for step in 0..4000 {
            let field = (temperature * f64::from(step) / 320.0).min(2e9) as i32;
            let exact = 1.0 / (1.0 + (2.0 * f64::from(field) / temperature).exp());
            let found = bath.flip_probability(1, field);
            assert!((found - exact).abs() <= 0.5_f64.powi(20), "T {temperature}, h {field}");
            assert!(
                exact < 1e-6 || (found / exact - 1.0).abs() < 0.01,
                "T {temperature}, h {field}"
            );
            assert_eq!(found, bath.flip_probability(-1, -field));
            assert_eq!(found, 1.0 - bath.flip_probability(-1, field));
        }
    }
}

#[test]
fn zero_temperature_goes_downhill_and_tosses_a_coin_on_a_tie() {
    for temperature in [0.0, -0.0, 1e-300] {
        let bath = HeatBath::new(temperature, 1.0).unwrap();
        assert_eq!([-1, 0, 1].map(|field| bath.flip_probability(1, field)), [1.0, 0.5, 0.0]);
    }
}

#[test]
fn infinite_temperature_ignores_the_field() {
    for temperature in [f64::INFINITY, 1e300] {
        let bath = HeatBath::new(temperature, 1e-300).unwrap();
        for field in [1 - i32::MAX, -1, 0, 1, i32::MAX - 1] {
            assert_eq!(bath.flip_probability(1, field), 0.5);
        }
    }
}
