"""Containers opened to lines or cells: encodings, XML and workbooks, with their size limits."""
