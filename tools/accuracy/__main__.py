"""Answer the sample, and list what differs from the stored answers. `--store` then replaces those."""

import argparse
import json
import re
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from .sample import CASES, Answer, answer, differences, scores

STORED = Path(__file__).with_name("answers.jsonl")


def score_line(title: str, answers: list[Answer]) -> str:
    figures = ", ".join(f"{name} {value:.3f}" for name, value in scores(answers).items())
    return f"{title}, {len(answers)} series: {figures}"


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.accuracy", description=__doc__)
    parser.add_argument("--store", action="store_true", help="keep these answers for the next comparison")
    parser.add_argument("--kinds", default="", help="a regular expression for the names of the kinds to run")
    parser.add_argument("--seed", type=int, default=0, help="another draws fresh series, and needs --file")
    parser.add_argument("--file", type=Path, default=STORED, help="where the answers are stored")
    parser.add_argument("--jobs", type=int, help="processes; by default one for each core")
    options = parser.parse_args(argv)
    if options.seed and options.file == STORED:
        parser.error("the stored answers are those of seed 0; give --file for another")

    lines = options.file.read_text("utf-8").splitlines() if options.file.exists() else []
    stored = {(each["kind"], each["number"]): each for each in map(json.loads, lines)}
    cases = [case for case in CASES if re.search(options.kinds, case[0])]
    if not cases:
        parser.error(f"no kind matches {options.kinds!r}")
    with ProcessPoolExecutor(options.jobs, get_context("spawn")) as pool:
        found = dict(zip(cases, pool.map(partial(answer, seed=options.seed), cases), strict=True))

    shared = [case for case in cases if case in stored]
    for name, number in shared:
        if changes := differences(stored[name, number], found[name, number]):
            print(f"{name} #{number} (truth {found[name, number]['truth']}): {'; '.join(changes)}")
    if shared:
        print(score_line("Stored", [stored[case] for case in shared]))
    print(score_line("Now", list(found.values())))
    if options.store:
        kept = stored | found
        options.file.write_text("".join(json.dumps(kept[c]) + "\n" for c in CASES if c in kept), "utf-8")


if __name__ == "__main__":
    main()
