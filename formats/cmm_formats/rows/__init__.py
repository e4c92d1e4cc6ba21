"""The one engine for rows of results, whichever table or report they come from.

A table, a mapped report or a Q-DAS file gives `record.Record`s to `parts.inspection_of`, which takes each through:

1. `record`: words such as `20 ±0.1` become cells of their own;
2. `characteristic`: the cells become a type, figures in mm and a status, together a `ResultRow`;
3. `limits`: all the file's rows settle what their tolerance figures mean;
4. `parts`: the characteristics are grouped by workpiece.

Formats that know their own types and units (PC-DMIS, CALYPSO, DMIS, DML) make `ResultRow`s, and use step 3 alone.
`notation` and `type_words` read a single cell.
"""
