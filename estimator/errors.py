"""The one exception that the package raises for input it cannot use."""


class InputError(ValueError):
    """Bad input. `field` is its dotted name in a request; `message` gives cause and cure."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.field = field
        self.message = message

    def __str__(self) -> str:
        return f"{self.field}: {self.message}"
