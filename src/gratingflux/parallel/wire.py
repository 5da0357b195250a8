"""Messages from one rank to another as bytes.

All lines of a frequency take its fits along, and copying those can take as long as a line. So a large
array that is marked read-only travels only once, for as long as the messages with such arrays repeat it.
"""

import pickle
import weakref
from typing import Any, NamedTuple

LARGE = 2**16  # bytes


class _WithArrays(NamedTuple):
    """arrays: the data of each that the pickle leaves out, or its place in the last such message."""

    rest: bytes
    arrays: list[Any]


class Encoder:
    def __init__(self) -> None:
        self._sent: list[weakref.ref[Any]] = []

    def __call__(self, message: Any) -> bytes:
        large: list[pickle.PickleBuffer] = []

        def stays_inside(buffer: pickle.PickleBuffer) -> bool:
            view = memoryview(buffer)
            if apart := view.readonly and view.nbytes >= LARGE:
                large.append(buffer)
            return not apart

        rest = pickle.dumps(message, pickle.HIGHEST_PROTOCOL, buffer_callback=stays_inside)
        if not large:
            return rest
        places = {id(array): place for place, each in enumerate(self._sent) if (array := each()) is not None}
        arrays = [memoryview(each).obj for each in large]
        self._sent = list(map(weakref.ref, arrays))
        data = [places.get(id(array), buffer) for array, buffer in zip(arrays, large, strict=True)]
        return pickle.dumps(_WithArrays(rest, data), pickle.HIGHEST_PROTOCOL)


class Decoder:
    """It must get all that one `Encoder` made, in order."""

    def __init__(self) -> None:
        self._received: list[Any] = []

    def __call__(self, data: bytes | bytearray) -> Any:
        if not isinstance(message := pickle.loads(data), _WithArrays):
            return message
        self._received = [self._received[each] if isinstance(each, int) else each for each in message.arrays]
        return pickle.loads(message.rest, buffers=self._received)
