use super::*;
use crate::model::Convention;

/// A problem with the fewest spins that use all these couplings and fields. The couplings are
/// repeated to fill its matrix.
fn model(couplings: &[f64], fields: &[f64]) -> Problem {
    let spins = (fields.len()..).find(|n| n * n.saturating_sub(1) / 2 >= couplings.len()).unwrap();
    let mut next = couplings.iter().copied().cycle();
    let field = |i| fields.get(i).copied().unwrap_or(0.0);
    Problem::from_fn(spins, |_, _| next.next().unwrap_or(0.0), field).unwrap()
}

/// The grid, after checking all that the kernel relies on.
fn checked(problem: &Problem, bits: Option<u32>) -> Grid {
    let grid = Grid::choose(problem, bits).unwrap();
    assert!(grid.unit.is_normal() && grid.rms_error <= grid.worst_error, "{grid:?}");
    for i in 0..problem.spins() {
        let mut load = i64::from(grid.round(problem.field(i))).abs();
        for j in (0..problem.spins()).filter(|&j| j != i) {
            let level = grid.round(problem.coupling(i, j)).abs();
            let levels = match grid.width.bits() {
                1 => 1..=1,
                8 => 0..=127,
                _ => 0..=32_767,
            };
            assert!(levels.contains(&level), "{level} in {grid:?}");
            load += i64::from(level);
        }
        assert!(load <= (1 << 31) - 2, "{load} in {grid:?}");
    }
    grid
}

#[test]
fn the_narrowest_exact_width_is_chosen() {
    let cases: &[(&[f64], &[f64], u32, f64)] = &[
        (&[1.0, -1.0], &[], 1, 1.0),
        (&[0.1, -0.1], &[0.3, -700.0], 1, 0.1),
        (&[4_294_967_296.0], &[], 1, 4_294_967_296.0),
        (&[1e300, -1e300], &[], 1, 1e300),
        (&[1.0], &[2_147_483_645.0], 1, 1.0),
        (&[1.0, -1.0], &[0.25], 8, 0.25),
        (&[1.0, 0.0], &[], 8, 1.0),
        (&[1e-5, -2e-5], &[], 8, 1e-5),
        (&[6.0, 10.0, 15.0], &[], 8, 1.0),
        (&[1.0, -127.0], &[], 8, 1.0),
        (&[1.0, -128.0], &[], 16, 1.0),
        (&[32_766.0, 32_767.0], &[], 16, 1.0),
        (&[0.0], &[], 8, 1.0),
        (&[], &[0.001, -1000.0], 8, 0.001),
        (&[], &[-3.0], 8, 3.0),
        (&[], &[0.0], 8, 1.0),
    ];
    for &(couplings, fields, bits, unit) in cases {
        let grid = checked(&model(couplings, fields), None);
        assert_eq!((grid.width.bits(), grid.unit, grid.exact), (bits, unit, true), "{couplings:?}");
    }
}

#[test]
fn a_common_unit_is_found_through_representation_error() {
    for denominator in [3.0, 10.0, 777.0, 1e5, 1000_f64.sqrt()] {
        for (levels, bits) in [([6, -10, 15, 127], 8), ([3001, -20_011, 9973, 32_767], 16)] {
            let double = levels.map(|level| f64::from(level) / denominator);
            for values in [double, double.map(|value| f64::from(value as f32))] {
                let grid = checked(&model(&values, &[]), None);
                assert_eq!((grid.width.bits(), grid.exact), (bits, true), "{values:?}");
                assert_eq!(values.map(|value| grid.round(value)), levels);
            }
        }
    }
}

#[test]
fn a_binary_field_that_cancels_stays_exact() {
    let terms = [(0, 1, 0.1), (0, 2, 0.2), (0, 3, -0.3)];
    let problem = Problem::from_edges(4, terms, Convention::Qubo).unwrap();
    assert_ne!(problem.field(0), 0.0);
    let grid = checked(&problem, None);
    assert_eq!((grid.width.bits(), grid.unit, grid.exact), (8, 0.025, true));
}

#[test]
fn anything_else_gets_the_finest_16_bit_grid() {
    let cases: &[(&[f64], &[f64])] = &[
        (&[1.0, 1e-40], &[]),
        (&[1.0, 32_768.0], &[]),
        (&[10_000_000.0, 10_000_001.0], &[]),
        (&[1e300, 1.0], &[]),
        (&[1.0, -1.0], &[std::f64::consts::PI]),
    ];
    for &(couplings, fields) in cases {
        let grid = checked(&model(couplings, fields), None);
        let largest = couplings[0].max(couplings[1]);
        assert_eq!((grid.width.bits(), grid.exact, grid.round(largest)), (16, false, 32_767));
        assert!(grid.rms_error > 0.0);
    }
    // A strong field sets the unit instead.
    for (couplings, field) in [(&[1.0][..], 2_147_483_646.0), (&[1.0], 1e300), (&[], 1e40)] {
        let grid = checked(&model(couplings, &[field, 1.0]), None);
        assert!(!grid.exact && grid.round(field) > i32::MAX - 5);
    }
    assert!(!checked(&model(&[5e-324], &[]), None).exact);
}

#[test]
fn a_width_can_be_forced() {
    let signs = model(&[1.0, -1.0], &[2.0]);
    for bits in [1, 8, 16] {
        let grid = checked(&signs, Some(bits));
        assert_eq!((grid.width.bits(), grid.unit, grid.exact), (bits, 1.0, true));
    }
    let coarse = checked(&model(&[1.0, 254.0], &[]), Some(8));
    assert_eq!((coarse.unit, coarse.exact), (2.0, false));
    for problem in [model(&[1.0, 0.0], &[]), model(&[1.0, 2.0], &[]), model(&[1.0], &[0.5])] {
        assert!(Grid::choose(&problem, Some(1)).unwrap_err().to_string().contains("1 bit"));
    }
    assert!(Grid::choose(&signs, Some(4)).is_err());
}

#[test]
fn the_errors_are_those_of_the_local_fields() {
    let problem =
        Problem::from_fn(6, |i, j| ((7 * i + j) as f64).sin(), |i| (i as f64).cos()).unwrap();
    let grid = checked(&problem, Some(8));
    let snap = |value| f64::from(grid.round(value)) * grid.unit;
    let rounded =
        Problem::from_fn(6, |i, j| snap(problem.coupling(i, j)), |i| snap(problem.field(i)))
            .unwrap();
    let (mut rms, mut worst) = (0.0_f64, 0.0_f64);
    for i in 0..6 {
        let errors = (0..64).map(|bits| {
            let state: Vec<i8> = (0..6).map(|j| (bits >> j & 1) * 2 - 1).collect();
            (rounded.local_field(i, &state) - problem.local_field(i, &state)).abs()
        });
        worst = errors.clone().fold(worst, f64::max);
        rms = rms.max((errors.map(|error| error * error).sum::<f64>() / 64.0).sqrt());
    }
    assert!((grid.rms_error - rms).abs() < 1e-14 && (grid.worst_error - worst).abs() < 1e-14);
}
