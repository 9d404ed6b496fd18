"""Observations that bear an observer's own label in place of a designation."""


class Labelled:
    """The body that `--body` gives to the one labelled object of a file."""

    def __init__(self, body: str | None) -> None:
        self._body = body
        self._label: str | None = None

    def body_of(self, label: str, fault: str) -> str:
        """`fault` says what the record lacks. Raises ValueError."""
        if self._body is None:
            raise ValueError(f"{fault}; if {label} is an observer's label, name its body by --body")
        self._label = self._label or label
        if label != self._label:
            raise ValueError(
                f"--body names the object {self._label}, and {label} may be another: "
                "give each a file of its own, or write their designations"
            )
        return self._body
