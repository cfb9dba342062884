"""The time of an attempt at T = 1, side by side."""

import os
from statistics import fmean, median

from matplotlib.ticker import NullLocator

from common import Failure, figure, glauber, note, plain_ticks, table
from contenders import TEMPERATURE, Dwave, Glauber, OpenJij, Plain, Sample
from limits import Limit, RowReads, TileSums

REPLICAS = "64 replicas, Gaussian 8-bit"
CASES = {
    "Gaussian 8-bit": {"bits": 8},
    "pm1": {"distribution": "pm1"},
    REPLICAS: {"bits": 8, "replicas": 64},
}
LIMITS = {"Gaussian 8-bit": (RowReads, 8), "pm1": (RowReads, 1), REPLICAS: (TileSums, 8)}
# Separate samples share nothing, so they show what this machine's second core is worth.
THREADS = {"two threads on one sample": 1, "two threads on two samples": 2}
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
    results = {"speed": [], "limits": [], "threads": [], "energy": []}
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
        limits = [kind(sample, case, bits) for case, (kind, bits) in LIMITS.items()]
        # A limit runs just before the back ends of its case.
        turns = [run for limit in limits for run in [limit, *ours] if run.case == limit.case]
        rows = race(plain, peers + turns, rounds, seconds)
        for index, row in enumerate(rows):
            if row.pop("is_limit"):
                results["limits"].append({**row, "reached": reached(row, rows[index + 1])})
            else:
                results["speed"].append(row)
        for peer in peers:
            peer.close()
        if (os.cpu_count() or 1) > 1:
            results["threads"] += second_thread(sample, rounds, seconds)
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
            "is_limit": isinstance(contender, Limit),
            "nanoseconds": median(times[contender]),
            "speed": median(ratios[contender]),
            "speed_by_round": ratios[contender],
        }
        for contender in [plain, *others]
    ]


def reached(limit, ours):
    """Our speed as a share of the limit's."""
    return median(a / b for a, b in zip(ours["speed_by_round"], limit["speed_by_round"]))


def second_thread(sample, rounds, seconds):
    def on(threads, samples):
        return Glauber(sample, REPLICAS, "auto", threads=threads, samples=samples, **CASES[REPLICAS])

    one, twos = on(1, 1), {name: on(2, samples) for name, samples in THREADS.items()}
    ratios = {name: [] for name in twos}
    for _ in range(rounds):
        for name, two in twos.items():
            ratios[name].append(one.time(seconds) / two.time(seconds))
    return [
        {"spins": sample.spins, "name": name, "speed": median(gains), "speed_by_round": gains}
        for name, gains in ratios.items()
    ]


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


def by_name(rows):
    """The rows as {name: {spins: row}}."""
    named = {}
    for row in rows:
        named.setdefault(row["name"], {})[row["spins"]] = row
    return named


def speeds(results, replicas):
    """The rows for one chain or for replicas. Both have the baseline."""
    rows = results["speed"]
    return [row for row in rows if row["replicas"] == replicas or row["name"] == Plain.name]


def markdown(results):
    sizes = list(dict.fromkeys(row["spins"] for row in results["speed"]))
    heading = ["", *(f"N = {spins:,}" for spins in sizes)]

    def grid(rows, cell):
        def line(name, rows):
            return [name, *(cell(rows[n]) if n in rows else figure(None) for n in sizes)]

        return table(heading, [line(*named) for named in by_name(rows).items()]) + "\n"

    def speed(row):
        return f"{figure(row['speed'])}× ({figure(row['nanoseconds'])} ns)"

    text = (
        "## One chain\n\nSpeed relative to the plain loop, as the median of each round's ratio, "
        "and the median time of an attempt. One core, T = 1. OpenJij runs other dynamics, which "
        f"flip more often.\n\n{grid(speeds(results, False), speed)}"
        "## Replicas\n\nThe same, for each attempt of 64 chains on one matrix.\n\n"
        + grid(speeds(results, True), speed)
    )
    if results["threads"]:
        text += "Against one thread:\n\n"
        text += grid(results["threads"], lambda row: f"{figure(row['speed'])}×")
    text += "## Limits\n\nOne part of the work alone, and the share of its speed that glauber has.\n\n"
    text += grid(results["limits"], lambda row: f"{speed(row)}: {row['reached']:.0%}")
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
        for name, rows in by_name(speeds(results, replicas)).items():
            # The back ends of one case share a colour.
            family = name.rsplit(", ", 1)[0]
            style = "o--" if name.endswith("avx2") else "o-"
            colour = colours.setdefault(family, f"C{len(colours)}")
            ratios = [row["speed"] for row in rows.values()]
            axes.loglog(list(rows), ratios, style, color=colour, label=name, markersize=4)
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
