//! `export` writes images in the unit that the user chooses, and the other commands replay them.

use std::fs;

use glauber::kernel::{Address, Couplings, HeatBath, Image, Sampler, Start};

use crate::support::Scratch;

const RING: &str = "4 5\n1 2 1\n2 3 -1\n3 4 0.5\n1 4 1\n2 2 0.5\n";
const SIGNS: &str = "3 3\n1 2 2\n2 3 -2\n1 3 2\n";

/// Exports `model.glb`, and returns its words.
fn export(scratch: &Scratch, options: &str) -> Vec<u32> {
    scratch.run(&format!("export {options} --force")).exits(0);
    bytemuck::pod_collect_to_vec(&fs::read(scratch.path("model.glb")).unwrap())
}

/// The hash of a device that runs an image for 50 sweeps at T = 3/2, with the seed 5.
fn device_hash(words: &[u32]) -> String {
    let image = Image::load(bytemuck::cast_slice(words)).unwrap();
    let couplings = image.model().couplings().clone();
    let bath = HeatBath::from_ratio(3, 2, couplings.unit()).unwrap();
    let storage = [0; Sampler::words(70)];
    let mut device =
        Sampler::new(couplings, bath, Address::new(5), Start::Random, storage).unwrap();
    device.set_fields(image.model().external_fields()).unwrap();
    (0..50).for_each(|_| device.sweep());
    format!("{:016x}", device.progress().trajectory_hash)
}

#[test]
fn simulate_gives_the_hash_of_a_device_and_export_the_same_bytes() {
    let scratch = Scratch::new();
    scratch.write("ring.txt", RING);
    scratch.write("signs.txt", SIGNS);
    scratch.write("v1.glb", include_bytes!("../../../kernel/tests/kernel/image-v1.glb"));
    for options in [
        "--couplings v1.glb",
        "--couplings ring.txt",
        "--couplings ring.txt --unit 0.01",
        "--couplings ring.txt --unit 0.0003",
        "--couplings ring.txt --unit 5",
        "--couplings signs.txt",
        "--spins 1",
        "--spins 70 --seed 3 --sample 2",
        "--spins 70 --bits 16",
        "--spins 70 --distribution pm1",
        "--spins 30 --mean 0.5 --field 0.2",
        "--spins 30 --hopfield 4",
    ] {
        let words = export(&scratch, options);
        fs::rename(scratch.path("model.glb"), scratch.path("unnamed")).unwrap();
        let run = "--temperature 1.5 --seed 5 --samples 1 --equilibrate 0 --sweeps 50";
        let result = scratch.json(&format!("simulate --couplings unnamed {run}"));
        assert_eq!(result["trajectory_hash"], device_hash(&words), "{options}");
        assert_eq!(result["file"]["format"], "image");
        assert!(export(&scratch, "--couplings unnamed") == words, "{options}");
    }
}

#[test]
fn the_other_commands_take_an_image_as_they_take_its_source() {
    let scratch = Scratch::new();
    scratch.write("ring.txt", RING);
    export(&scratch, "--couplings ring.txt");
    for (command, key) in [
        ("solve", "energy"),
        ("anneal --sweeps 20", "trajectory_hash"),
        ("quench --sweeps 20 --couplings", "trajectory_hash"),
        ("temper --temperature 1,2,3 --equilibrate 20 --sweeps 20 --couplings", "trajectory_hash"),
    ] {
        let [source, image] =
            ["ring.txt", "model.glb"].map(|file| scratch.json(&format!("{command} {file}")));
        assert!(!image[key].is_null() && image[key] == source[key], "{command}");
    }
    scratch.run("solve model.glb --convention maxcut").exits(2).says("--convention does not apply");
    scratch.run("anneal model.glb --bits 16").exits(2).says("--bits cannot change");
}

#[test]
fn a_chosen_unit_gets_the_fewest_bits_that_hold_the_couplings() {
    let scratch = Scratch::new();
    scratch.write("ring.txt", RING);
    scratch.write("signs.txt", SIGNS);
    for (file, unit, more, bits, coupling, field) in [
        ("ring.txt", 0.01, "", 8, 100, 50),
        ("ring.txt", 0.01, "--bits 16", 16, 100, 50),
        ("ring.txt", 0.001, "", 16, 1000, 500),
        ("ring.txt", 0.3, "", 8, 3, 2),
        ("ring.txt", 1.0, "", 8, 1, 1),
        ("signs.txt", 2.0, "", 1, 1, 0),
        ("signs.txt", 2.0, "--bits 1", 1, 1, 0),
        ("signs.txt", 0.25, "", 8, 8, 0),
    ] {
        let words = export(&scratch, &format!("--couplings {file} --unit {unit} {more}"));
        let image = Image::load(bytemuck::cast_slice(&words)).unwrap();
        let (couplings, fields) = (image.model().couplings(), image.model().external_fields());
        assert_eq!(
            (couplings.unit(), couplings.width().bits(), couplings.get(0, 1), fields[1]),
            (unit, bits, Some(coupling), field)
        );
    }
    // In floating point, 100 times 0.07 is not quite 7.
    scratch.write("seven.txt", "2 1\n1 2 7\n");
    let exact = scratch.run("export --couplings seven.txt --force --unit 0.07").exits(0);
    assert!(!exact.says("held exactly in units of 0.07").stderr.contains("warning"));
    // Spin 2 has two couplings and a field, which each move by 0.1.
    scratch
        .run("export --couplings ring.txt --force --unit 0.3")
        .says("moves a local field by 0.173205");
}

#[test]
fn a_unit_that_is_too_fine_is_refused_with_the_smallest_that_fits() {
    let scratch = Scratch::new();
    scratch.write("ring.txt", RING);
    scratch.write("field.txt", "2 2\n1 2 1\n1 1 1e9\n");
    for (model, cause) in [
        ("ring.txt", "a coupling of size 1 does not fit 16 bits"),
        ("ring.txt --bits 8", "a coupling of size 1 does not fit 8 bits"),
        ("field.txt", "does not fit"),
    ] {
        let with = |unit: f64| scratch.run(&format!("export --couplings {model} --unit {unit:e}"));
        let refusal = with(1e-320).exits(2).says(cause).stderr;
        let smallest: f64 = refusal.split_whitespace().last().unwrap().parse().unwrap();
        with(0.9999 * smallest).exits(2);
        assert!(!scratch.path("model.glb").exists());
        with(smallest).exits(0);
        fs::remove_file(scratch.path("model.glb")).unwrap();
    }
    scratch.run("export --couplings field.txt --unit 0.1").exits(2).says("overflows 32 bits");
}

#[test]
fn a_unit_is_refused_where_it_has_no_meaning() {
    let scratch = Scratch::new();
    scratch.write("signs.txt", SIGNS);
    for unit in ["0", "-1", "inf", "-inf", "nan"] {
        let line = format!("export --couplings signs.txt --unit {unit}");
        scratch.run(&line).exits(2).says("--unit must be positive and finite");
    }
    scratch.run("export --couplings signs.txt --unit 1 --bits 1").exits(2).says("use 8 or 16 bits");
    scratch.run("export --spins 9 --unit 0.1").exits(2).says("--unit needs --couplings");
    export(&scratch, "--couplings signs.txt");
    scratch.run("export --couplings model.glb --unit 1 --out b").exits(2).says("unit of an image");
}
