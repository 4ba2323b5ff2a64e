"""Regression results as JUnit XML."""

from collections.abc import Callable, Mapping, Sequence
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from isoweight_sim.runner import BenchResult


def junit_xml(runs: Mapping[int, Sequence[BenchResult]], repeat: Callable[[int, str], str]) -> str:
    """A suite for each seed. `repeat` gives the command that runs one seed's test again."""

    def totals(outcomes: Sequence[BenchResult]) -> dict[str, str]:
        return {
            "tests": str(len(outcomes)),
            "failures": str(sum(bool(outcome.failure) for outcome in outcomes)),
            "errors": "0",
            "time": f"{sum(outcome.seconds for outcome in outcomes):.3f}",
        }

    root = Element("testsuites", totals([outcome for run in runs.values() for outcome in run]))
    for seed, outcomes in runs.items():
        suite = SubElement(root, "testsuite", totals(outcomes), name=f"seed{seed}")
        for outcome in outcomes:
            label, _, scenario = outcome.name.partition("/")
            names = {"classname": f"seed{seed}.{label}", "name": scenario}
            case = SubElement(suite, "testcase", names, time=f"{outcome.seconds:.3f}")
            if outcome.failure:
                failure = SubElement(case, "failure", message=outcome.failure)
                failure.text = repeat(seed, outcome.name)
    ElementTree.indent(root)
    return ElementTree.tostring(root, "unicode", xml_declaration=True) + "\n"
