"""Where the values end and remarks, summaries or a row cut short begin."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from chebrearr.common.errors import InputError
from chebrearr.files.text.cells import count_words, is_text, readings
from chebrearr.files.text.decoding import Block
from chebrearr.files.text.layout import Layout
from chebrearr.files.text.lines import Row
from chebrearr.files.text.rows import Shape, edge_size, label_column, odd_label, rows_apart

# The last rows, by which the end is judged.
_TAIL_ROWS = 150
# The last resort, in a table too short or too varied to show what its labels are like.
_SUMMARY = re.compile(
    r"(?:(?:grand |sub)?totals?|sum|summe|gesamt|mean|average|median)\s*:?", re.IGNORECASE
)


class Footer:
    """Holds back the end of a text. Its attributes are set once `above` has run out.

    Attributes
    ----------
    remarks : list of Row
        The last rows, which cannot be values.
    doubtful : list of Row
        The rows above those that may or may not be values.
    is_free : bool
        Whether the last rows have labels that could be anything, or follow a blank line.
    """

    def __init__(self, layout: Layout, chosen: Sequence[int] | None) -> None:
        self.layout, self.chosen = layout, chosen
        self.remarks: list[Row] = []
        self.doubtful: list[Row] = []
        self.is_free = False

    def above(self, blocks: Iterator[Block]) -> Iterator[Block]:
        """The blocks, less the footer."""
        held: list[Block] = []
        for block in blocks:
            if len(held) == 2:
                yield held.pop(0)
            held.append(block)
        with suppress(InputError):  # The reader reports it, if it gets that far.
            self._judge(self._last_rows(held))
        end = [*self.doubtful, *self.remarks][:1]
        for block in held:
            if end and (lines := max(end[0].line - block.first_line, 0)) <= block.text.count("\n"):
                block = block._replace(text="\n".join([*block.text.split("\n")[:lines], ""]))
            yield block

    def _last_rows(self, blocks: list[Block]) -> list[Row]:
        text, first = "".join(block.text for block in blocks), blocks[0].first_line
        if '"' not in text:  # Otherwise a cut might fall inside a cell.
            lines = text.split("\n")
            first += len(lines[: -2 * _TAIL_ROWS])
            text = "\n".join(lines[-2 * _TAIL_ROWS :])
        rows = self.layout.rows(Block(first, text))
        return [row for row in rows if not row.is_comment][-_TAIL_ROWS:]

    def _judge(self, rows: list[Row]) -> None:
        shape = self.layout.shape
        end = _end_of_table(rows, shape)
        rows, self.remarks = rows[:end], rows[end:]
        if not self.chosen or not rows:
            return
        gaps = [False, *(row.after_blank for row in rows[:0:-1])]
        apart = rows_apart(rows[::-1], gaps, shape.width, self.chosen)
        labelled = _newly_labelled(rows, shape.width, self.chosen)
        count = max(apart, labelled, _named_summaries(rows), _misfits(rows, shape))
        # Rows with nothing to read are only bad values.
        if any(any(map(readings, row.cells)) for row in rows[len(rows) - count :]):
            self.doubtful = rows[len(rows) - count :]
        column = label_column(rows, shape.width, shape.numeric)
        set_apart = sum(gaps) == sum(gaps[: edge_size(rows) + 1]) > 0
        self.is_free = set_apart or (column is not None and not odd_label(rows, column))


def _end_of_table(rows: list[Row], shape: Shape) -> int:
    """Where the last rows start to be prose, or words that a blank line sets apart."""
    end = len(rows)
    spaced = 2 * sum(row.after_blank for row in rows) > len(rows)
    for k in range(len(rows) - 1, 0, -1):
        row = rows[k]
        readable = row.fits(shape.width) and any(readings(row.cells[j]) for j in shape.numeric)
        if readable or shape.holds_values(row):
            break
        is_words = count_words(row.text) > 0 and is_text(row.cells[0])
        if shape.is_prose(row) or (is_words and row.after_blank and not spaced):
            end = k
    return end


def _newly_labelled(rows: list[Row], width: int, chosen: Sequence[int]) -> int:
    """The last rows if only they have labels. A lone text on the right is just a remark."""
    if label_column(rows, width, chosen) is not None:
        return 0
    for column, cell in enumerate(rows[-1].cells):
        filled = [bool(row.cells[column:] and row.cells[column]) for row in rows[::-1]]
        count = sum(filled)
        if is_text(cell) and all(filled[:count]) and count < edge_size(rows):
            return count * (count > 1 or column < chosen[0])
    return 0


def _named_summaries(rows: list[Row]) -> int:
    """The rows from the first whose label is a word for a summary, and no category."""
    start = len(rows) - max(edge_size(rows), 1)
    for k in range(max(start, 1), len(rows)):
        for label in filter(_SUMMARY.fullmatch, rows[k].cells):
            if sum(label in row.cells for row in rows) == 1:
                return len(rows) - k
    return 0


def _misfits(rows: list[Row], shape: Shape) -> int:
    """The last rows if they are short, or if texts and values take turns in them."""
    filled = max(shape.numeric) + 1
    last = rows[::-1][: max(edge_size(rows), len(rows) > 1)]
    short = next((k for k, row in enumerate(last) if len(row.cells) >= filled), len(last))
    pairs = zip(last[0::2], last[1::2], strict=False)
    named = [shape.holds_values(value) and shape.holds_names(name) for value, name in pairs]
    turns = [*named, False].index(False)
    return max(short, 2 * turns * (turns > 1))
