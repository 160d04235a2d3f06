"""File formats, in and out.

Text (decoding, delimited) or a workbook (xlsx, xls, ods) becomes a Grid of text cells (opening).
Tables are written so that text stays text (writing, formulas).
"""
