"""Results that pass or fail. Testing one for truth is a trap, as it has always been true."""

import sys
import warnings

from qkdcert.records import QkdcertWarning
from qkdcert.records.display import Displayed


class PassesOrFails(Displayed):
    @property
    def passed(self) -> bool:
        """Whether the command that gives this result would exit with status 0."""
        raise NotImplementedError

    def __bool__(self) -> bool:
        caller = sys._getframe(1).f_globals
        # qkdcert's own code and pages ask only whether there is a result.
        is_ours = "__jinja_template__" in caller or caller.get("__name__", "").startswith(
            __package__
        )
        if not is_ours and not self.passed:
            warnings.warn(
                f"{self!r} did not pass, but counts as true in `assert` and `if`, like any object. "
                "Test its attribute `passed`, as in `assert result.passed`.",
                QkdcertWarning,
                stacklevel=2,
            )
        return True
