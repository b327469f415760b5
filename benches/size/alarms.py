"""How often `alarms` fires in a horizon when nothing changes, and how soon it finds a shift.

The series are simulated. A signal has one measure, or two that share its level of 5%.
"""

import numpy as np

from benches.dated_series import DESIGNS, as_series
from benches.shared import print_header, print_row, study_arguments
from copulars._panel.changes.spells import Rule
from copulars._panel.changes.thresholds import TABULATED_DESIGN, calibrate, simulate

HORIZON, LEVEL = 250, 0.05
CELLS = [(reference, measures) for reference in (250, 60) for measures in (1, 2)]
SHIFTS = [(1.0, 0), (1.0, 100), (0.5, 0)]  # in standard deviations, and dates into the horizon


def first_alarms(values, reference):
    """For each signal, the dates watched up to its first alarm; infinite if it has none."""
    series, rule = as_series(values), Rule(reference, HORIZON, LEVEL, ())
    spells = rule.watch(series, rule.thresholds(series))
    raised = spells[spells["strength"] > 1]
    watched = np.full(values.shape[1], np.inf)
    np.minimum.at(watched, raised["series"] // values.shape[2], raised["last"] + 1 - reference)
    return watched


def false_alarms(rng, draw, count):
    for reference, measures in CELLS:
        values = draw(rng, (reference + HORIZON, count, measures))
        yield f"{100 * np.isfinite(first_alarms(values, reference)).mean():.1f}"


def delays(rng, shift, start, count):
    for reference, measures in CELLS:
        values = rng.standard_normal((reference + HORIZON, count, measures))
        values[reference + start :, :, 0] += shift
        delay = first_alarms(values, reference) - start
        delay = delay[delay > 0]
        yield f"{np.median(delay):.0f} ({100 * np.isfinite(delay).mean():.0f}%)"


if __name__ == "__main__":
    parser = study_arguments(__doc__, samples=5000)
    parser.add_argument(
        "--thresholds", action="store_true", help="print the tabulated ones instead"
    )
    arguments = parser.parse_args()
    if arguments.thresholds:
        runs = simulate(TABULATED_DESIGN, 200_000)
        for level in (LEVEL, 1 - (1 - LEVEL) ** 0.5):
            print(round(level, 6), calibrate(runs, level).T.round(3).tolist())
        raise SystemExit
    rng, count = np.random.default_rng(arguments.seed), arguments.samples
    cells = [f"reference {reference}, {measures} watched" for reference, measures in CELLS]
    print_header("Signals with a false alarm, %", *cells)
    for name, draw in DESIGNS.items():
        print_row(name, *false_alarms(rng, draw, count))
    print()
    print_header("Median dates to an alarm (found in the horizon)", *cells)
    for shift, start in SHIFTS:
        print_row(f"{shift:g} sd, {start} dates in", *delays(rng, shift, start, count))
