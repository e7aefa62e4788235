"""SaTScan's models as its papers give them, one cylinder at a time. Nothing imports the engine."""

import math
from dataclasses import dataclass

import numpy as np

from tests.engine.scan.naive import Cylinder, ratio


def bernoulli_ratio(cases, people, all_cases, everyone):
    def fit(a, b):
        return sum(k * math.log(k / b) for k in (a, b - a) if k)

    return fit(cases, people) + fit(all_cases - cases, everyone - people) - fit(all_cases, everyone)


@dataclass
class Model:
    """Arrays are [period, stream, location]."""

    expected: np.ndarray
    totals: np.ndarray | None  # [stream]; None to score against the window's own cases
    people: np.ndarray | None = None
    risks: tuple = (1, 1)  # the least for a busier cylinder, and the most for a quieter one
    risk_against_rest: bool = True

    def cylinders(self, counts, members, windows, penalty=1.0):
        """Those that are candidates, in either direction."""
        for start, end in windows:
            cells = np.s_[start : end + 1, :, sorted(members)]
            seen, due = counts[cells].sum(axis=(0, 2)), self.expected[cells].sum(axis=(0, 2))
            whole = counts[cells[0]].sum(axis=(0, 2)) if self.totals is None else self.totals
            for direction, sign in (("busier", 1), ("quieter", -1)):
                leaning = [s for s in range(len(seen)) if sign * (seen[s] - due[s]) > 1e-9]
                c, e, total = (sum(v[s] for s in leaning) for v in (seen, due, whole))
                if not leaning or (sign > 0 and c < 2):
                    continue
                risk = c / e
                if self.risk_against_rest:
                    risk = risk * (total - e) / (total - c) if c < total else math.inf
                if sign * (risk - self.risks[sign < 0]) < -1e-9:
                    continue
                llr = sum(self._ratio(cells, s, seen[s], due[s], whole[s]) for s in leaning)
                yield Cylinder(llr * penalty, direction, frozenset(members), start, end, c, e)

    def _ratio(self, cells, stream, seen, due, whole):
        if self.people is None:
            return ratio(seen, due, whole)
        inside, everyone = self.people[cells][:, stream].sum(), self.people[:, stream].sum()
        return bernoulli_ratio(seen, inside, whole, everyone)
