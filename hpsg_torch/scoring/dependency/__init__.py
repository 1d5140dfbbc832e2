"""The dependency parsers of Sagae, Miyao and Tsujii (2007), which can guide the chart.

Each gives a head for every word of a batch, as a column of `Scores.arcs`: 0 is the root, and
h + 1 is position h of the sentence.
"""
