"""The time of an attempt at T = 1, side by side."""

import os
from statistics import fmean, median

from matplotlib.ticker import NullLocator

from common import Failure, figure, glauber, note, plain_ticks, table
from contenders import TEMPERATURE, Dwave, Glauber, OpenJij, Plain, Sample

REPLICAS = "64 replicas, Gaussian 8-bit"
CASES = {
    "Gaussian 8-bit": {"bits": 8},
    "pm1": {"distribution": "pm1"},
    REPLICAS: {"bits": 8, "replicas": 64},
}
# Chance alone exceeds this many standard errors in about one comparison of 16,000.
MOST_SIGMAS = 4


def backends():
    """The best back end, and AVX2 if that is another one which this CPU can run."""
    tiny = {"spins": 2, "samples": 1, "equilibrate": 0, "sweeps": 2}
    best = glauber("simulate", **tiny)["backend"]
    try:
        return list(dict.fromkeys([best, glauber("simulate", backend="avx2", **tiny)["backend"]]))
    except Failure:
        return [best]


def fits(peer, spins):
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return peer.bytes_per_entry * spins**2 < memory / 3


def measure(sizes, rounds, seconds, random):
    results = {"speed": [], "threads": [], "energy": []}
    for spins in sizes:
        note(f"sweeps: N = {spins}")
        sample = Sample(spins, random)
        plain = Plain(sample)
        peers = [peer(sample) for peer in (Dwave, OpenJij) if fits(peer, spins)]
        ours = [
            Glauber(sample, case, backend, **options)
            for case, options in CASES.items()
            for backend in backends()
        ]
        results["speed"] += race(plain, peers + ours, rounds, seconds)
        for peer in peers:
            peer.close()
        if (os.cpu_count() or 1) > 1:
            results["threads"].append(second_thread(sample, rounds, seconds))
        results["energy"] += energy_checks(sample, [plain, *peers], ours)
    return results


def race(plain, others, rounds, seconds):
    """Times each contender between two short runs of the plain loop, so that drift cancels."""
    times, ratios = ({other: [] for other in others} for _ in range(2))
    baseline = [plain.time(seconds / 2)]
    for _ in range(rounds):
        for other in others:
            times[other].append(other.time(seconds))
            baseline.append(plain.time(seconds / 2))
            ratios[other].append(fmean(baseline[-2:]) / times[other][-1])
    times[plain], ratios[plain] = baseline, [1.0]
    return [
        {
            "spins": plain.sample.spins,
            "name": contender.name,
            "replicas": isinstance(contender, Glauber) and contender.case == REPLICAS,
            "nanoseconds": median(times[contender]),
            "speed": median(ratios[contender]),
            "speed_by_round": ratios[contender],
        }
        for contender in [plain, *others]
    ]


def second_thread(sample, rounds, seconds):
    one, two = (Glauber(sample, REPLICAS, "auto", threads=k, **CASES[REPLICAS]) for k in (1, 2))
    ratios = [one.time(seconds) / two.time(seconds) for _ in range(rounds)]
    return {"spins": sample.spins, "speed": median(ratios), "speed_by_round": ratios}


def energy_checks(sample, peers, ours):
    """Each peer against glauber on the same matrix, and glauber's timed runs against theory."""
    spins = sample.spins
    # The variance of one state's energy per spin, over samples and states together. It bounds
    # that within one sample, and that of a mean over replicas.
    variance = 1 / (2 * spins)

    def check(name, energies, against, reference, reference_variance):
        energy, stderr = fmean(energies), (variance / len(energies) + reference_variance) ** 0.5
        return {
            "spins": spins, "name": name, "energy": energy, "against": against,
            "reference": reference, "stderr": stderr,
            "agrees": abs(energy - reference) <= MOST_SIGMAS * stderr,
        }  # fmt: skip

    runs = max(32, 2**18 // spins)
    same = ("glauber, same matrix", sample.glauber_energy(runs), variance / runs)
    theory = ("theory", -(spins - 1) / (2 * spins * TEMPERATURE), 0)
    checks = [check(peer.name, peer.energies, *same) for peer in peers]
    for case in CASES:
        energies = [energy for run in ours if run.case == case for energy in run.energies]
        checks.append(check(f"glauber, {case}", energies, *theory))
    return checks


def by_name(results, replicas):
    """The rows for one chain or for replicas, as {name: {spins: row}}. Both have the baseline."""
    named = {}
    for row in results["speed"]:
        if row["replicas"] == replicas or row["name"] == Plain.name:
            named.setdefault(row["name"], {})[row["spins"]] = row
    return named


def markdown(results):
    sizes = list(dict.fromkeys(row["spins"] for row in results["speed"]))
    heading = ["", *(f"N = {spins:,}" for spins in sizes)]

    def cell(row):
        return f"{figure(row['speed'])}× ({figure(row['nanoseconds'])} ns)" if row else figure(None)

    def speeds(replicas):
        named = by_name(results, replicas).items()
        return table(heading, [[name, *map(cell, map(rows.get, sizes))] for name, rows in named])

    text = (
        "## One chain\n\nSpeed relative to the plain loop, as the median of each round's ratio, "
        "and the median time of an attempt. One core, T = 1. OpenJij runs other dynamics, which "
        f"flip more often.\n\n{speeds(False)}\n"
        f"## Replicas\n\nThe same, for each attempt of 64 chains on one matrix.\n\n{speeds(True)}\n"
    )
    if results["threads"]:
        gains = [f"{figure(row['speed'])}×" for row in results["threads"]]
        text += table(heading, [["two threads against one", *gains]]) + "\n"
    checks = [
        [row["name"], f"{row['spins']:,}", f"{row['energy']:.4f}", f"{row['reference']:.4f}",
         row["against"], f"{row['stderr']:.4f}", "yes" if row["agrees"] else "NO"]
        for row in results["energy"]
    ]  # fmt: skip
    heading = ["", "N", "energy", "reference", "from", "error", f"within {MOST_SIGMAS} errors"]
    return f"{text}## Energy per spin\n\n{table(heading, checks)}\n"


def plot(results, canvas):
    panels = canvas.subplots(1, 2, sharey=True)
    colours = {}
    for axes, replicas in zip(panels, (False, True)):
        for name, rows in by_name(results, replicas).items():
            # The back ends of one case share a colour.
            family = name.rsplit(", ", 1)[0]
            style = "o--" if name.endswith("avx2") else "o-"
            colour = colours.setdefault(family, f"C{len(colours)}")
            speeds = [row["speed"] for row in rows.values()]
            axes.loglog(list(rows), speeds, style, color=colour, label=name, markersize=4)
        sizes = sorted({row["spins"] for row in results["speed"]})
        axes.set_xticks(sizes, [f"{spins:,}" for spins in sizes])
        axes.xaxis.set_minor_locator(NullLocator())
        plain_ticks(axes.yaxis)
        axes.set(title="64 replicas" if replicas else "One chain", xlabel="spins")
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("speed relative to the plain f32 loop")
    lines = {line.get_label(): line for axes in panels for line in axes.lines}
    look = {"ncols": 3, "handlelength": 4, "fontsize": 9, "frameon": False}
    canvas.legend(handles=lines.values(), loc="outside lower center", **look)
