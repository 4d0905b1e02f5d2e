"""From trials to an exit status."""

import faulthandler
import json
import math
import os
import subprocess
import sys
import traceback
from pathlib import Path
from typing import Any

from verify.scripts.pieces import CASES, CLAIM


def with_the_same_salt() -> None:
    """Starts again under the salt for ``hash`` that the fault was found with. A crash is the fault too."""
    if os.environ.get("PYTHONHASHSEED") != "0":
        command = [sys.executable, *(["-S"] if sys.flags.no_site else []), __file__]
        status = subprocess.call(command, env=os.environ | {"PYTHONHASHSEED": "0"})
        if status not in (0, 1, 2):
            ending = f"signal {-status}" if status < 0 else f"status {status}"
            print(f"FAULT: the process ended with {ending}.")
        sys.exit(status if status in (0, 2) else 1)


def attempt(trial: Any, case: Any, seed: int) -> tuple[float, str]:
    faulthandler.dump_traceback_later(CLAIM["seconds"], exit=True)  # ends a hang
    try:
        return trial(case, seed)  # type: ignore[no-any-return]
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        if isinstance(error, ImportError) or type(error).__name__ == "Unavailable":
            traceback.print_exc()
            sys.exit(2)
        failed = 0 if CLAIM.get("may_raise") else CLAIM.get("error_counts_as", 1)
        return failed, "expected an answer, got:\n" + traceback.format_exc(limit=-3)


def must_always_hold(trial: Any) -> int:
    for seed in range(CLAIM["seed"], CLAIM["seed"] + CLAIM["seeds"]):
        failed, told = attempt(trial, CASES[0], seed)
        if failed > CLAIM["excused"]:
            print(f"FAULT with seed {seed % 2**31}: {told}")
            return 1
    print("The fault does not show.")
    return 0


def may_fail_rarely(trial: Any) -> int:
    """Tries seeds 1, 2, 3... and bets on failures.

    Code that keeps its promise takes the odds to 100,000 at most once in 100,000 times.
    """
    odds, total, worst = 1.0, 0.0, (0.0, "")
    for seed in range(1, CLAIM["seeds"] + 1):
        failed, told = attempt(trial, CASES[0], seed)
        odds *= 1 + CLAIM["stake"] * (failed / CLAIM["allowed"] - 1)
        total, worst = total + failed, max(worst, (failed, f"with seed {seed}: {told}"))
        if not 1e-5 < odds < 1e5:
            break
    name, limit, power = CLAIM["measure"]
    if math.isfinite(total):
        seen = limit * (total / seed / CLAIM["allowed"]) ** (1 / power)
        print(f"{name} over {seed} seeds: expected at most {limit:.3g}, got {seen:.3g}")
    print(f"FAULT, as {worst[1]}" if odds >= 1e5 else "The fault does not show.")
    return int(odds >= 1e5)


def may_fail_on_few(trial: Any) -> int:
    """Each case is a random input that failed. Code that keeps its promise still fails on a few by chance."""
    failures = 0
    for seed, case in CASES:
        failed, told = attempt(trial, case, seed)
        if failed > CLAIM["excused"]:
            failures += 1
            if failures <= 3:
                print(told)
    verdict = "FAULT" if failures > CLAIM["by_chance"] else "The fault does not show"
    print(f"{verdict}: {failures} of {len(CASES)} inputs fail, and chance explains {CLAIM['by_chance']}.")
    return int(failures > CLAIM["by_chance"])


def may_fail_on_average(trial: Any) -> int:
    """Each case is a random input, and none was chosen for failing."""
    mean = sum(attempt(trial, case, seed)[0] for seed, case in CASES) / len(CASES)
    verdict = "FAULT" if mean > CLAIM["excused"] else "The fault does not show"
    print(f"{verdict}: the share of such answers is {mean:.3g}, and chance explains {CLAIM['excused']:.3g}.")
    return int(mean > CLAIM["excused"])


def read_cases() -> Any:
    def special(value: dict[str, Any]) -> Any:
        if "as source" in value:
            return eval(value["as source"])  # Data that JSON would have changed, such as a dict by number.
        if "hex" in value:
            return bytes.fromhex(value["hex"])
        return complex(*value["complex"]) if "complex" in value else value

    with Path(__file__).with_suffix(".data").open() as file:
        return json.loads(file.readlines()[-1], object_hook=special)
