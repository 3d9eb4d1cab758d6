"""Columns of text in Arrow. One with few distinct values is a dictionary, so work is done once per value."""

from typing import TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

Text: TypeAlias = pa.Array | pa.ChunkedArray
CODED = pa.dictionary(pa.int32(), pa.string())
_PADDING = " \t\r\n\xa0\u200b\ufeff\x1a"


def is_text(column: Text) -> bool:
    return column.type in (pa.string(), CODED)


def distinct(column: Text) -> tuple[pa.Array, pa.Array]:
    """The distinct values, and each row's position among them."""
    coded = column if column.type == CODED else column.dictionary_encode()
    if isinstance(coded, pa.ChunkedArray):
        coded = coded.chunk(0) if coded.num_chunks == 1 else coded.combine_chunks()
    return coded.dictionary, coded.indices


def trimmed(column: Text) -> Text:
    """Without padding, and null where nothing is left."""
    if column.type == CODED:
        values, position = distinct(column)
        if (clean := trimmed(values)) is not values:
            values, moved = distinct(clean)
            position = moved.take(position)
        return pa.DictionaryArray.from_arrays(position, values, safe=False)
    text = pc.utf8_trim(column, _PADDING)
    lengths = pc.binary_length(text)
    if pc.min(lengths).as_py() != 0:
        return column if pc.sum(lengths) == pc.sum(pc.binary_length(column)) else text
    return pc.if_else(pc.equal(lengths, 0), pa.scalar(None, pa.string()), text)


def compacted(column: Text) -> Text:
    """After rows were taken out: without the values that only they had."""
    if column.type != CODED:
        return column
    values, position = distinct(column)
    used = position.dictionary_encode()
    return pa.DictionaryArray.from_arrays(used.indices, values.take(used.dictionary), safe=False)
