"""The time to the optimum, against the simulated annealing of dwave-samplers.

TTS99 is the time in which the optimum is reached with a probability of 99%. For `glauber solve`,
which is not tuned, it is that percentile over seeds. For dwave-samplers it is the time of enough
restarts: a trial picks its best number of sweeps, and fresh runs then measure it, so that luck in
the trial does not count.
"""

import math
from statistics import median

import numpy as np
from dwave.samplers import SimulatedAnnealingSampler
from dwave.samplers.sa.sampler import default_beta_range

from common import figure, note, plain_ticks, table
from instances import same
from solving import percentile_99, seconds_to_target

SWEEPS = [3, 10, 30, 100, 300, 1000, 3000, 10_000, 30_000]
# A trial goes on until one setting has this many successes, or for this many passes.
TRIAL_SUCCESSES, TRIAL_PASSES = 10, 6


class Setting:
    """One schedule. `solve(sweeps, restarts)` returns seconds and energies."""

    def __init__(self, solve, sweeps, schedule):
        self.solve, self.sweeps, self.schedule = solve, sweeps, schedule
        self.energies = []
        self.restart_seconds = solve(sweeps, 1)[0]

    def run_for(self, seconds):
        restarts = math.ceil(seconds / self.restart_seconds)
        took, energies = self.solve(self.sweeps, restarts)
        self.restart_seconds = took / restarts
        self.energies += list(energies)

    def successes(self, optimum):
        energies = np.array(self.energies)
        return int(np.sum(same(energies, optimum) | (energies < optimum)))

    def restarts_needed(self, successes):
        share = successes / len(self.energies)
        return 1 if share >= 0.99 else math.ceil(math.log(0.01) / math.log1p(-share))

    def cautious_tts(self, optimum):
        """With a standard error taken off the successes, so that a fluke is not picked."""
        successes = self.successes(optimum)
        successes -= 0.9 * math.sqrt(successes * (1 - successes / len(self.energies)))
        return self.restart_seconds * self.restarts_needed(successes) if successes else math.inf

    def tts(self, optimum, seconds):
        """Times a call with the restarts needed, or with as many as fit in `seconds`."""
        needed = self.restarts_needed(self.successes(optimum))
        restarts = min(needed, max(128, math.ceil(seconds / self.restart_seconds)))
        return self.solve(self.sweeps, restarts)[0] * needed / restarts


def schedules(instance, random):
    """dwave-samplers with each range of temperatures, by name."""

    def theirs(beta_range):
        def solve(sweeps, restarts):
            result = SimulatedAnnealingSampler().sample(
                instance.model, beta_range=beta_range, num_sweeps=sweeps, num_reads=restarts,
                seed=int(random.integers(2**31)),
            )  # fmt: skip
            return 1e-9 * result.info["timing"]["sampling_ns"], result.record.energy

        return solve

    return {
        "its own": theirs(default_beta_range(instance.model)),
        "glauber's": theirs([1 / temperature for temperature in instance.temperatures]),
    }


def trial(schedules, optimum, seconds):
    """The setting with the shortest TTS99."""
    settings = []
    for name, solve in schedules.items():
        for sweeps in SWEEPS:
            settings.append(Setting(solve, sweeps, name))
            # The first calls of a setting also find out how many restarts fill the time.
            settings[-1].run_for(seconds / 8)
            settings[-1].run_for(seconds)
            best = min(setting.cautious_tts(optimum) for setting in settings)
            if 3 * settings[-1].restart_seconds > min(best, seconds):
                break
    for _ in range(TRIAL_PASSES - 1):
        if max(setting.successes(optimum) for setting in settings) < TRIAL_SUCCESSES:
            for setting in settings:
                setting.run_for(seconds)
    return min(reversed(settings), key=lambda setting: setting.cautious_tts(optimum))


def compare(instance, rounds, seconds, seeds, random):
    ranges, optimum = schedules(instance, random), instance.optimum
    if optimum is None:
        optimum = min(instance.anneal()["energy"], *ranges["glauber's"](3000, 10)[1])
    setting = trial(ranges, optimum, seconds)
    setting.energies = []
    for _ in range(rounds):
        setting.run_for(seconds)
    if instance.optimum is None and min(setting.energies) < optimum - 1e-11 * abs(optimum):
        note(f"warning: {instance.name} has an energy below {optimum}, which counts as a success")

    ours, theirs = [], []
    for _ in range(rounds):
        ours += seconds_to_target(instance, optimum, math.ceil(seeds / rounds), random)
        theirs += [setting.tts(optimum, seconds)] if setting.successes(optimum) else []
    our_time = percentile_99(ours) if percentile_99(ours) < math.inf else None
    their_time = median(theirs) if theirs else None
    return {
        "name": instance.name,
        "spins": instance.spins,
        "energy": float(optimum),
        "ratio": our_time and their_time and their_time / our_time,
        "glauber": {"successes": sum(map(math.isfinite, ours)), "seeds": len(ours), "tts99_seconds": our_time},
        "dwave-samplers": {
            "sweeps": setting.sweeps,
            "temperatures": setting.schedule,
            "successes": setting.successes(optimum),
            "restarts": len(setting.energies),
            "tts99_seconds": their_time,
        },
    }


def measure(instances, rounds, seconds, seeds, random):
    rows = []
    for instance in instances:
        note(f"annealing: {instance.name}")
        rows.append(compare(instance, rounds, seconds, seeds, random))
    return rows


def markdown(rows):
    def cells(side):
        seconds, mark = side["tts99_seconds"], "" if side["temperatures"] == "its own" else " †"
        successes = f"{side['successes']:,} / {side['restarts']:,}"
        return [figure(seconds and 1e3 * seconds), f"{side['sweeps']:,}{mark}", successes]

    def our_cells(side):
        seconds = side["tts99_seconds"]
        return [figure(seconds and 1e3 * seconds), f"{side['successes']:,} / {side['seeds']:,}"]

    heading = ["instance", "N", "glauber solve (ms)", "successes"]
    heading += ["dwave-samplers (ms)", "sweeps", "successes", "ratio"]
    body = [
        [row["name"], row["spins"], *our_cells(row["glauber"]), *cells(row["dwave-samplers"]),
         figure(row["ratio"])]
        for row in rows
    ]  # fmt: skip
    return (
        "## Time to the optimum\n\nTTS99 on one core. A ratio above 1 favours glauber. † marks "
        "where dwave-samplers did better with glauber's temperature range than with its own. For "
        f"generated instances the optimum is the best energy found.\n\n{table(heading, body)}\n"
    )


def plot(rows, canvas):
    axes = canvas.subplots()
    for side, marker in [("glauber", "o"), ("dwave-samplers", "s")]:
        times = [1e3 * (row[side]["tts99_seconds"] or math.nan) for row in rows]
        axes.plot(times, range(len(rows)), marker, label=side)
    names = [f"{row['name']} (N = {row['spins']})" for row in rows]
    axes.set_yticks(range(len(rows)), names, parse_math=False)
    axes.set(xscale="log", xlabel="time to the optimum with 99% probability (ms)")
    plain_ticks(axes.xaxis)
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    axes.legend()
