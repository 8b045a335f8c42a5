"""The refusal of a declaration."""


class Refused(Exception):
    """The records do not support a declaration. `reasons` lists every cause."""

    def __init__(self, type_name: str, reasons: list[str]) -> None:
        super().__init__("\n".join([f"The declaration for {type_name} is refused:", *reasons]))
        self.reasons = reasons
