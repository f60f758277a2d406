import random

import numpy as np
import pytest

from streamxfer.base.errors import UsageError
from streamxfer.mattes import selections
from streamxfer.mattes.expression import MOST_DEPTH, MOST_LETTERS, MOST_TERMS, parse_expression
from streamxfer.steps.scope import MATTES_HELP
from tests.mattes.drawn import grey, weights
from tests.support import assert_within, refusal

TERMS = [
    *("hue:300..90", "luma:0.3..0.6", "saturation:0.6..1", "colour:teal"),
    *("box:0.1,0.2,0.6,0.7", "ellipse:0.3,0,0.8,0.9", "gradient:0,0,1,1", "gradient:0.9,0.2,0.1,0.4"),
]
# Keys are combined on the lattice of their table, so there the algebra is exact.
PIXELS = np.random.default_rng(0).integers(0, 33, (24, 40, 3)) / 32


def expression(chance, plain, terms):
    """Its text, with only the brackets that it needs; how tightly that binds; and its weights."""

    def operand(count, binding):
        text, own, values = expression(chance, plain, count)
        return f"({text})" if own < binding else text, values

    if terms == 1:
        text, binding, values = (word := chance.choice(TERMS)), 2, plain[word]
    else:
        binding, split = chance.randrange(2), chance.randrange(1, terms)
        (first, a), (second, b) = operand(split, binding), operand(terms - split, binding)
        text, values = f"{first} {('or', 'and')[binding]} {second}", a * b if binding else a + b - a * b
    if chance.random() < 0.25:
        return f"not ({text})" if binding < 2 else f"not {text}", 2, 1 - values
    return text, binding, values


def test_random_expressions_follow_the_algebra():
    chance, plain = random.Random(1), {term: weights(term, PIXELS).astype(float) for term in TERMS}
    for _ in range(60):
        text, _, expected = expression(chance, plain, chance.randint(1, 8))
        assert_within(weights(text, PIXELS), expected, 1e-4)


def test_garbage_is_refused_in_one_line_or_else_renders():
    chance = random.Random(2)
    numbers = ["0", "1", "0.5", "0.25", "-1", "4", "1e-4", "1e999", "nan", "-0", "٣", "9" * 400, "", "red", "#12"]
    pieces = [*selections(), *TERMS, *numbers, *"():,@/ \n\0'İ…", "..", " and ", " or ", "not "]
    for _ in range(1500):
        word, between, count = chance.choice(
            [("hue", "..", 2), ("luma", "..", 2), ("colour", ",", 3)]
            + [(each, ",", 4) for each in ("box", "ellipse", "gradient")]
        )
        near = f"{word}:" + between.join(chance.choices(numbers[: chance.choice([7, 99])], k=count))
        for text in ("".join(chance.choices(pieces, k=chance.randint(0, 6))), near):
            try:
                found = parse_expression(text)
            except UsageError as error:
                assert len(str(error).splitlines()) == 1
                assert len(str(error)) < 500
                continue
            if text is near and not found.is_key:
                assert np.isfinite(weights(text, grey(9, 5))).all()


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("HUE: Red AND NOT Luma : 0.2 .. 0.5", "hue:red and not luma:0.2..0.5"),
        ("(box:0.1, 0.2 ,0.3 , 0.4 @ 1:02.5)or(color: 1, 2, 3)", "box:0.1,0.2,0.3,0.4@62.5 or colour:#010203"),
        ("luma:.2...5", "luma:0.2..0.5"),
    ],
)
def test_spaces_and_capitals_do_not_matter(typed, meant):
    assert parse_expression(typed) == parse_expression(meant)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("sky and hue:redd", "at 'hue:redd' (letter 9): this hue is unknown; did you mean 'red'?"),
        ("hue: and sky", "at 'hue:' (letter 1): give two numbers"),
        ("luma:0,2..0,5", "decimals with a point"),
        ("box:0,1,0,2,0,5,0,5", "decimals with a point"),
        ("luma:20..80", "from 0 to 1"),
        ("luma:0.8..0.2", "luma:0.2..0.8"),
        ("ellipse:100,100,50,50", "shares of the picture"),
        ("box:0.5,0.5,0,0.2", "no size"),
        ("box:0,0,1,1@soon", "is not a time"),
        ("gradient:0,0,0,0", "points are the same"),
        ("colour:300,0,0", "not a colour"),
        ("sky, faces", "put `and` or `or`"),
        ("sky or", "at its end"),
    ],
)
def test_a_mistake_is_pointed_at(text, said):
    with pytest.raises(UsageError) as refused:
        parse_expression(text)
    assert said in str(refused.value)


def test_the_command_refuses_in_one_line():
    assert "(letter 5)" in refusal("matte in.png -o out.png --of 'not hue:rot'", code=2)


@pytest.mark.parametrize(
    ("text", "most"),
    [
        (lambda count: " or ".join(["gradient:0,0,1,0"] * count), MOST_TERMS),
        (lambda count: "(" * count + "luma:0..1" + ")" * count, MOST_DEPTH),
        (lambda count: "not " * count + "luma:0..1", MOST_DEPTH),
        (lambda count: "luma:0..1".ljust(count), MOST_LETTERS),
    ],
)
def test_what_is_at_a_limit_renders_and_what_is_past_it_is_refused(text, most):
    assert weights(text(most), grey(8, 4)).max() > 0.99
    for count in (most + 1, 100 * most):
        with pytest.raises(UsageError, match=f"than {most}|than {MOST_LETTERS}"):
            parse_expression(text(count))


def test_the_help_lists_every_matte_and_each_example_is_one():
    for word, kind in selections().items():
        assert word in MATTES_HELP
        assert not kind.example or isinstance(parse_expression(kind.example), kind)
