"""A mask's clock, its size and its memory."""

import base64
import io
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import streamxfer as sx
from tests.support import assert_within, cli, cli_json, decoded, ffmpeg, matte_of, refusal, save, write_clip

WHITEN = sx.Look.from_matrix([[0, 0, 0, 1]] * 3)
BLACK = np.zeros((16, 64, 3), np.uint8)


def bar(n):
    return np.broadcast_to(np.uint8(255) * (np.arange(64) < 2 * n)[:, None], BLACK.shape)


@pytest.mark.parametrize("mask", ["%02d.png", "mask.mkv", "mask.webp"])
def test_a_mask_goes_frame_for_frame_at_any_rates(mask):
    uneven = "-vf \"setpts='(N+3*max(N-20,0))/25/TB+0.01'\" -fps_mode passthrough -c:v ffv1"
    write_clip("in.mkv", [BLACK] * 30, encoding=uneven)
    masks = [bar(n) for n in range(30)]
    write_clip("mask.mkv", masks, encoding=uneven.replace("max(N-20,0)", "min(N,5)"))
    first, *rest = [Image.open(save(each, f"{n:02}.png")) for n, each in enumerate(masks)]
    first.save("mask.webp", save_all=True, append_images=rest, lossless=True, duration=[200, 20, 20] * 10)
    for start, seconds in ((0, 0), (22, 28 / 25)):
        sx.grade(
            "in.mkv", "out.mkv", WHITEN.with_options(mask=mask), codec="ffv1", start_seconds=seconds, overwrite=True
        )
        assert_within(decoded("out.mkv"), masks[start:], 0)


def test_a_mask_at_half_the_rate_shows_each_frame_twice():
    write_clip("in.mkv", [BLACK] * 30, 30), write_clip("mask.mkv", masks := [bar(n) for n in range(15)], 15)
    sx.grade("in.mkv", "out.mkv", WHITEN.with_options(mask="mask.mkv"), codec="ffv1")
    assert_within(decoded("out.mkv"), np.repeat(masks, 2, axis=0), 0)


def test_numbered_masks_that_are_missing_are_named():
    write_clip("in.mkv", [BLACK] * 30, 30)
    for number in (*range(10), *range(15, 30)):
        save(bar(number), f"{number:02}.png")
    said = " ".join(cli_json("grade in.mkv -o out.mkv --gain 0.5 --mask %02d.png")["notices"])
    assert "number 10 to 14" in said and "played at 25 a second" in said
    Path("00.png").unlink()
    assert "24 masks, and in.mkv has 30 frames" in refusal("grade in.mkv -o no.mkv --gain 0.5 --mask %02d.png")


def test_a_clips_own_matte_fits_it_after_its_size_has_changed():
    parts = (ffmpeg(f"-f lavfi -i color=gray:s={size}:d=0.2 -f h264 -") for size in ("320x180", "96x180"))
    Path("in.h264").write_bytes(b"".join(parts))
    cli("matte in.h264 --of gradient:0.2,0.5,0.8,0.5 -o matte.mkv --codec ffv1")
    cli("grade in.h264 -o masked.mkv --codec ffv1 --gain 0.2 --mask matte.mkv")
    cli("grade in.h264 -o only.mkv --codec ffv1 --gain 0.2 --only gradient:0.2,0.5,0.8,0.5")
    assert_within(decoded("masked.mkv"), decoded("only.mkv"), 3)


def test_a_mask_of_0_and_1_is_full_at_1_and_a_clip_of_them_gets_a_notice():
    ones = bar(10)[..., 0] // 255
    for mask in (save(ones, "1.png"), save(ones.astype(np.uint16), "deep.png"), ones):
        assert_within(sx.Grader(WHITEN.with_options(mask=mask))(BLACK), bar(10), 0)
    save(ones, "2.png"), write_clip("in.mkv", [BLACK] * 2)
    assert "is empty" in cli_json("grade in.mkv -o out.mkv --gain 0.5 --mask %d.png")["notices"][0]


def preset_with(mask, steps):
    mask.save(data := io.BytesIO(), "PNG")
    table = f'[data.m]\npng = "{base64.b64encode(data.getvalue()).decode()}"'
    Path("masked.toml").write_text("format = 2\n" + '[[step]]\ncontrast = 1.1\nmask = "m"\n' * steps + table)
    return "masked.toml"


def test_steps_share_one_copy_of_their_mask():
    name, frame = preset_with(Image.new("L", (1000, 1000), 200), 64), np.zeros((500, 500, 3), np.uint8)
    sx.Grader(matte_of("luma:0..1"))(frame)
    tracemalloc.start()
    sx.Grader(look := sx.Look.load(name))(frame)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * (one_copy := 2 * 1000 * 1000), f"{peak / one_copy:.0f} copies"
    assert look.save("./again.toml").read_text().count("png =") == 1


def test_a_stored_mask_that_is_too_large_names_the_limit():
    save(BLACK, "in.png")
    assert "limit of 150 megapixels" in refusal(
        "grade in.png -o out.png --preset", preset_with(Image.new("1", (16000, 16000)), 1)
    )
