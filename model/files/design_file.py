"""The design file: a whole decoder as JSON. docs/files.md describes the fields."""

from dataclasses import asdict, fields
from typing import Any

from ldpcgen.model.channel import ChannelQuantizer
from ldpcgen.model.codes.code import Code
from ldpcgen.model.decoder import Decoder, Information, Origin, Stage
from ldpcgen.model.files import stored
from ldpcgen.model.files.access import PathLike, write_atomic
from ldpcgen.model.files.stored import entry, row, rows

VERSION = 1


def design_text(decoder: Decoder) -> str:
    """The content of a decoder's design file."""
    code = decoder.code
    content = {
        "message_bits": decoder.message_bits,
        "odd_sums": decoder.odd_sums,
        "sum_limit": decoder.sum_limit,
        "quantizer": asdict(decoder.quantizer),
        "stages": [asdict(stage) for stage in decoder.stages],
        "origin": decoder.origin and asdict(decoder.origin),
        "code": {field.name: getattr(code, field.name) for field in fields(code)},
        "edge_classes": decoder.edge_classes,
        "layers": decoder.layers,
    }
    return stored.dump("design", VERSION, content)


def save_design(decoder: Decoder, path: PathLike) -> None:
    """Write a decoder to a design file, which then works without the matrix file."""
    write_atomic(path, design_text(decoder))


def load_design(path: PathLike) -> Decoder:
    """Read a design file."""
    return stored.load(path, "design", VERSION, _decoder)


def _decoder(content: dict[str, Any]) -> Decoder:
    quantizer, origin = entry(content, "quantizer", dict), entry(content, "origin")
    return Decoder(
        code=_code(entry(content, "code", dict)),
        quantizer=ChannelQuantizer(
            thresholds=row(quantizer, "thresholds"), sigma=entry(quantizer, "sigma")
        ),
        message_bits=entry(content, "message_bits"),
        stages=tuple(map(_stage, row(content, "stages"))),
        edge_classes=row(content, "edge_classes"),
        odd_sums=entry(content, "odd_sums", bool),
        layers=rows(content, "layers"),
        sum_limit=entry(content, "sum_limit"),
        origin=None if origin is None else _origin(origin),
    )


def _code(code: object) -> Code:
    return Code(
        n=entry(code, "n"),
        checks=rows(code, "checks"),
        punctured=row(code, "punctured"),
        lift=entry(code, "lift"),
        information=None if entry(code, "information") is None else row(code, "information"),
        name=entry(code, "name", str),
    )


def _stage(stage: object) -> Stage:
    return Stage(
        channel_table=row(stage, "channel_table"),
        check_tables=rows(stage, "check_tables"),
        thresholds=row(stage, "thresholds"),
        step=entry(stage, "step"),
    )


def _origin(origin: object) -> Origin:
    return Origin(
        ebn0=entry(origin, "ebn0"),
        objective=entry(origin, "objective"),
        tables=entry(origin, "tables"),
        translation_bits=entry(origin, "translation_bits"),
        converged=entry(origin, "converged", bool),
        trace=tuple(
            Information(**{field.name: entry(item, field.name) for field in fields(Information)})
            for item in row(origin, "trace")
        ),
    )
