"""XML, a chunk at a time, and with no entities."""

from collections.abc import Collection, Iterator
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from uav_env.base.errors import InputError
from uav_env.base.sizes import check_limit

MAX_TAGS = 5_000_000
CHUNK_CHARACTERS = 1_000_000


def elements(text: str, names: Collection[str]) -> Iterator[Element]:
    """The outermost elements that have these names, with all that is in them.

    Prefixes are dropped. Many files use one that they do not declare, which ElementTree refuses.
    """
    check_limit("XML tags", text.count("<"), MAX_TAGS)
    finished: list[Element] = []
    builder, depth = TreeBuilder(), 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        name = name.rpartition(":")[2]
        if depth or name in names:
            depth += 1
            builder.start(name, attributes)

    def end(name: str) -> None:
        nonlocal builder, depth
        if depth:
            depth -= 1
            element = builder.end(name.rpartition(":")[2])
            if not depth:
                finished.append(element)
                builder = TreeBuilder()

    def data(characters: str) -> None:
        if depth:
            builder.data(characters)

    def doctype(name: str, system: Any, public: Any, has_definitions: int) -> None:
        if has_definitions:
            raise InputError("its DOCTYPE defines XML entities, which are not read: remove it")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = data, doctype
    for first in range(0, len(text), CHUNK_CHARACTERS):
        last = first + CHUNK_CHARACTERS
        try:
            parser.Parse(text[first:last], last >= len(text))
        except expat.ExpatError as error:
            raise InputError(f"not valid XML: {error}") from None
        yield from finished
        finished.clear()
