"""XML files that come from anyone: bounded in size, and with no entity expanded."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from hj_safety.errors import InputError

MAX_DEPTH = 32


def top_elements(
    path: Path, root_tag: str, most_bytes: int, *, in_any_namespace: bool = False
) -> Iterator[Element]:
    """Each child of the root in turn, so that a large file is never held whole.

    With `in_any_namespace`, tags come without their namespaces.
    """
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import iterparse

    if not path.is_file():
        raise InputError(f"{path}: there is no such file")
    if path.stat().st_size > most_bytes:
        raise InputError(f"{path}: is larger than the limit of {most_bytes // 10**6} MB")
    depth, root = 0, Element(root_tag)
    try:
        with path.open("rb") as file:
            for event, element in iterparse(file, ("start", "end")):
                depth += 1 if event == "start" else -1
                if in_any_namespace:
                    element.tag = element.tag.rpartition("}")[2]
                if event == "end" and depth == 1:
                    yield element
                    root.clear()
                elif event == "start" and depth == 1:
                    root = element
                    if root.tag != root_tag:
                        raise InputError(f"{path}: starts with <{root.tag[:40]}>, not <{root_tag}>")
                elif depth > MAX_DEPTH:
                    raise InputError(f"{path}: is nested more than {MAX_DEPTH} levels deep")
    except InputError:
        raise
    except DefusedXmlException:
        raise InputError(f"{path}: declares XML entities, which are not expanded") from None
    except (ParseError, LookupError, ValueError) as error:  # the last two: its declared encoding
        raise InputError(f"{path}: is not valid XML: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
