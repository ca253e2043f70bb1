"""Correct solvers pass, and each planted fault fails with its own hint."""

import math
import shutil
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from peers import float_matrix, numpy_em, solver

from hml_tools.conform import conform
from hml_tools.conform.problems import problems


def test_a_barrier_method_in_numpy_passes():
    found = conform(solver, seed=3)
    assert found
    assert repr(found) == "20 passed, 0 failed"


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize("model", ["exact", "paper"])
def test_the_c_program_written_from_the_implementers_page_passes(hml, model):
    source = Path(__file__).with_name("solver.c")
    subprocess.run(["cc", "-std=c99", "-O2", "-o", "solver", source, "-lm"], check=True)
    found = hml("conform", "--model", model, "--", "./solver", model)
    assert (found.status, found.out.splitlines()[-1]) == (0, "20 passed, 0 failed")


def scaled(factor):
    return lambda bins, eta, K: solver([(a * factor, b * factor, k) for a, b, k in bins], eta, K)


def finite(bins):
    return [row for row in bins if row[1] - row[0] < math.inf]


def as_printed(bins, eta, cutoff):
    return solver(finite(bins), eta, cutoff, midpoints=True, conditioned=False)


def unconverted(bins, eta, cutoff):
    q = solver(bins, eta, cutoff) * float_matrix(bins, eta, cutoff).sum(axis=0)
    return q / q.sum()


def early(bins, eta, cutoff):
    return numpy_em(float_matrix(bins, eta, cutoff), np.array(bins)[:, 2], steps=1000)


FAULTS = [
    ("variance of 1/4", "heavy-tails", scaled(2**0.5)),
    ("variance of 1 ", "many-runs", scaled(0.5**0.5)),
    ("eta squared", "heavy-tails", lambda bins, eta, K: solver(bins, eta**2, K)),
    ("root of eta", "uneven-bins", lambda bins, eta, K: solver(bins, eta**0.5, K)),
    ("eta ignored", "uneven-bins", lambda bins, eta, K: solver(bins, 1, K)),
    ("other model", "heavy-tails", as_printed),
    ("midpoint rule", "selected-bins", partial(solver, midpoints=True)),
    ("tails", "heavy-tails", lambda bins, *a: solver(finite(bins), *a)),
    ("empty bins", "few-runs", lambda bins, *a: solver([b for b in bins if b[2]], *a)),
    ("no conditioning", "selected-bins", partial(solver, conditioned=False)),
    ("one entry short", "small", lambda bins, eta, K: solver(bins, eta, K - 1)),
    ("one entry short", "small", lambda bins, eta, K: [*solver(bins, eta, K - 1), 0]),
    ("1 - eta", "few-runs", lambda bins, eta, K: solver(bins, 1 - eta, K)),
    ("q in place of rho", "selected-bins", unconverted),
    ("rounding", "many-runs", lambda *problem: solver(*problem).round(7)),
    ("stopped early", "uneven-bins", early),
]  # fmt: skip


@pytest.mark.parametrize(("cause", "problem", "faulty"), FAULTS, ids=[row[0] for row in FAULTS])
def test_a_planted_fault_is_named_and_no_other(cause, problem, faulty):
    found = conform(faulty, only=problem)
    [hint] = found.cases[0].hints
    assert not found
    assert cause in hint
    assert hint in repr(found)
    assert " and the " not in hint


def test_under_model_paper_the_other_model_is_the_exact_one():
    assert "other model, exact" in repr(conform(solver, model="paper", only="selected-bins"))


def python(code):
    return [sys.executable, "-S", "-c", code]


@pytest.mark.parametrize(
    ("broken", "cause"),
    [
        (python("import sys; sys.exit('no memory')"), "exit status 1: 'no memory'"),
        (python("print('rho = 1')"), "other than finite numbers: 'rho = 1'"),
        (python("print('nan')"), "other than finite numbers"),
        (python("pass"), "no numbers"),
        (python("while True: print('1 ' * 10**5)"), "printed more than"),
        (python("print(2)"), "sum to 2"),
        (lambda *problem: 1 / 0, "ZeroDivisionError"),
        (lambda *problem: sys.exit(3), "SystemExit"),
        (lambda *problem: None, "must be a sequence"),
        (lambda *problem: [math.nan], "finite number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_crash_or_garbage_is_a_failed_case_with_its_cause(broken, cause):
    found = conform(broken, only="cutoff-0")
    assert (bool(found), cause in repr(found)) == (False, True)


@pytest.mark.skipif(sys.platform == "win32", reason="a function cannot be timed there")
@pytest.mark.parametrize("hung", [python("import time; time.sleep(99)"), lambda *_: time.sleep(99)])
def test_a_hang_is_a_failed_case(hung):
    assert "timed out" in repr(conform(hung, only="cutoff-0", timeout="0.2"))


def test_a_program_that_always_hangs_is_tried_only_three_times():
    causes = [case.cause for case in conform(python("while True: pass"), timeout="0.05").cases]
    assert [cause.startswith("not tried") for cause in causes] == [False] * 3 + [True] * 17


def test_a_failure_says_how_to_get_its_problem_and_no_shell_sees_the_command(hml):
    code = "import sys; open('got', 'w').write(sys.stdin.read() + repr(sys.argv[1:])); print(1)"
    flags = ["--seed", 5, "--problem", "random-2"]
    found = hml("conform", *flags, "--", *python(code), "$HOME; *", "-1e3", "--json")
    recipe = found.out.split("input: hml ")[1].split(" > ")[0].split()
    text = hml(*recipe).out
    assert (found.status, found.out.splitlines()[-1]) == (1, "0 passed, 1 failed")
    assert Path("got").read_text() == text + "['$HOME; *', '-1e3', '--json']"
    assert (
        hml("conform", *flags, "--json", "--", *python("print(1)")).json["cases"][0]["input"]
        == text
    )
    assert text != hml("conform", "--problem", "random-2").out


@pytest.mark.parametrize("name", ["uneven-bins", "huge-counts", "random-1"])
def test_the_text_of_a_problem_is_exactly_the_problem(name):
    [(_, problem)] = problems(only=name)
    first, *rows = map(str.split, problem.text().splitlines())
    assert first == [problem.eta, str(problem.cutoff), str(len(rows))]
    assert type(problem.histogram)(rows) == problem.histogram
