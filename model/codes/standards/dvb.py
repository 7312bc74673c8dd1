"""The 21 codes of DVB-S2, ETSI EN 302 307-1, without the outer BCH code."""

from ldpcgen.model.codes.addresses import address_code
from ldpcgen.model.codes.code import Code
from ldpcgen.model.codes.standards.tables import table_rows
from ldpcgen.model.errors import require_choice

_SHORT_RATES = ("1/4", "1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "8/9")
RATES = {"16200": _SHORT_RATES, "64800": (*_SHORT_RATES, "9/10")}


def dvbs2_code(length: int, rate: str) -> Code:
    """The code of one length and nominal rate. Five of the short codes have a lower true rate."""
    require_choice("the length of a DVB-S2 code", str(length), RATES)
    require_choice(f"the rate of a DVB-S2 code of length {length}", rate, RATES[str(length)])
    table = [list(map(int, line)) for line in table_rows("dvb", f"{length} {rate}")]
    return address_code(table, lift=360, columns=length, name=f"dvbs2-{length}-{rate}")
