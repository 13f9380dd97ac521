"""The guard on XML, be it a file or a part of a workbook."""

from collections.abc import Iterable
from xml.parsers import expat

from heatsweep.storage.errors import Fault, InputError


def refuse_entities(chunks: Iterable[bytes] | Iterable[str], name: str) -> None:
    """Entities can blow a few bytes up to gigabytes. They are declared before the first element, so stop there."""
    started = []

    def refuse(kind: str, *_: object) -> None:
        if kind.lower() == "html":
            raise InputError(Fault("this is a web page, not a table; download the file itself", name))
        raise InputError(Fault("XML with a DOCTYPE is refused, since it can define entities; remove it", name))

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = lambda *_: started.append(True)
    try:
        for chunk in chunks:
            parser.Parse(chunk)
            if started:
                return
    except expat.ExpatError:
        return  # for the parser of the content to report, if it needs this part
