import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def run_blocks(page, languages, directory):
    """Run a page's code blocks in order, and return what they print."""
    blocks = re.findall(rf"^```({languages})\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)
    assert blocks
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    shells = {"sh": ["bash", "-euo", "pipefail", "-c"], "python": [sys.executable, "-c"]}
    options = {"cwd": directory, "env": os.environ | {"PATH": path}, "text": True}
    return "".join(
        subprocess.check_output([*shells[kind], code], **options) for kind, code in blocks
    )


@pytest.mark.system
def test_the_guide(tmp_path):
    output = run_blocks("docs/fpga.md", "sh|python", tmp_path)
    assert re.search(r"0 mismatches.*PASS.*LUTs.*MHz", output, re.S)


def test_the_python_examples(tmp_path):
    run_blocks("docs/codes.md", "python", tmp_path)
    assert 0.01 < float(run_blocks("docs/reference.md", "python", tmp_path).split()[0]) < 0.2
    assert (tmp_path / "rtl/ldpc_decoder.v").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w-]", "", t.lower().replace(" ", "-")) for t in titles]
