"""Where each section's figures stand in docs/benchmarks.md."""

SECTIONS = (
    "tool",
    "assist",
    "hardware",
    "zoo",
    "arms",
    "geometry",
    "limits",
    "quality",
    "identification",
    "speed",
    "scale",
    "loop",
    "own_clock",
    "soak",
)


def with_table(page, section, rows):
    """The page with these rows between the section's two marks."""
    begin, end = f"<!-- {section} -->\n", f"<!-- /{section} -->\n"
    before, rest = page.split(begin)
    table = "\n".join(["| What | Measured | Target |", "|---|---|---|", *rows])
    return f"{before}{begin}\n{table}\n\n{end}{rest.split(end)[1]}"
