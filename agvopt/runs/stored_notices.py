"""Warnings in stored documents: sentences under "warnings", and their data under "notices"."""

from collections.abc import Iterable, Mapping
from typing import Any

import orjson

from agvopt.notices import Notice, notices_in
from agvopt.writing import to_json

STORED_WARNING = "stored-warning"  # the code of a sentence that was stored without its data


def warning_fields(warnings: Iterable[str]) -> dict[str, Any]:
    """The two keys of a document that hold these warnings."""
    notices = [Notice.of(warning, STORED_WARNING) for warning in warnings]
    # Through JSON, so that they equal those that are read back.
    documents = orjson.loads(to_json([notice.document() for notice in notices]))
    return {"warnings": notices, "notices": documents}


def read_notices(document: Mapping[str, Any]) -> list[Notice]:
    """The warnings of a document that was read back."""
    return notices_in(document, STORED_WARNING)


def set_warnings(summary: Any, warnings: Iterable[str]) -> None:
    """Give a run's summary these warnings, of which its recommended design has some too."""
    summary.update(warning_fields(warnings))
    by_text = {str(notice): notice for notice in summary["warnings"]}
    recommended = summary["recommended"]
    if recommended and "warnings" in recommended:
        recommended["warnings"] = [
            by_text.get(text) or Notice.of(text, STORED_WARNING) for text in recommended["warnings"]
        ]
