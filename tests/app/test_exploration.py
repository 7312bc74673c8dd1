from pathlib import Path

import ldpcgen
from ldpcgen.exploration import Candidate, mark_best


def test_explore_saves_the_front(cli):
    line = (
        "explore regular-3-6-96 --bits 2,3 --channel-bits 4 --translation-bits 3,5 --iterations 4"
    )
    designs = cli(f"{line} --target-fer 0.01 -o out --json").json["designs"]
    assert [(d["bits"], d["translation_bits"]) for d in designs] == [(2, 3), (2, 5), (3, 5)]
    best = min(designs, key=lambda design: design["ebn0"])
    assert ldpcgen.load_design(Path("out", best["file"])).message_bits == best["bits"] == 3
    assert Path("out/explore.png").exists()


def test_the_front_is_what_nothing_beats():
    points = [(10, 3.0), (20, 2.0), (20, 2.5), (30, 2.0), (5, None), (40, 1.0)]
    widths = {"bits": 2, "channel_bits": 4, "translation_bits": 5}
    marked = mark_best([Candidate(**widths, gates=gates, ebn0=ebn0) for gates, ebn0 in points])
    assert [candidate.best for candidate in marked] == [True, True, False, False, False, True]
