"""The report: one page, its figures, and the same tables for a spreadsheet and for LaTeX."""
