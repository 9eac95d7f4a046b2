"""What became of a sweep's combination, for the terminal and the page."""


def outcome_in_words(status: str, pays: bool | None) -> str:
    """Whether a finished search's design pays, and else the search's status.

    Early releases stored no `pays`.
    """
    if status != "ok" or pays is None:
        return status
    return "pays" if pays else "does not pay"
