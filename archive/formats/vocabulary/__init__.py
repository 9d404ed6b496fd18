"""What the words of a table mean: one vocabulary for observations, plates, stars and orbits.

`headings` reads a column's name word by word, against the lexicon in `words`, and leaves no word
out: each is understood, or is a doubt that a reader must settle or report. `units`, `clocks`,
`frames`, `dates` and `angles` know the values that headings and cells name. `keywords` reads what
a file says about a whole table, and `account` is what a reader tells the user in the end.
"""
