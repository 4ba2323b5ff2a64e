from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from isoweight.formats.units import hours, measured
from isoweight_models.errors import InputError


@pytest.mark.parametrize(
    ("dimension", "value", "spellings"),
    [
        ("rate", 5e-8, ["50 FIT", "50fit", "50 per 10⁹ h", "50 /1e9 hours", "0.005 %/1000 h"]),
        ("rate", 2.5e-6, ["2.5 per million hours", "2.5 FPMH", "2.5 /Mh", "2.5 f/10^6 hrs"]),
        ("rate", 1.5e-6, ["1.5×10⁻⁶", "1.5 x 10^-6 1/h", "1.5·10-6 h⁻¹", "1.5E−6 failures/hour"]),
        ("rate", 0.1 / 8760, ["0.1 /y", "0.1 per year", "0.1/a", "10 %/yr", "0.1 year^-1"]),
        ("time", 87600, ["10 y", "10years", "3650 d", "87 600 h", "87.6 kh", "120 months"]),
        ("time", 1.5, ["90 min", "5400 s", "1.5", "１.５ h", "1.5 ч"]),
        ("probability", 1e-3, ["0.1%", "0.1 ％", "1000 ppm", "10⁻³", "1e-3 per demand"]),
    ],
)
def test_spellings(dimension, value, spellings):
    for text in spellings:
        assert float(measured(text, dimension)) == pytest.approx(value, rel=1e-15, abs=0), text


@pytest.mark.parametrize(
    ("text", "dimension", "words"),
    [
        ("10 y", "rate", "no unit of rate"),
        ("50 FIT", "probability", "no unit of probability"),
        ("5 %", "rate", "no unit of rate"),
        ("5 m", "time", "not known"),
        ("5 mh", "time", "not known"),
        ("5 год", "time", "not known"),
        ("1.5×106", "rate", "not known"),
        ("1,000 h", "time", "no comma"),
        ("1 2 h", "time", "not a finite number"),
        ("1 h 30 min", "time", "not known"),
        ("nan", "time", "not a finite number"),
        ("1e-9999999 FIT", "rate", "beyond the range"),
    ],
)
def test_what_could_be_misread_is_refused(text, dimension, words):
    with pytest.raises(InputError, match=words):
        measured(text, dimension)


def test_a_time_is_finite_and_not_negative():
    assert hours(24) == hours("1 d") == 24
    for text in ("-1 h", "1e999"):
        with pytest.raises(InputError, match="finite and not negative"):
            hours(text)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.floats(0, 1e30), st.text("0123456789.,eE×x^-⁻⁶ /%hyperFIT", max_size=14))
def test_a_number_keeps_its_digits_and_any_text_is_read_or_refused(number, text):
    assert measured(f"{number!r} h", "time") == Decimal(repr(number))
    try:
        assert measured(text, "rate").is_finite()
    except InputError as error:
        assert error.cause
