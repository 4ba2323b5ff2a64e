"""The probability that a combinational circuit's outputs are right when its inputs are distorted.

After Klyatchenko, Tarasenko and Tarasenko-Klyatchenko, "The method of characteristic tables…".
"""

from isoweight.analyses.distortion.analysis import analyse
from isoweight.analyses.distortion.result import Correctness, Distortion
from isoweight.analyses.distortion.tables import CharacteristicTable, characteristic_tables
from isoweight.formats.netlists.loading import load_circuit

__all__ = [
    "CharacteristicTable",
    "Correctness",
    "Distortion",
    "analyse",
    "characteristic_tables",
    "load_circuit",
]
