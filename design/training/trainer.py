"""Trains a design, and keeps the result only if fresh noise shows that it is better."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ldpcgen.design.designer import Designer
from ldpcgen.design.options import DesignOptions
from ldpcgen.design.quiet import decodes_quietly
from ldpcgen.design.reads import refitted
from ldpcgen.design.settings import Settings, settle
from ldpcgen.design.training.descent import WATERFALL, Aim, descend
from ldpcgen.design.training.failures import BATCH, BatchDecoder, Condition, needs_rare_estimates
from ldpcgen.design.training.fixed_space import FixedSpace
from ldpcgen.design.training.journal import Arrays, open_journal
from ldpcgen.design.training.judge import Judge, Rate
from ldpcgen.design.training.retries import with_best_retries
from ldpcgen.design.training.space import Space, with_classes
from ldpcgen.design.tries import with_tries
from ldpcgen.model.arrays import Flags
from ldpcgen.model.decoder import Decoder, Stage, first_try, lengthened
from ldpcgen.model.errors import LdpcgenError, require_number
from ldpcgen.model.family import Design, Family, family_of
from ldpcgen.model.kernel.compiler import require_compiler
from ldpcgen.model.kernel.tables import Tables
from ldpcgen.model.messages import level_count
from ldpcgen.model.simulation.monte_carlo import Limits
from ldpcgen.model.simulation.results import fingerprint
from ldpcgen.model.simulation.run import Run
from ldpcgen.model.simulation.starvation import needs
from ldpcgen.model.simulation.trial import Experiment, Trial
from ldpcgen.model.simulation.workers import Workers

Progress = Callable[[str], None]

TARGETS = (1e-11, 0.1)
"""The lowest and the highest frame error rate that can be trained for."""

# The dB that training may give up in the waterfall, and how much more the last check allows.
_ALLOWANCE, _TOLERANCE = 0.05, 0.025
# A floor falls if messages grow early, which slows the waterfall. So each decade of the target
# below this one allows so much more.
_DEEP, _ALLOWANCE_PER_DECADE = 1e-6, 0.033
# Rounds for each decade of the target below 0.1, by message width. Narrow messages gain the most.
_ROUNDS_PER_DECADE = {2: 14, 3: 7, 4: 5}
_FIXED_ROUNDS_PER_DECADE = 3  # Fixed tables have about a tenth of the entries.
_ROUNDS, _MOST_DECADES = (3, 64), 6
_MOST_WORK = 5e6  # Rounds times edges times iterations.
_SEARCHES, _TRAINED_ITERATIONS = 24, 14
_COUNTED_EDGES, _SLOWER = 1 << 27, 1.01
_DECODINGS_PER_SEARCH = 40_000  # For the estimates of deep targets.
_MIN_SUM_UNITS = (0.7, 0.85, 1.2, 1.4)
_FINE_BITS = 6
# Fixed 3-bit tables with so low a top threshold have no finer steps with which to lower a floor.
_COARSE_TOP, _FLOOR_TARGET, _FINE_FIXED_BITS = 14, 1e-4, 5
# The options that training uses, and that a design does not show.
_REDESIGN_OPTIONS = ("translation_bits", "sum_bits", "ebn0", "crossover", "memory")


def train(
    design: Design,
    target: float,
    workers: Workers,
    progress: Progress,
    options: DesignOptions | None = None,
) -> Design:
    """A design that needs less Eb/N0 for the frame error rate ``target``, or else the given one.

    ``options`` are those that the design was made from. If they leave the tables' width open,
    training may choose finer tables. If they ask for memory, training may give up what the memory
    gained in the waterfall, to gain more at the target.

    If it is interrupted, the same call goes on from the last round that was finished.
    """
    require_number("the target frame error rate", target, *TARGETS)
    require_compiler()
    family = family_of(design)
    several = bool(family.selection_bits)
    settings = None if options is None else settle(options, family=several)
    if several and family.members[0].min_sum:
        progress("a family of min-sum decoders shares its unit, which leaves nothing to train")
        return design
    members = [(fingerprint(member), member.origin) for member in family.members]
    given = [getattr(settings, name, None) for name in _REDESIGN_OPTIONS]
    with open_journal(repr((members, family.lifts, target, given)), progress) as journal:
        if not several:
            (decoder,) = family.members
            judge, plain = Judge(workers, journal), replace(decoder, reads=())
            trained = _Trainer(
                plain, target, judge, progress, settings and replace(settings, reads=None)
            ).run()
            return decoder if trained is plain else refitted(trained, decoder.reads)
        return _train_family(family, target, lambda: Judge(workers, journal), progress, settings)


def _train_family(
    family: Family,
    target: float,
    new_judge: Callable[[], Judge],
    progress: Progress,
    options: Settings | None,
) -> Family:
    """Codes that start with the same tables are trained as one, on the middle one of them."""
    split = replace(family, members=tuple(map(with_classes, family.members)))
    groups: dict[tuple[Stage, ...], list[int]] = {}
    for index, member in enumerate(split.members):
        groups.setdefault(member.stages, []).append(index)
    for number, indices in enumerate(groups.values(), 1):
        sample = split.sample(indices[len(indices) // 2])
        progress(f"training {number} of {len(groups)}: {sample.code.name}")
        trained = _Trainer(sample, target, new_judge(), progress, options, in_family=True).run()
        if trained is not sample:
            members = list(family.members)
            for index in indices:
                member = replace(split.members[index], stages=trained.stages)
                members[index] = _marked(member, target)
            if decodes_quietly(better := replace(family, members=tuple(members))):
                family = better
            else:
                progress("the trained tables fail on a quiet channel, so these stay untrained")
    return family


def _is_fixed(decoder: Decoder) -> bool:
    return decoder.origin is not None and decoder.origin.tables == "fixed"


def _shortened(decoder: Decoder) -> Decoder:
    """Tables are trained in a few iterations and one retry, which shows what more would gain."""
    first = min(decoder.tries[0], max(decoder.renewals[-1], _TRAINED_ITERATIONS))
    retries = tuple(replace(r, iterations=-(-first // 2)) for r in decoder.retries[:1])
    if decoder.budget is None and decoder.iterations <= first + sum(r.iterations for r in retries):
        return decoder
    return replace(lengthened(first_try(decoder), first), retries=retries)


def _restored(trained: Decoder, whole: Decoder, *, in_family: bool) -> Decoder:
    """Tables from a ``_shortened`` decoder, with the tries and the budget of the ``whole`` one."""
    (restored,) = with_tries([trained], whole.tries, [whole.budget])
    return replace(restored, retries=whole.retries) if in_family else restored


def _marked(decoder: Decoder, target: float) -> Decoder:
    return replace(decoder, origin=decoder.origin and replace(decoder.origin, trained_for=target))


@dataclass(frozen=True)
class _Trainer:
    decoder: Decoder
    target: float
    judge: Judge
    progress: Progress
    options: Settings | None
    in_family: bool = False
    _rivals: dict[tuple[Decoder, float, bool], Rate] = field(default_factory=dict)

    def run(self) -> Decoder:
        self.progress(f"finding where the untrained design reaches FER {self.target:g}")
        aim = self._aim()
        best = self._first_better((self._units if self.decoder.min_sum else self._tables)(aim), aim)
        if best.retries and not self.in_family:
            self.progress("training the retries")
            rare = needs_rare_estimates(best, self.target)
            if (other := with_best_retries(best, self.judge, aim.ebn0, rare=rare)) != best:
                best = replace(self, decoder=best)._first_better([(other, aim.ebn0)], aim)
        if best is self.decoder:
            self.progress("training found nothing better, so the design stays untrained")
        return best

    def _first_better(self, candidates: Iterable[tuple[Decoder, float]], aim: Aim) -> Decoder:
        """The first sound candidate if it is better at its Eb/N0, and otherwise the design."""
        for candidate, ebn0 in candidates:
            if not decodes_quietly(candidate) or self._is_slower(candidate, ebn0):
                continue
            waterfall = Condition(aim.waterfall + _TOLERANCE)
            if self.judge.rate(candidate, waterfall, _SEARCHES).fer > WATERFALL:
                continue
            if (corrects_single_errors(self.decoder) & ~corrects_single_errors(candidate)).any():
                continue
            if self._is_better(candidate, ebn0):
                return _marked(candidate, self.target)
            break
        return self.decoder

    def _is_slower(self, candidate: Decoder, ebn0: float) -> bool:
        """Whether it would use up more of a budget. The other judges know of none."""
        if (budget := candidate.budget) is None:
            return False
        frames = max(_COUNTED_EDGES // candidate.code.edges, BATCH)
        experiment = Experiment(random_codewords=bool(candidate.code.punctured))
        costs = budget.balances(candidate.tries) + budget.grant
        old, new = (
            needs(Trial(d, ebn0, experiment), frames) @ costs for d in (self.decoder, candidate)
        )
        return bool(new > _SLOWER * old)

    def _is_better(self, candidate: Decoder, ebn0: float) -> bool:
        """Whether fresh noise shows a clearly lower error rate than the untrained design's.

        The floor of fixed tables starts so high that subset simulation can miss it even at a
        moderate target. If it sees no gain there, the slower estimator gets the last word.
        """
        methods = [needs_rare_estimates(candidate, self.target)]
        high_floor = _is_fixed(candidate) and self.target <= _FLOOR_TARGET
        if high_floor and not methods[0] and candidate.quantizer.channel.measurement is None:
            methods.append(True)
        for rare in methods:
            if (key := (self.decoder, ebn0, rare)) not in self._rivals:
                self._rivals[key] = self._rate(self.decoder, ebn0, _SEARCHES, rare)
            old, new = self._rivals[key], self._rate(candidate, ebn0, _SEARCHES, rare)
            self.progress(
                f"on fresh noise at {ebn0:.2f} dB: FER about {new.fer:.1e} trained, "
                f"{old.fer:.1e} untrained"
            )
            if old.fer - new.fer > 1.5 * math.sqrt(old.variance + new.variance):
                return True
        return False

    def _rate(self, decoder: Decoder, ebn0: float, searches: int, rare: bool = False) -> Rate:
        """The frame error rate near the target, with the effort of about so many searches."""
        if not (rare or needs_rare_estimates(decoder, self.target)):
            return self.judge.rate(decoder, Condition(ebn0), searches)
        limits = Limits(errors=searches, frames=searches * _DECODINGS_PER_SEARCH)
        return self.judge.rare_rate(decoder, Condition(ebn0), limits)

    def _redesigned(self, options: Settings) -> Decoder:
        options = replace(
            options,
            schedule=self.decoder.schedule,
            parallelism=options.parallelism or self.decoder.parallelism,
            channel=self.decoder.quantizer.channel,
        )
        return Designer(self.decoder.code, options).design()

    def _waterfall(self, decoder: Decoder) -> tuple[float, float]:
        """Where a decoder reaches ``WATERFALL``, and the slope there."""

        def swept() -> Arrays:
            experiment = Experiment(count="information", tuning=True)
            run = Run(replace(decoder, budget=None), experiment, self.judge.workers)
            results = run.sweep(decoder.origin.ebn0 if decoder.origin else 0, WATERFALL, 400)
            if (ebn0 := results.ebn0_at(WATERFALL)) is None:
                raise LdpcgenError(f"cannot tune: the frame error rate never crosses {WATERFALL:g}")
            first = results.points[0]
            return [np.array([ebn0, (ebn0 - first.ebn0) / math.log(max(first.fer / WATERFALL, 2))])]

        ebn0, slope = self.judge.step(swept)[0].tolist()
        return ebn0, slope

    def _aim(self) -> Aim:
        waterfall, slope = self._waterfall(self.decoder)
        aim = Aim(self.target, waterfall, waterfall, slope).corrected(WATERFALL)
        for _ in range(2):
            aim = aim.corrected(self._rate(self.decoder, aim.ebn0, 4).fer)
        if self.options and self.options.memory:
            plain = self._redesigned(replace(self.options, memory=False))
            waterfall = max(waterfall, self._waterfall(plain)[0])
        more = _ALLOWANCE_PER_DECADE * max(math.log10(_DEEP / self.target), 0)
        return replace(aim, waterfall=waterfall + _ALLOWANCE + more)

    def _finer(self) -> Decoder:
        """The design to start from: one with finer tables, if its own are too coarse to train."""
        decoder, options, origin = self.decoder, self.options, self.decoder.origin
        if not (options and origin) or options.translation_bits or options.sum_bits:
            return decoder
        if _is_fixed(decoder):
            coarse = decoder.message_bits == 3 and decoder.stages[0].thresholds[-1] <= _COARSE_TOP
            if coarse and self.target <= _FLOOR_TARGET:
                return self._redesigned(replace(options, translation_bits=_FINE_FIXED_BITS))
        elif decoder.layers and decoder.collisions == 1 and origin.translation_bits < _FINE_BITS:
            # The posterior LLRs keep their width.
            fine = replace(options, translation_bits=_FINE_BITS, sum_bits=_FINE_BITS + 2)
            return self._redesigned(fine)
        return decoder

    def _tables(self, first_aim: Aim) -> Iterator[tuple[Decoder, float]]:
        """The trained tables and then, as fallbacks, tables between them and the design's."""
        aim = first_aim
        whole = self.decoder if self.in_family else with_classes(self._finer())
        if (decoder := _shortened(whole)) is not whole:
            aim = replace(self, decoder=decoder)._aim()
        affordable = _MOST_WORK / decoder.code.edges / decoder.iterations
        decades = min(-math.log10(10 * self.target), _MOST_DECADES)
        wanted = decades * _ROUNDS_PER_DECADE[decoder.message_bits]
        if _is_fixed(decoder):
            wanted = decades * _FIXED_ROUNDS_PER_DECADE
        rounds = round(np.clip(min(wanted, affordable), *_ROUNDS))
        space = (FixedSpace if _is_fixed(decoder) else Space)(
            decoder, shared_channel=self.in_family
        )
        point, aim = descend(space, self.judge, aim, rounds, self.progress)
        for share in (1, 0.9, 0.75, 0.5):
            found = space.decoder_at(share * point)
            if decoder is whole:
                yield found, aim.ebn0
            else:
                yield _restored(found, whole, in_family=self.in_family), first_aim.ebn0

    def _units(self, aim: Aim) -> Iterator[tuple[Decoder, float]]:
        """Min-sum with other units, the best first."""
        rates, quantizer = {}, self.decoder.quantizer
        for factor in _MIN_SUM_UNITS:
            thresholds = tuple(factor * threshold for threshold in quantizer.thresholds)
            candidate = replace(
                self.decoder,
                quantizer=replace(quantizer, thresholds=thresholds),
                stages=tuple(replace(s, step=factor * s.step) for s in self.decoder.stages),
            )
            rate = rates[candidate] = self._rate(candidate, aim.ebn0, 12).fer
            self.progress(f"unit times {factor}: FER about {rate:.1e} at {aim.ebn0:.2f} dB")
        return ((candidate, aim.ebn0) for candidate in sorted(rates, key=rates.__getitem__))


def corrects_single_errors(decoder: Decoder) -> Flags:
    """Whether noiseless frames with one strongly wrong value decode, for columns of all degrees."""
    code, levels = decoder.code, level_count(decoder.channel_bits)
    sent = np.flatnonzero(code.transmitted)
    _, kinds, sizes = np.unique(
        code.variable_degrees[sent], return_inverse=True, return_counts=True
    )
    ordered, starts = sent[np.argsort(kinds, kind="stable")], np.cumsum(sizes) - sizes
    kind, turn = np.arange(BATCH) % len(sizes), np.arange(BATCH) / BATCH
    columns = ordered[starts[kind] + (turn * sizes[kind]).astype(np.int64)]
    noise = np.full((code.n, BATCH), levels - 1, np.uint8)
    noise[columns, np.arange(BATCH)] += levels
    return np.asarray(BatchDecoder(decoder).errors(noise, Tables.of(decoder), "codeword")[-1] == 0)
