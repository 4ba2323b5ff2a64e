"""Circuits given as expressions."""

import re

import pytest

from isoweight.distortion import load_circuit
from isoweight_models.errors import InputError


@pytest.mark.parametrize(
    ("equation", "cause"),
    [
        ("y = a && b", "unexpected '&&' after 'a'; write '&'"),
        ("y = ~a", "unexpected '~' at the start; write '!'"),
        ("a + b", "unexpected '+' after 'a'; write '|'"),
        ("y = a = b", "unexpected '=' after 'a'"),
    ],
)
def test_another_notation_is_pointed_out(equation, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        load_circuit(expressions=[equation])
