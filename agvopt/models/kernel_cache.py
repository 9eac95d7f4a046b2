"""numba's cache of compiled kernels, with a checksum in each file.

numba trusts its files. One that a power cut or a syncing folder has damaged would raise, or be run
as machine code. Here such a file counts as absent, so its kernel is compiled again and the file is
replaced.
"""

import hashlib
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class _CheckedFiles(IndexDataCacheFile):
    """A kernel's index file, and a data file for each of its signatures."""

    def save(self, key: Any, data: Any) -> None:
        # a full disk costs the next process some time, and this one nothing
        with suppress(OSError):
            super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        """A signature's data, or None.

        The key is checked, since two processes that compile at once can leave an index that names
        another signature's file.
        """
        stored_key, data = super().load(key) or (None, None)
        return data if stored_key == key else None

    def _dump(self, obj: Any) -> bytes:
        """The pickle and then its checksum, before which pickle stops reading."""
        content = super()._dump(obj)
        return content + hashlib.sha256(content).digest()

    def _load_index(self) -> dict[Any, str]:
        version = pickle.dumps(self._version, protocol=-1)  # numba writes it ahead of the rest
        return super()._load_index() if _is_whole(self._index_path, version) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_whole(self._data_path(name)) else None


class CheckedCache(FunctionCache):
    """A kernel's cache. Making one raises a `RuntimeError` where no folder can be written."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, stamp)


def _is_whole(path: str, start: bytes = b"") -> bool:
    """Whether a file has this start, and then content that agrees with the checksum at its end."""
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    checksum = hashlib.sha256(content[len(start) : -_CHECKSUM_BYTES]).digest()
    return content.startswith(start) and content.endswith(checksum)
