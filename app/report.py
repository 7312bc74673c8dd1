"""The build's report: one HTML file that needs nothing else."""

import base64

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from ldpcgen.hdl.cosim import Cosimulation
from ldpcgen.hdl.rtl import Rtl
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.simulation.results import Results
from ldpcgen.plots import image_bytes, information_figure, rates_figure
from ldpcgen.synth.cost import LEFT_OUT, Cost


def report_html(
    rtl: Rtl, other: Decoder, results: Results, cost: Cost, cosimulation: Cosimulation
) -> str:
    """``other`` is the design with the other objective, at the same Eb/N0."""
    origins = (decoder.origin for decoder in (rtl.decoder, other))
    traces = dict(sorted((origin.objective, origin.trace) for origin in origins if origin))
    environment = Environment(
        loader=PackageLoader("ldpcgen", "."), autoescape=True, undefined=StrictUndefined
    )
    environment.filters["grouped"] = "{:,}".format
    return environment.get_template("report.html.j2").render(
        rtl=rtl,
        traces=traces,
        results=results,
        cost=cost,
        left_out=LEFT_OUT,
        cosim=cosimulation,
        information_plot=_embedded(information_figure(traces)),
        rates_plot=_embedded(rates_figure([results])),
    )


def _embedded(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(image_bytes(figure, "svg")).decode()
