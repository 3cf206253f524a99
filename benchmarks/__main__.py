"""Run the benchmark, and print the tables of docs/performance.md."""

import os

for _threads in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_threads] = "1"  # Before NumPy loads.


def main() -> None:
    from argparse import ArgumentParser
    from pathlib import Path

    from benchmarks import books, peak, report, scaling
    from benchmarks.contests import CONTESTS
    from pricer.book.resolve import resolve

    parts = [*CONTESTS, "scaling", "peak"]
    parser = ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--plot", type=Path, help="where to draw error against time")
    options = parser.parse_args()

    print(report.CONTEST_HEADER)
    contests = []
    for name in filter(CONTESTS.__contains__, options.only):
        contests.append(CONTESTS[name]())
        print(*report.contest_rows(contests[-1]), sep="\n", flush=True)
    if options.plot:
        report.plot(contests, options.plot)
    if "scaling" in options.only:
        print("", report.RATIO_HEADER, *map(report.ratio_row, scaling.ratios()), sep="\n")
    if "peak" in options.only:
        spread = resolve(books.funded_spreads(1))
        for work, rate in peak.gigaflops(spread.package(spread.live.nonzero()[0])).items():
            print(f"{work}: {rate:.0f} GFLOP/s")


main()
