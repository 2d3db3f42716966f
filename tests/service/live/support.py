"""Runs `doa live`, and reads what it leaves."""

import json
import socket
import sys
import time
from contextlib import contextmanager

import numpy as np
from rosbags.highlevel import AnyReader
from scipy.io import wavfile

from tests import harness

DOA = [sys.executable, "-m", "service.cli"]


class Live:
    def __init__(self, process, folder):
        self.process, self._folder = process, folder

    def log(self):
        return (self._folder / "live.log").read_text()

    def lines(self):
        text = (self._folder / "lines.json").read_text()
        return [json.loads(line) for line in text.splitlines(keepends=True) if line[-1] == "\n"]

    def wait_for(self, words):
        def is_said():
            has_ended = self.process.poll() is not None
            assert words in self.log() or not has_ended, self.log()
            return words in self.log()

        harness.wait_until(is_said, words, harness.PATIENCE_SECONDS)

    def wait_for_lines(self, count):
        harness.wait_until(lambda: len(self.lines()) >= count, f"{count} lines")


@contextmanager
def live(folder, *words, **variables):
    command = ["sh", "-c", 'exec "$@" > lines.json', "sh", *DOA, "live", *words, "--json"]
    variables["PYTHONPATH"] = harness.ROOT
    with harness.background(command, folder / "live.log", folder, **variables) as process:
        yield Live(process, folder)


def send(packets, port, pause=0.0):
    with socket.socket(type=socket.SOCK_DGRAM) as out:
        for packet in packets:
            out.sendto(packet, ("127.0.0.1", port))
            time.sleep(pause)


def read_bag(path):
    """Each message's time in nanoseconds, and its points by field, as rosbags reads them."""
    clouds = []
    with AnyReader([path]) as reader:
        for connection, logged, raw in reader.messages():
            assert connection.topic == "/radar/points"
            assert connection.msgtype == "sensor_msgs/msg/PointCloud2"
            cloud = reader.deserialize(raw, connection.msgtype)
            assert cloud.header.stamp.sec * 10**9 + cloud.header.stamp.nanosec == logged
            assert {field.datatype for field in cloud.fields} == {cloud.fields[0].FLOAT32}
            layout = {field.name: ("<f4", field.offset) for field in cloud.fields}
            points = np.frombuffer(cloud.data.tobytes(), np.dtype(layout))
            assert (len(points), points.itemsize) == (cloud.width * cloud.height, cloud.point_step)
            clouds.append((logged, points))
    return clouds


def write_paired_wav(folder, seconds):
    """A file whose six channels can only be guessed to be I and Q, and the words to play it."""
    hiss = np.random.default_rng(0).normal(0, 3000, (8000 * seconds, 6))
    wavfile.write(folder / "pairs.wav", 8000, hiss.astype("<i2"))
    array = "--elements", 3, "--spacing", 1.5, "--unit", "m", "--frequency-hz", 1e8
    return "pairs.wav", *array, "--block-seconds", 0.25
