"""The routes of a recording, its files, and `doa recording`."""

import base64
import gzip
import io
import json
import subprocess
import sys
import wave

import numpy as np
import pytest
from scipy.io import savemat, wavfile

from estimator import InputError
from estimator.array.presets import PRESETS
from estimator.files.files import File
from estimator.files.heimdall import HEADER, HEADER_BYTES, SYNC_WORD
from estimator.files.recording.request import open_recording
from estimator.wire.recording import RecordingReply
from service.limits import Limits
from service.settings import Settings
from tests import harness
from tests.estimator.recording import scenes

RNG = np.random.default_rng(0)
IQ = (scenes.station(RNG, 4096, 70, 0.1, 0.05, 20) + scenes.noise(RNG, 5, 4096)).astype("c8")
RING = {"elements": 5, "radius": 0.34 * 299_792_458 / scenes.CENTRE, "unit": "m"}
TOLD = {"array": RING | {"frequency_hz": scenes.CENTRE}, "sample_rate_hz": scenes.RATE}
RESPEAKER = 0.032 * np.array([[-1, 0, 0], [0, -1, 0], [1, 0, 0], [0, 1, 0]])


def six_channels(length=8000):
    """As a ReSpeaker writes them: its own mix, four microphones, and the playback."""
    rows = scenes.sound(scenes.syllables(RNG, length), 70, positions=RESPEAKER)
    rows += 0.003 * RNG.standard_normal(rows.shape)
    return (5000 * np.vstack([rows.mean(axis=0), rows, 0 * rows[0]])).astype("<i2")


def saved(save):
    save(content := io.BytesIO())
    return content.getvalue()


def heimdall_frame(values):
    header = np.zeros(1, HEADER)
    stated = {
        "channels": 5,
        "length": values.shape[1],
        "bit_depth": 32,
        "delay_sync": 1,
        "iq_sync": 1,
    }
    for name, value in (
        stated | {"frequency_hz": scenes.CENTRE, "sample_rate_hz": scenes.RATE}
    ).items():
        header[name] = value
    return (SYNC_WORD + header.tobytes()[4:]).ljust(HEADER_BYTES, b"\0") + values.tobytes()


def sigmf(datatype, values, rate):
    stated = {"core:datatype": datatype, "core:num_channels": len(values), "core:sample_rate": rate}
    captures = [{"core:sample_start": at, "core:frequency": scenes.CENTRE} for at in (0, 1000)]
    meta = json.dumps({"global": stated, "captures": captures}).encode()
    return {"a.sigmf-meta": meta, "a.sigmf-data": values.T.tobytes()}


def wav_of_24_bits(content):
    with wave.open(content, "wb") as file:
        file.setparams((6, 3, 16000, 0, "NONE", ""))
        words = np.ascontiguousarray(SOUND.T, "<i4") * 256
        file.writeframes(words.view("u1").reshape(-1, 4)[:, :3].tobytes())


SOUND, PRESET = six_channels(), {"array": {"preset": "respeaker-usb"}}
NPY = saved(lambda file: np.save(file, IQ))
IQ_WAV = saved(lambda file: wavfile.write(file, 2_400_000, IQ.T.copy().view("f4")))
EIGHT_CHANNELS = saved(lambda file: wavfile.write(file, 16000, np.vstack([SOUND, SOUND[:2]]).T))
FILES = {
    "npy": ({"a.npy": NPY}, TOLD, IQ),
    "npy, tall": ({"a.npy": saved(lambda file: np.save(file, IQ.T))}, TOLD, IQ),
    "npy, packed": ({"a.npy.gz": gzip.compress(NPY)}, TOLD, IQ),
    "mat": ({"a.mat": saved(lambda file: savemat(file, {"iq": IQ}))}, TOLD, IQ),
    "raw": ({"a.bin": IQ.T.tobytes()}, TOLD | {"dtype": "cf32_le", "layout": "time_first"}, IQ),
    "raw rows": (
        {"a.bin": IQ.tobytes()},
        TOLD | {"dtype": "cf32_le", "layout": "sensors_first"},
        IQ,
    ),
    "heimdall": ({"a.iq": b"".join(map(heimdall_frame, np.hsplit(IQ, 4)))}, {"array": RING}, IQ),
    "sigmf": (sigmf("cf32_le", IQ, scenes.RATE), {"array": RING}, IQ),
    "real sigmf": (sigmf("ri16_le", SOUND, 16000), PRESET, SOUND[1:5]),
    "iq wav": ({"a.wav": IQ_WAV}, {"array": TOLD["array"], "iq_order": "iq"}, IQ),
    "wav": ({"a.wav": saved(lambda file: wavfile.write(file, 16000, SOUND.T))}, PRESET, SOUND[1:5]),
    "packed wav, half of it picked": (
        {"a.wav.gz": gzip.compress(EIGHT_CHANNELS)},
        PRESET | {"channels": [1, 2, 3, 4]},
        SOUND[1:5],
    ),
    "24-bit wav": ({"a.wav": saved(wav_of_24_bits)}, PRESET, 256.0 * SOUND[1:5]),
}


def opened(files, fields):
    return open_recording([File(*one) for one in files.items()], fields, Limits(Settings()))


@pytest.mark.parametrize("name", FILES)
def test_a_file_gives_its_samples_and_its_source(name):
    files, fields, samples = FILES[name]
    recording = opened(files, fields)
    assert np.array_equal(recording.estimator.samples.read(900, 2100), samples[:, 900:2100])
    result = recording.answer()
    assert scenes.is_right(result, [70]) and result.warnings == []


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_is_answered_or_refused(name):
    files, fields, _ = FILES[name]
    last, data = list(files.items())[-1]
    for cut in (0, 5, 30, 45, 200):
        with pytest.raises(InputError):
            opened(files | {last: data[:cut]}, fields).answer()


@pytest.mark.parametrize(
    ("preset", "before", "after"),
    [("respeaker4", 0, 0), ("respeaker6", 0, 2), ("respeakerxvf3800", 2, 0)],
)
def test_a_respeakers_preset_picks_its_microphones(preset, before, after):
    positions = np.array(PRESETS[preset].array["positions"]) / 1000
    rows = scenes.sound(scenes.syllables(RNG), 70, positions=positions)
    rows = np.pad(rows, [(before, after), (0, 0)])
    rows += 0.003 * RNG.standard_normal(rows.shape)
    file = {"a.wav": saved(lambda file: wavfile.write(file, 16000, rows.T))}
    result = opened(file, {"array": {"preset": preset}}).answer()
    assert scenes.is_right(result, [70]) and result.warnings == []


def test_over_http(client):
    packed = {"base64": base64.b64encode(SOUND.tobytes()).decode(), "dtype": "ri16_le"}
    setup = {
        "array": {"positions": RESPEAKER.tolist(), "unit": "m"},
        "sample_rate_hz": 16000,
        "channels": [1, 2, 3, 4],
        "block_seconds": 0.25,
        "include": ["spectrogram"],
    }
    replies = [
        client.post("/v1/recording", json=setup | {"samples": samples})
        for samples in (packed | {"shape": SOUND.shape}, SOUND.tolist())
    ]
    form = {"files": {"file": ("a.wav", FILES["wav"][0]["a.wav"])}}
    replies.append(client.post("/v1/recording/file", data={"request": json.dumps(setup)}, **form))
    for reply in replies:
        answer = RecordingReply.model_validate(reply.json())
        assert answer.points.azimuth_deg == pytest.approx([70, 70], abs=2)
        assert answer.points.time_s == [0.125, 0.375] and answer.spectrogram
    parts = {"re": IQ.real.tolist(), "im": IQ.imag.tolist()}
    points = client.post("/v1/recording", json=TOLD | {"samples": parts}).json()["points"]
    assert points["azimuth_deg"] == pytest.approx([70], abs=2)
    refusal = client.post("/v1/recording", json=TOLD | {"samples": parts, "array": RING})
    assert refusal.status_code == 422 and "frequency_hz" in refusal.text


def test_the_examples_of_the_openapi_document_are_answered(client):
    paths = client.get("/openapi.json").json()["paths"]
    content = paths["/v1/recording/file"]["post"]["requestBody"]["content"]
    form = content["multipart/form-data"]["example"]
    files, data = {"file": ("a.csv", form["file"][0])}, {"request": json.dumps(form["request"])}
    reply = client.post("/v1/recording/file", files=files, data=data)
    assert reply.json()["points"]["u"] == pytest.approx([343 / 16000 / 0.04], abs=0.05), reply.text


def test_the_command_reads_a_file_larger_than_the_limits(tmp_path):
    wavfile.write(tmp_path / "a.wav", 16000, six_channels(96000).T)
    words = [tmp_path / "a.wav", "--preset", "respeaker-usb", "--block-seconds", "3", "--json"]
    words += ["--channels", "1,2,3,4", "--band-hz", "300,7000", "--plot", tmp_path / "a.png"]
    variables = harness.environment(DOA_MAX_SAMPLES="1000", DOA_MAX_UNPACKED_BYTES="100000")
    command = [sys.executable, "-m", "service.cli", "recording", *words]
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["points"]["azimuth_deg"] == pytest.approx([70, 70], abs=1)
    assert (tmp_path / "a.png").stat().st_size > 10_000
