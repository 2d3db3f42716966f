"""Print every accuracy figure. The exit status says whether all targets are met."""

import argparse

from benchmarks.accuracy import (
    calibration,
    classical,
    confidence,
    counting,
    crowds,
    cube,
    efficiency,
    fault_matrix,
    faults,
    hard_scenes,
    recording,
    rooms,
    space,
)
from benchmarks.figure import print_table

_PARTS = {
    "bound": ("RMSE above the Cramér–Rao bound", efficiency.figures),
    "classical": ("RMS error beside an FFT and MUSIC", classical.figures),
    "count": ("Count and error bars", counting.figures),
    "space": ("Arrays in space", space.figures),
    "faults": ("Faults of real hardware", faults.figures),
    "matrix": ("Each fault on each small array", fault_matrix.figures),
    "tight": ("The matrix's cells with little to spare", fault_matrix.tight_cells),
    "crowds": ("Crowds and close pairs", crowds.figures),
    "confidence": ("Confidence, less the share that is true", confidence.figures),
    "hard": ("Hard scenes", hard_scenes.figures),
    "cube": ("Radar cubes", cube.figures),
    "rooms": ("Point clouds of rooms and streets", rooms.figures),
    "recording": ("Stations in a band", recording.stations),
    "talkers": ("Talkers in rooms", recording.rooms),
    "floor": ("Found with the default calibration_error", hard_scenes.cost_of_the_default),
    "calibration": ("Calibration", calibration.figures),
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=_PARTS, default=list(_PARTS))
    parser.add_argument("--trials", type=int, default=2000)
    arguments = parser.parse_args()
    parts = [_PARTS[name] for name in arguments.only]
    met = [print_table(title, figures(arguments.trials)) for title, figures in parts]
    return 0 if all(met) else 1


if __name__ == "__main__":
    raise SystemExit(main())
