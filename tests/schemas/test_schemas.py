"""Validates the built binary's SARIF and settings schema. `scripts/test schemas` runs this."""

import gzip
import json
import os
import subprocess
import tempfile
import tomllib
import unittest
from pathlib import Path

from jsonschema import Draft7Validator, FormatChecker

TESTS = Path(__file__).parent.parent


class Schemas(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        (self.folder / ".racelens").mkdir()

    def racelens(self, *arguments: str | Path) -> subprocess.CompletedProcess[str]:
        command = [os.environ["RACELENS_BIN"], *arguments]
        return subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)

    def valid_results(self, *arguments: str | Path) -> list[dict[str, object]]:
        schema = json.loads(Path(os.environ["SARIF_SCHEMA"]).read_text())
        validator = Draft7Validator(schema, format_checker=FormatChecker(["uri", "uri-reference"]))
        github, log = (
            json.loads(self.racelens("check", "--format", form, *arguments).stdout)
            for form in ("github-sarif", "sarif")
        )
        validator.validate(github)
        validator.validate(log)
        self.assertFalse(validator.is_valid(log | {"version": "2"}))
        return log["runs"][0]["results"]

    def test_sarif_of_every_case(self) -> None:
        cases = sorted(TESTS.glob("cases/*.std"))
        self.assertGreater(sum(len(self.valid_results(case)) for case in cases), 10)

    def test_sarif_with_folds_odd_names_and_every_suppression(self) -> None:
        (self.folder / "a b#é.c").write_text("x++; // racelens: ignore\n")
        (self.folder / "racelens.toml").write_text("[[suppress]]\nvariable = 'y'\nreason = 'r'")
        places = {"x": "a b#é.c:1", "y": "/no where/%.c:2", "z[{": "7", "w": "C:\\a b\\c.c:3"}
        steps = ["A|w(own)|t.c:1"] * 50
        steps += [f"{thread}|w({name})|{at}" for name, at in places.items() for thread in "AB"]
        (self.folder / ".racelens/t.std").write_text("\n".join(steps) + "\n")
        (self.folder / ".racelens/empty.std").write_text("")
        self.assertEqual(len(self.valid_results()), 4)
        self.racelens("check", "--write-baseline", "known.json")
        results = self.valid_results("--baseline", "known.json")
        self.assertEqual([bool(result["suppressions"]) for result in results], [True] * 4)

    def test_sarif_with_call_stacks(self) -> None:
        results = self.valid_results(TESTS / "record/version-1.trace")
        self.assertIn("stacks", results[0])

    def test_sarif_of_a_compressed_trace_without_source(self) -> None:
        (self.folder / "t.gz").write_bytes(gzip.compress(b"A|w(x)|1\nB|w(x)|2\n"))
        self.assertEqual(len(self.valid_results("t.gz")), 1)

    def test_sarif_with_an_undecided_pair(self) -> None:
        results = self.valid_results(TESTS / "cli/needs-search.std", "--no-search")
        self.assertIn("undecided", [result["ruleId"] for result in results])

    def test_sarif_with_deadlocks(self) -> None:
        nest = "{0}|acq({1})|1\n{0}|acq({2})|2\n{0}|rel({2})|3\n{0}|rel({1})|4\n"
        trace = nest.format("A", "m[", "n{") + nest.format("B", "n{", "m[")
        for header, rule in [("", "deadlock"), ("# racelens: tries unknown\n", "undecided-deadlock")]:
            (self.folder / "t.std").write_text(header + trace)
            results = self.valid_results("t.std", "--deadlocks")
            self.assertEqual([result["ruleId"] for result in results], [rule])

    def test_the_settings_schema_agrees_with_the_binary(self) -> None:
        schema = json.loads(self.racelens("generate", "schema").stdout)
        Draft7Validator.check_schema(schema)
        rule = "[[suppress]]\nreason = 'r'\n"
        good = ["", (TESTS / "config/version-1.toml").read_text()]
        good += [f"{rule}{key} = 'a'" for key in ("variable", "lock", "file", "function", "id")]
        good += ["deadlocks = true"]
        bad = ["version = 2", "efort = 1", "effort = -1", "traces = 'a'", "[paths]\na = 1"]
        bad += ["deadlocks = 1"]
        bad += [rule, f"{rule}var = 'x'", f"{rule}id = ''", "[paths]\neffort = '1'"]
        for text in good + bad:
            with self.subTest(text):
                (self.folder / "racelens.toml").write_text(text)
                run = self.racelens("check", TESTS / "cases/trap-fork-join.std")
                is_valid = Draft7Validator(schema).is_valid(tomllib.loads(text))
                self.assertEqual((is_valid, run.returncode != 2), (text in good,) * 2)


if __name__ == "__main__":
    unittest.main()
