//! The Metropolis rule's flip probability, counted exactly over all 2^32 draws.

use glauber_kernel::Metropolis;

#[test]
fn the_probability_is_accurate_and_symmetric_at_every_scale() {
    for temperature in [0.3, 1.0, 7.7, 320.0, 3_217.0, 409_600.0, 1.9e8, 3e11] {
        let rule = Metropolis::new(temperature, 1.0).unwrap();
        // Most steps are at small fields, where the probability is steepest.
        for step in 0..20_000 {
            let field = (12.0 * temperature * (f64::from(step) / 2e4).powi(2)).min(2e9) as i32;
            let exact = (-2.0 * f64::from(field) / temperature).exp();
            let found = rule.flip_probability(1, field);
            assert!((found - exact).abs() <= 0.5_f64.powi(20), "T {temperature}, h {field}");
            assert!(
                exact < 1e-6 || (found / exact - 1.0).abs() < 0.01,
                "T {temperature}, h {field}"
            );
            assert_eq!(found, rule.flip_probability(-1, -field));
            assert_eq!(rule.flip_probability(-1, field), 1.0);
        }
    }
}

#[test]
fn infinite_temperature_flips_every_spin() {
    let rule = Metropolis::new(f64::INFINITY, 1.0).unwrap();
    for field in [1 - i32::MAX, -1, 0, 1, i32::MAX - 1] {
        assert_eq!([1, -1].map(|spin| rule.flip_probability(spin, field)), [1.0; 2]);
    }
}
