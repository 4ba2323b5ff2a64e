"""Self-diagnosis in the PMC model: a good tester tells the truth, and a faulty one says anything.

>>> ring = [("a", "b", True), ("b", "c", False), ("c", "a", False)]
>>> diagnose(Syndrome.of(ring), faults=1).faulty
('c',)
"""

from isoweight.diagnosis.buses import BusPlan, BusTimes, plan_buses
from isoweight.diagnosis.graphs import circulant, diagnosability
from isoweight.diagnosis.schemes import Run, locate
from isoweight.diagnosis.syndrome import Syndrome
from isoweight.diagnosis.syndrome_file import read_syndrome
from isoweight.diagnosis.verdict import Diagnosis, diagnose
from isoweight.diagnosis.verification import Verification, simulate, verify

__all__ = [
    "BusPlan",
    "BusTimes",
    "Diagnosis",
    "Run",
    "Syndrome",
    "Verification",
    "circulant",
    "diagnosability",
    "diagnose",
    "locate",
    "plan_buses",
    "read_syndrome",
    "simulate",
    "verify",
]
