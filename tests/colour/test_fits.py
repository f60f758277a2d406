import numpy as np
import pytest

from streamxfer.colour.transform import lattice
from streamxfer.tools.fitting.fit import fit
from streamxfer.tools.fitting.models import MODELS, fit_model
from tests.support import assert_within

RANDOM = np.random.default_rng(7)
COLOURS = RANDOM.uniform(0.1, 0.9, (15, 3))
MIXING = np.array([[0.6, 0.2, 0.05], [0.1, 0.7, 0.1], [-0.05, 0.15, 0.7]])
KNOWN = {
    "scale": np.column_stack([np.diag([0.5, 0.7, 0.9]), np.zeros(3)]),
    "diagonal": np.column_stack([np.diag([0.5, 0.7, 0.8]), [0.1, 0.05, -0.02]]),
    "full": np.column_stack([MIXING, [0.02, 0.04, 0.08]]),
    "white": np.column_stack([MIXING, 1 - MIXING.sum(axis=1)]),
}


def through(matrix, colours=COLOURS):
    return np.stack([colours, colours @ matrix[:, :3].T + matrix[:, 3]], axis=1)


NOISY = through(KNOWN["full"]) + RANDOM.normal(0, 0.01, (15, 2, 3))


def fitted(pairs, model, **options):
    return fit(
        pairs,
        model,
        "out.cube" if model == "warp" else "out.txt",
        **{"aligned": False, "clamp_slopes": False, "points": None} | options,
    )


@pytest.mark.parametrize("model", KNOWN)
def test_each_model_recovers_a_matrix_of_its_own_form(model):
    result = fitted(through(KNOWN[model]), model)
    assert_within(result.model.matrix[:3], KNOWN[model], 1e-6)
    assert result.warnings == []


def test_full_is_least_squares_and_its_errors_are_the_usual_ones():
    known = np.column_stack([NOISY[:, 0], np.ones(15)])
    solution = np.linalg.lstsq(known, NOISY[:, 1])[0]
    residuals, leverage = known @ solution - NOISY[:, 1], np.diag(known @ np.linalg.pinv(known))
    result = fitted(NOISY, "full")
    assert_within(result.model.matrix[:3], solution.T, 1e-9)
    expected = [255 * np.sqrt(np.mean(each**2)) for each in (residuals, residuals / (1 - leverage[:, None]))]
    assert_within(result.errors["full"], expected, 1e-6)


def test_white_keeps_white():
    assert_within(fit_model("white", NOISY)(np.ones(3)), np.ones(3), 1e-12)


def test_warp_passes_through_every_pair_and_reports_what_baking_adds():
    assert_within(fit_model("warp", NOISY)(NOISY[:, 0]), NOISY[:, 1], 1e-6)
    coarse, fine = (fitted(NOISY, "warp", points=points).summary() for points in (5, 65))
    assert coarse["matrix"] is None
    assert coarse["bake_error"] > 10 * fine["bake_error"] > 0


def test_a_negative_slope_stays_unless_it_is_clamped():
    pairs = through(np.column_stack([np.diag([-0.5, 0.7, 0.8]), [0.8, 0, 0]]))
    free, clamped = (fitted(pairs, "diagonal", clamp_slopes=clamp) for clamp in (False, True))
    assert free.model.matrix[0, 0] == pytest.approx(-0.5)
    assert "negative slope for red" in free.warnings[0]
    assert_within(clamped.model.matrix[0], [0, 0, 0, pairs[:, 1, 0].mean()], 1e-12)


GREYS = np.linspace(0.1, 0.9, 12)[:, None] + RANDOM.normal(0, 0.002, (12, 3))
JITTER = RANDOM.normal(0, 0.02, (15, 2, 3)) * [[0], [1]]
POOR = {
    "too few": NOISY[:2],
    "grey": through(KNOWN["full"], GREYS) + JITTER[:12],
    "repeat": NOISY[[0] * 15] + JITTER,
    "blown-out": np.concatenate([NOISY, [[[1, 1, 0.9], [0.8, 0.9, 0.8]]]]),
    "too alike, so": through(KNOWN["full"], GREYS * (0.7, 0.8, 1) + RANDOM.normal(0, 0.014, (12, 3))) + 3 * JITTER[:12],
    "too alike": through(KNOWN["full"], np.array([0.6, 0.4, 0.3]) + COLOURS / 60) + JITTER / 4,
}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("cause", POOR)
def test_poor_samples_get_a_warning_and_never_a_wild_matrix(cause, model):
    result = fitted(POOR[cause], model)
    assert any(cause in warning for warning in result.warnings) or (cause, model) in (
        ("too alike", "scale"),
        ("too alike, so", "scale"),
        ("too alike, so", "diagonal"),
    )
    assert np.abs(result.model(lattice(5)) - 0.5).max() < 1.2
