"""The twelve codes of IEEE 802.11n, which 802.11ac and 802.11ax keep, and the four of 802.11ad."""

from ldpcgen.model.codes.code import Code
from ldpcgen.model.codes.lifting import lifted_code
from ldpcgen.model.codes.standards.tables import shift_table
from ldpcgen.model.errors import require_choice

LENGTHS = ("648", "1296", "1944")
RATES = ("1/2", "2/3", "3/4", "5/6")
AD_RATES = ("1/2", "5/8", "3/4", "13/16")


def wifi_code(length: int, rate: str) -> Code:
    """The code of one length and rate."""
    require_choice("the length of a Wi-Fi code", str(length), LENGTHS)
    require_choice("the rate of a Wi-Fi code", rate, RATES)
    blocks = shift_table("wifi", f"{length} {rate}")
    return lifted_code(blocks, 24, length // 24, name=f"wifi-{length}-{rate}", systematic=True)


def ad_code(rate: str) -> Code:
    """The 60 GHz code of one rate, with 672 columns."""
    require_choice("the rate of an 802.11ad code", rate, AD_RATES)
    blocks = shift_table("wifi", f"672 {rate}")
    return lifted_code(blocks, 16, 42, name=f"802.11ad-{rate}", systematic=True)
