"""Runs the commands of docs/tutorial.md, and holds its figures to what the program gives."""

import math
import re
import shlex

from harness import ROOT, ProgramTest, example

TEXT = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
FILE = example("insulated_pipe")
NUMBER = r"\d+(?:\.\d+)?(?:e-?\d+)?"


def section(number):
    return TEXT.split(f"\n## {number}. ")[1].split("\n## ")[0]


def quoted(number):
    """The text of the section's code block that has no language."""
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", section(number), re.MULTILINE | re.DOTALL)
    return next(text for language, text in blocks if not language)


def rows(number):
    """The rows of the section's table, without its head."""
    return [line for line in section(number).splitlines() if line.startswith("|")][2:]


def loss(run):
    return run["figures"]["loss"]["value"]


def top(run):
    return run["figures"]["hot_spot"]["value"]


class Tutorial(ProgramTest):
    def follow(self, number):
        """Runs the section's commands, and returns their records and the last one's screen."""
        runs = []
        for options in re.findall(r"^build/xhdg_cd prm/insulated_pipe.prm(.*)", section(number),
                                  re.MULTILINE):
            done = self.solve(FILE, *(word for word in shlex.split(options) if word != "--set"))
            runs += self.runs()
        return runs, done.stdout

    def test_it_quotes_the_parameter_file(self):
        self.assertEqual(quoted(1), FILE.read_text().split("\n\n", 1)[1])

    def test_the_summary(self):
        (run,), screen = self.follow(2)
        self.assertEqual(run["warnings"], [])
        self.assertLess(run["balance"], 1e-11)

        # The iterations and the balance depend on round-off, and the folder on the harness.
        printed, shown = (re.sub(r"\d+ iterations; balance \S+|are in \S+", "", text)
                          for text in (screen, quoted(3)))
        self.assertEqual(re.sub(NUMBER, "", printed).split(), re.sub(NUMBER, "", shown).split())
        for a, b in zip(re.findall(NUMBER, printed), re.findall(NUMBER, shown)):
            self.assertAlmostEqual(float(a), float(b), delta=1e-7 * float(b))
        for figure in (f"{loss(run):.2f} W", f"{run['probes'][0]:.2f} K", f"{top(run):.2f} °C",
                       f"{run['resolution']:.2%}", f"{run['max'] - 363.15:.2f} K above"):
            self.assertIn(figure, section(3))

    def test_the_warning(self):
        self.assertIn(quoted(4), self.follow(4)[1])

    def test_the_error_bars(self):
        self.assertIn(quoted(5), self.follow(5)[1])

    def test_the_closed_forms(self):
        r_pipe, r_jacket, sag, k, h, difference = 0.03, 0.08, 0.04, 0.04, 10, 70
        exact = {
            "No sag": 2 * math.pi * difference / (math.log(r_jacket / r_pipe) / k
                                                  + 1 / (r_jacket * h)),
            "Huge `h`": 2 * math.pi * k * difference / math.acosh(
                (r_pipe ** 2 + r_jacket ** 2 - sag ** 2) / (2 * r_pipe * r_jacket))}
        self.assertEqual(rows(6), [f"| {case} | {loss(run):.4f} | {exact[case]:.4f} |"
                                   for case, run in zip(exact, self.follow(6)[0])])

    def test_the_sweep(self):
        runs = self.follow(7)[0]
        self.assertEqual(rows(7), [
            f"| {1000 * float(run['parameters']['Constants/sag']):.0f} | {loss(run):.2f} "
            f"| {top(run):.1f} |" for run in runs])
        none, half, full = (loss(run) for run in runs[::2])
        for figure in (f"{full:.2f} W/m", f"{full / none - 1:.0%} more",
                       f"at {top(runs[-1]):.1f} °C", f"only {half / none - 1:.0%}"):
            self.assertIn(figure, section(7))
