"""The matrices of ../shared/inputs whose faults showed only after reading."""

import pytest
from support import SHARED

pytestmark = pytest.mark.shared


def test_an_accumulator_in_a_plain_alist_gets_a_layered_core(cli):
    made = cli("design --schedule layered --bits 3 -o d.json --json", SHARED / "inputs/ira.alist")
    assert made.json["warnings"] == []
    result = cli("cosim d.json --sim icarus --frames 4 --json").json
    assert result["mismatches"] == 0 < result["frames"] - result["failing_frames"]


def test_columns_of_degree_1_leave_the_layered_design_no_floor(cli):
    def errors(schedule):
        line = f"design --bits 4 --iterations 20 --schedule {schedule} -o d.json"
        cli(line, SHARED / "inputs/degree1_floor.qc")
        (point,) = cli("simulate d.json --ebn0 3.5 --frames 100000 --json").json["points"]
        return point["frame_errors"]

    assert errors("layered") <= 2 * errors("flooding") + 10
