import shutil
import signal
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

import streamxfer as sx
from streamxfer.vision.models import sam2, weights
from streamxfer.vision.models.loading import load_model
from streamxfer.vision.models.registry import DINOV2, MOBILENET, MODELS, SAM2
from tests.models.hub import give, hub
from tests.support import (
    DAYLIGHT,
    assert_within,
    cli,
    gap,
    picture,
    read,
    refusal,
    running,
    wait_until,
)

NIGHT = "grade in.png -o out.png --overwrite --preset day-for-night"


def night(model):
    return sx.Grader(sx.Look.load("day-for-night", model=model))(picture(DAYLIGHT))


def test_the_features_are_the_publishers():
    """The values are from Dinov2Model in transformers 5.27, for the same picture."""
    channel, y, x = np.indices((3, 196, 336))
    waves = 0.5 + 0.4 * np.sin(x / (11 + 3 * channel) + y / 17) * np.cos(y / (7 + channel))
    theirs = [
        [0.8054, 0.5296, -1.1685, -6.9422],
        [-1.5214, -0.4850, -0.0745, -3.2755],
        [0.0485, 0.2315, -0.4634, 2.6391],
    ]
    assert_within(load_model(DINOV2).features(waves.astype(np.float32))[[0, 6, 13], [0, 11, 23], ::96], theirs, 1e-3)


def test_sams_masks_are_the_publishers(monkeypatch):
    """The values are from Sam2VideoModel in transformers, at 512×512. For three frames it counts pointers' ages to 2."""
    monkeypatch.setattr(sam2, "OLDEST_POINTER", 2)
    theirs = [[13.094, 11.849, -16.880], [16.195, 17.033, -28.225], [17.283, -17.644, -28.651]]
    network, memories, (y, x) = sam2.Network(weights.find_weights(SAM2), quantised=False), [], np.indices((512, 512))
    waves = np.stack([90 + 50 * np.sin(x / 37 + channel) * np.cos(y / 53) for channel in range(3)], axis=-1)
    for n in range(3):
        scene = np.where((np.hypot(x - 200 - 30 * n, y - 260) < 70)[..., None], (220, 60, 40), waves)
        tokens, clicks = network.tokens(scene.astype(np.uint8)), [sam2.Point(200 / 512, 260 / 512)] * (n == 0)
        answer = network.answer(tokens, clicks, [(n - earlier, each) for earlier, each in enumerate(memories)])
        best = 1 + answer.qualities[1:].argmax()
        assert_within(answer.masks[best][[65, 65, 20], [55, 45, 100]], theirs[n], 0.05)
        memories.append(network.memory(tokens, answer, best, prompted=n == 0))


def test_a_job_with_the_model_leaves_no_device_id(machine):
    home = Path("home").absolute()
    home.mkdir()
    env = machine() | {"HOME": str(home), "XDG_CACHE_HOME": str(home / ".cache")}
    env = {name: value for name, value in env.items() if name not in ("ORT_DISABLE_TELEMETRY", "CI")}
    give(*MODELS)
    assert cli(NIGHT, env=env).stderr == ""
    assert [path for path in home.rglob("*") if path.is_file()] == []


def test_several_jobs_fetch_it_at_once_and_later_ones_need_no_network(machine):
    with hub("sound") as (address, requests), ExitStack() as stack:
        commands = (f"grade in.png -o {n}.png --preset day-for-night" for n in range(3))
        jobs = [stack.enter_context(running(command, env=machine(address))) for command in commands]
        assert [(job.communicate()[1], job.returncode) for job in jobs] == [(b"", 0)] * 3
        wanted = {f"/{model.repository}/resolve/{model.revision}/model.safetensors" for model in MODELS}
        assert {path for _, path in requests} == wanted
        del requests[:]
        assert cli(NIGHT, env=machine(address)).stderr == ""
        assert requests == []
    assert_within([read(f"{name}.png") for name in (0, 1, 2, "out")], [night(True)] * 4, 0)
    assert gap(night(True), night(False)).max() > 5


@pytest.mark.parametrize(
    "look", ["--preset sunset --glow 1", "--preset day-for-night --no-model", "--preset moonlight --sky 0"]
)
def test_a_look_that_needs_no_model_touches_no_network(look, machine):
    with hub("sound") as (address, requests):
        assert cli("grade in.png -o out.png", look, env=machine(address)).stderr == ""
    assert requests == []


@pytest.mark.parametrize(
    ("trouble", "cause"),
    [
        ("no network", "cannot be reached"),
        ("silent", "Hugging Face"),
        ("cut short", "cut short"),
        ("damaged", "is damaged"),
        ("unwritable", "cannot be written"),
    ],
)
def test_without_the_model_there_is_one_line_and_no_output(trouble, cause, machine):
    if trouble == "unwritable":
        # Root may write anywhere, but not under a file.
        Path("hub").touch()
    with hub(trouble) as (address, _):
        line = refusal(NIGHT, env=machine(None if trouble == "no network" else address))
    assert cause in line and line.endswith("; run `streamxfer model`, or add --no-model")
    assert not Path("out.png").exists()


def test_a_damaged_copy_is_named_and_is_fetched_again_when_that_can_be_done(machine):
    with hub("sound") as (address, _):
        with Path(cli("model", env=machine(address)).stdout.strip()).open("r+b") as file:
            file.write(b"worn")
        assert "is damaged" in refusal("model", env=machine())
        assert "is damaged" in refusal(NIGHT, env=machine())
        assert cli(NIGHT, env=machine(address)).stderr == ""


def test_a_machine_with_no_network_takes_it_from_a_folder(machine):
    Path("stick/copy").mkdir(parents=True)
    assert "there is no model.safetensors" in refusal("model --from stick", env=machine())
    Path("stick/model.safetensors").write_text("another model")
    assert "damaged, or is another" in refusal("model --from stick", env=machine())
    shutil.copy(weights.find_weights(DINOV2), "stick/copy")
    assert Path(cli("model --from stick", env=machine()).stdout.strip()).is_relative_to(Path("cache").absolute())
    shutil.rmtree("stick")
    give(MOBILENET)
    assert cli(NIGHT, "--key-light 0", env=machine()).stderr == ""


def files_in_the_hub():
    return sorted(path.name for path in Path("hub").rglob("*") if path.is_file() and path.stat().st_size > 1000)


def test_the_same_weights_under_another_revision_are_used_and_kept(machine):
    """The layout is that of the hub's library: a blob that is named by its hash, and a link to it in each revision."""
    give(SAM2, MOBILENET)
    folder = Path("hub/hub/models--facebook--dinov2-small")
    blob, other = folder / "blobs" / DINOV2.sha256, folder / "snapshots" / ("1" * 40) / "model.safetensors"
    blob.parent.mkdir(parents=True), other.parent.mkdir(parents=True)
    shutil.copy(weights.find_weights(DINOV2), blob)
    other.symlink_to(f"../../blobs/{blob.name}")
    # All that this hub sends is damaged, so the job succeeds only if it takes the blob that is there.
    with hub("damaged") as (address, _):
        path = Path(cli("model", env=machine(address)).stdout.strip())
    assert path.samefile(other) and DINOV2.is_in(other)


@pytest.mark.parametrize("link", ["slow", "flaky"])
def test_it_arrives_over_a_poor_link_whatever_token_is_stored(link, machine):
    give(SAM2, MOBILENET)
    with hub(link) as (address, _):
        # The slow link takes 4.5 s for a megabyte. The timeout is only for the first answer.
        path = cli("model --timeout 3", env=machine(address) | {"HF_TOKEN": "expired"}).stdout
    assert Path(path.strip()).read_bytes() == weights.find_weights(DINOV2).read_bytes()
    assert files_in_the_hub() == [DINOV2.sha256, "model.safetensors"]


def test_an_interrupted_download_ends_at_once_and_the_next_job_fetches_it(machine):
    give(SAM2, MOBILENET)
    with hub("slow") as (address, _), running("model", env=machine(address)) as process:
        wait_until(lambda: [*Path("hub").rglob("*.incomplete")])
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
    with hub("sound") as (address, _):
        assert cli(NIGHT, env=machine(address)).stderr == ""
    assert files_in_the_hub() == [DINOV2.sha256, "model.safetensors"]
