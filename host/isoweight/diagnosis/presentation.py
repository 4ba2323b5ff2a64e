"""The results as documents, for a terminal or a page. Here, numbering starts from 1."""

from collections import Counter
from collections.abc import Sequence

from isoweight.diagnosis.buses import BusPlan, BusTimes
from isoweight.diagnosis.explanations import MOST_LISTED
from isoweight.diagnosis.picture import picture
from isoweight.diagnosis.syndrome import Syndrome
from isoweight.diagnosis.verdict import Diagnosis
from isoweight.diagnosis.verification import Verification
from isoweight.report.document import Column, Document, Fact, Picture, Plot, Section, Series, Table
from isoweight_models.support.messages import abridged, counted

_MOST_NAMED = 40
_MOST_DRAWN = 40


def _some(names: Sequence[str]) -> str:
    return abridged(names, _MOST_NAMED) or "none"


def diagnosis_document(
    title: str, syndrome: Syndrome, diagnosis: Diagnosis, *, in_full: bool
) -> Document:
    """`in_full` adds a row for each processor, which is too much for a terminal."""
    n, faults = len(syndrome.processors), diagnosis.faults
    subtitle = (
        f"{counted(n, 'processor')}, {counted(len(syndrome.results), 'result')}, "
        f"at most {faults:,} faulty"
    )
    warnings = list(syndrome.notices)
    if 2 * faults >= n:
        warnings.append("if half or more may be faulty, no tests are sure to tell which")
    sections = []
    if n <= _MOST_DRAWN:
        key = (
            "An arrow runs from tester to tested: grey for a pass, red for a failure, and dashed "
            "for the next test. Faulty processors are red, and those not settled are orange."
        )
        drawing = Picture("tests", "The tests", picture(syndrome, diagnosis))
        sections.append(Section("Tests", key, figures=[drawing]))
    if diagnosis.undetermined and diagnosis.explanations:
        rows = [(len(x), _some(x)) for x in diagnosis.explanations]
        table = Table("explanations", [Column("Faults"), Column("Processors")], rows, shown=10)
        sections.append(Section("Fault sets that fit", tables=[table]))
    if in_full:
        sections.append(Section("Processors", tables=[_processors(syndrome, diagnosis)]))
    return Document(title, subtitle, _answer(diagnosis), sections, warnings)


def _answer(diagnosis: Diagnosis) -> list[Fact]:
    if not diagnosis.explained:
        needed = diagnosis.faults_needed
        return [
            Fact("Unexplained", f"no set of up to {counted(diagnosis.faults, 'fault')} fits"),
            Fact("Faults needed", "not found in the time allowed" if needed is None else needed),
            Fact("Likely causes", "more faults, a fault that comes and goes, or a wrong entry"),
        ]
    facts = [
        Fact("Faulty", _some(diagnosis.faulty)),
        Fact("Undetermined", _some(diagnosis.undetermined)),
        Fact("Good", _some(diagnosis.good)),
    ]
    if diagnosis.next_test is not None:
        facts.append(Fact("Next test", " tests ".join(diagnosis.next_test)))
    elif diagnosis.undetermined:
        facts.append(Fact("Next test", "none that is permitted is sure to rule anything out"))
    if diagnosis.tests_left:
        facts.append(Fact("Tests left", f"{diagnosis.tests_left} at most"))
    if diagnosis.explanations is None:
        facts.append(Fact("Fault sets", f"over {MOST_LISTED} fit"))
    return facts


def _processors(syndrome: Syndrome, diagnosis: Diagnosis) -> Table:
    states = dict.fromkeys(diagnosis.good, "good") | dict.fromkeys(diagnosis.faulty, "faulty")
    states |= dict.fromkeys(diagnosis.undetermined, "undetermined")
    tally = Counter((tested, passed) for _, tested, passed in syndrome.results)
    rows = [
        (name, states.get(name), tally[i, True], tally[i, False])
        for i, name in enumerate(syndrome.processors)
    ]
    headings = ("Processor", "State", "Tests passed", "Tests failed")
    return Table("processors", list(map(Column, headings)), rows, shown=100)


def verification_document(result: Verification) -> Document:
    runs = counted(result.runs, "run")
    cases = "every fault set and behaviour" if result.seed is None else f"seed {result.seed}"
    bound = "none is claimed for over 4 faults"
    if result.bound is not None:
        bound = f"{result.bound:,}: {'met' if result.most_tests <= result.bound else 'EXCEEDED'}"
    return Document(
        f"The {result.scheme} scheme",
        f"{counted(result.processors, 'processor')}, at most {result.faults:,} faulty",
        [
            Fact("Most tests", result.most_tests),
            Fact("Bound", bound),
            Fact("Wrong answers", result.wrong),
            Fact("Played", f"{runs}, {cases}"),
            Fact("Hardest faults", _some([str(one + 1) for one in result.hardest])),
        ],
    )


def bus_document(plan: BusPlan, times: BusTimes) -> Document:
    n, k = len(plan.groups), len(plan.groups[0].testers) + 1
    optimum = "" if plan.optimum is None else f" (the formula gives {plan.optimum:.3g})"
    answer = [
        Fact("Buses", plan.buses),
        Fact("Test time", float(plan.time)),
        Fact("Cycles", plan.cycles),
        Fact("Best buses", f"{plan.best_buses:,}{optimum}"),
    ]
    if plan.buses != plan.best_buses:
        answer.append(Fact("Best time", float(plan.best_time)))
    most = min(n, max(8, 3 * plan.best_buses, plan.buses))
    counts = range(1, most + 1, -(-most // 200))
    curve = Series("test time", counts, [times.total(n, k, m) for m in counts])
    rows = [
        (x.cycle + 1, x.bus + 1, x.tested + 1, ", ".join(str(one + 1) for one in x.testers))
        for x in sorted(plan.groups, key=lambda group: group.cycle)
    ]
    table = Table(
        "groups", list(map(Column, ("Cycle", "Bus", "Tested", "Testers"))), rows, shown=32
    )
    sections = [
        Section("Time", figures=[Plot("time", "Test time by buses", "Buses", "Time", [curve])]),
        Section("Groups", tables=[table]),
    ]
    crowded = (
        f"with more buses than {n // k:,}, some processors are in two groups at once; "
        "the time assumes that they keep up"
    )
    subtitle = f"{counted(n, 'processor')}, in groups of {k:,}"
    return Document(
        "Testing over buses", subtitle, answer, sections, [crowded] * (not plan.disjoint)
    )
