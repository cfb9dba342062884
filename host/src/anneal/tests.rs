//! Annealing against known answers and exhaustive search.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use glauber_kernel::Backend;
use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};
use serde_json::{Value, json};

use super::*;
use crate::Error;
use crate::model::{Convention, ReadOptions, Sk, read_state};
use crate::report::{OutputFolder, Report};
use crate::search::significant;

type Terms = Vec<(usize, usize, f64)>;

fn read(text: &str) -> Result<Model> {
    Model::from_problem(Problem::from_bytes(text.as_bytes(), &ReadOptions::new())?, None)
}

/// A term for each pair and each spin, made by `value` from a uniform number in (-1, 1).
pub(crate) fn random_terms(spins: usize, seed: u64, value: impl Fn(f64) -> f64) -> Terms {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let pairs = (0..spins).flat_map(|i| (i..spins).map(move |j| (i, j)));
    pairs.map(|(i, j)| (i, j, value(f64::from(random.next_u32() as i32) / 2e9))).collect()
}

pub(crate) fn model(
    spins: usize,
    terms: &Terms,
    convention: Convention,
    bits: Option<u32>,
) -> Model {
    let problem = Problem::from_edges(spins, terms.iter().copied(), convention).unwrap();
    Model::from_problem(problem, bits).unwrap()
}

/// A short annealing of a spin glass, whose restarts end in many different minima.
fn glass() -> Anneal {
    let terms = random_terms(150, 1, |u| u);
    Anneal::new(model(150, &terms, Convention::Plus, None)).sweeps(20).restarts(200)
}

/// The energy as each convention defines it, sharing no code with [`Problem`].
pub(crate) fn defined_energy(terms: &Terms, convention: Convention, spins: &[i8]) -> f64 {
    let s = |i: usize| f64::from(spins[i]);
    let x = |i: usize| f64::from(spins[i] > 0);
    let term = |&(i, j, w): &(usize, usize, f64)| match convention {
        Convention::Physics => -w * s(i) * if i == j { 1.0 } else { s(j) },
        Convention::Plus | Convention::MaxCut => w * s(i) * if i == j { 1.0 } else { s(j) },
        Convention::Qubo | Convention::Matrix => w * x(i) * x(j),
        Convention::Quadratic => w * x(i) * x(j) * if i == j { 1.0 } else { 2.0 },
    };
    terms.iter().map(term).sum()
}

/// The JSON, without the keys that may differ between equal runs.
fn essence(results: &AnnealResults) -> Value {
    json_without(results, &["seconds", "dynamics_seconds", "backend", "file"])
}

pub(crate) fn json_without(results: &impl Report, keys: &[&str]) -> Value {
    let mut json: Value = serde_json::from_str(&results.to_json()).unwrap();
    for &key in keys {
        json.as_object_mut().unwrap().remove(key).unwrap();
    }
    json
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, cause: &str) {
    assert!(matches!(&result, Err(Error::Input(text)) if text.contains(cause)), "{result:?}");
}

#[test]
fn awkward_small_files_give_their_known_energies() {
    let faint: String = (0..60).map(|i| format!("{i} {i} {}\n", [0.005, -0.005][i % 2])).collect();
    for (text, energy) in [
        ("# vartype=SPIN\n0 1 2\n1 2 -1\n2 3 2\n", "-5"),
        ("# vartype=SPIN\n0 0 -7\n", "-7"),
        (&format!("# vartype=SPIN\n{faint}"), "-0.3"),
        ("3 2\n1 2 68719476736\n2 3 -68719476736\n", "-137438953472"),
        ("3 2\n1 2 -2\n2 3 1e-50\n", "-2"),
        ("# vartype=SPIN\n0 1 3e-06\n1 2 -4E-06\n", "-0.000007"),
        ("p qubo unconstrained 6 2 1\n1 1 1\n4 4 -2\n1 4 -5\n", "-6"),
        ("2 1\n1 2 1e300\n", "-1e300"),
        ("2 1\n1 2 -1e-300\n", "-1e-300"),
        ("2 1\n1 2 0\n", "0"),
    ] {
        let results = Anneal::new(read(text).unwrap()).run().unwrap();
        assert_eq!(results.to_string().lines().next(), Some(&*format!("energy {energy}")));
        assert!(results.outcome.attempts() < 1_000_000, "{text}");
    }
    assert_refused(read("\n"), "no couplings");
    assert_refused(read("5000000 1\n1 2 1\n"), "memory");
    assert_refused(read("2 1\n1 2 inf\n"), "line 2");
}

#[test]
fn the_defaults_find_the_optimum_of_an_exhaustive_search() {
    const SPINS: usize = 12;
    let kinds: [fn(f64) -> f64; 4] =
        [f64::signum, |u| (3.0 * u).round(), |u| 1e-3 * u, |u| 1e5 * u.powi(9)];
    for (seed, &convention) in (0..).zip(Convention::ALL) {
        for (kind, value) in (0..).zip(kinds) {
            let terms = random_terms(SPINS, 10 * seed + kind, value);
            let state = |bits: u32| (0..SPINS).map(move |i| (bits >> i & 1) as i8 * 2 - 1);
            let energy = |bits| defined_energy(&terms, convention, &Vec::from_iter(state(bits)));
            let optimum = (0..1 << SPINS).map(energy).fold(f64::INFINITY, f64::min);

            let best = Anneal::new(model(SPINS, &terms, convention, None)).run().unwrap();
            let of_spins = defined_energy(&terms, convention, best.spins());
            for found in [best.energy(), of_spins] {
                assert!((found / optimum - 1.0).abs() < 1e-12, "{convention}: {found} {optimum}");
            }
            assert_eq!(best.cut().is_some(), convention == Convention::MaxCut);
            assert_eq!(best.variables().is_some(), convention.is_binary());
        }
    }
}

#[test]
fn cooling_beats_a_quench_and_follows_the_scale() {
    let terms = random_terms(200, 2, |u| (8.0 * u).round());
    let run = |scale: f64, start: Option<f64>| {
        let terms: Terms = terms.iter().map(|&(i, j, w)| (i, j, scale * w)).collect();
        let anneal = Anneal::new(model(200, &terms, Convention::Physics, None));
        anneal.sweeps(300).restarts(16).start_temperature(start).run().unwrap()
    };
    let (cooled, quenched) = (run(1.0, None), run(1.0, Some(0.0)));
    let sum = |results: &AnnealResults| results.restart_energies().iter().sum::<f64>();
    assert!(sum(&cooled) < sum(&quenched) && cooled.energy() <= quenched.energy());
    for scale in [2_f64.powi(-600), 2_f64.powi(600)] {
        assert_eq!(run(scale, None).energy(), scale * cooled.energy());
    }
}

#[test]
fn the_descent_flips_clusters_that_single_flips_cannot_move() {
    // Stiff pairs in a chain of weak bonds. Every pair starts against its neighbours.
    let terms: Terms = (0..9).map(|i| (i, i + 1, [100.0, -1.0][i % 2])).collect();
    let problem = Problem::from_edges(10, terms, Convention::Physics).unwrap();
    let descent = Descent::new(&problem, &site_strengths(&problem));
    let start = vec![1, 1, 1, 1, -1, -1, 1, 1, 1, 1];
    let instance = Model::from_problem(problem.clone(), None).unwrap().given().unwrap();
    let landscape = Landscape::new(&instance, Backend::detect()).unwrap();
    assert_eq!(problem.energy(&start), -500.0);
    assert_eq!(descent.descend(&landscape, start, &|| true).unwrap().energy, -504.0);
}

/// A chain whose bonds grow along it, so that a descent moves each domain wall back by one site in a
/// pass. Its first bond is so strong that the grid sees no other.
pub(crate) fn graded_chain(spins: usize) -> Model {
    let bond = |i: usize| if i == 0 { 1e6 } else { 1.0 + i as f64 / 997.0 };
    let terms: Terms = (0..spins - 1).map(|i| (i, i + 1, bond(i))).collect();
    model(spins, &terms, Convention::Physics, None)
}

#[test]
fn a_long_descent_stops_when_it_is_told_to() {
    let (model, start) = (graded_chain(3000), [1, 1, -1, -1].repeat(750));
    let (instance, problem) = (model.given().unwrap(), model.problem().unwrap());
    let landscape = Landscape::new(&instance, Backend::detect()).unwrap();
    let descent = Descent::of_single_spins(3000);
    let [whole, cut] =
        [false, true].map(|stop| descent.descend(&landscape, start.clone(), &|| stop).unwrap());
    assert!(!whole.is_cut_short && cut.is_cut_short);
    assert!(whole.energy < cut.energy && cut.energy < problem.energy(&start));
    assert_eq!(cut.energy, problem.energy(&cut.spins));
}

#[test]
fn terms_that_the_grid_drops_still_decide() {
    // The grid sees only the first bond. The others need the descent, and the choice among
    // restarts.
    let terms = vec![(0, 1, 1e9), (0, 0, -1.0), (2, 3, -2.0), (3, 4, 3.0), (4, 4, 0.5)];
    let best = Anneal::new(model(5, &terms, Convention::Physics, Some(8))).run().unwrap();
    assert_eq!((best.energy(), best.spins()), (-1e9 - 6.5, &[-1, -1, -1, 1, 1][..]));
}

#[test]
fn a_coarse_grid_is_warned_of_and_no_flip_improves_the_result() {
    let mut terms = random_terms(40, 3, |u| u);
    terms[1].2 = 200.0;
    let anneal = |bits| Anneal::new(model(40, &terms, Convention::Qubo, bits)).restarts(2);
    assert_eq!(anneal(None).run().unwrap().warnings(), [""; 0]);
    let best = anneal(Some(8)).run().unwrap();
    assert!(best.warnings()[0].contains("8 bits"));
    for site in 0..40 {
        let mut spins = best.spins().to_vec();
        spins[site] *= -1;
        assert!(defined_energy(&terms, Convention::Qubo, &spins) > best.energy());
    }
}

#[test]
fn an_objective_that_rounding_hides_beside_its_penalty_is_warned_of() {
    // Items of these weights must fill 21 exactly, and each is worth a little more than the last.
    let weights = [2.0, 3.0, 5.0, 7.0, 8.0, 9.0, 11.0, 13.0];
    let anneal = |penalty: f64| {
        let term = |(i, j): (usize, usize)| match i == j {
            true => (i, j, penalty * weights[i] * (weights[i] - 42.0) - (i + 1) as f64),
            false => (i, j, 2.0 * penalty * weights[i] * weights[j]),
        };
        let terms = (0..8).flat_map(|i| (i..8).map(move |j| (i, j))).map(term).collect();
        Anneal::new(model(8, &terms, Convention::Qubo, None))
    };
    for restarts in [1, 64] {
        let warnings =
            |penalty| anneal(penalty).restarts(restarts).run().unwrap().warnings().concat();
        assert!(warnings(1e6).contains("penalties") && warnings(40.0).is_empty());
    }
}

#[test]
fn format_and_line_order_do_not_matter() {
    let terms = random_terms(20, 4, |u| u);
    let line = |base: usize| {
        move |&(i, j, w): &(usize, usize, f64)| format!("{} {} {w:?}\n", j + base, i + base)
    };
    let (forwards, backwards): (String, String) =
        (terms.iter().map(line(1)).collect(), terms.iter().rev().map(line(1)).collect());
    let cell = |i, j| terms.iter().find(|t| (t.0, t.1) == (i, j)).map_or(0.0, |t| t.2).to_string();
    let row = |i| (0..20).map(|j| cell(i, j)).collect::<Vec<_>>().join(",") + "\n";
    let negated: Terms = terms.iter().map(|&(i, j, w)| (i, j, -w)).collect();
    let texts = [
        format!("20 210\n{forwards}"),
        backwards.clone(),
        format!("%%MatrixMarket matrix coordinate real symmetric\n20 20 210\n{backwards}"),
        (0..20).map(row).collect(),
        format!("# vartype=SPIN\n{}", negated.iter().map(line(0)).collect::<String>()),
    ];
    let runs =
        texts.map(|text| essence(&Anneal::new(read(&text).unwrap()).restarts(3).run().unwrap()));
    assert!(runs.iter().all(|run| *run == runs[0]));
}

#[test]
fn restarts_and_seeds_differ() {
    // After a single sweep, two restarts that agreed would have had the same random numbers.
    let run = |seed| glass().sweeps(1).restarts(70).seed(seed).run().unwrap();
    let mut energies = [0, 1, u64::MAX].map(|seed| run(seed).restart_energies()).concat();
    energies.sort_by(f64::total_cmp);
    energies.dedup();
    assert_eq!(energies.len(), 3 * 70);
}

#[test]
fn every_number_of_restarts_is_split_into_batches_that_are_all_used() {
    for restarts in 1..5000 {
        let (count, size) = Effort { sweeps: 1, restarts }.batches();
        assert!((count - 1) * size < restarts && restarts <= count * size, "{restarts}");
    }
}

#[test]
fn the_default_work_is_bounded_at_every_size() {
    for spins in (0..=14).map(|power| 1 << power) {
        let Effort { sweeps, restarts } = Effort::usual(spins, spins);
        let attempts = spins as u64 * sweeps * u64::from(restarts);
        assert!(restarts >= 2 && attempts * (1000 + spins as u64) <= 400_000_000_000, "{spins}");
    }
}

#[test]
fn the_machine_does_not_matter_even_with_a_target() {
    let full = glass().run().unwrap();
    let target = Target::Energy(full.energy());
    for anneal in [glass(), glass().restarts(30), glass().restarts(2000).target(target)] {
        let run = |execution: Execution| essence(&anneal.run_with(&execution).unwrap());
        let alone = run(Execution::new().threads(1));
        assert!([2, 3, 16].iter().all(|&count| run(Execution::new().threads(count)) == alone));
        assert!(
            Backend::available().all(|backend| run(Execution::new().backend(backend)) == alone)
        );
    }
}

#[test]
fn a_target_ends_the_run_only_when_it_is_reached() {
    let full = glass().run().unwrap();
    assert_eq!((full.reached_target(), full.restarts_finished()), (None, 200));
    let missed = glass().target(Target::Energy(full.energy() - 1e-6)).run().unwrap();
    assert_eq!(missed.reached_target(), Some(false));
    assert_eq!(missed.restart_energies(), full.restart_energies());
    let met = glass().target(Target::Energy(significant(full.energy()))).run().unwrap();
    assert_eq!((met.reached_target(), met.energy()), (Some(true), full.energy()));

    // These would never end by themselves.
    let ring: Terms = (0..9).map(|i| (i, (i + 1) % 9, 0.1)).collect();
    let ring = Anneal::new(model(9, &ring, Convention::MaxCut, None)).sweeps(1 << 40);
    let cut = ring.target(Target::Cut(0.8)).run().unwrap();
    assert!(cut.to_string().contains("\ncut 0.8\n") && !cut.is_interrupted());
    let easy = glass().sweeps(1 << 40).target(Target::Energy(full.energy() / 2.0)).run().unwrap();
    assert_eq!((easy.reached_target(), easy.restarts_finished()), (Some(true), 0));
}

#[test]
fn a_target_is_met_to_the_digits_of_the_terms_that_cancel() {
    let reached = |text: &str, convention, target| {
        let options = ReadOptions::new().convention(convention).symmetrise(true);
        let problem = Problem::from_bytes(text.as_bytes(), &options).unwrap();
        let anneal = Anneal::new(Model::from_problem(problem, None).unwrap());
        anneal.target(target).run().unwrap().reached_target().unwrap()
    };
    let (qubo, energy) = (Convention::Qubo, Target::Energy);
    for text in [
        "# vartype=BINARY\n0 0 100.1\n1 1 100.2\n0 1 -200.6\n",
        "# vartype=BINARY\n0 0 1000.2\n0 0 -1000.5\n",
        "0 1000.2\n-1000.8 0\n",
        // A huge term that the best state leaves out does not loosen the target.
        "# vartype=BINARY\n0 0 -0.3\n1 1 1e30\n",
    ] {
        assert!(
            reached(text, qubo, energy(-0.3)) && !reached(text, qubo, energy(-0.300_000_001)),
            "{text}"
        );
    }
    let triangle = "3 3\n1 2 1000.3\n1 3 -1000\n2 3 -2000\n";
    assert!(reached(triangle, Convention::MaxCut, Target::Cut(0.3)));
    assert!(!reached(triangle, Convention::MaxCut, Target::Cut(0.300_000_001)));
    // Whole numbers are exact, however large.
    let whole = "# vartype=BINARY\n0 0 4e15\n1 1 4e15\n0 1 -8000000000000001\n";
    assert!(reached(whole, qubo, energy(-1.0)) && !reached(whole, qubo, energy(-2.0)));
}

#[test]
fn restarts_whose_terms_cancel_differently_are_all_at_the_best() {
    // The states 110 and 001 both have the energy -0.3.
    let text =
        "# vartype=BINARY\n0 0 100.1\n1 1 100.2\n0 1 -200.6\n2 2 -0.3\n0 2 500.5\n1 2 500.5\n";
    let results = Anneal::new(read(text).unwrap()).restarts(64).run().unwrap();
    let mut near: Vec<_> = results.restart_energies().into_iter().filter(|&e| e < -0.29).collect();
    assert_eq!(results.restarts_at_best(), near.len());
    near.dedup();
    assert!(near.len() > 1, "{near:?}");
}

#[test]
fn a_stopped_run_gives_its_best_and_says_why_it_stopped() {
    let endless = glass().sweeps(1 << 40);
    let energy = |best: &AnnealResults| endless.model.problem().unwrap().energy(best.spins());
    for limit in [Duration::ZERO, Duration::from_millis(50)] {
        let best = endless.clone().time_limit(limit).run().unwrap();
        assert!(best.reached_time_limit() && !best.is_interrupted());
        assert!(best.to_string().contains("time limit") && best.warnings().len() == 1);
        assert_eq!(best.energy(), energy(&best));
    }
    let unhurried = glass().time_limit(Duration::MAX).run().unwrap();
    assert_eq!(essence(&unhurried), essence(&glass().run().unwrap()));

    let best = endless.clone().time_limit(Duration::MAX).run_with(&stopping_once_begun()).unwrap();
    assert!(best.is_interrupted() && !best.reached_time_limit());
    assert!(best.energy() == energy(&best) && best.restarts_at_best() > 0);
}

fn stopping_once_begun() -> Execution {
    let stop = Arc::new(AtomicBool::new(false));
    let execution = Execution::new().stop_on(stop.clone());
    // The clock alone is under 1e-16 of the longest time limit, so more than that takes a sweep.
    execution.on_progress(move |done| stop.store(done > 1e-16, Ordering::Relaxed))
}

#[test]
fn a_checkpoint_changes_nothing() {
    let long = glass().sweeps(3000).restarts(128);
    let target = Target::Energy(glass().run().unwrap().energy());
    for anneal in [long.clone(), long.target(target)] {
        let folder = tempfile::tempdir().unwrap();
        anneal.run_with(&stopping_once_begun().threads(1).checkpoint(folder.path())).unwrap();
        let resumed = anneal.run_with(&Execution::new().checkpoint(folder.path())).unwrap();
        assert_eq!(essence(&resumed), essence(&anneal.run().unwrap()));
    }
}

#[test]
fn the_schedule_falls_from_start_to_end() {
    let anneal = glass().start_temperature(30.0).end_temperature(0.0);
    let (_, AnnealPlan { schedule, .. }) = anneal.plan(&Execution::new()).unwrap();
    let all: Vec<f64> = (0..100).map(|sweep| schedule.temperature(sweep, 100)).collect();
    assert!(all.is_sorted_by(|a, b| a > b) && (all[0] - 30.0).abs() < 1e-12 && all[99] == 0.0);
}

#[test]
fn bad_settings_are_refused() {
    assert_refused(glass().sweeps(0).run(), "one sweep");
    assert_refused(glass().sweeps(u64::MAX).run(), "2^62");
    assert_refused(glass().restarts(0).run(), "restarts");
    assert_refused(glass().start_temperature(f64::INFINITY).run(), "start temperature");
    assert_refused(glass().end_temperature(f64::NAN).run(), "end temperature");
    assert_refused(glass().start_temperature(1.0).end_temperature(2.0).run(), "above");
    assert_refused(glass().target(Target::Energy(f64::NAN)).run(), "finite");
    assert_refused(glass().target(Target::Cut(1.0)).run(), "maxcut");
    assert_refused(glass().run_with(&Execution::new().shard(Shard::new(0, 2).unwrap())), "shards");
    assert_refused(Anneal::new(Sk::new(10).build().unwrap()).run(), "Problem");
}

#[test]
fn the_report_has_the_state_and_its_files_read_back() {
    let model = read("p qubo 0 3 3 1\n0 0 -1\n1 1 -2\n2 2 -1\n0 1 4\n").unwrap();
    let best = Anneal::new(model).restarts(5).run().unwrap();
    let json = essence(&best);
    assert_eq!((&json["energy"], &json["variables"]), (&json!(-3.0), &json!([0, 1, 1])));
    assert_eq!((&json["spins"], json.get("cut")), (&json!([-1, 1, 1]), None));
    assert_eq!(json["restart_energies"], json!([-3.0, -3.0, -3.0, -3.0, -3.0]));
    assert_eq!(json["restarts_at_best"], 5);

    let scratch = tempfile::tempdir().unwrap();
    let folder = OutputFolder::prepare(&scratch, AnnealResults::FILES, false).unwrap();
    assert_eq!(best.save(&folder).unwrap().len(), 4);
    assert_eq!(read_state(scratch.path().join("spins.txt"), 3).unwrap(), best.spins());
}
