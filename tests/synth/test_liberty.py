import gzip

import pytest
from support import ROOT, random_decoder, tiny_code

import ldpcgen
from ldpcgen.model.errors import LdpcgenError
from ldpcgen.synth.liberty import read_library

HEAD = """library (%s) {
  delay_model : table_lookup; time_unit : "1ns"; capacitive_load_unit (1, pf);
  lu_table_template (t) {
    variable_1 : input_net_transition; variable_2 : total_output_net_capacitance;
    index_1 ("0, 1"); index_2 ("0, 1");
  }
"""
TABLES = "".join(
    f'{name} (t) {{ index_1 ("0, 1"); index_2 ("0, 1"); values ("0.1, 0.2", "0.1, 0.2"); }}\n'
    for name in ("cell_rise", "cell_fall", "rise_transition", "fall_transition")
)


def cell(name, area, function, inputs="AB", state=""):
    pins = "".join(f"pin ({pin}) {{ direction : input; capacitance : 0.01; }}\n" for pin in inputs)
    timing = "".join(f'timing () {{ related_pin : "{pin}";\n{TABLES}}}\n' for pin in inputs)
    output = f'pin (Y) {{ direction : output; function : "{function}";\n{timing}}}\n'
    return f'cell ("my__{name}") {{\narea : {area};\n{state}{pins}{output}}}\n'


def flop(name, area):
    return cell(name, area, "IQ", "CD", 'ff (IQ, IQN) { clocked_on : "C"; next_state : "D"; }\n')


SIMPLE = cell("inv", 1, "!A", "A") + cell("buf", 2, "A", "A")
GATES = cell("nand", 3, "!(A&B)") + cell("nor", 3, "!(A|B)") + cell("xor", 7, "A^B")
FLOPS = flop("dff", 20)
LURES = cell("lpflow_and", 1, "A&B") + cell("lpflow_buf", 1, "A", "A") + flop("lpflow_dff", 5)


def library(path, cells):
    text = (HEAD % path.name[0] + cells + "}\n").encode()
    path.write_bytes(gzip.compress(text) if path.suffix == ".gz" else text)
    return path


def test_several_files_less_some_cells_map_as_one_file_without_them(cli, tmp_path):
    decoder = random_decoder(tiny_code(1, 2, lift=2), channel_bits=3, iterations=1)
    ldpcgen.save_design(decoder, "d.json")
    whole = ldpcgen.synthesize(decoder, liberty=library(tmp_path / "a.lib", SIMPLE + GATES + FLOPS))
    parts = {"my cells; $(c).lib.gz": SIMPLE, "b.lib": GATES + LURES, "d.lib": FLOPS}
    flags = [x for name in parts for x in ("--liberty", library(tmp_path / name, parts[name]))]
    split = cli("synth d.json --json --dont-use lpflow_a*,*flow_buf --dont-use lpflow_dff", *flags)
    assert split.json["total"]["area"] == pytest.approx(whole.total.area, rel=0.02)
    assert split.json["total"]["delay_ns"] == pytest.approx(whole.total.delay_ns, rel=0.1)
    assert cli("synth d.json --json", *flags).json["total"]["area"] < 0.8 * whole.total.area


def test_bad_libraries_and_patterns_are_named(cli, tmp_path):
    good, broken = library(tmp_path / "a.lib", GATES), library(tmp_path / "b.lib.gz", GATES)
    broken.write_bytes(broken.read_bytes()[:-20])
    design = ROOT / "tests/stored/design-v1-flooding.json"
    for paths, patterns, cause in (
        ([good, broken], (), "b.lib.gz is a damaged gzip"),
        ([good, good], (), "both have the cell my__nand"),
        (design, (), "no Liberty file"),
        (good, ["nand; x"], "matches no cell"),
    ):
        with pytest.raises(LdpcgenError, match=cause):
            read_library(paths, patterns)
    assert "needs --liberty" in cli("synth --dont-use x", design, status=2).err
