"""Queue a study, poll it, and print its rows. Needs a running service: `make run`."""

import time

from connect import connect

STUDY = {
    "scenario": {"array": {"elements": 12, "spacing": 0.5}, "angles_deg": [-10, 2]},
    "sweep": {"parameter": "snr_db", "values": [10, 20, 30]},
    "estimators": {"default": {}, "beamformer": {"method": "bartlett", "refine": False}},
    "trials": 200,
    "seed": 1,
}

with connect() as service:
    accepted = service.post("/v1/studies", json=STUDY)
    address, job = accepted.url.join(accepted.headers["Location"]), accepted.json()
    while job["state"] in ("queued", "running"):
        time.sleep(0.5)
        job = service.get(address).json()
        print(f"{job['state']}: {job['progress']['done']} of {job['progress']['total']} trials")
    if job["state"] != "succeeded":
        raise SystemExit(f"The job {job['state']}. {job['error'] or ''}")
    for row in service.get(f"{address}/result").json()["rows"]:
        print("{value:g} dB, {estimator}: RMSE {rmse_db:.1f} dB, bound {crb_db:.1f}".format(**row))
