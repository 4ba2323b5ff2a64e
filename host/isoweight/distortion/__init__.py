"""The probability that a combinational circuit's outputs are right when its inputs are distorted.

After Klyatchenko, Tarasenko and Tarasenko-Klyatchenko, "The method of characteristic tables…".
"""

from isoweight.distortion.analysis import analyse
from isoweight.distortion.netlists.loading import load_circuit
from isoweight.distortion.result import Correctness, Distortion
from isoweight.distortion.tables import CharacteristicTable, characteristic_tables

__all__ = [
    "CharacteristicTable",
    "Correctness",
    "Distortion",
    "analyse",
    "characteristic_tables",
    "load_circuit",
]
