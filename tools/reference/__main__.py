"""Write the generated reference pages."""

from tools.reference import FOLDER, generated_pages

for name, text in generated_pages().items():
    (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")
