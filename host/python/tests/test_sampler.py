"""`Sampler` gives the bits of a device, and images are models like any other."""

import os
import pickle
import subprocess
import zlib

import numpy as np
import pytest

import glauber
from glauber import Sampler

ADDRESS = {"seed": 7, "sample": 2, "replica": 3}


@pytest.fixture
def export(tmp_path):
    """Runs the `export` of the command that GLAUBER names, and returns the image's path."""

    def run(options):
        line = [os.environ.get("GLAUBER", "glauber"), "export", *options.split(), "--force"]
        subprocess.run(line, cwd=tmp_path, capture_output=True, check=True)
        return tmp_path / "model.glb"

    return run


@pytest.fixture
def fine_image(export, matrix, tmp_path):
    """An image with fields, whose integers share a factor."""
    np.save(tmp_path / "matrix.npy", matrix)
    return export("--couplings matrix.npy --unit 0.1")


def busy(sampler):
    """Makes calls of many kinds, and stops in the middle of a sweep and of a cooling."""
    sampler.attempt(33)
    sampler.set_field(5, -2)
    sampler.clamp(6, -1)
    sampler.clamp(7, 1)
    sampler.set_temperature(9, 4)
    sampler.sweep(3, rule="metropolis")
    sampler.release(7)
    sampler.set_spin(8, 1)
    sampler.cool_geometric(300, 5, 10, 900_000)
    sampler.attempt(111, order="sequential")
    sampler.attempt(50, rule="metropolis", order="sequential")
    return sampler


def test_a_run_with_every_kind_of_call_has_the_hash_that_the_kernel_pins():
    sampler = Sampler(spins=20, bits=16, seed=1)
    sampler.set_temperature(7, 5)
    sampler.attempt(33)
    sampler.learn([1 if 0x5A5A5 >> site & 1 else -1 for site in range(20)], 900)
    sampler.set_coupling(3, 4, -32_767)
    sampler.set_field(5, 12_345)
    sampler.clamp(6, -1)
    sampler.cool_linear(30, 1, 7, 50)
    sampler.attempt(555)
    saved = sampler.save()
    assert sampler.is_cooling
    sampler.attempt(100)
    sampler.restore(saved)
    sampler.attempt(555)
    assert sampler.trajectory_hash == "aa29c7110ea72489"
    assert (sampler.sweeps, sampler.attempts_left, sampler.is_cooling) == (57, 17, False)


# The C library gave these hashes, and saves with these checksums, for the calls of `busy`.
@pytest.mark.parametrize(
    ("origin", "options", "trajectory_hash", "checksum"),
    [
        ("--spins 20", {"fixed": True}, "6ecab1299e448941", 0x554A5401),
        ("--spins 20 --field 0.2", {"fixed": True}, "599f4f7c962ec407", 0x5EEA6B59),
        ("--spins 20 --field 0.2", {}, "599f4f7c962ec407", 0x4D587581),
        ("--spins 20 --distribution pm1", {"fixed": True}, "9ee16f089fb9fd71", 0x11E96BD8),
        ("sk", {"spins": 20}, "8868c4ec49d9f9d4", 0x42F00EE0),
        ("sk", {"spins": 20, "distribution": "pm1"}, "d67bf2149557a724", 0x128E3773),
        ("sk", {"spins": 20, "bits": 16, "computed": True}, "8868c4ec49d9f9d4", 0x4BA7131A),
        ("blank", {"spins": 20}, "c6b3cff47ebc3c07", 0x180EB31D),
        ("blank", {"spins": 20, "bits": 1}, "01f8d644318c5a1a", 0x8900822B),
    ],
)
def test_each_kind_of_chain_has_the_hash_and_the_save_of_the_c_library(
    export, origin, options, trajectory_hash, checksum
):
    start = Sampler.blank if origin == "blank" else Sampler
    source = [export(origin)] if origin.startswith("--") else []
    sampler = busy(start(*source, **options, **ADDRESS))
    assert (sampler.trajectory_hash, zlib.crc32(sampler.save())) == (trajectory_hash, checksum)


def test_a_sampler_opens_every_kind_of_save_of_its_model_and_no_other():
    kinds = [{}, {"fixed": True}, {"computed": True}]
    for saved_kind in kinds:
        original = busy(Sampler(spins=20, **saved_kind, **ADDRESS))
        saved = original.save()
        original.attempt(99)
        for kind in kinds:
            sampler = Sampler(spins=20, seed=7, sample=2, **kind)
            sampler.restore(bytearray(saved) + b"\xff" * 9)
            sampler.attempt(99)
            assert (sampler.save(), sampler.fixed) == (original.save(), bool(saved_kind))
    sampler = Sampler(spins=20)
    before = sampler.save()
    for cause, wrong in [
        ("another model", Sampler(spins=21).save()),
        ("another model", Sampler(spins=20, seed=1, fixed=True).save()),
        ("another model", Sampler(spins=20, seed=1, computed=True).save()),
        ("cut short", before[:-1]),
        ("not a save", b""),
    ]:
        with pytest.raises(ValueError, match=cause):
            sampler.restore(wrong)
        assert sampler.save() == before


@pytest.mark.parametrize("rule", ["glauber", "metropolis"])
@pytest.mark.parametrize("order", ["random", "sequential"])
def test_slices_on_an_image_give_the_hash_of_simulate(fine_image, rule, order):
    dynamics, content = {"rule": rule, "order": order}, fine_image.read_bytes()
    options = {"temperature": 12.5, "seed": 4, "samples": 1, "equilibrate": 0, "sweeps": 70}
    expected = glauber.simulate(fine_image, **options, **dynamics).trajectory_hash
    model = pickle.loads(pickle.dumps(glauber.read(content)))
    for source in [fine_image, os.fsencode(fine_image), content, bytearray(content), model]:
        sampler = Sampler(source, seed=4)
        sampler.set_temperature(25, 2)
        for _ in range(90):
            sampler.attempt(7, **dynamics)
        assert (sampler.trajectory_hash, sampler.unit) == (expected, 0.1)


def test_the_integers_are_those_of_the_image(fine_image, matrix):
    sampler = Sampler(fine_image, fixed=True)
    np.testing.assert_array_equal(sampler.couplings + np.diag(sampler.fields), 10 * matrix)
    sampler.set_fields(np.arange(9.0) - 4)
    sampler.clamp(2, -1)
    sampler.clamp(3, 1)
    sampler.sweep(5)
    spins, fields = sampler.spins.astype(int), np.arange(9) - 4
    np.testing.assert_array_equal(sampler.local_fields, sampler.couplings @ spins + fields)
    assert sampler.energy == -(spins @ sampler.couplings @ spins) / 2 - fields @ spins
    assert (np.flatnonzero(sampler.clamped).tolist(), spins[2], spins[3]) == ([2, 3], -1, 1)
    sampler.release_all()
    sampler.set_temperature(1, 0)
    flips = sampler.flips
    sampler.attempt(40, rule="metropolis")
    assert sampler.flips == flips + 40


@pytest.mark.parametrize(
    ("error", "cause", "call"),
    [
        (TypeError, "numerator must be a whole number", lambda it: it.set_temperature(0.5)),
        (ValueError, "0 / 0", lambda it: it.set_temperature(0, 0)),
        (ValueError, "hot >= cold", lambda it: it.cool_linear(1, 2, 1, 9)),
        (ValueError, "millionths", lambda it: it.cool_geometric(2, 1, 1, 10**6)),
        (ValueError, "attempts must be from 0", lambda it: it.attempt(-1)),
        (ValueError, "unknown rule", lambda it: it.sweep(0, rule="wolff")),
        (ValueError, "from 0 to 4, not 5", lambda it: it.set_field(5, 1)),
        (ValueError, "from 0 to 4, not -1", lambda it: it.release(-1)),
        (TypeError, "whole number", lambda it: it.set_field(0, 0.5)),
        (ValueError, "field must be from", lambda it: it.set_field(0, 2**32)),
        (ValueError, "overflow", lambda it: it.set_fields([1, 1, 1, 1, 2**31 - 1])),
        (ValueError, "field must be from", lambda it: it.set_fields([1, 1, 1, 1, 2**32])),
        (TypeError, "whole number", lambda it: it.set_fields([1, 1, 1, 1, np.nan])),
        (ValueError, "shape", lambda it: it.set_fields([])),
        (ValueError, "not 0", lambda it: it.clamp(0, 0)),
        (ValueError, "two different sites", lambda it: it.set_coupling(1, 1, 1)),
        (ValueError, "-127 to 127", lambda it: it.set_coupling(0, 1, 128)),
        (ValueError, "-127 to 127", lambda it: it.learn([1] * 5, 200)),
        (ValueError, "shape", lambda it: it.learn([1] * 4, 1)),
        (ValueError, "read-only", lambda it: it.fields.fill(1)),
        (TypeError, "bytes", lambda it: it.restore("save.bin")),
        (TypeError, "save", pickle.dumps),
        (AttributeError, "temperature", lambda it: setattr(it, "temperature", 2)),
    ],
)
def test_a_call_that_is_refused_changes_nothing(error, cause, call):
    sampler = Sampler(spins=5)
    before = sampler.save()
    with pytest.raises(error, match=cause):
        call(sampler)
    assert sampler.save() == before


def test_what_cannot_start_or_learn_says_why(fine_image):
    content = fine_image.read_bytes()
    for cause, call in {
        "truncated or damaged": lambda: Sampler(content[:-4]),
        "not a model image": lambda: Sampler(bytes(64)),
        "`bits` cannot change": lambda: Sampler(content, bits=16),
        "`convention` does not apply": lambda: glauber.solve(content, convention="qubo"),
        "for a generated model": lambda: Sampler(content, computed=True),
        "fixed": lambda: Sampler(content, fixed=True).set_coupling(0, 1, 1),
        "1, 8 or 16 bits": lambda: Sampler.blank(5, 4),
        "at least one spin": lambda: Sampler.blank(0),
    }.items():
        with pytest.raises(ValueError, match=cause):
            call()
    with pytest.raises(glauber.TooLargeError):
        Sampler(spins=10**6)
