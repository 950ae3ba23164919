"""Measure the manual's tables again, and show which have drifted: python docs/measure [PAGE | PAGE:TABLE ...]

A measured table stands under the line `<!-- measured: NAME -->`. The function NAME, in the module PAGE_page.py here,
gives its rows in order. Each row has a cell for every column but the first: a number, a tuple if the
printed cell has several, or None if it is not measured, as a paper's figure is not. A printed number has drifted if
the measured one does not round to it, and is further from it than the function's tolerance.
"""

import os
import sys
import time

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

from tables import drifts, measured_tables


def main(wanted: list[str]) -> int:
    tables = [each for each in measured_tables() if not wanted or {each.page, each.label} & set(wanted)]
    if unknown := set(wanted) - {name for each in tables for name in (each.page, each.label)}:
        print(f"There is no table {min(unknown)}. Choose from", *(each.label for each in measured_tables()))
        return 2
    drifted = 0
    for table in tables:
        began_s = time.monotonic()
        found = drifts(table)
        print(f"{table.label}: {'DRIFTED' if found else 'holds'} ({time.monotonic() - began_s:.0f} s)", flush=True)
        for line in found:
            print(f"  {line}")
        drifted += bool(found)
    print(f"{drifted} of {len(tables)} tables have drifted.")
    return int(drifted > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
