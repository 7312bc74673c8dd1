"""Error rates of a decoder or of a baseline, and the frames that failed."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ldpcgen.model.channels.channel import (
    EBN0_RANGE,
    GAUSSIAN,
    Channel,
    crossover_ebn0,
    crossover_of,
    ebn0_of,
    noise_sigma,
)
from ldpcgen.model.channels.measurement import chosen_channel
from ldpcgen.model.decoder import for_read
from ldpcgen.model.errors import LdpcgenError, require_number
from ldpcgen.model.family import Design, pick
from ldpcgen.model.files.access import PathLike, require_writable
from ldpcgen.model.files.captures.frame_output import require_form, write_frames
from ldpcgen.model.flags import flag_name
from ldpcgen.model.links.catalog import link_for
from ldpcgen.model.links.link import Link
from ldpcgen.model.links.options import Framing, LinkOptions
from ldpcgen.model.links.simulation import LinkTrial, simulate_link
from ldpcgen.model.rate_matching.code_block import CodeBlock, is_rate_matched
from ldpcgen.model.rate_matching.simulation import (
    DEFAULT_FRAMES,
    Process,
    Versions,
    simulate_harq,
    versions_in,
)
from ldpcgen.model.simulation.monte_carlo import Limits
from ldpcgen.model.simulation.rates import MAX_COUNT
from ldpcgen.model.simulation.results import Results
from ldpcgen.model.simulation.rounds import failing_frames
from ldpcgen.model.simulation.run import Run
from ldpcgen.model.simulation.trial import Experiment, Subject, require_estimable
from ldpcgen.model.simulation.workers import open_workers

_MOST_POINTS, _HARD = 1000, Channel(kind="bsc")
Values = float | str | Iterable[float]


def parse_ebn0(text: str) -> list[float]:
    """The values of ``--ebn0``."""
    return _parse(text, "--ebn0", "4.0 or 3.6:4.4:0.2", "Eb/N0 in dB", EBN0_RANGE)


def _parse(text: str, flag: str, example: str, name: str, span: tuple[float, float]) -> list[float]:
    """Values and ranges ``start:stop:step``, with the stop included, separated by commas."""
    values = []
    for part in text.split(","):
        try:
            numbers = [float(number) for number in part.split(":")]
            start, stop, step = numbers if len(numbers) > 1 else (*numbers, *numbers, 1)
        except ValueError:
            raise LdpcgenError(f"{flag} takes {example}, not {part!r:.40}") from None
        for value in (start, stop):
            require_number(name, value, *span)
        if not (0 < step < math.inf and 0 <= stop - start < step * _MOST_POINTS):
            raise LdpcgenError(f"{flag} {part} must rise, in fewer than {_MOST_POINTS} steps")
        values += [start + i * step for i in range(int((stop - start) / step + 1e-9) + 1)]
    return values


def _points(
    link: Channel, rate: float, ebn0: Values | None, crossover: Values | None
) -> list[float]:
    """The Eb/N0 of each point."""
    if crossover is not None:
        if link.kind != "bsc" or ebn0 is not None:
            raise LdpcgenError("--crossover is for --channel bsc, in place of --ebn0")
        if isinstance(crossover, str):
            example = "0.01 or 0.01:0.03:0.005"
            crossover = _parse(crossover, "--crossover", example, "a crossover", (0, 0.5))
        return [crossover_ebn0(value, rate) for value in _listed(crossover)]
    if ebn0 is not None:
        return _listed(parse_ebn0(ebn0) if isinstance(ebn0, str) else ebn0)
    if link.measurement:
        return [ebn0_of(link.measurement.sigma, rate)]
    raise LdpcgenError(f"give the points with {'--crossover' if link.kind == 'bsc' else '--ebn0'}")


def _link_points(link: Link, ebn0: Values | None, esn0: Values | None) -> list[float]:
    """The same for a link."""
    if (ebn0 is None) == (esn0 is None):
        raise LdpcgenError("give the points with either --ebn0 or --esn0")
    if isinstance(esn0, str):
        esn0 = _parse(esn0, "--esn0", "4.0 or 3.6:4.4:0.2", "Es/N0 in dB", (-20, 40))
    if esn0 is not None:
        return [value - link.esn0_offset for value in _listed(esn0)]
    return _points(GAUSSIAN, link.rate, ebn0, None)


def _require_for_read(
    channel: Channel, baseline: object, failures: object, crossover: object
) -> None:
    if failures is not None:
        raise LdpcgenError("--save-failures does not go with --read")
    if baseline is not None and channel.gaussian:
        raise LdpcgenError("a --baseline would get whole samples, and not the regions of --read")
    if crossover is not None and channel.measurement:
        raise LdpcgenError("for a measured mode, give --ebn0 or nothing in place of --crossover")


def _one_version(rv: Versions) -> int:
    if len(versions := versions_in(rv)) > 1:
        raise LdpcgenError("--link takes one --rv; without --link, several go for a code block")
    return versions[0]


def _limits(errors: int | None, frames: int | None, usual_frames: int | None) -> Limits:
    if frames is None:
        errors, frames = 100 if errors is None else errors, usual_frames
    return Limits(
        errors=MAX_COUNT if errors is None else errors,
        frames=MAX_COUNT if frames is None else frames,
    )


def _listed(values: float | Iterable[float]) -> list[float]:
    return list(values) if isinstance(values, Iterable) else [values]


def simulate(
    decoder: Design,
    ebn0: Values | None = None,
    *,
    errors: int | None = None,
    frames: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    random_codewords: bool = False,
    count: str | None = None,
    baseline: str | None = None,
    label: str | None = None,
    checkpoint: PathLike | None = None,
    failures: PathLike | None = None,
    progress: Callable[[Results], None] | None = None,
    code: str | None = None,
    read: str | int | None = None,
    channel: str | None = None,
    modulation: str | None = None,
    crossover: Values | None = None,
    measured: ArrayLike | None = None,
    sent: ArrayLike | None = None,
    llr_bits: int | None = None,
    llr_fraction: int | None = None,
    rv: Versions | None = None,
    ncb: int | None = None,
    rare: bool = False,
    link: bool = False,
    esn0: Values | None = None,
    iterations: int | None = None,
    **framing: Any,
) -> Results:
    """Measure error rates, by default on the channel that the design is for.

    Args:
        decoder: The design.
        ebn0: In dB: one value, several, or text like ``"3.6:4.4:0.2"``. A measured channel
            has its own by default.
        errors: A point ends at this many frame errors, or
        frames: at this many frames. With neither, the limits are 100 and 10,000,000.
        seed: Fixes the counts, whatever the workers.
        jobs: Threads; by default one for each core.
        scheduler: The address of a Dask scheduler to run on instead.
        random_codewords: Send these instead of the all-zero word, as punctured codes always do.
        count: Count errors in the whole ``codeword`` (default) or in its ``information`` bits.
        baseline: Simulate ``min-sum``, ``bp``, ``bp-layered``, ``omsq`` or ``mim-qbp`` on the
            design's code and iterations.
        label: Names the curve in plots.
        checkpoint: A result file to resume from and to keep up to date.
        failures: A file for the LLRs of the first 1000 failing frames of each point.
        progress: Called with the results so far.
        code: Which code of a family.
        read: One of the design's read modes. ``crossover`` is then its raw error rate.
        channel: ``awgn``, ``rayleigh`` or ``bsc``.
        modulation: ``bpsk``, ``qpsk``, ``8psk``, ``16qam``, ``64qam``, ``256qam``, ``16apsk`` or
            ``32apsk``.
        crossover: For ``bsc``, probabilities of a wrong bit, in place of ``ebn0``.
        measured: A capture of LLRs, whose channel is simulated, with
        sent: the bits that were sent.
        llr_bits: Round the LLRs to this width first, as a core with ``--llr-bits`` gets them.
        llr_fraction: Their fraction bits. By default, as many as let every threshold fit.
        rv: For a 5G code block, redundancy versions to send in turn, like ``[0, 2, 3, 1]``. The
            result then has a curve after each in ``transmissions``. ``errors`` counts those
            after the last, and ``frames`` is 10,000 by default.
        ncb: The length of its circular buffer, if that is limited.
        rare: Estimate rates that are too low to count. A point then ends when it is as precise as
            a count of ``errors`` errors, or with the round that passes ``frames`` decodings. By
            default the limits are 100 and 30,000,000.
        link: Simulate the whole link of ``transmit`` and ``receive`` over Gaussian noise, and count
            errors in its payload. ``frames`` is then 10,000 by default.
        esn0: For a link, points in dB of Es/N0 in place of ``ebn0``.
        iterations: For a link, a limit below the design's.
        **framing: For a link, the other keywords of ``transmit``.
    """
    if llr_bits is None and llr_fraction is not None:
        raise LdpcgenError("--llr-fraction needs --llr-bits")
    own = {"esn0": esn0, "iterations": iterations, **Framing(**framing).given()}
    others: dict[str, object] = {
        "baseline": baseline,
        "save_failures": failures,
        "count": count,
        "crossover": crossover,
    }
    others |= {
        "measured": measured,
        "read": read,
        "rare": rare or None,
        "channel": None if channel == "awgn" else channel,
    }
    if stray := [name for name, value in (others if link else own).items() if value is not None]:
        raise LdpcgenError(
            f"{flag_name(stray[0])} {'does not go with' if link else 'needs'} --link"
        )
    if link:
        version = None if rv is None else _one_version(rv)
        choices = LinkOptions(code=code, modulation=modulation, rv=version, ncb=ncb, **framing)
        rounding = None if llr_bits is None else (llr_bits, llr_fraction)
        trial = LinkTrial(link_for(decoder, choices), seed, iterations, rounding)
        values, limits = (
            _link_points(trial.link, ebn0, esn0),
            _limits(errors, frames, DEFAULT_FRAMES),
        )
        with open_workers(jobs, scheduler) as workers:
            return simulate_link(trial, values, limits, workers, label, progress, checkpoint)
    block = CodeBlock.of(decoder, code, ncb) if is_rate_matched(decoder, code, rv, ncb) else None
    if block and (rare or (baseline, failures) != (None, None)):
        raise LdpcgenError(
            "5G rate matching (--rv) goes with no --rare, --baseline or --save-failures"
        )
    decoder = block.decoder((block.transmission(0),)) if block else pick(decoder, code)
    if read is not None and any(x is not None for x in (channel, modulation, measured, llr_bits)):
        raise LdpcgenError("a read mode has its own channel and values, so --read takes no other")
    decoder = for_read(decoder, read)
    if read is not None:
        _require_for_read(decoder.quantizer.channel, baseline, failures, crossover)
    if channel is None and crossover is not None and read is None:
        channel = "bsc"
    medium = chosen_channel(decoder.quantizer.channel, channel, modulation, measured, sent)
    medium = medium.for_code(decoder.code)
    is_raw = read is not None and crossover is not None
    rate = block.buffer.k / block.e if block else decoder.code.rate
    values = _points(_HARD if is_raw else medium, rate, ebn0, crossover)
    decoder = replace(decoder, quantizer=decoder.quantizer.on(medium))
    if llr_bits is not None:
        if baseline is not None or failures is not None:
            raise LdpcgenError("--llr-bits goes with neither --baseline nor --save-failures")
        decoder = replace(decoder, quantizer=decoder.quantizer.fixed_point(llr_bits, llr_fraction))
    if failures is not None:
        require_form(failures)
        require_writable(failures)
    usual = DEFAULT_FRAMES if block else None if errors else 3 * 10**7 if rare else 10**7
    limits = _limits(errors, frames, usual)
    experiment = Experiment(
        seed=seed, random_codewords=random_codewords, count="codeword" if count is None else count
    )
    subject: Subject = decoder
    if baseline is not None:
        if failures is not None:
            raise LdpcgenError("--save-failures is for the design itself, not for a --baseline")
        from ldpcgen.yardstick import baseline_for

        subject = baseline_for(decoder, baseline, resuming=checkpoint)
    if rare:
        require_estimable(subject)
    with open_workers(jobs, scheduler) as workers:
        if block:
            process = Process.of(block, rv, decoder.quantizer, experiment)
            return simulate_harq(process, values, limits, workers, label, progress, checkpoint)
        run = Run(
            subject, experiment, workers, checkpoint=checkpoint, progress=progress, label=label
        )
        trials = {trial.ebn0: trial for trial in map(run.trial, values)}
        measure = run.estimate if rare else run.measure
        points = tuple(measure(value, limits) for value in sorted(trials))
    if failures is not None:
        if rare:
            messages = [frame for p in points for frame in failing_frames(trials[p.ebn0])]
        else:
            messages = [frame for p in points for frame in trials[p.ebn0].received(p.failures)[0]]
        if messages:
            write_frames(failures, decoder.quantizer.typical_llrs(np.array(messages)))
    if is_raw:
        points = tuple(
            replace(p, crossover=crossover_of(noise_sigma(p.ebn0, rate))) for p in points
        )
    return replace(run.results, points=points)
