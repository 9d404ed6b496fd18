"""What a paper needs of a run: LaTeX tables, a paragraph of methods, and BibTeX."""
