"""Compares glauber with dwave-samplers, OpenJij and a plain C loop, on this machine."""

import argparse
import itertools
import json
import platform
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import annealing
import commands
import earlier
import instances
import lattices
import networks
import ocean
import search
import sweeps
import tempering
from common import WORK, Failure, glauber, note

PARTS = {
    "sweeps": sweeps,
    "commands": commands,
    "lattices": lattices,
    "networks": networks,
    "tempering": tempering,
    "annealing": annealing,
    "search": search,
    "ocean": ocean,
    "earlier": earlier,
}


def positive(kind):
    def parse(text):
        if not 0 < kind(text) < float("inf"):
            raise ValueError(text)
        return kind(text)

    parse.__name__ = f"positive {kind.__name__}"
    return parse


def sizes(text):
    return sorted(set(map(positive(int), text.split(","))))


def arguments():
    parser = argparse.ArgumentParser(
        prog="benches/peers/run",
        description=__doc__,
        epilog="The variable GLAUBER names a built command to use instead of building one. "
        "The exit status is 1 if energies disagree, or a case has slowed since the commit.",
    )
    add = parser.add_argument
    parts = parser.add_mutually_exclusive_group().add_argument
    parts("--only", choices=[it for it in PARTS if it != "earlier"], help="run one part (default: all)")
    parts("--against", metavar="COMMIT", help="compare with that commit of glauber instead")
    add("--sizes", type=sizes, default="256,1024,4096,10000", help="default: %(default)s")
    add("--rounds", type=positive(int), default=5, help="turns of each contender (default: 5)")
    add("--seconds", type=positive(float), default=0.2, help="length of a turn (default: 0.2)")
    add("--seeds", type=positive(int), default=1000, help="runs of solve (default: 1000)")
    add("--time-limit", type=positive(float), default=2, help="length of a search (default: 2)")
    add("--seed", type=positive(int), default=1, help="for models and runs (default: 1)")
    add(
        "--instance", nargs=3, action="append", default=[],
        metavar=("FILE", "CONVENTION", "OPTIMUM"),
        help="also anneal and search this edge list or NPY matrix; the optimum is a cut for maxcut, "
        "otherwise an energy",
    )  # fmt: skip
    add("--no-generated", action="store_true", help="take only the files given")
    add("--out", type=Path, default=WORK / "results", help="default: target/peers/results")
    options = parser.parse_args()
    if options.against:
        options.only = "earlier"
    if options.no_generated and not options.instance:
        parser.error("--no-generated needs an --instance")
    for given in options.instance:
        try:
            given[2] = float(given[2])
        except ValueError:
            parser.error(f"the optimum of {given[0]} is {given[2]!r}, not a number")
    return options


def cpu_name():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.split(":", 1)[1].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())


def main(options):
    options.out.mkdir(parents=True, exist_ok=True)
    given = [instances.Instance(Path(path).name, path, *rest) for path, *rest in options.instance]
    versions = {"glauber": glauber("theory", times=1)["version"]}
    versions |= {name: version(name) for name in ("dwave-samplers", "openjij")}
    timing = {"rounds": options.rounds, "seconds": options.seconds}
    results = {"cpu": cpu_name(), "versions": versions, "seed": options.seed, **timing}

    if options.only in (None, "sweeps"):
        random = np.random.default_rng(options.seed)
        results["sweeps"] = sweeps.measure(options.sizes, random=random, **timing)
    if options.only in (None, "commands"):
        results["commands"] = commands.measure(random=np.random.default_rng(options.seed), **timing)
    if options.only in (None, "lattices"):
        results["lattices"] = lattices.measure(options.rounds, np.random.default_rng(options.seed))
    if options.only in (None, "networks"):
        results["networks"] = networks.measure(options.rounds, np.random.default_rng(options.seed))
    if options.only in (None, "tempering"):
        results["tempering"] = tempering.measure(options.rounds, np.random.default_rng(options.seed))
    if options.only in (None, "annealing"):
        # The models have a generator of their own, which the number of runs does not move.
        models, random = np.random.default_rng(options.seed).spawn(2)
        chosen = itertools.chain([] if options.no_generated else instances.generated(models), given)
        results["annealing"] = annealing.measure(chosen, seeds=options.seeds, random=random, **timing)
    if options.only in (None, "search"):
        generated = [] if options.no_generated else search.generated(np.random.default_rng(options.seed))
        files = (search.Case(it.name, it.model, it.path, {"convention": it.convention}, it.uncut) for it in given)
        results["search"] = search.measure(itertools.chain(generated, files), options.time_limit, options.rounds)
    if options.only in (None, "ocean"):
        results["ocean"] = ocean.measure(options.rounds, np.random.default_rng(options.seed))
    if options.against:
        versions["earlier commit"] = options.against
        results["earlier"] = earlier.measure(earlier.built(options.against), options.rounds)

    programs = ", ".join(f"{name} {number}" for name, number in versions.items())
    text = f"# glauber and its peers\n\n{results['cpu']}; {programs}; {options.rounds} rounds.\n\n"
    done = {name: part for name, part in PARTS.items() if name in results}
    text += "".join(part.markdown(results[name]) for name, part in done.items())
    print(text, end="")
    (options.out / "results.md").write_text(text, encoding="utf-8")
    (options.out / "results.json").write_text(json.dumps(results, indent=1) + "\n")
    for name, part in done.items():
        canvas = Figure(figsize=(10, 5), layout="constrained")
        canvas.suptitle(f"One core of {results['cpu']}")
        part.plot(results[name], canvas)
        canvas.savefig(options.out / f"{name}.svg", metadata={"Date": None})
    note(f"wrote {options.out}")

    for row in results.get("sweeps", {}).get("energy", []):
        if not row["agrees"]:
            raise Failure(f"the energy of {row['name']} at N = {row['spins']} disagrees")
    earlier.check(results.get("earlier", []))


if __name__ == "__main__":
    try:
        main(arguments())
    except (Failure, OSError) as failure:
        sys.exit(f"error: {failure}")
    except KeyboardInterrupt:
        sys.exit(130)
