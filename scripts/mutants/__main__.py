"""Run the mutants of nodes/ifmp or nodes/lmp against that protocol's quick tests."""

import argparse
import json
import os
import random
import sys
import tempfile
from pathlib import Path

import pytest
from mutmut.configuration import config

from scripts.mutants.making import Mutant, mutants_of
from scripts.mutants.running import Runner, StopAtFailure

HERE = Path(__file__).resolve().parent
RESULTS = Path("build/mutants")
# Every survivor would have to sit through these.
SLOW = {
    "ifmp": ["test_network.py", "test_floods.py"],
    "lmp": [
        "test_storms.py",
        "test_strangers.py::test_garbage_is_counted",
        "test_verification.py::test_the_work_of_a_verification_grows",
    ],
}
# These join a protocol to a lab, so the quick tests hardly reach them.
IN_A_LAB = {"commands.py", "description.py", "driver.py", "entries.py", "rows.py", "totals.py"}
# pytest's plugins that would cost more than most of the tests do.
UNUSED = "cacheprovider", "faulthandler", "hypothesispytest", "logging", "timeout", "warnings"


class Trial:
    """A pytest plugin that runs the mutants in place of the tests, and logs each verdict."""

    def __init__(
        self, package: Path, mutants: list[Mutant], log: Path, again: bool, slow: bool
    ) -> None:
        self._package, self._mutants, self._log, self._slow = package, mutants, log, slow
        lines = log.read_text("utf-8").splitlines() if again and log.exists() else []
        self.killers: dict[str, str | None] = dict(map(json.loads, lines))
        self._mode = "a" if again else "w"

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool | None:
        if session.testsfailed:
            return None
        runner = Runner(session.items, self._package, self._slow)
        waiting = [mutant for mutant in self._mutants if not self.killers.get(mutant.name)]
        with self._log.open(self._mode, buffering=1, encoding="utf-8") as log:
            for done, mutant in enumerate(waiting, 1):
                killer = self.killers[mutant.name] = runner.killer(mutant)
                print(json.dumps([mutant.name, killer]), file=log)
                if done % 100 == 0:
                    print(f"{done} of {len(waiting)} mutants", file=sys.stderr)
        return True


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m scripts.mutants", description=__doc__)
    parser.add_argument("protocol", choices=SLOW)
    parser.add_argument("files", nargs="*", metavar="FILE", help="only these, such as codec.py")
    parser.add_argument("--sample", type=int, metavar="N", help="only N mutants, drawn with seed 0")
    parser.add_argument("--again", action="store_true", help="skip those that were killed before")
    parser.add_argument("--slow", action="store_true", help="use simulated labs and floods too")
    args = parser.parse_intermixed_args()
    if args.sample is not None and args.sample < 1:
        parser.error("--sample must be 1 or more")
    for name in args.files:
        if not (HERE.parents[1] / "nodes" / args.protocol / name).is_file():
            parser.error(f"nodes/{args.protocol} has no file {name}")
    return args


def report(mutants: list[Mutant], killers: dict[str, str | None], listing: Path) -> None:
    survivors = [mutant for mutant in mutants if not killers[mutant.name]]
    entries = (f"{m.path}:{m.lines[0]} {m.function}\n{m.diff}\n\n" for m in survivors)
    listing.write_text("".join(entries), "utf-8")
    killed = len(mutants) - len(survivors)
    print(f"Killed {killed} of {len(mutants)} ({killed / max(len(mutants), 1):.1%}).")
    print(f"The survivors are in {listing}.")


def main() -> int:
    args = arguments()
    # mutmut looks for its settings in the working directory.
    os.chdir(HERE)
    config()
    os.chdir(HERE.parents[1])
    package, tests = Path("nodes", args.protocol), Path("tests", args.protocol)
    usual = [path for path in package.glob("*.py") if args.slow or path.name not in IN_A_LAB]
    paths = [package / name for name in args.files] or sorted(usual)
    mutants = [mutant for path in paths for mutant in mutants_of(path)]
    print(f"{len(mutants)} mutants in {package}")
    if args.sample and args.sample < len(mutants):
        drawn = random.Random(0).sample(range(len(mutants)), args.sample)
        mutants = [mutants[index] for index in sorted(drawn)]

    RESULTS.mkdir(parents=True, exist_ok=True)
    trial = Trial(package, mutants, RESULTS / f"{args.protocol}.jsonl", args.again, args.slow)
    left_out = [] if args.slow else [f"--deselect={tests / name}" for name in SLOW[args.protocol]]
    options = ["-qq", "--capture=no", "--assert=plain", *(f"-pno:{each}" for each in UNUSED)]
    # A child that fails leaves without tidying up.
    with tempfile.TemporaryDirectory(prefix="mutants-") as tempfile.tempdir:
        status = pytest.main([str(tests), *left_out, *options], [trial, StopAtFailure()])
    if status:
        return 2
    report(mutants, trial.killers, RESULTS / f"{args.protocol}-survivors.txt")
    return 0


if __name__ == "__main__":
    sys.exit(main())
