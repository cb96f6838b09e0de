"""The target beside the replay, in the terminal."""

from rich.text import Text

from mae_cli.cli.terminal import out, plain
from mae_cli.inputs.sequence import Events, labels_of, length

SHADES = "░▒▓█"
LABEL_WIDTH, MOST_ROWS, MOST_EVENTS = 12, 40, 40


def show_rolls(expected: Events, decoded: Events) -> None:
    """A long tune shows its beginning."""
    if not expected:
        return
    span = length(expected[:MOST_EVENTS])
    labels = labels_of(e for e in expected + decoded if e.onset < span)[::-1]
    names = [plain(label)[:LABEL_WIDTH] for label in labels[:MOST_ROWS]]
    margin = max(map(len, names))
    width = max(10, (out.width - margin - 4) // 2)
    title = f"target, 0 to {span:.3g} s" + (
        f" of {length(expected):.3g}" * (span < length(expected))
    )
    out.print(f"{'':{margin}}  {title:{width}} replay", style="bold", no_wrap=True)
    for name, label in zip(names, labels, strict=False):
        left, right = (_lane(events, label, span, width) for events in (expected, decoded))
        out.print(
            Text.assemble(f"{name:>{margin}} │", (left, "blue"), "│", (right, "yellow"), "│"),
            no_wrap=True,
        )
    if len(labels) > MOST_ROWS:
        out.print(f"and {len(labels) - MOST_ROWS} more labels", style="dim")


def _lane(events: Events, label: str, span: float, width: int) -> str:
    cells = [" "] * width
    for event in (e for e in events if e.label == label and e.onset < span):
        first = min(width - 1, round(event.onset / span * width))
        for cell in range(first, min(width, max(first + 1, round(event.end / span * width)))):
            cells[cell] = SHADES[min(len(SHADES) - 1, int(event.intensity * len(SHADES)))]
    return "".join(cells)
