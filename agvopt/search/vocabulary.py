"""Loads a study with the names that the registries and a user's models allow in it."""

from collections.abc import Mapping
from typing import Any

from agvopt.chain.evaluator import Plugins
from agvopt.chain.plugins import user_variables
from agvopt.search.algorithms import ALGORITHMS
from agvopt.study.loading import StudyFile, StudySource, read_study
from agvopt.study.vocabulary import Budget, Vocabulary


def vocabulary_of(plugins: Plugins) -> Vocabulary:
    budgets = {
        algorithm.name: Budget(algorithm.most_evaluations, algorithm.why_most)
        for algorithm in ALGORITHMS.values()
    }
    return Vocabulary(budgets, user_variables(plugins))


def load_study(
    source: StudySource, settings: Mapping[str, Any] | None = None, plugins: Plugins = ()
) -> StudyFile:
    """A study file or a shipped study, with some dotted keys changed."""
    return read_study(source, settings, vocabulary_of(plugins))
