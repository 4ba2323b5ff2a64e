"""Tries the gateware's mutants. It reloads modules, so run it as a process of its own.

`mutant_runner.py bench BLOCK` prints each mutant's first failure, and `mutant_runner.py refute
NAME FOLDER` the verdict on the claim that a mutant should refute. Both print JSON.
"""

import json
import re
import sys
from importlib import import_module
from importlib.machinery import SourceFileLoader
from pathlib import Path

from gateware_mutants import MUTANTS

from isoweight_sim.blocks import BLOCKS
from isoweight_sim.regression import Regression

UNHARMED = "no fault in {}"
_RELOADED = (
    "isoweight_hdl",
    *(f"isoweight_sim.{x}" for x in ("blocks", "builds", "counter_ports", "formal")),
)
_get_code = SourceFileLoader.get_code


def block_of(mutant):
    return next(block for block in BLOCKS if re.fullmatch(block.pattern, mutant.label))


def edited(mutant, text):
    assert text.count(mutant.right) == 1, f"{mutant.name}: its text must occur once"
    return text.replace(mutant.right, mutant.wrong) + "\nfrom amaranth import C\n"


def reload_with(mutant):
    """Whatever is imported from now on has this fault, or none."""

    def get_code(loader, name):
        if mutant and name == f"isoweight_hdl.{mutant.module.replace('/', '.')}":
            return compile(edited(mutant, Path(loader.path).read_text()), loader.path, "exec")
        return _get_code(loader, name)

    SourceFileLoader.get_code = get_code
    for name in [name for name in sys.modules if name.startswith(_RELOADED)]:
        package, _, module = name.rpartition(".")
        if package == "isoweight_sim":
            delattr(sys.modules[package], module)
        del sys.modules[name]


def bench(block):
    """All go into one rack, beside a copy with no fault, since a simulator is slow to start."""
    mutants = [mutant for mutant in MUTANTS if block_of(mutant).name == block]
    trials = [(mutant.name, mutant.label, mutant) for mutant in mutants]
    trials += [(UNHARMED.format(mutants[0].label), mutants[0].label, None)]
    units = []
    for name, label, mutant in trials:
        reload_with(mutant)
        (unit,) = import_module("isoweight_sim.blocks").units_labelled([label])
        unit.module.name = re.sub(r"\W", "_", name)
        units.append(unit)
    failures = {}
    for outcome in Regression(units).run(0):
        label = outcome.name.partition("/")[0]
        failures[label] = failures.get(label) or outcome.failure
    return {name: failures[unit.label] for (name, *_), unit in zip(trials, units, strict=True)}


def refute(name, folder):
    (mutant,) = (mutant for mutant in MUTANTS if mutant.name == name)
    reload_with(mutant)
    (claim,) = (
        x for x in import_module("isoweight_sim.formal.proofs").CLAIMS if x.name == mutant.refutes
    )
    return import_module("isoweight_sim.formal.sby").refuted(claim.proof(), Path(folder))


if __name__ == "__main__":
    print(json.dumps({"bench": bench, "refute": refute}[sys.argv[1]](*sys.argv[2:])))
