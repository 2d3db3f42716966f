"""The count and the error bars, when nothing is given but geometry and data."""

from collections.abc import Iterator
from itertools import product

from benchmarks.accuracy.trials import Trial, beamwidth, chain, percent, run, spread, uniform
from benchmarks.figure import Figure
from estimator import Options

SENSORS = (8, 16, 32)
SNAPSHOTS = (1, 50)
_GAP = 1.2


def blind(
    sensors: int, snapshots: int, count: int, trials: int, packed: bool = False
) -> list[Trial]:
    """Sources at 20 dB, 1.2 beamwidths or more apart; exactly that far if `packed`."""
    u = (chain if packed else spread)(count, _GAP * beamwidth(sensors))
    return list(run(trials, u, Options(), snapshots=snapshots, **uniform(sensors)))


def count_rate(trials: list[Trial]) -> float:
    return percent([trial.count_is_right for trial in trials])


def coverage(trials: list[Trial]) -> float:
    return percent([held for trial in trials for held in trial.covered])


def false_alarms(
    sensors: int, snapshots: int, trials: int, options: Options | None = None
) -> float:
    done = run(trials, [], options or Options(), snapshots=snapshots, **uniform(sensors))
    return percent([bool(trial.estimate.sources) for trial in done])


def figures(trials: int) -> Iterator[Figure]:
    for sensors, snapshots in product(SENSORS, SNAPSHOTS):
        setting = f"{sensors} sensors, {snapshots} snapshot{'s' * (snapshots > 1)}"
        groups = [blind(sensors, snapshots, count, trials) for count in (1, 2, 3)]
        groups.append(blind(sensors, snapshots, 3, trials, packed=True))
        rates, held = list(map(count_rate, groups)), list(map(coverage, groups))
        farthest = max(held, key=lambda rate: abs(rate - 95))
        yield Figure(f"right count, {setting}", min(rates), "%", least=95, detail=_each(rates))
        yield Figure(f"truth in the interval, {setting}", farthest, "%", 92, 98, _each(held))
        alarms = false_alarms(sensors, snapshots, 2 * trials)
        yield Figure(f"a source from noise alone, {setting}", alarms, "%", most=2)


def _each(rates: list[float]) -> str:
    return "1, 2, 3 and 3 packed sources: " + ", ".join(f"{rate:.1f}" for rate in rates)
