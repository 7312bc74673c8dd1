"""The paper's figures again: lines are ours, and open circles are the published points."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from ldpcgen.plots import QUANTITIES, draw_rates, information_figure, new_figure
from ldpcgen.reproduction import published
from ldpcgen.reproduction.curves import Curve
from ldpcgen.reproduction.example import Example

_NAMES = {"bp": "belief propagation", "omsq": "4-bit offset min-sum", "mim-qbp": "4-bit MIM-QBP"}


def curve_title(name: str) -> str:
    """Such as ``aware (4, 2)``, with the channel's width and the messages'."""
    return _NAMES.get(name) or "{} ({}, {})".format(*name.split("-"))


def objective_figure(example: Example) -> Figure:
    """Information before and after the check node, against the threshold."""
    figure, panels = new_figure(2, width=9, height=3.6)
    for axes, quantity in zip(panels, ("mi_vn", "mi_cn"), strict=True):
        values = [getattr(entry, quantity) for entry in example.objective.values()]
        axes.plot(list(example.objective), values, color="0.3")
        for index, (name, key) in enumerate((("aware", "mi_cn"), ("unaware", "mi_vn"))):
            best = max(example.objective, key=lambda t: getattr(example.objective[t], key))
            axes.axvline(best, color=f"C{index}", linestyle="--", label=f"{name} optimum")
        axes.set(title=QUANTITIES[quantity], xlabel="threshold (LLR)")
    best_aware, best_unaware = published.BEST_CHECK_INFORMATION.values()
    panels[1].plot(
        published.AWARE_THRESHOLD, best_aware, "o", color="C0", mfc="none", label="paper"
    )
    panels[1].axhline(best_unaware, color="C1", linestyle=":", label="paper, unaware")
    panels[0].set_ylabel("mutual information (bit)")
    panels[1].legend(fontsize="small")
    return figure


def trace_figure(example: Example) -> Figure:
    """Information per iteration."""
    figure = information_figure(example.traces)
    for axes, quantity in zip(figure.axes, QUANTITIES, strict=True):
        for index, objective in enumerate(example.traces):
            axes.plot(
                published.INFORMATION[objective, quantity], "o", color=f"C{index}", mfc="none"
            )
    return figure


def curves_figure(curves: Sequence[Curve], *, bits: bool = False) -> Figure:
    """Frame error rates over the paper's, or bit error rates, for which it gives no points."""
    figure, (axes,) = new_figure(width=9, height=5.6)
    families = list(dict.fromkeys(curve.name.split("aware")[-1] for curve in curves))
    for curve in curves:
        if not ("aware" in curve.name if bits else curve.theirs):
            continue
        color = f"C{families.index(curve.name.split('aware')[-1])}"
        line = "--" if curve.name.startswith("unaware") else "-"
        draw_rates(axes, curve.results, curve_title(curve.name), color, bits=bits, line=line)
        if curve.theirs and not bits:
            points = zip(*curve.theirs, strict=True)
            axes.plot(*points, "o:", color=color, mfc="none", markersize=5, linewidth=0.6)
    setting = curves[0].setting
    key = "" if bits else "; circles are the paper's"
    axes.set_title(f"{setting.code}, {setting.title}, {setting.iterations} iterations{key}")
    figure.legend(loc="outside right center", fontsize="small", title="(channel, message) bits")
    return figure
