import io
import wave

import numpy as np
import pytest
from scipy.io import wavfile

from estimator.files.files import File
from estimator.files.options import ReadOptions
from estimator.files.recording.streams import open_wav
from tests.estimator.files.support import COUNTS, assert_reads, assert_refused, parts, read

RATE, SPEED = 16_000, 343.0
POSITIONS = np.array([0, 0.06, 0.12, 0.24])
MICROPHONES = {"positions": POSITIONS.tolist(), "unit": "m", "frequency_hz": 2000}
# Sound from the side of rising position reaches those microphones first.
LEADS = POSITIONS[:, None] * np.sin(np.radians(40)) / SPEED


def wav(channels, dtype="<i2"):
    stream = io.BytesIO()
    wavfile.write(stream, RATE, np.transpose(channels).astype(dtype))
    return {"a.wav": stream.getvalue()}


def tone(frequency):
    noise = np.random.default_rng(0).standard_normal((4, RATE))
    return 5000 * np.cos(2 * np.pi * frequency * (np.arange(RATE) / RATE + LEADS)) + 30 * noise


def heard(files, **fields):
    reading = read(files, array=MICROPHONES, speed_of_sound_mps=SPEED, **fields)
    sources = reading.estimator.estimate(reading.measurement).sources
    return [source.angle_deg for source in sources], [caveat.cause for caveat in reading.caveats]


@pytest.mark.parametrize("frequency", [2000, 2010, 1992])
def test_a_tone_is_found_at_its_own_wavelength(frequency):
    assert heard(wav(tone(frequency))) == (pytest.approx([40], abs=0.02), [])


def test_broadband_sound():
    spectrum = np.fft.rfft(np.random.default_rng(1).standard_normal(2 * RATE))
    delayed = spectrum * np.exp(2j * np.pi * np.fft.rfftfreq(2 * RATE, 1 / RATE) * LEADS)
    assert heard(wav(np.fft.irfft(delayed), "<f4")) == (pytest.approx([40], abs=0.1), [])


def test_24_bit_samples_from_another_writer():
    stream, counts = io.BytesIO(), np.ascontiguousarray(tone(2000).T, "<i4")
    with wave.open(stream, "wb") as file:
        file.setparams((4, 3, RATE, 0, "NONE", ""))
        file.writeframes(counts.view("u1").reshape(-1, 4)[:, :3].tobytes())
    assert heard({"upload": stream.getvalue()}, block_length=512)[0] == pytest.approx(
        [40], abs=0.02
    )


def test_a_tone_that_only_leaks_into_the_band_is_reported():
    assert heard(wav(tone(2035)))[1] == ["off_frequency"]


def test_pairs_of_i_and_q():
    channels = parts(COUNTS.T).T
    assert_reads(COUNTS, wav(channels), ["reading_assumed"])
    assert_reads(COUNTS, wav(channels + 128, "u1"), iq_order="iq")
    assert_reads(COUNTS, wav([*COUNTS.real, *COUNTS.imag]), iq_order="halves")


def test_refusals():
    files = wav(tone(2000))
    assert_refused("array.frequency_hz", "listen at", files)
    assert_refused("speed_of_sound_mps", "343", files, array=MICROPHONES)
    for frequency in (1, 8000, 77e9):
        array = MICROPHONES | {"frequency_hz": frequency}
        assert_refused("array.frequency_hz", "8000 Hz", files, array=array, speed_of_sound_mps=343)
    assert_refused("file", "3 channels for 4", wav(tone(2000)[:3]))
    assert_refused("file", "damaged", {"a.wav": files["a.wav"][:30]})


def declaring(data, size):
    return data[:40] + size.to_bytes(4, "little") + data[44:]


@pytest.mark.parametrize("lost_bytes", [8000, 8003])
def test_a_file_that_is_cut_short_is_read_with_a_warning(lost_bytes):
    cut = wav(tone(2000))["a.wav"][:-lost_bytes]
    assert heard({"a.wav": cut}) == (pytest.approx([40], abs=0.02), ["truncated"])
    stream = open_wav(File("a.wav", cut), ReadOptions(), 4, False)
    assert stream.samples.length == (8 * RATE - lost_bytes) // 8
    [warning] = stream.warnings
    assert "declares 128,000 bytes" in warning.message


@pytest.mark.parametrize("size", [0x7FFFF000, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_size_that_a_pipe_left_open_is_no_cut(size):
    piped = declaring(wav(tone(2000))["a.wav"], size)
    assert heard({"a.wav": piped}) == (pytest.approx([40], abs=0.02), [])
    stream = open_wav(File("a.wav", piped), ReadOptions(), 4, False)
    assert (stream.samples.length, stream.warnings) == (RATE, [])
