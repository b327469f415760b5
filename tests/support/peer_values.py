"""Writes reference/pyvinecopulib.json. With that package installed, run from tests/:

python -m support.peer_values
"""

import itertools
import json

import numpy as np

from support.paths import REFERENCE

LEVELS = [0.001, 0.04, 0.5, 0.85, 0.995]
MEMBERS = [
    ("gaussian", [-0.6], 0),
    ("student", [0.7, 3.5], 0),
    ("clayton", [2.5], 0),
    ("clayton", [0.8], 90),
    ("gumbel", [1.7], 0),
    ("gumbel", [3.0], 180),
    ("frank", [-6.0], 0),
    ("joe", [2.2], 270),
    *(("bb1", values, 0) for values in ([0.1, 1.05], [0.6, 1.8], [2.5, 3.0])),
    *(("bb1", [1.2, 1.3], rotation) for rotation in (90, 180, 270)),
    *(("bb7", values, 0) for values in ([1.05, 0.1], [1.8, 0.9], [2.5, 4.0])),
    *(("bb7", [1.4, 1.6], rotation) for rotation in (90, 180, 270)),
]


def main():
    import pyvinecopulib as peer

    u = np.array(list(itertools.product(LEVELS, LEVELS)))
    members = []
    for family, parameters, rotation in MEMBERS:
        copula = peer.Bicop(
            family=getattr(peer.BicopFamily, family),
            rotation=rotation,
            parameters=np.array(parameters)[:, None],
        )
        names = ["hinv1", "hinv2"] + ["pdf", "cdf", "hfunc1", "hfunc2"] * family.startswith("bb")
        values = {name: [float(f"{x:.13g}") for x in getattr(copula, name)(u)] for name in names}
        member = {"family": family, "parameters": parameters, "rotation": rotation}
        members.append({**member, "tau": copula.tau, **values})
    contents = {"version": peer.__version__, "points": u.tolist(), "members": members}
    (REFERENCE / "pyvinecopulib.json").write_text(json.dumps(contents) + "\n")


if __name__ == "__main__":
    main()
