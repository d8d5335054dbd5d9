"""Runs the program as a user does, in a scratch directory."""

import csv
import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = os.environ.get("XHDG_CD", str(ROOT / "build" / "xhdg_cd"))
MPIRUN = os.environ.get("XHDG_MPIRUN", "mpirun")


def example(name):
    return ROOT / "prm" / f"{name}.prm"


def command(file, *arguments, ranks=1):
    """An argument with an '=' is a parameter to set."""
    words = [MPIRUN, "-np", str(ranks)] if ranks > 1 else []
    words += [PROGRAM, str(file), "--threads", "1", "--set", "Output/Directory=out"]
    for argument in arguments:
        words += ["--set", argument] if "=" in argument else [argument]
    return words


class ProgramTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory(prefix="xhdg test ")
        self.addCleanup(scratch.cleanup)
        self.home = Path(scratch.name)
        self.out = self.home / "out"
        # Two mpirun that start or end at once must not share Open MPI's folder.
        temporary = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self.addCleanup(temporary.cleanup)
        self.environment = os.environ | {"TMPDIR": temporary.name}

    def execute(self, words, status=0):
        done = subprocess.run(words, cwd=self.home, capture_output=True, text=True, timeout=900,
                              env=self.environment)
        self.assertEqual(done.returncode, status, done.stdout + done.stderr)
        return done

    def solve(self, file, *arguments, ranks=1, status=0):
        return self.execute(command(file, *arguments, ranks=ranks), status)

    def run_of(self, *sets, ranks=1):
        """The last record of a run with no parameter file and no field files."""
        self.solve("/dev/null", "Output/Fields=false", *sets, ranks=ranks)
        return self.runs()[-1]

    def refusal(self, *sets, ranks=1):
        """The message for bad input, which must come with little memory."""
        words = command("/dev/null", *sets, ranks=ranks)
        return self.execute(["prlimit", f"--data={1 << 30}", *words], status=2).stderr

    def write(self, name, content):
        path = self.home / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    def start(self, file, *arguments):
        process = subprocess.Popen(command(file, *arguments), cwd=self.home,
                                   stdout=subprocess.DEVNULL, env=self.environment)
        self.addCleanup(process.wait)
        self.addCleanup(process.kill)
        return process

    def runs(self, folder="out"):
        return json.loads((self.home / folder / "summary.json").read_text("utf-8"))["runs"]

    def table(self, name, folder="out"):
        with open(self.home / folder / name, newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    def snapshot(self):
        return {path: path.read_bytes() for path in self.out.rglob("*") if path.is_file()}
