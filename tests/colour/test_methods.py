import colortrans
import numpy as np
import pytest
from color_matcher.mvgd_matcher import TransferMVGD
from scipy.stats import wasserstein_distance
from skimage import color, data, exposure

import streamxfer as sx
from streamxfer.colour.statistics import measure
from streamxfer.operations.transfer.methods import METHODS as FITS
from tests.support import DAYLIGHT, DUSK, LUMA, METHODS, SUNSET, assert_within, codes, evaluated, gap, graded, picture

PAIRS = [(DAYLIGHT, DUSK), (DAYLIGHT, SUNSET), (SUNSET, DAYLIGHT)]


def matched(source, reference):
    gain = reference.std(axis=(0, 1)) / (source.std(axis=(0, 1)) + 1e-6)
    return (source - source.mean(axis=(0, 1))) * gain + reference.mean(axis=(0, 1))


def published_reinhard(source, reference):
    lms = np.array([[0.3811, 0.5783, 0.0402], [0.1967, 0.7244, 0.0782], [0.0241, 0.1288, 0.8444]])
    axes = np.diag([3**-0.5, 6**-0.5, 2**-0.5]) @ [[1, 1, 1], [1, 1, -2], [1, -1, 0]]
    result = matched(*(np.log10(image / 255 @ lms.T + 1e-8) @ axes.T for image in (source, reference)))
    return 255 * np.clip(10 ** (result @ np.linalg.inv(axes).T) @ np.linalg.inv(lms).T, 0, 1)


def peers_mkl(source, reference):
    peer = TransferMVGD(src=source / 255, ref=reference / 255)
    peer.init_vars()
    moved = (source - source.mean(axis=(0, 1))) @ peer.mkl_solver().real.T
    return np.clip(moved + reference.mean(axis=(0, 1)), 0, 255)


def scikit_lab(source, reference):
    lab = matched(color.rgb2lab(source), color.rgb2lab(reference))
    # scikit-image clips Z at 0 on its own, which is no part of the formula.
    return 255 * color.lab2rgb(lab), (lab[..., 0] + 16) / 116 - lab[..., 2] / 200 > 0


# From NumPy 2.5, the eigenvectors that colortrans asks for are complex numbers with no imaginary part.
@pytest.mark.filterwarnings("ignore::numpy.exceptions.ComplexWarning:colortrans")
@pytest.mark.parametrize(("source", "reference"), PAIRS)
@pytest.mark.parametrize(
    ("method", "oracle"), [("reinhard", published_reinhard), ("lhm", colortrans.transfer_lhm), ("mkl", peers_mkl)]
)
def test_textbook_is_the_published_formula(method, oracle, source, reference):
    source, reference = picture(source).copy(), picture(reference, 200, 150)
    source[:3, :3] = 0
    assert_within(sx.transfer(source, reference, method=method, textbook=True), oracle(source, reference), 1)


@pytest.mark.filterwarnings("ignore:Conversion from CIE-LAB")
@pytest.mark.parametrize(("source", "reference"), PAIRS)
def test_textbook_lab_is_the_formula_in_scikit_images_cielab(source, reference):
    expected, comparable = scikit_lab(picture(source), picture(reference))
    ours = sx.transfer(picture(source), picture(reference), method="lab", textbook=True)
    assert comparable.mean() > 0.99
    assert_within(ours[comparable], expected[comparable], 1)


def test_textbook_hist_is_histogram_matching():
    expected = exposure.match_histograms(picture(DAYLIGHT) / 1, picture(SUNSET) / 1, channel_axis=-1)
    assert_within(sx.transfer(picture(DAYLIGHT), picture(SUNSET), method="hist", textbook=True), expected, 1, mean=True)


@pytest.mark.parametrize("method", ["lhm", "pccm", "mkl"])
def test_linear_methods_reproduce_the_mean_and_covariance(method):
    source, reference = (picture(path).reshape(-1, 3) / 255 for path in (DAYLIGHT, DUSK))
    result = FITS[method].fit(measure(source, textbook=True), measure(reference, textbook=True), None)[0](source)
    assert_within(result.mean(axis=0), reference.mean(axis=0), 1e-9)
    assert_within(np.cov(result.T), np.cov(reference.T), 1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_a_picture_graded_towards_itself_stays_as_it_is(method):
    assert_within(sx.transfer(picture(DAYLIGHT), picture(DAYLIGHT), method=method), picture(DAYLIGHT), 1.2, mean=True)


def distance(first, second):
    directions = np.random.default_rng(0).normal(size=(48, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return np.mean(
        [wasserstein_distance(*(image.reshape(-1, 3)[::7] @ d for image in (first, second))) for d in directions]
    )


@pytest.mark.parametrize(("source", "reference"), [*PAIRS, (DUSK, SUNSET), (SUNSET, DUSK)])
def test_idt_ends_at_most_half_as_far_from_the_reference_as_reinhard(source, reference):
    far = {
        m: distance(sx.transfer(picture(source), picture(reference), method=m), picture(reference))
        for m in ("idt", "reinhard")
    }
    assert far["idt"] <= far["reinhard"] / 2


@pytest.mark.parametrize("method", ["idt", "hist"])
@pytest.mark.parametrize("reference", [DUSK, SUNSET])
def test_a_gradient_stays_smooth(method, reference):
    ramp = np.linspace((0.15, 0.3, 0.6), (0.9, 0.9, 0.95), 256)[None].astype(np.float32)
    look = sx.Look.from_reference(reference, method=method, source=picture(DAYLIGHT))
    steps = np.diff(255 * sx.Grader(look)(ramp)[0], axis=0)
    assert np.abs(steps).max() < 4
    assert np.abs(np.diff(steps, axis=0)).max() < 1.5


ODD = {
    "grey": codes(picture(DAYLIGHT) @ LUMA)[..., None].repeat(3, axis=2),
    "one colour": np.full((9, 9, 3), (200, 40, 90), np.uint8),
    "black": np.zeros((8, 8, 3), np.uint8),
    "white": np.full((8, 8, 3), 255, np.uint8),
    "two pixels": np.array([[[10, 20, 30], [200, 180, 90]]], np.uint8),
    "one pixel": np.array([[[90, 120, 30]]], np.uint8),
}


@pytest.mark.parametrize("textbook", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_degenerate_pictures_give_sane_results(method, textbook):
    for name, odd in ODD.items():
        for source, reference in ((odd, picture(DUSK)), (picture(DAYLIGHT), odd), (odd, odd)):
            result = 255 * sx.transfer(source / 255, reference, method=method, textbook=textbook)
            look = sx.Look.from_reference(reference, method=method, textbook=textbook)
            assert np.isfinite(evaluated(look, source / 255)).all(), name
            if not textbook and 0 < source.mean() < 255:
                assert_within(result.mean(axis=(0, 1)), reference.mean(axis=(0, 1)), 45)


@pytest.mark.parametrize("method", METHODS)
def test_a_flat_noisy_source_does_not_become_coloured_noise(method):
    source = codes(128 + np.random.default_rng(0).normal(0, 1.5, (144, 256, 3)))
    assert sx.transfer(source, picture(SUNSET), method=method).std(axis=(0, 1)).max() < 8


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("reference", [DUSK, SUNSET, DAYLIGHT])
def test_black_text_on_white_stays_darker_than_its_page(method, reference):
    page = np.full((144, 256, 3), 255, np.uint8)
    page[60:84, 40:220:3] = 0
    luma = sx.transfer(page, reference, method=method) @ LUMA
    assert luma[70, 40] < luma[0, 0] - 20


def test_a_few_black_pixels_do_not_swamp_the_statistics():
    dotted = picture(DAYLIGHT).copy()
    dotted[::17, ::13] = 0

    def moved(**options):
        return np.median(gap(*(sx.transfer(each, DUSK, **options) for each in (dotted, picture(DAYLIGHT)))))

    assert moved() < moved(textbook=True) / 3


def test_highlights_roll_off_and_keep_their_hue():
    ramp = (np.linspace(0.2, 1, 200)[:, None] * (1, 0.7, 0.4))[None]
    dull = picture(DAYLIGHT) // 2
    result = sx.Grader(sx.Look.from_reference(picture(DAYLIGHT), method="lhm", source=dull))(ramp)[0]
    hues = color.rgb2hsv(result[None])[0, :, 0] * 360
    assert result[-1].max() == pytest.approx(1, abs=1e-3)
    assert_within(hues, np.full(200, 30), 3)


@pytest.mark.parametrize("track", ["ema", "frame"])
@pytest.mark.parametrize("method", METHODS)
def test_no_transform_jumps_even_where_eigenvalues_cross(method, track):
    """Two chroma axes trade places in size, a little off square, so that their eigenvectors swing round."""
    y, x = np.mgrid[:72, :128]
    waves = np.sin(x / 9), np.sin(y / 5), np.sin(x / 4 + y / 7)
    axes = np.array([[1, 1, 1], [1, -1, 0] / np.sqrt(2), [1, 1, -2] / np.sqrt(6)])
    frames = []
    for share in np.linspace(-1, 1, 60):
        parts = 45 * waves[0], (24 + 5 * share) * waves[1], (24 - 5 * share) * waves[2] + 0.2 * waves[1]
        frames.append(((128 + np.stack(parts, axis=-1) @ axes) / 255).astype(np.float32))
        frames[-1][0, :27] = np.indices((3, 3, 3)).reshape(3, -1).T * 0.1 + 0.4
    result, cuts = graded(frames, sx.Look.from_reference(SUNSET, method=method, track=track))
    assert cuts == []
    assert np.abs(np.diff(255 * result[:, 0, :27], axis=0)).max() < 2


def two_colours(top, bottom, share, seed):
    scene = np.where(np.arange(144)[:, None, None] < share * 144, top, bottom)
    return codes(scene + np.random.default_rng(seed).normal(0, 4, (144, 256, 3)))


SWATCHES = ["0,0,1,0.2:0,0,1,0.2", "0,0.8,1,0.2:0,0.8,1,0.2"]


@pytest.mark.parametrize("method", METHODS)
def test_swatches_bring_each_region_to_its_target(method):
    source, reference = (
        two_colours((120, 170, 230), (70, 130, 50), 0.75, 1),
        two_colours((230, 130, 70), (40, 40, 70), 0.25, 2),
    )

    def miss(result):
        return gap(
            [result[:100].mean(axis=(0, 1)), result[115:].mean(axis=(0, 1))], [(230, 130, 70), (40, 40, 70)]
        ).max()

    assert miss(sx.transfer(source, reference, method=method, swatches=SWATCHES)) <= 3
    assert miss(sx.transfer(source, reference, method=method)) > 10


def test_swatches_follow_their_colours_not_their_places():
    reference = two_colours((230, 130, 70), (40, 40, 70), 0.25, 2)
    # The sky leaves its rectangle, and slowly dims.
    frames = [
        two_colours(np.array((120, 170, 230)) - n / 4, (70, 130, 50), max(0.7 - n / 80, 0.08), n) for n in range(80)
    ]
    result, cuts = graded(frames, sx.Look.from_reference(reference, swatches=SWATCHES, smoothing_seconds=0.1))
    assert cuts == []
    assert_within(
        [result[-1, :8].mean(axis=(0, 1)), result[-1, 20:].mean(axis=(0, 1))], [(230, 130, 70), (40, 40, 70)], 3
    )


def test_keep_takes_only_colour_or_only_tones():
    source = picture(DAYLIGHT) // 2 + 64
    whole, colour_only, tones_only = (
        sx.transfer(source, DUSK, method="lhm", keep=keep) / 1 for keep in (None, "luminance", "colour")
    )

    def chroma(image):
        return image - (image @ LUMA)[..., None]

    assert_within(colour_only @ LUMA, source @ LUMA, 1, mean=True)
    assert_within(chroma(colour_only), chroma(whole), 1.5, mean=True)
    assert_within(tones_only @ LUMA, whole @ LUMA, 1, mean=True)
    assert_within(chroma(tones_only), chroma(source), 1.5, mean=True)


def test_protect_skin_keeps_a_face_warm_and_leaves_the_rest_of_the_look():
    astronaut, face, helmet = data.astronaut(), np.s_[115:150, 200:245], np.s_[420:480, 380:440]
    plain, spared = (sx.Grader(sx.Look.load("deep-sea", protect_skin=on))(astronaut) for on in (False, True))
    (red, _, blue), (spared_red, _, spared_blue) = (image[face].mean(axis=(0, 1)) for image in (plain, spared))
    assert red < blue - 60
    assert spared_red - spared_blue > red - blue + 60
    assert gap(plain[helmet], spared[helmet]).mean() < gap(plain[face], spared[face]).mean() / 6


def test_trims_do_what_their_names_say():
    grey, colour = np.full((1, 1, 3), 0.4), np.array([[[0.6, 0.4, 0.2]]])

    def trimmed(pixels, **options):
        return sx.Grader(sx.Look.from_matrix(np.eye(3), **options))(pixels)[0, 0]

    assert_within(trimmed(grey, exposure_stops=1) ** 2.2, 2 * grey[0, 0] ** 2.2, 1e-4)
    assert_within(trimmed(colour, saturation=0), [colour[0, 0] @ LUMA] * 3, 1e-5)
    tinted = trimmed(grey, tint="orange")
    assert tinted[0] > tinted[1] > tinted[2]
    assert tinted @ LUMA == pytest.approx(0.4, abs=1e-5)
    assert_within(trimmed(grey, tint="255,165,0"), tinted, 0)
