"""One measurement in a process of its own, and the record that lets an interrupted run go on."""

import hashlib
import importlib
import json
import os
import subprocess
import sys
from functools import cache, wraps
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RECORD = ROOT / "benchmarks" / "measured.json"


@cache
def _source():
    digest = hashlib.sha256()
    for path in sorted((ROOT / "src").rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _known():
    known = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    return known if known.get("source") == _source() else {"source": _source()}


def recorded(function):
    """What was measured on this very source is not measured again, until the record is deleted."""

    @wraps(function)
    def once(*arguments, **keywords):
        key = repr((function.__name__, arguments, sorted(keywords.items())))
        if key in (known := _known()):
            return known[key]
        result = function(*arguments, **keywords)
        print(key, result, file=sys.stderr, flush=True)
        # Read anew, since the function may have recorded measurements of its own.
        RECORD.write_text(json.dumps(_known() | {key: result}, indent=1))
        return result

    return once


def python(ranks):
    return ["mpirun", "--oversubscribe", "-n", str(ranks)] * bool(ranks) + [sys.executable]


def measure_anew(function, *arguments, ranks=0, limit=3600, threads=None):
    """Run `module.function` alone, or under mpirun. One that fails or passes its limit has no result."""
    command = [*python(ranks), __file__, function, json.dumps(arguments)]
    names = ("OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS") if ranks or threads == 1 else ()
    environment = os.environ | dict.fromkeys(names, "1")
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stdin=subprocess.DEVNULL) as job:
        try:
            # The allowance covers starting up and building the matrix.
            return json.loads(job.communicate(timeout=limit + 10)[0].splitlines()[-1])
        except (subprocess.TimeoutExpired, json.JSONDecodeError, IndexError):  # or it has failed
            job.terminate()
            if function.startswith("ours.") and job.poll():
                raise
            return {"seconds": limit, "stopped": True}


measure = recorded(measure_anew)


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def header(*cells):
    row(*cells)
    print("|---" * len(cells) + "|")


def power(number):
    """As 2·10⁵."""
    mantissa, exponent = f"{number:.0e}".split("e")
    return f"{mantissa}·" * (mantissa != "1") + "10" + "⁰¹²³⁴⁵⁶⁷⁸⁹"[int(exponent)]


if __name__ == "__main__":
    from markovsync.parallel.launcher import launched_rank

    module, name = sys.argv[1].split(".")
    result = getattr(importlib.import_module(module), name)(*json.loads(sys.argv[2]))
    if launched_rank() == 0:
        print(json.dumps(result))
