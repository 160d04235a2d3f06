"""Write gtlib/data/synthetic_roster.csv: 200 invented items with plausible risks."""

from pathlib import Path

import numpy as np

SIZE = 200
# Rate and number of specimens in the Iowa State Hygienic Laboratory's chlamydia screening.
GROUPS = {
    "female swab": (0.0735, 20_332),
    "female urine": (0.0899, 5_998),
    "male swab": (0.1579, 1_298),
    "male urine": (0.1574, 6_183),
}
# The a + b of each group's Beta distribution. The spread is invented; only the means are Iowa's.
CONCENTRATION = 20


def main() -> None:
    rng = np.random.default_rng(0)
    total = sum(count for _, count in GROUPS.values())
    items = []
    for group, (rate, count) in GROUPS.items():
        size = round(SIZE * count / total)
        risks = rng.beta(CONCENTRATION * rate, CONCENTRATION * (1 - rate), size)
        items += [f"{risk:.4f},{group}" for risk in risks * rate / risks.mean()]
    rows = [f"SYN-{number:03},{item}\n" for number, item in enumerate(rng.permutation(items), 1)]
    path = Path(__file__).parents[1] / "gtlib" / "data" / "synthetic_roster.csv"
    path.write_text("id,risk,group\n" + "".join(rows), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
