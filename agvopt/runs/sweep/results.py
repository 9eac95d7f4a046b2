"""What a sweep found: `sweep.csv`, its `summary.json` and its page."""

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from agvopt.analysis.documents import Summary
from agvopt.analysis.explanation import FORMAT
from agvopt.analysis.provenance import versions
from agvopt.arrays import Columns
from agvopt.errors import InputError
from agvopt.paths import without_folders
from agvopt.runs import folder as run_folder
from agvopt.runs.ownership import study_file
from agvopt.study.toml_file import read_toml
from agvopt.writing import Claim, to_json
from agvopt.writing.recognition import sealed

# "folder", "settings", "status", "error", and that run's "summary" or None
Outcome = dict[str, Any]

_WARNINGS_SHOWN = 8


@dataclass(frozen=True)
class Sweep:
    name: str
    outcomes: list[Outcome]
    folder: Path
    notes: tuple[str, ...] = ()  # warnings that are about the folder
    is_written: bool = True

    @property
    def swept_keys(self) -> list[str]:
        return list(self.outcomes[0]["settings"])

    @property
    def status(self) -> str:
        found = {outcome["status"].replace("pending", "interrupted") for outcome in self.outcomes}
        return next(
            status for status in ("interrupted", "ok", "infeasible", "failed") if status in found
        )

    def summary(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "name": self.name,
            "status": self.status,
            "swept_keys": self.swept_keys,
            "counts": dict(Counter(outcome["status"] for outcome in self.outcomes)),
            "evaluations": sum(
                outcome["summary"]["evaluations"] for outcome in self.outcomes if outcome["summary"]
            ),
            "combinations": [_brief(outcome) for outcome in self.outcomes],
            "warnings": [*self.notes, *self._warnings()],
            "versions": versions(),
        }

    def columns(self) -> Columns:
        """A row per combination.

        Rotations differ in their crops, so a cell is empty where a row has no such metric.
        """
        briefs = [_brief(outcome) for outcome in self.outcomes]
        found = [brief["recommended"] or {} for brief in briefs]
        parts = [
            [brief["settings"] | {"status": brief["status"]} for brief in briefs],
            [{"id": one.get("id")} for one in found],
            [one.get("design", {}) for one in found],
            [one.get("metrics", {}) for one in found],
            [
                {key: brief[key] for key in ("evaluations", "front_size", "folder", "reason")}
                for brief in briefs
            ],
        ]
        columns: Columns = {}
        for rows in parts:
            for name in dict.fromkeys(name for row in rows for name in row):
                label = f"{name}_" if name in columns else name  # a user's metric may have any name
                columns[label] = np.array([row.get(name) for row in rows], dtype=object)
        return columns

    def write(self, claim: Claim) -> None:
        claim.write({self.folder / run_folder.SWEEP: self.columns()})
        claim.write({self.folder / run_folder.SUMMARY: to_json(self.summary())})
        claim.write({self.folder / run_folder.REPORT: self.page()})

    def page(self) -> bytes:
        from agvopt.report.pages.sweep import sweep_page

        files = [study_file(self.folder / one["folder"]) for one in self.outcomes if one["summary"]]
        studies = [read_toml(file, str(file)) for file in files if file.is_file()]
        return sealed(sweep_page(self.name, self.swept_keys, self.outcomes, studies))

    def _warnings(self) -> list[str]:
        """Each is said once. Those that most combinations have come first."""
        folders: dict[str, list[str]] = {}
        for outcome in self.outcomes:
            failure = [f"Failed: {outcome['error']}"] if outcome["error"] else []
            for text in dict.fromkeys(
                outcome["summary"]["warnings"] if outcome["summary"] else failure
            ):
                folders.setdefault(text, []).append(outcome["folder"])
        texts = sorted(
            folders, key=lambda text: (not text.startswith("Failed"), -len(folders[text]))
        )
        warnings = []
        for text in texts[:_WARNINGS_SHOWN]:
            first, *others = folders[text]
            place = f"{first} and {len(others)} more: " if others else f"{first}: "
            warnings.append(text if len(others) + 1 == len(self.outcomes) else place + text)
        if len(texts) > _WARNINGS_SHOWN:
            warnings.append(
                f"{len(texts) - _WARNINGS_SHOWN} more are in sweep.csv and each combination's "
                "summary."
            )
        return warnings + [
            f"{key} changes no recommended design and none of its metrics. Check that the study "
            "uses it."
            for key in self.swept_keys
            if not key.startswith(("search.", "constraints.")) and self._is_idle(key)
        ]

    def _is_idle(self, key: str) -> bool:
        """Whether the rows that differ only in this key all have the same result."""
        results: dict[str, list[Any]] = {}
        for outcome in self.outcomes:
            if outcome["status"] == "ok":
                best = outcome["summary"]["recommended"]
                results.setdefault(repr(outcome["settings"] | {key: None}), []).append(
                    (best["design"], best["metrics"])
                )
        values = len({repr(outcome["settings"][key]) for outcome in self.outcomes})
        return (
            values > 1
            and bool(results)
            and all(found == found[:1] * values for found in results.values())
        )


def holds_sweep(folder: Path) -> bool:
    try:
        return "combinations" in json.loads((folder / run_folder.SUMMARY).read_bytes())
    except (OSError, ValueError, TypeError):
        return False


def read_sweep(folder: Path) -> Sweep:
    """The combinations' own summaries are the newer word, where the sweep was killed or is still
    going.
    """
    path = folder / run_folder.SUMMARY
    try:
        document = json.loads(path.read_bytes())
        outcomes = []
        if document["format"] != FORMAT:
            raise InputError(
                f"{path}: it has format {document['format']}, which this agvopt cannot read. "
                "Upgrade it."
            )
        for one in document["combinations"]:
            if not run_folder.COMBINATION.fullmatch(one["folder"]):
                raise ValueError(f"{one['folder']!r} is not a combination's folder")
            path = folder / one["folder"] / run_folder.SUMMARY
            summary = json.loads(path.read_bytes()) if path.is_file() and not one["error"] else None
            outcomes.append(outcome_of(one["folder"], one["settings"], one["error"] or summary))
        return Sweep(document["name"], outcomes, folder)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path}: it is damaged ({error}). Run the sweep again with --resume."
        ) from None


def outcome_of(
    folder: str, settings: dict[str, Any], answer: Summary | str | None, paths: Iterable[Path] = ()
) -> Outcome:
    """`answer` is a run's summary, what went wrong, or None if the run has yet to be made.

    Errors may name `paths`.
    """
    summary = answer if isinstance(answer, dict) else None
    error = without_folders(answer, paths) if isinstance(answer, str) else None
    status = summary["status"] if summary else "failed" if error else "pending"
    return {
        "folder": folder,
        "settings": settings,
        "status": status,
        "error": error,
        "summary": summary,
    }


def _brief(outcome: Outcome) -> dict[str, Any]:
    summary = outcome["summary"] or {}
    recommended = summary.get("recommended")
    infeasible = summary.get("infeasible")
    return {key: outcome[key] for key in ("folder", "settings", "status", "error")} | {
        "reason": outcome["error"] or (infeasible and infeasible["reason"]),
        "evaluations": summary.get("evaluations"),
        "front_size": summary.get("front_size"),
        "recommended": recommended
        and {key: recommended[key] for key in ("id", "design", "metrics")},
        "pays": summary.get("verdict", {}).get("pays") if recommended else None,
    }
