//! Model images keep their integers, and are read whole or not at all.

use glauber_kernel::{self as kernel, Image, Matrix, Width};

use super::writers::{gzip, xz};
use super::*;
use crate::memory::Buffer;
use crate::model::Model;

const SPINS: usize = 7;

type Coupling = fn(usize, usize) -> i32;

fn image(width: Width, unit: f64, coupling: Coupling, fields: &[i32]) -> Vec<u8> {
    let storage = Buffer::zeroed(Matrix::words(SPINS, width)).unwrap();
    let matrix = Matrix::from_fn(SPINS, width, unit, storage, coupling).unwrap();
    let model = kernel::Model::with_fields(&matrix, fields).unwrap();
    Image::write(&model, &mut vec![0; Image::words(&model)]).unwrap().to_vec()
}

fn plain() -> Vec<u8> {
    image(Width::Eight, 0.1, |i, j| (i + j) as i32, &[4; SPINS])
}

#[test]
fn an_image_keeps_its_width_its_unit_and_its_integers() {
    let cases: [(Width, Coupling); 7] = [
        (Width::One, |i, j| if (i + j) % 3 == 0 { 1 } else { -1 }),
        // From their values alone, these four would get a narrower width or a larger unit.
        (Width::Eight, |_, _| 0),
        (Width::Eight, |i, j| 6 * i as i32 - 12 * j as i32),
        (Width::Eight, |_, _| -1),
        (Width::Sixteen, |i, j| (i + j) as i32),
        (Width::Eight, |i, _| 127 - i as i32),
        (Width::Sixteen, |i, j| 77 * (i * j) as i32 - 32_767),
    ];
    let largest = [i32::MAX - 1 - 6 * 32_767, 1, -1, 0, -2_000_000_001, 3, 7];
    for (width, coupling) in cases {
        for unit in [1.0, 0.1, 1.0 / 3.0, 1e290, 1e-300, 5e-324] {
            for fields in [&[][..], &[6; SPINS], &largest] {
                let file = image(width, unit, coupling, fields);
                let problem = read(&file);
                assert_eq!(problem.source().unwrap().warnings, [""; 0]);
                let restored = Model::from_snapshot(&problem.snapshot(None).unwrap()).unwrap();
                for model in [Model::from_problem(problem, None).unwrap(), restored] {
                    let instance = model.given().unwrap();
                    let sample = instance.kernel_model().unwrap();
                    let held = sample.couplings();
                    assert_eq!((held.width(), held.unit()), (width, unit));
                    for i in 0..SPINS {
                        assert_eq!(sample.external_fields()[i], *fields.get(i).unwrap_or(&0));
                        assert!((0..i).all(|j| held.get(i, j) == Some(coupling(j, i))));
                    }
                    assert_eq!(model.rounding_error(), 0.0);
                    assert_eq!(model.export(0, 0).unwrap(), file);
                }
            }
        }
    }
}

#[test]
fn an_image_is_known_by_its_content_even_if_compressed() {
    for file in [plain(), gzip(&plain()), xz(&plain())] {
        let problem = read(&file);
        assert_eq!(problem.source().unwrap().format, Format::Image);
        assert_eq!((problem.coupling(2, 3), problem.field(6)), (0.5, 0.4));
    }
    assert_eq!(read("GLBM1 GLBM2 1.5\nGLBM2 GLBM3 2\n").labels().unwrap().len(), 3);
}

#[test]
fn damage_is_named() {
    let file = plain();
    for position in 4..file.len() {
        assert_refused(&file[..position], "truncated or damaged");
        let mut changed = file.clone();
        changed[position] ^= 1 << (position % 8);
        assert_refused(changed, "truncated or damaged");
    }
    assert_refused([&file[..], &[0; 4]].concat(), "truncated or damaged");
    assert_refused(image(Width::Eight, 1e308, |_, _| 2, &[]), "overflow");
    assert_input_error(Problem::from_bytes(&file, &options().memory_limit(600)), "memory limit");
}

#[test]
fn an_image_of_a_later_version_asks_for_a_later_release() {
    /// The step of an image's checksum, which the kernel keeps to itself.
    fn absorb(state: u64, pair: &[u32]) -> u64 {
        let value = pair.iter().fold(0, |value, &word| value << 32 | u64::from(word));
        let x = (state ^ value).wrapping_add(0x9e37_79b9_7f4a_7c15);
        let x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        x ^ x >> 31
    }
    let mut words: Vec<u32> = bytemuck::pod_collect_to_vec(&plain());
    words[3] = u32::MAX;
    let checksum = words[3..].chunks(2).fold(0, absorb);
    (words[1], words[2]) = (checksum as u32, (checksum >> 32) as u32);
    assert_refused(bytemuck::cast_slice(&words), "needs a later release of glauber");
}

#[test]
fn options_that_do_not_apply_are_refused_by_name() {
    for (name, options) in [
        ("`convention`", options().convention(Convention::Qubo)),
        ("`maximise`", options().maximise(true)),
        ("`symmetrise`", options().symmetrise(true)),
        ("`index_base`", options().index_base(1)),
        ("`header`", options().header(false)),
        ("`renumber`", options().renumber(true)),
        ("`add_repeats`", options().add_repeats(true)),
        ("`problem`", options().problem(2)),
        ("`format`", options().format(Format::Edges)),
    ] {
        assert_input_error(Problem::from_bytes(&plain(), &options), name);
    }
    assert_input_error(Model::from_problem(read(plain()), Some(16)), "`bits`");
    let same = options().convention(Convention::Physics).format(Format::Image);
    assert_eq!(Model::from_problem(read_with(plain(), &same), Some(8)).unwrap().bits(), 8);
}
