"""Bytes opened to lines, cells and numbers: encodings, XML, workbooks and decimals, with their size limits."""
