"""The garbage collector's settings, for processes that agvopt owns."""

import atexit
import gc


def collect_less_often() -> None:
    """Make the collector run less often, which saves a fifth of a run.

    Imports make a great many objects that never die. The older ones must still be swept now and
    then, since compiling leaves some 50 MB of cycles behind.
    """
    gc.set_threshold(100_000, 3, 3)
    atexit.register(gc.freeze)
