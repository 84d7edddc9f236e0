"""Past a limit comes a refusal that names it, in a process with little memory and time."""

import resource

import pytest
from command_line import hj_safety, refusal

pytestmark = pytest.mark.long

EGO = "ego: {x: 0, y: 0, speed: 1}\n"
JSON_EGO = '{"ego": {"x": 0, "y": 0, "speed": 1}, '


def listed(item, count):
    return "[" + ",".join([item] * count) + "]"


def path(rows):
    return str([[t / 10, 0, 0, 0] for t in range(rows)])


def aliases():
    levels = (f"  a{n}: &a{n} {listed(f'*a{n - 1}', 9)}\n" for n in range(1, 20))
    return EGO + "meta:\n  a0: &a0 [1]\n" + "".join(levels)


CASES = {
    "size.yaml": (lambda: EGO + "#" * 9_000_000, "limit of 8 MB"),
    "line.jsonl": (lambda: JSON_EGO + " " * 20_000_000, "limit of 8 MB"),
    "nesting.yaml": (lambda: EGO + "meta: " + "[" * 1_000_000, "limit of 32 levels"),
    "nesting.json": (lambda: JSON_EGO + '"meta": ' + "[" * 1_000_000, "limit of 32 levels"),
    "aliases.yaml": (aliases, "limit of 1,000,000 values"),
    "values.yaml": (lambda: f"{EGO}meta: {listed('0', 3_000_000)}", "limit of 1,000,000 values"),
    "cycle.yaml": (lambda: EGO + "meta: &a [*a]", "refers to nothing complete"),
    "values.json": (
        lambda: f'{JSON_EGO}"obstacles": {listed("{}", 2_000_000)}}}',
        "limit of 1,000,000 values",
    ),
    "faults.json": (lambda: f'{JSON_EGO}"obstacles": {listed("{}", 900_000)}}}', "obstacles"),
    "obstacles.yaml": (
        lambda: f"{EGO}obstacles: {listed('{x: 9, y: 9, radius: 1}', 2001)}",
        "obstacles: has more than the limit of 2,000",
    ),
    "path.yaml": (
        lambda: f"{EGO}obstacles: [{{radius: 1, path: {path(10_001)}}}]",
        "path: has more than the limit of 10,000",
    ),
    "paths.yaml": (
        lambda: f"{EGO}obstacles: [&a {{radius: 1, path: {path(10_000)}}}{', *a' * 10}]",
        "limit of 100,000 path rows",
    ),
    "polygon.yaml": (
        lambda: f"{EGO}road: {{kind: polygon, outline: {listed('[0, 0]', 20_001)}}}",
        "outline: has more than the limit of 20,000",
    ),
    "horizon.yaml": (lambda: EGO + "horizon: 1e9", "horizon: must be at most 60"),
    "grid.yaml": (lambda: EGO + "grid: {x: [0, 1, 1e12]}", "grid.x[2]: must be at most"),
}


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))


@pytest.mark.parametrize("name", CASES)
def test_refused_under_a_cap(tmp_path, name):
    content, message = CASES[name]
    (tmp_path / name).write_text(content())
    done = hj_safety("check", tmp_path / name, preexec_fn=capped, env={"OMP_NUM_THREADS": "1"})
    assert message in refusal(done)
