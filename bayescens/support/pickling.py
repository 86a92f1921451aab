"""What lets results be pickled, though they hold compiled loops and users' functions."""

from typing import Any

import cloudpickle


def state_without(holder: object, *caches: str) -> dict[str, Any]:
    """Give an object's attributes, but for some that are made again when they are next needed."""
    return {name: value for name, value in vars(holder).items() if name not in caches}


class HoldsFunctions:
    """It pickles the user's functions by their code, since a lambda has no name to go by."""

    def __getstate__(self) -> bytes:
        return cloudpickle.dumps(vars(self))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(cloudpickle.loads(state))
