import pytest
from support import random_decoder, small_code, tiny_code

from ldpcgen.hdl.layered.schedule import READ_TO_WRITE, WRITE_TO_READ, schedule_of
from ldpcgen.model.codes.standards.catalog import builtin_code

NAMES = ["wifi-648-1/2", "wifi-1944-3/4", "wimax-576-2/3A", "5g-bg1-z4", "5g-bg2-z4-rows7"]


@pytest.mark.parametrize("code", [small_code(), tiny_code(1, 2), *map(builtin_code, NAMES)])
def test_three_passes_have_no_hazard(code):
    schedule = schedule_of(random_decoder(code, layered=True))
    assert sum(map(len, schedule.reads)) * schedule.lift == code.edges
    written, last_read, last_write = {}, -1, -1
    for start in range(0, 3 * schedule.period, schedule.period):
        for reads, writes in zip(schedule.reads, schedule.writes, strict=True):
            assert set(reads) == set(writes)
            for block, clock in reads.items():
                assert start + clock > last_read
                assert start + clock >= written.get(block.column, -9) + WRITE_TO_READ
                last_read = start + clock
            assert last_read + READ_TO_WRITE > last_write
            for last_write, block in enumerate(writes, last_read + READ_TO_WRITE):
                written[block.column] = last_write
