"""`doa live` on files, and the ROS 2 recordings of every command and route."""

import json
import socket

import dpkt
import numpy as np
import pytest
from mcap.reader import make_reader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from tests import harness
from tests.estimator.files.capture import recordings as ti
from tests.service.live.support import read_bag, write_paired_wav

BOARD = ("profile.cfg", "--preset", "iwr6843isk")
SLOWLY = ("--frame-seconds", 0.05)


def lines_of(printed):
    return [json.loads(line) for line in printed.out.splitlines()]


def write_pcap(folder):
    with (folder / "adc.pcap").open("wb") as file:
        writer = dpkt.pcap.Writer(file)
        for packet in ti.packets((folder / "adc.bin").read_bytes()):
            udp = dpkt.udp.UDP(dport=4098, ulen=8 + len(packet), data=packet)
            writer.writepkt(dpkt.ethernet.Ethernet(data=dpkt.ip.IP(p=17, data=udp)), 0)


@pytest.mark.parametrize("source", ["adc.bin", "adc.pcap"])
@pytest.mark.parametrize("is_remote", [False, True], ids=["here", "by a service"])
def test_a_replay_gives_the_points_of_doa_cube(doa, folder, source, is_remote, request):
    write_pcap(folder)
    url = ["--url", request.getfixturevalue("server").url] if is_remote else []
    expected = json.loads(doa("cube", source, *BOARD, *SLOWLY, "--json").out)
    printed = doa("live", source, *BOARD, *SLOWLY, "--json", *url)
    lines = lines_of(printed)
    for line, frame in zip(lines, expected["frames"], strict=True):
        del frame["elapsed_ms"]
        assert {name: line[name] for name in frame} == frame
        ti.assert_finds_the_targets(line["points"])
    assert np.diff([line["timestamp_ns"] for line in lines]).tolist() == [50_000_000] * 2
    assert lines[0]["reading"] == expected["reading"]
    assert "3 frames, " in printed.err and "0 dropped" in printed.err


def test_a_long_request_goes_in_the_body(doa, folder, server):
    noise = (np.eye(12) + 0.0123456789012 * np.ones((12, 12))).tolist()
    (folder / "array.json").write_text(json.dumps({"array": {"noise_covariance": noise}}))
    words = "live", "adc.bin", *BOARD, "--request", "array.json", "--frames", 1, "--json"
    [here], [there] = lines_of(doa(*words)), lines_of(doa(*words, "--url", server.url))
    assert there["points"] == here["points"]


def test_the_first_line_has_the_warnings_about_a_played_wav(doa, folder):
    printed = doa("live", *write_paired_wav(folder, 1), "--frames", 2, "--json")
    first, second = lines_of(printed)
    [warning] = first["capture_warnings"]
    assert "read as I, Q" in warning["message"] and "capture_warnings" not in second


def test_cubes_with_no_period_wait_for_their_turn(doa, folder):
    np.save(folder / "cubes.npy", ti.cubes(1).repeat(40, axis=0)[:, :4])
    chirp = json.dumps({"chirp": ti.CHIRP.model_dump()})
    board = "--preset", "iwr6843isk", "--frequency-hz", 61e9, "--request", chirp
    lines = lines_of(doa("live", "cubes.npy", *board, "--json", "-o", "run.csv"))
    assert [line["frame"] for line in lines] == list(range(40))
    points = sum(len(line["points"]["x_m"]) for line in lines)
    assert len((folder / "run.csv").read_text().splitlines()) == 1 + points


@pytest.mark.slow
def test_the_table_and_the_figure_are_those_of_doa_cube(doa, folder):
    expected = doa("cube", "adc.bin", *BOARD, "--plot", "cube.png").out
    assert doa("live", "adc.bin", *BOARD, "--format", "table", "--plot", "live.png").out == expected
    assert (folder / "live.png").read_bytes() == (folder / "cube.png").read_bytes()


def test_a_replay_too_fast_to_follow_drops_frames_and_counts_them(doa, folder):
    (folder / "adc.bin").write_bytes(ti.recorded(ti.cubes(1)) * 200)
    lines = lines_of(doa("live", "adc.bin", *BOARD, "--frame-seconds", 1e-6, "--json"))
    assert lines[-1]["frame"] == 199
    assert lines[-1]["dropped"] == 200 - len(lines) > 0


def assert_holds(path, frames):
    clouds = read_bag(path)
    assert [logged for logged, _ in clouds] == [0, 100_000_000, 200_000_000]
    for (_, points), frame in zip(clouds, frames, strict=True):
        for name in set(points.dtype.names) - {"in_doubt"}:
            column = frame["points"][f"{name}_m" if name in "xyz" else name]
            assert points[name] == pytest.approx(column, rel=1e-6)
    # The nearest target is ahead, to the left and above, and the next recedes.
    assert (np.array(clouds[0][1][["x", "y", "z"]][0].tolist()) > 0).all()
    assert clouds[0][1]["velocity_mps"][1] == pytest.approx(3.3, abs=0.1)


def test_doa_cube_and_its_route_write_ros_point_clouds(doa, folder, client):
    frames = json.loads(doa("cube", "adc.bin", *BOARD, "--json").out)["frames"]
    doa("cube", "adc.bin", *BOARD, "-o", "run.mcap")
    assert_holds(folder / "run.mcap", frames)
    files = [("file", (name, (folder / name).read_bytes())) for name in ("adc.bin", "profile.cfg")]
    reply = client.post(
        "/v1/cube/file?format=mcap", files=files, data={"request": json.dumps(ti.BOARD)}
    )
    (folder / "reply.mcap").write_bytes(reply.content)
    assert_holds(folder / "reply.mcap", frames)


@pytest.mark.slow
def test_a_job_gives_ros_point_clouds(doa, folder):
    frames = json.loads(doa("cube", "adc.bin", *BOARD, "--json").out)["frames"]
    files = [("file", (name, (folder / name).read_bytes())) for name in ("adc.bin", "profile.cfg")]
    with harness.serve(folder) as server:
        job = server.client.post(
            "/v1/captures", files=files, data={"request": json.dumps(ti.BOARD)}
        )
        path = f"/v1/jobs/{job.json()['id']}/result.mcap"
        server.wait_for(path)
        (folder / "job.mcap").write_bytes(server.client.get(path).content)
    assert_holds(folder / "job.mcap", frames)


def test_the_message_is_ros_own_and_the_file_bears_its_doubts(doa, folder):
    (folder / "adc.bin").write_bytes((folder / "adc.bin").read_bytes() + bytes(100))
    doa("live", "adc.bin", *BOARD, "--frames", 1, "-o", "run.mcap")
    with (folder / "run.mcap").open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        [schema] = reader.get_summary().schemas.values()
        about = next(reader.iter_metadata()).metadata
    jazzy = get_typestore(Stores.ROS2_JAZZY).fielddefs
    ours = get_types_from_msg(schema.data.decode(), schema.name)
    assert len(ours) == 4 and ours == {name: jazzy[name] for name in ours}
    assert about["format_version"] == "1" and "partial_frame" in about["warnings"]
    assert read_bag(folder / "run.mcap")[0][1]["in_doubt"].tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("live", "udp://127.0.0.1", *BOARD), "udp://ADDRESS:PORT"),
        (("live", "http://127.0.0.1:80", *BOARD), "udp://ADDRESS:PORT"),
        (("live", "udp://127.0.0.1:{taken}", *BOARD), "holds the port"),
        (("live", "udp://127.0.0.1:{taken}", *BOARD[1:]), "without its configuration"),
        (("live", "udp://127.0.0.1:{taken}", "profile.cfg"), "--preset"),
        (("live", "udp://127.0.0.1:{taken}", "adc.bin", *BOARD), "holds samples"),
        (("live", "tcp://127.0.0.1:{taken}"), "--elements"),
        (("live", "tcp://127.0.0.1:{taken}", "--lanes", "2"), "no use for lanes"),
        (("live", "adc.bin", *BOARD, "-o", "run.bag"), ".mcap"),
        (("live", "adc.bin", *BOARD, "-o", "no/run.mcap"), "cannot be written"),
        (("live", "adc.bin", *BOARD, "--url", "ftp://"), "--url"),
        (("live", "absent.bin", *BOARD), "cannot be opened"),
        (("emulate", "udp://radar.invalid:4098"), "keeps to loopback"),
    ],
)
def test_refusals_name_the_cure(doa, words, message):
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        words = [word.format(taken=taken.getsockname()[1]) for word in words]
        assert message in doa(*words, status=1).err


def test_a_service_that_never_answers_fails_the_run_and_spares_the_old_recording(doa, folder):
    (folder / "run.mcap").write_text("older")
    url = f"http://127.0.0.1:{harness.free_port()}"
    printed = doa("live", "adc.bin", *BOARD, *SLOWLY, "--url", url, "-o", "run.mcap", status=1)
    assert "cannot be reached" in printed.err and (folder / "run.mcap").read_text() == "older"
