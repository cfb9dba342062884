"""What the host command gives, which every target must match."""

import functools
import json
import os
from dataclasses import asdict, dataclass, replace

from shell import WORK, run


def glauber(*arguments):
    return run(os.environ["CROSS_HOST"], *arguments)


@dataclass(frozen=True)
class Case:
    """The firmware's settings. With `file`, the couplings come from there."""

    spins: int = 64
    bits: int = 8
    temperature: float = 1.0
    seed: int = 7
    equilibrate: int = 20
    sweeps: int = 100
    max_lag: int = 16
    metropolis: bool = False
    sequential: bool = False
    file: str = ""

    def settings(self):
        return {name: json.dumps(value) for name, value in asdict(self).items() if name != "file"}

    def model_options(self):
        if self.file:
            return ["--couplings", self.file]
        width = ["--distribution", "pm1"] if self.bits == 1 else ["--bits", self.bits]
        return ["--spins", self.spins, *width]


# The case whose hash is printed for every target.
COMMON = Case()
WIDTHS = [replace(COMMON, spins=193, bits=1), replace(COMMON, spins=33, bits=16, temperature=1.25)]
# The other rules and orders, each at a width of its own.
DYNAMICS = [
    replace(COMMON, sequential=True),
    replace(WIDTHS[1], metropolis=True),
    replace(WIDTHS[0], metropolis=True, sequential=True),
]


@functools.cache
def simulate(case):
    """Always on stored couplings, so that computed ones are compared with those."""
    options = f"""--temperature {case.temperature} --seed {case.seed} --samples 1 --json
        --equilibrate {case.equilibrate} --sweeps {case.sweeps}
        --max-lag {min(case.max_lag, case.sweeps)}
        --rule {"metropolis" if case.metropolis else "glauber"}
        --order {"sequential" if case.sequential else "random"}"""
    return json.loads(glauber("simulate", *case.model_options(), *options.split()))


def zeroth_order(temperature, lags):
    times = ",".join(map(str, lags))
    options = f"--order zeroth --temperature {temperature} --times {times} --json"
    return json.loads(glauber("theory", *options.split()))["correlation"]


def export(case, storage="dense", *options):
    path, seed = WORK / "exported.glb", [] if case.file else ["--seed", case.seed]
    glauber("export", *case.model_options(), *seed, "--storage", storage, *options, "--out", path, "--force")
    return path.read_bytes()
