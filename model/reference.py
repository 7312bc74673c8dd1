"""The reference decoder, which defines what every kernel and core must output."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ldpcgen.model.arrays import Bits, Flags, Ints, Messages
from ldpcgen.model.check_node import check_node
from ldpcgen.model.codes.code import Code
from ldpcgen.model.decoder import Decoder, Stage
from ldpcgen.model.erasures import is_blank
from ldpcgen.model.errors import LdpcgenError, require_integer
from ldpcgen.model.messages import is_negative
from ldpcgen.model.tries import Account, cut_tries
from ldpcgen.model.variable_node import Sums, confirms, quantize, sign_of, translate

_BATCH_EDGES = 1 << 20
# The channel value of a shortened column. No checks can bring it down to a threshold or a limit.
_KNOWN = (1 << 30) + 1


@dataclass(frozen=True, eq=False)
class Decoded:
    """The outcome for each frame.

    Attributes:
        bits: The last decision, (frames, n).
        iterations: Check updates done, in all tries.
        success: Whether ``bits`` satisfies H, and the frame was not blank.
        posteriors: The posterior LLRs behind ``bits``, if they were asked for, in the units of the
            decoder's tables. That of a shortened column is larger than any other.
        starved: Under a budget, whether that stopped the frame.
    """

    bits: Bits
    iterations: Ints
    success: Flags
    posteriors: Sums | None = field(default=None, kw_only=True)
    starved: Flags | None = field(default=None, kw_only=True)

    @classmethod
    def blank(cls, frames: int, n: int) -> "Decoded":
        """Zeros, to be filled in."""
        return cls(
            np.zeros((frames, n), np.uint8), np.zeros(frames, np.int64), np.zeros(frames, np.bool_)
        )

    def only(self, frame: int) -> "Decoded":
        """The outcome of one frame."""
        arrays = {name: values for name, values in vars(self).items() if values is not None}
        return Decoded(**{name: values[frame : frame + 1] for name, values in arrays.items()})

    def record(self, code: Code, frames: Ints, bits: Bits, iteration: int) -> Flags:
        """Enter the latest decisions of some frames, and say which of them still fail a check."""
        failing = np.asarray(code.syndrome(bits).any(axis=1))
        self.bits[frames], self.iterations[frames], self.success[frames] = bits, iteration, ~failing
        return failing


@dataclass(eq=False)
class _Frames:
    """The state of the frames that are still being decoded."""

    channel: Messages
    tie_negative: Flags
    posteriors: Sums
    check_values: Sums
    check_messages: Messages
    changes: Sums
    unseen: Sums

    def select(self, keep: Flags) -> "_Frames":
        return _Frames(*(array[keep] for array in vars(self).values()))


Decode = Callable[[Messages, int | None], Decoded]
"""Decodes frames that stand alone, up to a limit of iterations."""
CheckRule = Callable[[Messages, int], Messages]
"""Answers the messages along the last axis, in the iteration of that number (from 1)."""


def decode_messages(
    decoder: Decoder,
    channel: Messages,
    *,
    iterations: int | None = None,
    check_rule: CheckRule | None = None,
    posteriors: bool = False,
) -> Decoded:
    """Decode channel messages (frames, n); those of columns that are not sent are ignored.

    A zero syndrome stops a frame, also before the first update. ``iterations`` lowers the limit,
    ``check_rule`` replaces the minimum approximation, and ``posteriors`` keeps those too. Each
    frame stands alone: ``within_budget`` adds what a budget does to a sequence of them.
    """
    code = decoder.code
    limit = decoder.iterations if iterations is None else iterations
    require_integer("iterations", limit, 0, decoder.iterations)
    if channel.ndim != 2 or channel.shape[1] != code.n:
        raise LdpcgenError(f"frames must have the shape (frames, {code.n}), not {channel.shape}")
    result = Decoded.blank(*channel.shape)
    if posteriors:
        result = replace(result, posteriors=np.zeros(channel.shape, np.int32))
    rule = check_rule or (lambda messages, _: check_node(messages, decoder.message_bits))
    iterate = (_layered if decoder.layers else _flooding)(decoder, rule)
    batch, lengths = max(1, _BATCH_EDGES // code.edges), cut_tries(decoder.tries, limit)
    for start in range(0, len(channel), batch):
        active = np.arange(start, min(start + batch, len(channel)))
        done = 0
        for retry, length in zip((None, *decoder.retries), lengths, strict=False):
            frames = _start(decoder, retry.messages(channel[active]) if retry else channel[active])
            for iteration in range(bool(retry), length + 1):
                if not len(active):
                    break
                if iteration:
                    iterate(frames, iteration)
                bits = sign_of(frames.posteriors, frames.tie_negative).astype(np.uint8)
                failing = result.record(code, active, bits, done + iteration)
                if result.posteriors is not None:
                    result.posteriors[active] = frames.posteriors
                if not failing.all():
                    active, frames = active[failing], frames.select(failing)
            done += length
    result.success[is_blank(code, channel, decoder.channel_bits)] = False
    return result


def within_budget(
    decoder: Decoder, account: Account, channel: Messages, decode: Decode, limit: int | None = None
) -> Decoded:
    """Decode an account's next frames. A starved one ends as if its allowance were its limit."""
    result = decode(channel, limit)
    if decoder.budget is None:
        return result
    granted = account.spend(decoder.budget, decoder.tries, result.iterations)
    starved = granted < result.iterations
    for allowance in np.unique(granted[starved]).tolist():
        frames = starved & (granted == allowance)
        for name, values in vars(decode(channel[frames], allowance)).items():
            if values is not None:
                getattr(result, name)[frames] = values
    return replace(result, starved=starved)


def rows_by_degree(code: Code, rows: Ints) -> list[Ints]:
    """The edges of these rows, as one (rows, degree) array for each degree among them."""
    degrees = code.check_degrees[rows]
    return [code.row_starts[rows[degrees == d], None] + np.arange(d) for d in np.unique(degrees)]


def _channel_values(decoder: Decoder, channel: Messages, stage: Stage) -> Sums:
    values = translate(channel, stage.channel_table, decoder.channel_bits)
    unsent = np.where(decoder.code.known, _KNOWN, decoder.punctured_value).astype(np.int32)
    return np.where(decoder.code.transmitted, values, unsent)


def _start(decoder: Decoder, channel: Messages) -> _Frames:
    return _Frames(
        channel,
        is_negative(channel, decoder.channel_bits) & decoder.code.transmitted,
        _channel_values(decoder, channel, decoder.stages[0]),
        np.zeros((len(channel), decoder.code.edges), np.int32),
        np.zeros((len(channel), decoder.code.edges if decoder.memory else 0), np.uint8),
        np.zeros((len(channel), decoder.code.edges if decoder.latency > 1 else 0), np.int32),
        np.zeros((len(channel), decoder.code.n if decoder.latency > 1 else 0), np.int32),
    )


def _update_checks(
    decoder: Decoder, frames: _Frames, edges: Ints, extrinsic: Sums, iteration: int, rule: CheckRule
) -> Sums:
    """Quantize the extrinsic LLRs on whole rows' edges, and translate the checks' answers."""
    bits = decoder.message_bits
    before, after = decoder.stages[iteration - 1 : iteration + 1]
    columns, classes = decoder.code.edge_columns[edges], decoder.edge_class_array[edges]
    thresholds = np.array(before.threshold_sets)
    if before.more_thresholds:
        thresholds = thresholds[decoder.column_class_array[columns]]
    answers = rule(
        quantize(extrinsic, frames.tie_negative[:, columns], thresholds, bits), iteration
    )
    values = translate(answers, np.array(after.check_tables)[classes], bits)
    if decoder.memory:
        confirmed = confirms(frames.check_messages[:, edges], answers, bits)
        frames.check_messages[:, edges] = answers
        trusted = translate(answers, np.array(after.memory_tables)[classes], bits)
        values = np.where(confirmed, trusted, values)
    return values


_Iteration = Callable[[_Frames, int], None]


def _flooding(decoder: Decoder, rule: CheckRule) -> _Iteration:
    code = decoder.code
    groups = rows_by_degree(code, np.arange(code.m))
    by_column = np.concatenate(code.column_edges)
    column_starts = np.cumsum(code.variable_degrees) - code.variable_degrees

    def iterate(frames: _Frames, iteration: int) -> None:
        for edges in groups:
            extrinsic = (
                frames.posteriors[:, code.edge_columns[edges]] - frames.check_values[:, edges]
            )
            frames.check_values[:, edges] = _update_checks(
                decoder, frames, edges, extrinsic, iteration, rule
            )
        channel = _channel_values(decoder, frames.channel, decoder.stages[iteration])
        frames.posteriors = channel + np.add.reduceat(
            frames.check_values[:, by_column], column_starts, axis=1, dtype=np.int32
        )

    return iterate


def _layered(decoder: Decoder, rule: CheckRule) -> _Iteration:
    """Each layer swaps its old check messages for new ones in the posterior LLRs.

    A posterior whose magnitude has passed the limit is saturated: nothing is subtracted from it or
    added to it for the rest of the frame. So every other posterior is exact. Clipping would lose
    part of what was added, and subtracting it later could turn the surest bits into errors.

    Rows of a layer that share a column all read the same posterior, and each adds its change to it.
    In a ring with conflicts, a change stays unseen until ``latency`` layers later, also across the
    end of an iteration. The decisions of an iteration include all its changes.
    """
    code, limit, latency = decoder.code, decoder.sum_limit, decoder.latency
    assert limit is not None
    layers = [rows_by_degree(code, np.array(layer)) for layer in decoder.layers]

    def iterate(frames: _Frames, iteration: int) -> None:
        for index, groups in enumerate(layers):
            read = [frames.posteriors[:, code.edge_columns[edges]] for edges in groups]
            if latency > 1:
                for edges in layers[index - latency]:
                    changes = frames.changes[:, edges]
                    np.subtract.at(frames.unseen.T, code.edge_columns[edges].T, changes.T)
                for edges, seen in zip(groups, read, strict=True):
                    seen -= frames.unseen[:, code.edge_columns[edges]]
            for edges, seen in zip(groups, read, strict=True):
                live, old = np.abs(seen) <= limit, frames.check_values[:, edges]
                new = _update_checks(decoder, frames, edges, seen - live * old, iteration, rule)
                frames.check_values[:, edges] = new
                columns, changes = code.edge_columns[edges], live * (new - old)
                if latency > 1:
                    frames.changes[:, edges] = changes
                    np.add.at(frames.unseen.T, columns.T, changes.T)
                if latency > 1 or decoder.collisions > 1:
                    np.add.at(frames.posteriors.T, columns.T, changes.T)
                else:
                    frames.posteriors[:, columns] = seen + changes

    return iterate


def stored_llrs(posteriors: Sums, bits: int) -> Sums:
    """Odd posterior LLRs as a core holds them: (posterior - 1) / 2, in two's complement.

    So the sign is the decision, and a shortened column has the largest value.
    """
    return np.asarray(np.minimum(posteriors >> 1, (1 << bits - 1) - 1))
