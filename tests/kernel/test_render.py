import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import av
import numpy as np
import pytest

import streamxfer as sx
from streamxfer.base.cache import cached
from streamxfer.colour import transform as ops
from streamxfer.colour.evaluator import evaluate
from streamxfer.colour.grade import Grade, Grain, Illumination, Layer, Matte, Shading, Sprites, Weights
from streamxfer.colour.planes import FLOAT, Area, Encoding, Planes
from streamxfer.colour.spaces import GREY, LAB, lalphabeta
from streamxfer.colour.transform import LINEAR_TO_SRGB, SRGB_TO_LINEAR, Affine, chain
from streamxfer.grader import FrameGrader
from streamxfer.kernel.cells import cell_tables
from streamxfer.kernel.render import render_planes
from streamxfer.media.frames import picture_of, render_frame
from tests.support import DAY, DAYLIGHT, DUSK, ROOT, SUNSET, assert_within, cli, decoded, ffmpeg, picture


def affine(random, wildness=0.25):
    return Affine.of(np.eye(3) + random.normal(0, wildness, (3, 3)), random.normal(0, wildness / 3, 3))


def table(random):
    points = int(random.choice([2, 5, 17]))
    return ops.Lut3D(ops.lattice(points) + random.normal(0, 0.4 / points, (points,) * 3 + (3,)))


def in_space(space, random):
    return space.into.then(Affine.of(random.uniform(0.6, 1.4, 3)), space.back)


def way_back(random):
    return ops.Restoring(chain(ops.Clamp(), affine(random)), chain(Affine.of(GREY)))


OPERATIONS = {
    "identity": lambda random: chain(),
    "affine": lambda random: chain(affine(random)),
    "clip": lambda random: chain(affine(random), ops.Clamp(), affine(random)),
    "project": lambda random: chain(
        ops.Project(np.vstack([affine(random).matrix[:3], [*random.uniform(0, 0.2, 3), 1]]))
    ),
    "roll-off": lambda random: chain(affine(random), ops.RollOff(*random.choice([0, 0.05, 0.2], 2))),
    "log and exp": lambda random: in_space(lalphabeta(textbook=False), random),
    "power": lambda random: chain(SRGB_TO_LINEAR, affine(random, 0.1), LINEAR_TO_SRGB),
    "rendering": lambda random: chain(Affine.of(random.uniform(0.5, 9, 3), 0.01), ops.Rendering()),
    "scene light": lambda random: chain(
        Affine.of(0.3, 0.4), ops.Rendering(True), affine(random, 0.05), ops.Rendering()
    ),
    "lab": lambda random: in_space(LAB, random),
    "curves": lambda random: chain(ops.Curves(np.sort(random.random((int(random.choice([2, 9, 256])), 3)), axis=0))),
    "lut": lambda random: chain(table(random)),
    "lut, then more": lambda random: chain(affine(random), table(random), ops.Clamp()),
    "baked": lambda random: chain(ops.Baked(chain(affine(random), table(random)), 9)),
    "mix": lambda random: ops.mix(ops.mix(chain(), chain(table(random)), 0.3), chain(affine(random), ops.Clamp()), 0.6),
    "product": lambda random: chain(ops.Product(chain(affine(random)), chain(table(random)))),
    "carried": lambda random: chain(
        ops.Carried(chain(affine(random), ops.Clamp()), chain(affine(random)), way_back(random))
    ),
    "regions": lambda random: chain(
        ops.Regions(tuple((affine(random, 1), chain(affine(random), ops.Clamp())) for _ in range(3)))
    ),
}
FORMATS = [
    (Encoding(m, d, f), s)
    for s in [(2, 2), (2, 1), (1, 1)]
    for m, d, f in [("bt709", 8, False), ("bt601", 8, True), ("bt2020", 10, False)]
]
FORMATS += [(Encoding(order, depth), None) for order, depth in [("rgb", 8), ("bgr", 8), ("rgb", 16), ("rgb", FLOAT)]]


def random_planes(random, encoding, subsampling, width, height):
    def samples(*shape):
        return (random.random(shape) * (encoding.peak + bool(encoding.depth))).astype(encoding.dtype)

    if subsampling is None:
        return Planes.packed(samples(height, width, int(random.choice([3, 4]))), encoding.matrix)
    small = -(-height // subsampling[1]), -(-width // subsampling[0])
    # Rows are padded, as FFmpeg's are.
    return Planes(tuple(samples(h, w + 5)[:, :w] for h, w in ((height, width), small, small)), encoding, subsampling)


def check(grade, source, target, conversion=ops.IDENTITY):
    render_planes(grade, source, target, conversion)
    peak = target.encoding.peak
    # Half a code of rounding, and a little for the polynomials. Finer formats are held to a third of an 8-bit code.
    limit = 0.6 if peak == 255 else 1 if peak == 1023 else peak / 255 / 3
    for painted, defined in zip(target.components, evaluate(grade, source, target.encoding, conversion), strict=True):
        assert_within(painted, defined, limit)


@pytest.mark.parametrize("name", OPERATIONS)
def test_the_kernel_agrees_with_the_evaluator_in_every_format(name):
    random = np.random.default_rng(list(name.encode()))
    for encoding, subsampling in FORMATS:
        for size in ((1, 1), (2, 3), (int(random.integers(3, 70)), int(random.integers(2, 12))), (1301, 3)):
            source, target = (random_planes(random, encoding, subsampling, *size) for _ in range(2))
            check(Grade((OPERATIONS[name](random),), dither_codes=random.choice([0, 0.98])), source, target)


def random_nodes(random, depth=2):
    def transform():
        return OPERATIONS[random.choice(["affine", "lut", "mix", "curves"])](random)

    def layer():
        reached = (np.arange(9) < random.integers(0, 10))[:, None, None] * (np.arange(16) > random.integers(-1, 9))[
            :, None
        ]
        plane = random.normal(0.2, 0.4, (9, 16, random.choice([1, 4]))) * reached
        return Layer(Matte(plane), random_nodes(random, depth - 1), random_nodes(random, depth - 1))

    def weighed():
        return Layer(Weights(random_nodes(random, depth - 1)), *(random_nodes(random, depth - 1) for _ in range(2)))

    def shading():
        return Shading(random.random((5, 7, 4)))

    def grain():
        return Grain(random.normal(0, 0.1, (11, 13)), tuple(random.integers(0, 30, 2).tolist()), random.random())

    def coloured_grain():
        offset = tuple((2 * random.integers(0, 15, 2)).tolist())
        return Grain(random.normal(0, 0.1, (10, 14)), offset, random.random(), random.normal(size=3))

    def illumination():
        return Illumination(random.uniform(0, 1.5, (3, 5, 3)).astype(np.float32))

    def sprites():
        poses = random.uniform(
            [(0.1, -0.08, -0.1), (-0.08, 0.1, -0.1)], [(0.3, 0.08, 1.1), (0.08, 0.3, 1.1)], (6, 2, 3)
        )
        keys, tiles = random.normal((0, 0, 0, 0.7), 0.5, (6, 4)), random.uniform(-0.2, 1.3, (6, 5, 5))
        return Sprites(poses, random.random((6, 3)), keys, tiles)

    makers = [transform, transform, shading, grain, coloured_grain, illumination, sprites]
    makers += [layer, layer, weighed] * (depth > 0)
    return tuple(random.choice(makers)() for _ in range(random.integers(depth // 2, 4)))


@pytest.mark.parametrize("seed", range(12))
def test_area_layers_shading_grain_and_conversion_agree_with_the_evaluator(seed):
    random = np.random.default_rng(seed)
    for encoding, subsampling in FORMATS:
        source, target = (random_planes(random, encoding, subsampling, 75, 41) for _ in range(2))
        area = Area(*random.integers(0, 12, 2).tolist(), int(random.integers(50, 76)), int(random.integers(25, 42)))
        check(
            Grade(random_nodes(random), area, 2.0),
            source,
            target,
            OPERATIONS[random.choice(["identity", "lut"])](random),
        )


@pytest.mark.parametrize("seed", range(4))
def test_wide_colours_are_restored_after_any_nodes_as_the_evaluator_does_it(seed):
    random = np.random.default_rng(seed)
    for encoding, subsampling in FORMATS:
        source, target = (random_planes(random, encoding, subsampling, 75, 41) for _ in range(2))
        way = replace(way_back(random), rest=chain(affine(random, 0.05), Affine.of(0.1)) if seed % 2 else None)
        check(Grade((*random_nodes(random), way, chain(affine(random)))), source, target, chain(affine(random)))


def test_depth_matrix_and_range_can_change_on_the_way():
    random = np.random.default_rng(1)
    for (given, subsampling), (wanted, _) in zip(FORMATS[:9], FORMATS[1:9] + FORMATS[:1], strict=True):
        check(Grade(), *(random_planes(random, encoding, subsampling, 33, 9) for encoding in (given, wanted)))


@pytest.mark.parametrize(("encoding", "subsampling"), FORMATS[:-1])
def test_the_identity_is_bit_exact(encoding, subsampling):
    source, target = (random_planes(np.random.default_rng(seed), encoding, subsampling, 131, 37) for seed in (1, 2))
    render_planes(Grade(), source, target)
    assert all(map(np.array_equal, source.components, target.components))


def test_a_grey_matrix_leaves_no_colour_at_coloured_edges():
    source, target = (random_planes(np.random.default_rng(seed), *FORMATS[0], 64, 32) for seed in (1, 2))
    render_planes(Grade((chain(Affine.of(np.full((3, 3), 1 / 3)), ops.Clamp()),), dither_codes=0.98), source, target)
    assert (np.array(target.components[1:]) == 128).all()


def test_threads_change_nothing_even_when_callers_overlap():
    random = np.random.default_rng(3)
    source, grade = (
        random_planes(random, *FORMATS[0], 1280, 721),
        Grade((OPERATIONS["mix"](random),), dither_codes=0.98),
    )

    def painted(threads):
        target = random_planes(np.random.default_rng(threads), *FORMATS[0], 1280, 721)
        render_planes(grade, source, target, threads=threads)
        return b"".join(component.tobytes() for component in target.components)

    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(painted, [1, 2, 3, 7]))) == 1


def test_a_process_for_another_processor_agrees_too_and_caches_when_the_usual_folder_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "spare").mkdir()
    settings = {"STREAMXFER_CACHE_DIR": str(tmp_path / "file" / "cache"), "TMPDIR": str(tmp_path / "spare")}
    environment = os.environ | settings | {"NUMBA_CPU_NAME": "generic", "PYTHONPATH": str(ROOT)}
    script = (
        "import sys; from tests.kernel.test_render import *\n"
        "for name in OPERATIONS: test_the_kernel_agrees_with_the_evaluator_in_every_format(name)\n"
        "print('numba' in sys.modules)"
    )
    compiled = [subprocess.check_output([sys.executable, "-c", script], env=environment, text=True) for _ in range(2)]
    assert compiled == ["True\n", "False\n"]


def test_a_damaged_cache_is_not_loaded(monkeypatch, tmp_path):
    monkeypatch.setenv("STREAMXFER_CACHE_DIR", str(tmp_path))
    assert [cached("some", b"key", lambda n=n: b"code %d" % n) for n in (1, 2)] == [b"code 1", b"code 1"]
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:-1])
    assert cached("some", b"key", lambda: b"code 3") == b"code 3"


LOOKS = {
    "reinhard": lambda: sx.Look.from_reference(SUNSET),
    "a stack that clips": lambda: sx.Look.load("neutral", exposure_stops=1, saturation=2).then(
        sx.Look.load("warm-film")
    ),
    "like": lambda: sx.Look.like(DUSK),
    "night": lambda: sx.Look.load("day-for-night"),
}


@pytest.mark.parametrize(
    ("name", "layout"), [*zip(LOOKS, ["yuv420p", "yuv420p10le", "yuv422p", "yuv420p"], strict=True)]
)
def test_the_shortcut_for_large_frames_is_within_two_codes_on_footage_and_on_coloured_edges(name, layout):
    pixels = picture(DAYLIGHT, 1282, 720).copy()
    pixels[-120:] = 255 * np.random.default_rng(0).integers(0, 2, (40, 428, 3)).repeat(3, 0).repeat(3, 1)[:, :1282]
    frame, grader = av.VideoFrame.from_ndarray(pixels).reformat(format=layout), FrameGrader(LOOKS[name]())
    given = picture_of(frame)
    grade = grader.grade_for(given, 0)
    # The second time, the cells are there already.
    first, second = (picture_of(render_frame(grade, given, frame, None, threads)).planes for threads in (1, 3))
    for painted, again, defined in zip(
        first.components, second.components, evaluate(grade, given.planes, first.encoding), strict=True
    ):
        assert_within(painted, defined, 2)
        assert_within(painted, defined, 0.4, mean=True)
        assert_within(painted, again, 0)


@pytest.mark.parametrize("name", OPERATIONS)
def test_cells_agree_with_the_evaluator_for_any_operation_and_any_codes(name, monkeypatch):
    monkeypatch.setattr("streamxfer.kernel.render._PIXELS_FOR_CELLS", 0)
    random = np.random.default_rng(list(name.encode()))
    for encoding, subsampling in FORMATS[:6]:
        source, target = (random_planes(random, encoding, subsampling, 701, 9) for _ in range(2))
        render_planes(grade := Grade((OPERATIONS[name](random),)), source, target)
        for painted, defined in zip(target.components, evaluate(grade, source, encoding), strict=True):
            assert_within(painted, defined, 2 if encoding.depth == 8 else 4)


def test_a_transform_that_changes_with_each_frame_reuses_its_table_of_cells(monkeypatch):
    monkeypatch.setattr("streamxfer.kernel.render._PIXELS_FOR_CELLS", 0)
    random, (encoding, subsampling) = np.random.default_rng(0), FORMATS[0]
    source, target = (random_planes(random, encoding, subsampling, 701, 9) for _ in range(2))

    def tables_kept():
        for _ in range(8):
            render_planes(grade := Grade((chain(table(random)),)), source, target)
            assert_within(target.components[0], evaluate(grade, source, encoding)[0], 2)
        return len(cell_tables(()))

    # A new thread starts with none. A LUT has one for luma and one for chroma.
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(tables_kept).result() == 2


def test_a_process_that_cannot_build_the_kernel_says_so_and_gives_the_same_frames(tmp_path):
    ffmpeg("-i", DAY, "-frames:v 2 -s 160x90 plain.mp4"), ffmpeg("-i plain.mp4 -c copy -metadata:s:v rotate=90 in.mp4")
    command = "grade in.mp4 --preset day-for-night --no-model --vignette 0.5 --grain 0.2 --codec ffv1 -o"
    without = os.environ | {"NUMBA_DISABLE_JIT": "1", "STREAMXFER_CACHE_DIR": str(tmp_path / "cold")}
    (line,) = cli(command, "slow.mkv", env=without).stderr.splitlines()
    cli(command, "fast.mkv")
    assert "kernel" in line and "NUMBA_DISABLE_JIT" in line
    assert_within(decoded("slow.mkv"), decoded("fast.mkv"), 0.2, mean=True)
