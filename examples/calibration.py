"""From recordings to a stored array to an estimate. Needs a running service: `make run`.

Given a folder, it also saves the recordings there, for `doa calibrate FOLDER`.
"""

import sys
from pathlib import Path

import numpy as np
from connect import connect

ARRAY = {"elements": 8, "spacing": 0.5}
random = np.random.default_rng(1)


def noise(*shape):
    return random.normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5


# The flaws to be learnt: unequal gains, and neighbours that leak into each other.
neighbours = np.eye(8, k=1) + np.eye(8, k=-1)
flaws = (1 + 0.3 * noise(8, 1)) * (np.eye(8) + 0.2 * noise(8, 8) * neighbours)


def record(angles_deg, amplitudes, snapshots):
    waves = np.exp(1j * np.pi * np.outer(range(8), np.sin(np.radians(angles_deg))))
    phases = np.exp(2j * np.pi * random.random((len(angles_deg), snapshots)))
    return flaws @ (waves * amplitudes) @ phases + 0.003 * noise(8, snapshots)


def parts(values):
    return {"re": values.real.tolist(), "im": values.imag.tolist()}


recordings = {angle: record([angle], [1], 16) for angle in range(-60, 61, 5)}
scene = parts(record([-12, 25], [1, 0.03], 1)[:, 0])

if len(sys.argv) > 1:
    folder = Path(sys.argv[1])
    folder.mkdir(exist_ok=True)
    for angle, values in recordings.items():
        np.save(folder / f"at{angle}.npy", values)
    rows = [f"at{angle}.npy,{angle}\n" for angle in recordings]
    (folder / "truth.csv").write_text("".join(["file,angle_deg\n", *rows]))

with connect() as service:
    references = [{"snapshots": parts(y), "angle_deg": angle} for angle, y in recordings.items()]
    learnt = service.post("/v1/calibrate", json={"array": ARRAY, "references": references}).json()
    before, after = learnt["before"]["rmse_deg"], learnt["after"]["rmse_deg"]
    print(f"Learnt {learnt['model']}: {before:.3f}° RMS before, {after:.3f}° after")

    stored = service.post("/v1/arrays", json={"name": "example", "array": learnt["array"]}).json()
    print("The scene has a source at -12°, and one 30 dB weaker at 25°")
    for label, array in (("as drawn", ARRAY), ("calibrated", {"id": stored["id"]})):
        reply = service.post("/v1/estimate", json={"array": array, "snapshot": scene}).json()
        print(f"{label}:", *(f"{source['angle_deg']:.2f}°" for source in reply["sources"]))
    service.delete(f"/v1/arrays/{stored['id']}")
