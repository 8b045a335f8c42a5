"""Validate the packaged rule sets, and record that they passed."""

from procedures.rulebook import VALIDATED, validation_record

if __name__ == "__main__":
    VALIDATED.write_text(validation_record(), encoding="utf-8", newline="\n")
